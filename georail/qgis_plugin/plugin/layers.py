"""The layers of a project as files for georail.

A layer that shows a file as it is goes to georail as that file, so that it is read exactly as on the command line. Any
other is copied as QGIS shows it, with its names, its order and its ids.
"""

from __future__ import annotations

import csv
import json
import re
from collections.abc import Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Iterator, NamedTuple, Union

from osgeo import gdal  # type: ignore[import-not-found]
from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsFeatureRequest,
    QgsField,
    QgsFields,
    QgsMapLayer,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingFeedback,
    QgsProviderRegistry,
    QgsRasterBlockFeedback,
    QgsRasterFileWriter,
    QgsRasterLayer,
    QgsRasterNuller,
    QgsRasterPipe,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QDate, QDateTime, QMetaType, Qt, QTime, QVariant

from .process import raise_if_canceled

ID_COLUMN = "qgis_fid"

_TYPES = QMetaType.Type if Qgis.QGIS_VERSION_INT >= 33800 else QVariant
_TEXT = QMetaType.Type.QString if Qgis.QGIS_VERSION_INT >= 33800 else QVariant.String
_KEPT_TYPES = ("Bool", "Int", "LongLong", "Double")
# What text in another encoding looks like, when it is read as UTF-8 and as Windows-1252.
_GARBLED = re.compile("\ufffd|[\x80-\xff\u0152-\u0192\u02c6\u02dc\u2013-\u203a]{4}")


class LayerFile(NamedTuple):
    path: str
    layer: str  # Empty if the file has only one.


def is_null(value: Any) -> bool:
    """QGIS 3 has a NULL of its own, and from 3.38 a value that a database has yet to fill in."""
    is_unset = type(value).__name__ == "QgsUnsetAttributeValue"
    return value is None or is_unset or (isinstance(value, (QVariant, QDate, QDateTime, QTime)) and value.isNull())


def source_parts(layer: QgsMapLayer) -> dict[str, Any]:
    """The path, the layerName and whatever else the layer's source has."""
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return {key: value for key, value in parts.items() if not is_null(value) and value not in ("", [])}


def vector_file(layer: QgsVectorLayer, *, can_name_layer: bool) -> LayerFile | None:
    """The file of a layer, if the layer is nothing else than that."""
    parts = source_parts(layer)
    path = Path(parts.get("path", "")).absolute()
    if not parts.get("path") or not path.exists() or layer.subsetString() or layer.isModified():
        return None
    if layer.fields().count() != layer.dataProvider().fields().count():  # Joins and virtual fields.
        return None
    if layer.providerType() == "delimitedtext" and not layer.isSpatial():
        return None if re.search("encoding=(?!UTF-8)", layer.source()) else LayerFile(str(path), "")
    log = Path(f"{path}-wal")  # It holds the saved changes of an open GeoPackage, of which georail would warn.
    has_log = log.is_file() and log.stat().st_size > 0
    if layer.providerType() != "ogr" or parts.keys() - {"path", "layerName", "layerId", "geometryType"} or has_log:
        return None
    ogr, options = QgsProviderRegistry.instance().providerMetadata("ogr"), QgsVectorLayer.LayerOptions(False)
    options.skipCrsValidation = True
    # QGIS filters by geometry type even where that only mixes single lines with multiple ones.
    stored = QgsVectorLayer(
        ogr.encodeUri({key: parts[key] for key in parts.keys() - {"geometryType"}}), "", "ogr", options
    )
    if not stored.isValid() or _as_read(stored) != _as_read(layer):
        return None
    names = {sublayer.name() for sublayer in ogr.querySublayers(str(path))}
    if len(names) == 1:
        return LayerFile(str(path), "")
    return LayerFile(str(path), parts["layerName"]) if can_name_layer and "layerName" in parts else None


def raster_file(layer: QgsRasterLayer) -> str | None:
    """The file of a raster, if that holds the cells, the coordinate system and the no-data values that QGIS uses."""
    if layer.providerType() != "gdal":
        raise QgsProcessingException(f"{layer.name()} is a picture from a server. Download its data as a GeoTIFF.")
    provider, path = layer.dataProvider(), Path(layer.source()).absolute()
    # georail too takes a grid that has no system, such as ShakeMap's, for degrees.
    own_crs = provider.crs() if provider.crs().isValid() else QgsCoordinateReferenceSystem("EPSG:4326")
    is_changed = (layer.crs().isValid() and layer.crs() != own_crs) or provider.userNoDataValues(1)
    is_grid = source_parts(layer).keys() == {"path"} and path.is_file() and path.suffix.lower() not in (".vrt", ".gpkg")
    return str(path) if is_grid and not is_changed else None


