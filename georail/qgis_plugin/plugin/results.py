"""A run's results as outputs of the algorithm, and as a group in the project."""

from __future__ import annotations

import json
import sqlite3
import time
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import Any

import qgis.utils
from qgis.core import (
    Qgis,
    QgsAbstractMetadataBase,
    QgsApplication,
    QgsLayerTreeGroup,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingOutputFile,
    QgsProcessingOutputVectorLayer,
    QgsProject,
    QgsVectorLayer,
)
from qgis.gui import QgsMessageViewer
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QPushButton

from .layers import source_parts

_GEOPACKAGE = "results.gpkg"
_SUMMARY = "summary.json"
_PAGES = {"Map": "map.html", "Report": "report.html"}
_OUTPUT_LAYERS = ("components", "lines", "features", "sections", "stations", "retrofit")
_TRACK = ("components", "sections", "lines")  # They lie on each other, so only the first is shown.
_PLACES_TO_CHECK = ("gaps", "joins", "bypasses")
_MESSAGE_S = 60

_waiting: list[_Grouping] = []  # QGIS does not keep the Python half of a post-processor alive.


def output_definitions(command: str) -> list[Any]:
    """For the next steps of a model."""
    absent = {"inventory": ("lines", "features", "retrofit"), "scenario": ("retrofit",)}.get(command, ())
    names = [name for name in _OUTPUT_LAYERS if name not in absent]
    return [
        *(QgsProcessingOutputVectorLayer(_output_name(name), name.capitalize()) for name in names),
        # Not as HTML outputs, with which a batch in QGIS 3.22 ends in an error.
        *(QgsProcessingOutputFile(title.upper(), title) for title in _PAGES),
        QgsProcessingOutputFile("SUMMARY", "Summary"),
    ]


def outputs_in(folder: Path) -> dict[str, str]:
    """The values of those outputs that the run has."""
    layers = {_output_name(name): _source(folder, name) for name in _tables(folder) if name in _OUTPUT_LAYERS}
    pages = {title.upper(): str(path) for title, path in _pages(folder).items()}
    return {**layers, **pages, "SUMMARY": str(folder / _SUMMARY)}


def read_summary(folder: Path) -> dict[str, Any]:
    try:
        return dict(json.loads((folder / _SUMMARY).read_text(encoding="utf-8")))
    except (OSError, ValueError):
        raise QgsProcessingException(f"The program wrote no results to {folder}. Check that it is georail.") from None


def require_not_loaded(folder: Path, project: QgsProject) -> None:
    """Windows cannot replace an open file. Elsewhere, QGIS would show old rows and classes as if they were new."""
    geopackage = folder / _GEOPACKAGE
    if not geopackage.is_file():
        return
    for layer in project.mapLayers().values():
        path = Path(source_parts(layer).get("path", "") if layer.providerType() == "ogr" else "")
        if path.is_file() and path.samefile(geopackage):
            raise QgsProcessingException(
                f"The layer {layer.name()} shows the earlier results in {folder}. Choose another folder, or remove "
                "those layers from the project."
            )


def load_on_completion(folder: Path, summary: dict[str, Any], context: QgsProcessingContext) -> None:
    """QGIS loads `components` in the window's thread, if it loads results at all. The other layers then join it."""
    details = QgsProcessingContext.LayerDetails("components", context.project(), _output_name("components"))
    details.forceName = True
    _waiting.append(_Grouping(folder, summary))
    details.setPostProcessor(_waiting[-1])
    context.addLayerToLoadOnCompletion(_source(folder, "components"), details)


