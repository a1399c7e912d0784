"""A field of a form as a parameter of QGIS, and its value as arguments of georail."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterMapLayer,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterPoint,
    QgsProcessingParameters,
    QgsProcessingParameterString,
    QgsProcessingUtils,
    QgsProperty,
    QgsRasterLayer,
    QgsVectorLayer,
)

from .form import Field
from .layers import Copy, RasterCopy, VectorCopy, is_null, raster_file, vector_file

LAYER_TYPES = ("features", "layer", "layers")

_SOURCE = QgsProcessing.SourceType
_SHAPES = {
    "point": _SOURCE.TypeVectorPoint,
    "line": _SOURCE.TypeVectorLine,
    "polygon": _SOURCE.TypeVectorPolygon,
    "any": _SOURCE.TypeVectorAnyGeometry,
    "table": _SOURCE.TypeVector,
}
_LARGEST_WHOLE = 2**31 - 1  # In a spin box of Qt.


class Argument(NamedTuple):
    field: Field
    flag: str  # Empty for the lines.
    value: str | Copy | None  # None for a flag that takes no value.


def parameter_of(field: Field) -> QgsProcessingParameterDefinition:
    parameter = _plain_parameter(field)
    parameter.setHelp(field.help)
    if field.is_advanced:
        parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return parameter


def _plain_parameter(field: Field) -> QgsProcessingParameterDefinition:
    name, label, default = field.name, field.label, field.default
    if field.type == "results":
        return QgsProcessingParameterFolderDestination(name, label)
    if field.type == "features":
        return QgsProcessingParameterFeatureSource(name, label, [_SHAPES[field.shape]], optional=bool(field.flags))
    if field.type == "layer":
        return QgsProcessingParameterMapLayer(name, label, None, True, [_SOURCE.TypeVector, _SOURCE.TypeRaster])
    if field.type in ("layers", "files"):
        takes = _SOURCE.TypeVector if field.type == "layers" else _SOURCE.TypeFile
        return QgsProcessingParameterMultipleLayers(name, label, takes, optional=True)
    if field.type in ("file", "folder"):
        behavior = QgsProcessingParameterFile.Behavior
        return QgsProcessingParameterFile(
            name, label, behavior.File if field.type == "file" else behavior.Folder, optional=True
        )
    if field.type == "point":
        return QgsProcessingParameterPoint(name, label, optional=True)
    if field.type == "flag":
        return QgsProcessingParameterBoolean(name, label, False)
    if field.type == "choice":  # By their text, so that a model keeps its meaning when a choice is added.
        return QgsProcessingParameterEnum(name, label, list(field.choices), False, default, default is None, True)
    if field.type in ("number", "whole"):
        (low, high), types = field.limits, QgsProcessingParameterNumber.Type
        type_, high = (types.Integer, min(high, _LARGEST_WHOLE)) if field.type == "whole" else (types.Double, high)
        return QgsProcessingParameterNumber(name, label, type_, default, default is None, low, high)
    return QgsProcessingParameterString(name, label, default, optional=True)


def arguments_of(
    field: Field,
    parameter: QgsProcessingParameterDefinition,
    values: Mapping[str, Any],
    context: QgsProcessingContext,
) -> list[Argument]:
    """Nothing for a field that is empty or at its default, since georail tells a given option from one left out."""
    value, flag = values.get(field.name), field.flags[0] if field.flags else ""
    if field.type == "results":
        return [
            Argument(field, flag, _absolute(QgsProcessingParameters.parameterAsFileOutput(parameter, values, context)))
        ]
    if field.type == "flag":
        is_set = QgsProcessingParameters.parameterAsBoolean(parameter, values, context)
        return [Argument(field, flag, None)] if is_set else []
    items = items_in(value, context)
    if not items:
        return []
    if field.type in LAYER_TYPES:
        return [argument for item in items for argument in _layer_arguments(field, flag, item, context)]
    if field.type == "point":
        degrees = QgsCoordinateReferenceSystem("EPSG:4326")
        point = QgsProcessingParameters.parameterAsPoint(parameter, values, context, degrees)
        return [Argument(field, flag, repr(point.x())), Argument(field, field.flags[1], repr(point.y()))]
    texts = [text for item in items for text in _texts_of(field, item)]
    return [Argument(field, flag, text) for text in texts if text]


def items_in(value: Any, context: QgsProcessingContext) -> list[Any]:
    """The values in what a dialog, a model or a script gave, with expressions evaluated."""
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        value = value.sink
    if isinstance(value, QgsProperty):
        value = value.value(context.expressionContext())[0]
    if isinstance(value, (list, tuple)):
        return [item for one in value for item in items_in(one, context)]
    return [] if is_null(value) or (isinstance(value, str) and not value.strip()) else [value]


def plain_path(item: Any, context: QgsProcessingContext) -> str | None:
    """A file or folder that is no layer of the project. Only georail opens it, so QGIS need not know its format."""
    if isinstance(item, QgsProcessingFeatureSourceDefinition) and not _takes_a_part(item):
        item = item.source.valueAsString(context.expressionContext())[0]
    # os.path never raises, whatever the text.
    is_path = isinstance(item, str) and os.path.exists(item)  # noqa: PTH110
    return _absolute(item) if is_path and not QgsProcessingUtils.mapLayerFromString(item, context, False) else None


def _texts_of(field: Field, item: Any) -> list[str]:
    if field.type in ("number", "whole"):
        try:
            number = float(item)
        except ValueError:  # From an expression in a model.
            raise QgsProcessingException(f"{field.label} is {item!r}, but must be a number.") from None
        return [] if number == field.default else [str(int(number)) if number.is_integer() else repr(number)]
    text = str(item).strip()
    if field.type in ("file", "files", "folder"):
        return [_absolute(text)]
    if field.type == "texts":
        return [part.strip() for part in re.split(r";\s|;$|\n", text)]
    return [] if text == field.default else [text]


def _layer_arguments(field: Field, flag: str, item: Any, context: QgsProcessingContext) -> list[Argument]:
    path = plain_path(item, context)
    if path:
        return [Argument(field, flag, path)]
    is_definition = isinstance(item, QgsProcessingFeatureSourceDefinition)
    given = item.source.value(context.expressionContext())[0] if is_definition else item
    layer = QgsProcessingUtils.mapLayerFromString(given, context) if isinstance(given, str) else given
    if not isinstance(layer, (QgsVectorLayer, QgsRasterLayer)) or not layer.isValid():
        raise QgsProcessingException(f"{field.label}: {given} is neither a file nor a layer that QGIS can open.")
    if isinstance(layer, QgsRasterLayer):
        return [Argument(field, flag, raster_file(layer) or RasterCopy(layer))]
    is_part = is_definition and _takes_a_part(item)
    file = None if is_part else vector_file(layer, can_name_layer=bool(field.layer_flag))
    if file is None:
        features = QgsProcessingUtils.variantToSource(item if is_part else layer, context)
        return [Argument(field, flag, VectorCopy(layer, features))]
    return [Argument(field, flag, file.path), *([Argument(field, field.layer_flag, file.layer)] if file.layer else [])]


def _takes_a_part(source: QgsProcessingFeatureSourceDefinition) -> bool:
    return bool(source.selectedFeaturesOnly or source.featureLimit >= 0 or getattr(source, "filterExpression", ""))


def _absolute(path: str) -> str:
    return os.path.abspath(path)  # noqa: PTH100 (resolving a link would change the name, which can choose a kind)