class VectorCopy:
    """Made in the project's thread, and written in another."""

    def __init__(self, layer: QgsVectorLayer, features: QgsProcessingFeatureSource) -> None:
        provider = layer.dataProvider()
        self.features, self.label, self.file_name = features, layer.name(), _file_name(layer)
        # Names can say which kind of structure a layer holds, and that it is from OpenStreetMap.
        self.table = source_parts(layer).get("layerName") or self.file_name
        self.is_spatial = layer.isSpatial()
        self.has_encoding = layer.providerType() == "delimitedtext" or provider.storageType() in (
            "ESRI Shapefile",
            "CSV",
        )
        self.keys = provider.pkAttributeIndexes()
        self.placeholders = {index: provider.defaultValueClause(index) for index in provider.attributeIndexes()}
        # In these the ids are the file's own, and need not rise.
        self.stored = provider.featureSource() if provider.storageType() == "GeoJSON" else None

    def write(self, folder: Path, feedback: QgsProcessingFeedback) -> Path:
        features = self._in_order(feedback)
        if not features:
            raise QgsProcessingException(f"{self.label} has no features, or none is selected. Select some, or use all.")
        names, rows = self.features.fields().names(), [self._values(feature) for feature in features]
        if self.has_encoding:
            self._require_readable([names, *rows])
        if not self.is_spatial:
            path = folder / f"{self.file_name}.csv"
            with path.open("w", encoding="utf-8-sig", newline="") as stream:
                csv.writer(stream).writerows([names, *rows])
        else:
            path = folder / f"{self.file_name}.gpkg"
            with _without_date():
                self._write_geopackage(path, features, rows)
        feedback.pushInfo(f"Copied {len(features):,} features of {self.label}. Row numbers count the rows of {path}.")
        return path

    def _in_order(self, feedback: QgsProcessingFeedback) -> list[QgsFeature]:
        """As they would be in the saved file. The order numbers the components, and so decides their samples."""
        unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks  # georail says what it skips.
        features = []
        for feature in self.features.getFeatures(QgsFeatureRequest(), unchecked):
            raise_if_canceled(feedback)
            features.append(feature)
        stored = self.stored.getFeatures(QgsFeatureRequest().setNoAttributes()) if self.stored else ()
        position = {feature.id(): row for row, feature in enumerate(stored)}
        # Features that are not saved yet count down from -2.
        return sorted(features, key=lambda one: (one.id() < 0, position.get(one.id(), abs(one.id()))))

    def _values(self, feature: QgsFeature) -> list[Any]:
        values = [_plain(value) for value in feature.attributes()]
        if feature.id() < 0:  # Until it is saved, its key is a text such as "Autogenerate".
            return [None if value and value == self.placeholders.get(i) else value for i, value in enumerate(values)]
        return values

    def _require_readable(self, rows: Sequence[Sequence[Any]]) -> None:
        """georail finds the encoding of a file, but cannot repair text that QGIS has misread."""
        texts = {value for row in rows for value in row if isinstance(value, str) and not value.isascii()}
        garbled = sorted(filter(_GARBLED.search, texts))
        if len(garbled) > len(texts) / 2:
            raise QgsProcessingException(
                f"QGIS reads the text of {self.label} as {garbled[0][:30]!r}. Choose its encoding, such as CP949 or "
                "Shift_JIS, in Layer Properties, Source."
            )

    def _write_geopackage(self, path: Path, features: Sequence[QgsFeature], rows: Sequence[list[Any]]) -> None:
        given = list(self.features.fields())
        # georail's own components carry their source_row, and their key is not the id of a feature.
        is_components = {"component_id", "source_row"} <= {field.name() for field in given}
        kept = [index for index in range(len(given)) if not (is_components and index in self.keys)]
        fields, ids = QgsFields(), [feature.id() for feature in features]
        id_column = _free_name(ID_COLUMN, self.features.fields())
        if not is_components:
            fields.append(
                QgsField(id_column, _TYPES.LongLong)
            )  # First: QGIS 3.44 shifts the values around a later key.
        for index in kept:
            fields.append(QgsField(_free_name(given[index].name(), fields), _stored_type(given[index])))
        # A GeoPackage is read in the order of its key.
        key = id_column if ids == sorted(ids) and ids[0] >= 0 else _free_name("copy_row", fields)
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName, options.layerName, options.fileEncoding = "GPKG", self.table, "UTF-8"
        options.layerOptions = [f"FID={key}", f"GEOMETRY_NAME={_free_name('geom', fields)}", "SPATIAL_INDEX=NO"]
        shape, crs = self.features.wkbType(), self.features.sourceCrs()
        if any(feature.geometry().isMultipart() for feature in features):
            shape = QgsWkbTypes.multiType(shape)
        writer = QgsVectorFileWriter.create(str(path), fields, shape, crs, QgsCoordinateTransformContext(), options)
        try:
            for feature, row in zip(features, rows):
                copy = QgsFeature(fields)
                copy.setGeometry(feature.geometry())
                copy.setAttributes(([] if is_components else [feature.id()]) + [row[index] for index in kept])
                if not writer.addFeature(copy):
                    raise _not_copied(self.label, path, writer.errorMessage())
        finally:
            del writer  # Closes the file.