class _Grouping(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, folder: Path, summary: dict[str, Any]) -> None:
        super().__init__()
        self.folder, self.warnings = folder, summary["warnings"]
        self.unchecked = _TRACK[1:] + (() if summary["command"] == "inventory" else _PLACES_TO_CHECK)
        self.title = ": ".join(filter(None, [summary["command"].capitalize(), summary.get("shaking")]))

    def postProcessLayer(
        self, components: QgsVectorLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        project = context.project()
        root = project.layerTreeRoot()
        placed = root.findLayer(components.id())
        group = QgsLayerTreeGroup(self.title)
        components.loadDefaultStyle()
        components.loadDefaultMetadata()
        others = [name for name in _tables(self.folder) if name != "components"]
        layers = [components, *(QgsVectorLayer(_source(self.folder, name), name, "ogr") for name in others)]
        for layer in sorted((layer for layer in layers if layer.featureCount() != 0), key=_drawing_order):
            self._add_links(layer)
            if layer is not components:
                project.addMapLayer(layer, False)
            node = group.addLayer(layer)
            node.setExpanded(False)
            node.setItemVisibilityChecked(layer.name() not in self.unchecked)
        root.insertChildNode(0, group)
        group.findLayer(components.id()).setExpanded(True)  # For its legend.
        if placed is not None:  # Last, since a layer without a node leaves the project.
            placed.parent().removeChildNode(placed)
        if qgis.utils.iface is not None:
            self._list_pages()
            self._announce()

    def _add_links(self, layer: QgsVectorLayer) -> None:
        metadata = layer.metadata()
        for title, path in _pages(self.folder).items():
            metadata.addLink(QgsAbstractMetadataBase.Link(title, "WWW:LINK", path.as_uri()))
        layer.setMetadata(metadata)

    def _list_pages(self) -> None:
        with suppress(ImportError):  # The Results Viewer is not part of the API that QGIS promises to keep.
            from processing.core.ProcessingResults import resultsList

            icon = QgsApplication.processingRegistry().providerById("georail").icon()
            for title, path in _pages(self.folder).items():
                resultsList.addResult(icon, f"{title} of {self.title}", time.localtime(), str(path))

    def _announce(self) -> None:
        """With buttons, since a link in the message bar only shows its file in a folder."""
        places = {**_pages(self.folder), "Folder": self.folder}
        actions = {title: partial(_open, path) for title, path in places.items()}
        if self.warnings:
            actions[f"Warnings ({len(self.warnings)})"] = partial(_show_warnings, self.warnings)
        bar = qgis.utils.iface.messageBar()
        message = bar.createMessage("georail", "The results are in the project.")
        for title, action in actions.items():
            button = QPushButton(title)
            button.clicked.connect(action)
            message.layout().addWidget(button)
        bar.pushWidget(message, Qgis.MessageLevel.Warning if self.warnings else Qgis.MessageLevel.Success, _MESSAGE_S)


def _open(path: Path, checked: bool = False) -> None:
    QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))


def _show_warnings(warnings: list[str], checked: bool = False) -> None:
    viewer = QgsMessageViewer(qgis.utils.iface.mainWindow())
    viewer.setTitle("Warnings of georail")
    viewer.setMessageAsPlainText("\n\n".join(warnings))
    viewer.show()


def _output_name(layer: str) -> str:
    return f"{layer.upper()}_LAYER"  # LINES and STATIONS are inputs.


def _source(folder: Path, table: str) -> str:
    return f"{folder / _GEOPACKAGE}|layername={table}"


def _pages(folder: Path) -> dict[str, Path]:
    return {title: folder / name for title, name in _PAGES.items() if (folder / name).is_file()}


def _tables(folder: Path) -> list[str]:
    with closing(sqlite3.connect(str(folder / _GEOPACKAGE))) as database:
        rows = database.execute("SELECT table_name FROM gpkg_contents ORDER BY rowid").fetchall()
    return [name for (name,) in rows if name != "layer_styles"]


def _drawing_order(layer: QgsVectorLayer) -> tuple[bool, int]:
    """From the top: places and marks, the track, and then tables."""
    return not layer.isSpatial(), _TRACK.index(layer.name()) if layer.name() in _TRACK else -1
