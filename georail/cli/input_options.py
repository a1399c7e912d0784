"""The options that say how railway lines are read."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from georail.cli.groups import option
from georail.messages import InputError

if TYPE_CHECKING:
    import geopandas as gpd


@dataclass(frozen=True)
class InputOptions:
    layer: Annotated[str | None, option("Input", "NAME", "The layer, in a file that has several.", "--layer")] = None
    crs: Annotated[
        str | None,
        option("Input", "CODE", "The coordinate system, if the file's is missing or wrong: EPSG:5179.", "--crs"),
    ] = None
    encoding: Annotated[
        str | None, option("Input", "NAME", "The text encoding, if names come out garbled: cp949, cp932.", "--encoding")
    ] = None
    column: Annotated[
        list[str] | None,
        option(
            "Input",
            "FIELD=COLUMN",
            "Read a field from this column; FIELD= alone reads it from none. Repeats.",
            "--column",
        ),
    ] = None
    where: Annotated[
        list[str] | None,
        option(
            "Input", "COLUMN=A,B", "Keep features with one of these values; != leaves them out. Repeats.", "--where"
        ),
    ] = None
    bbox: Annotated[str | None, option("Input", "W,S,E,N", "Keep what touches this box, in degrees.", "--bbox")] = None
    segment_length: Annotated[
        float | None,
        option(
            "Input", "M", "Cut lines into equal segments of at most this (200); 0 keeps them whole.", "--segment-length"
        ),
    ] = None
    structures: Annotated[
        Path | None,
        option("Input", "TABLE", "An asset register (CSV or Excel): line, from_km, to_km, kind.", "--structures"),
    ] = None
    soil: Annotated[
        Path | None, option("Soil", "FILE", "Polygons with a soil class, boreholes, or a Vs30 raster.", "--soil")
    ] = None
    soil_layer: Annotated[str | None, option("Soil", "NAME", "The layer in the soil file.", "--soil-layer")] = None
    soil_crs: Annotated[
        str | None, option("Soil", "CODE", "The soil file's coordinate system, if it has none.", "--soil-crs")
    ] = None
    soil_scheme: Annotated[
        str | None, option("Soil", "kds|nehrp|ec8", "The code of the soil classes; letters need it.", "--soil-scheme")
    ] = None
    borehole_distance: Annotated[
        float, option("Soil", "M", "How far away a segment's nearest borehole may be.", "--borehole-distance")
    ] = 500
    default_soil: Annotated[
        str | None, option("Soil", "S1..S5", "The class where nothing gives one (S4).", "--default-soil")
    ] = None

    def read(self, lines: Path) -> "gpd.GeoDataFrame":
        """The components of a file of lines."""
        from georail.api.inventory import read_components

        return read_components(
            lines,
            layer=self.layer,
            crs=self.crs,
            encoding=self.encoding,
            columns=_columns(self.column or []),
            bbox=self.bbox,
            where=self.where,
            segment_length_m=self.segment_length,
            soil=self.soil,
            soil_layer=self.soil_layer,
            soil_crs=self.soil_crs,
            soil_scheme=self.soil_scheme,
            borehole_distance_m=self.borehole_distance,
            default_soil=self.default_soil,
            structures=self.structures,
        )


def _columns(pairs: list[str]) -> dict[str, str]:
    columns: dict[str, str] = {}
    for pair in pairs:
        field, equals, column = pair.partition("=")
        if not equals:
            raise InputError(f"--column is {pair!r}, but must be FIELD=COLUMN. For example: --column kind=TYPE")
        if columns.setdefault(field.strip().lower(), column) != column:
            raise InputError(f"--column gives two columns for {field!r}. Keep one.")
    return columns