class RasterCopy:
    """Made in the project's thread, and written in another."""

    def __init__(self, layer: QgsRasterLayer) -> None:
        self.label, self.file_name = layer.name(), _file_name(layer)
        self.grid = (layer.width(), layer.height(), layer.extent(), layer.crs())
        self.pipe = QgsRasterPipe()
        self.pipe.set(layer.dataProvider().clone())
        nuller = QgsRasterNuller()  # Without it, the writer keeps the values that the user marked as no data.
        nuller.setNoData(1, layer.dataProvider().userNoDataValues(1))
        self.pipe.insert(1, nuller)

    def write(self, folder: Path, feedback: QgsProcessingFeedback) -> Path:
        path, progress = folder / f"{self.file_name}.tif", QgsRasterBlockFeedback()
        feedback.canceled.connect(progress.cancel, Qt.ConnectionType.DirectConnection)
        status = QgsRasterFileWriter(str(path)).writeRaster(
            self.pipe, *self.grid, QgsCoordinateTransformContext(), progress
        )
        raise_if_canceled(feedback)
        if status != QgsRasterFileWriter.WriterError.NoError:
            raise _not_copied(self.label, path, "; ".join(progress.errors()))
        feedback.pushInfo(f"Copied {self.label} to {path}.")
        return path


Copy = Union[VectorCopy, RasterCopy]


@contextmanager
def _without_date() -> Iterator[None]:
    """Copies of the same features get the same checksum, by which `georail compare` tells whether inputs differ."""
    gdal.SetThreadLocalConfigOption("OGR_CURRENT_DATE", "2000-01-01T00:00:00.000Z")
    try:
        yield
    finally:
        gdal.SetThreadLocalConfigOption("OGR_CURRENT_DATE", None)


def _as_read(layer: QgsVectorLayer) -> tuple[Any, ...]:
    return layer.crs(), layer.dataProvider().encoding(), layer.featureCount()


def _file_name(layer: QgsMapLayer) -> str:
    """That of the layer's file, or else of the layer, in a form that every system and GDAL accept."""
    parts = source_parts(layer)
    is_file = layer.providerType() in ("ogr", "gdal", "delimitedtext")
    stem = Path(parts.get("vsiSuffix") or parts.get("path", "")).stem if is_file else ""
    return re.sub(r"[^\w .()-]", "_", stem or layer.name())[:60].strip(" .") or "layer"


def _free_name(name: str, fields: QgsFields) -> str:
    """A GeoPackage refuses two names that differ only in case."""
    taken, free, number = {taken.lower() for taken in fields.names()}, name, 1
    while free.lower() in taken:
        number += 1
        free = f"{name}_{number}"
    return free


def _stored_type(field: QgsField) -> Any:
    """Without a width or a precision, to which values would be cut."""
    return field.type() if any(field.type() == getattr(_TYPES, name) for name in _KEPT_TYPES) else _TEXT


def _plain(value: Any) -> Any:
    if is_null(value):
        return None
    if isinstance(value, (QDate, QDateTime, QTime)):
        return value.toString(Qt.DateFormat.ISODate)
    if isinstance(value, (list, dict)):
        return json.dumps(value, ensure_ascii=False, default=_plain)
    return value if isinstance(value, (str, int, float)) else str(value)


def _not_copied(label: str, path: Path, reason: str) -> QgsProcessingException:
    return QgsProcessingException(f"{label} could not be copied to {path} ({reason}). Export it, and choose that file.")
