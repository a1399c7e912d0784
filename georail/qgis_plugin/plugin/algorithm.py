"""A command of georail as a Processing algorithm."""

from __future__ import annotations

import html
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingParameterBoolean,
    QgsProcessingUtils,
)
from qgis.PyQt.QtGui import QIcon

from . import process, results
from .form import Form, Installation
from .parameters import LAYER_TYPES, Argument, arguments_of, parameter_of

_LOAD = "LOAD_RESULTS"
_HELP = (
    "Point at an input to see its help. Messages and the manual call each input by the name in its parentheses.",
    "Layers are read as QGIS shows them, with their filters and unsaved edits. Choose a format that QGIS does not "
    "open, such as a ShakeMap's grid.xml or a GTFS feed, with the button beside the input.",
    "The results are added as a group. The map and the report open from the message bar or the Results Viewer. To keep "
    "the results, choose a folder.",
)


class Algorithm(QgsProcessingAlgorithm):
    def __init__(self, form: Form, installation: Installation) -> None:
        super().__init__()
        self.form, self.installation = form, installation

    def createInstance(self) -> Algorithm:
        return Algorithm(self.form, self.installation)

    def name(self) -> str:
        return self.form.command

    def displayName(self) -> str:
        return self.form.command.capitalize()

    def shortDescription(self) -> str:
        return self.form.description

    def shortHelpString(self) -> str:
        return "\n".join(html.escape(paragraph) for paragraph in (self.form.description, *_HELP))

    def tags(self) -> list[str]:
        return ["georail", "railway", "earthquake", "seismic", "risk"]

    def svgIconPath(self) -> str:
        return str(Path(__file__).with_name("icon.svg"))

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def initAlgorithm(self, configuration: Mapping[str, Any] | None = None) -> None:
        for field in self.form.fields:
            if field.type == "results":
                self.addParameter(QgsProcessingParameterBoolean(_LOAD, "Add the results to the project", True))
            self.addParameter(parameter_of(field))
        for output in results.output_definitions(self.form.command):
            self.addOutput(output)

    def validateInputCrs(self, parameters: Mapping[str, Any], context: QgsProcessingContext) -> bool:
        return True  # Each layer may have its own.

    def checkParameterValues(self, parameters: Mapping[str, Any], context: QgsProcessingContext) -> tuple[bool, str]:
        """QGIS would refuse the files that only georail opens, and ignore a misspelled name in a script."""
        unknown = sorted(name for name in parameters if self.parameterDefinition(name) is None)
        if unknown:
            return False, f"{self.displayName()} has no input {', '.join(unknown)}."
        for field in self.form.fields:
            opened_in = None if field.type in (*LAYER_TYPES, "files") else context
            if not self.parameterDefinition(field.name).checkValueIsAcceptable(parameters.get(field.name), opened_in):
                allowed = ", ".join(field.choices) or " to ".join(f"{limit:,.12g}" for limit in field.limits)
                return False, f"{field.label} is missing or wrong. " + (
                    f"It takes {allowed}." if allowed else field.help
                )
        return True, ""

    def prepareAlgorithm(
        self, parameters: Mapping[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        """All that touches the project's layers, which belong to the window's thread."""
        self.program = process.find_program(self.installation)
        self.arguments = [
            argument
            for field in self.form.fields
            for argument in arguments_of(field, self.parameterDefinition(field.name), parameters, context)
        ]
        self._require_each_once()
        self.out = next(argument for argument in self.arguments if argument.field.type == "results")
        if context.project() is not None:
            results.require_not_loaded(Path(str(self.out.value)), context.project())
        return True

    def processAlgorithm(
        self, parameters: Mapping[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, str]:
        texts = [_text_of(argument, feedback) for argument in self.arguments]
        process.run(self.program, [self.form.command, *texts], feedback)
        folder = Path(str(self.out.value))
        summary = results.read_summary(folder)
        if summary["version"] != self.installation.version:
            feedback.pushWarning(
                f"This form is from georail {self.installation.version}, but {summary['version']} ran, and may have "
                f"other options and defaults. {process.REINSTALL}"
            )
        if self.parameterAsBoolean(parameters, _LOAD, context) and context.project() is not None:
            results.load_on_completion(folder, summary, context)
        return {self.out.field.name: str(folder), **results.outputs_in(folder)}

    def _require_each_once(self) -> None:
        """The command line would take the last one in silence."""
        first: dict[str, Argument] = {}
        for argument in self.arguments:
            other = first.setdefault(argument.flag, argument)
            may_repeat = argument.field.repeats or argument.field.prefix
            if other is not argument and not may_repeat:
                raise QgsProcessingException(
                    f'"{other.field.label}" and "{argument.field.label}" both give {argument.flag}. Clear one of them.'
                )


def _text_of(argument: Argument, feedback: QgsProcessingFeedback) -> str:
    """The argument for the command line. A layer that is no file is written now."""
    field, flag, value = argument
    if value is None:
        return flag
    if not isinstance(value, str):
        folder = tempfile.mkdtemp(dir=QgsProcessingUtils.tempFolder())  # QGIS removes it when it closes.
        value = str(value.write(Path(folder), feedback))
    return f"{flag}={field.prefix}{value}" if flag else value
