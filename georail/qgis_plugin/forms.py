"""The plugin's forms, made from the options of the commands.

An option that no table here names goes under Advanced, with a label made from its keyword and an input that follows
from its type.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from georail.columns import KINDS
from georail.option_types import Choice, File, Flag, LeftOut, NamedFile, Number, Option, Whole
from georail.options import HazardOptions, InputOptions, OutputOptions, ShakingOptions
from georail.qgis_plugin.plugin.form import Field, Form

# What is not under Advanced, in the order of the form.
USUAL = (
    *("LINES", "EPICENTER", "MAGNITUDE", "DEPTH", "PGA", "ZONE", "HAZARD_CURVES", "SOURCES", "SETTING"),
    *("RUPTURE", "SHAKEMAP", "STATIONS", "NETWORK", "BRIDGES", "TUNNELS", "SOIL", "INSPECT", "RETROFIT"),
    "OUT",
)
LABELS = {
    "layer": "Layer in the file of lines",
    "crs": "Coordinate system of the lines",
    "encoding": "Encoding of the lines",
    "columns": "Columns of the lines",
    "where": "Filter of the lines",
    "bbox": "Bounding box",
    "structures": "Other structures, and asset registers",
    "soil_crs": "Coordinate system of the soil",
    "stations_crs": "Coordinate system of the stations",
    "stations_layer": "Layer in the file of stations",
    "soil_layer": "Layer in the soil file",
    "stations_columns": "Columns of the stations",
    "liquefaction_pgd_m": "Ground movement by liquefaction, m",
    "landslide_pgd_m": "Ground movement by landslides, m",
    "pga_g": "PGA on rock at the epicenter, g",
    "setting": "Tectonic setting",
    "gmm": "Ground-motion model",
    "region": "Subduction zone",
    "rupture": "Fault, in place of an epicenter",
    "shakemap": "ShakeMap, in place of an epicenter",
    "uncertainty": "Uncertainty of the ShakeMap",
    "intensity": "Intensity of a raster of shaking",
    "units": "Units of a raster of shaking",
    "records": "Records of instruments",
    "sigma": "Standard deviation of shaking",
    "with_scatter": "Average over the variability of shaking",
    "events": "Event set of OpenQuake",
    "zone": "Korean seismic zone: I, II or a column",
    "sources": "Source model or faults",
    "network": "Build the network without stations",
    "inspect": "Inspection limits, such as 40,65gal",
    "retrofit": "Structures to rank for retrofit",
    "folder": "Folder for the results",
    "with_map": "No map and no report",
    "into": "Also add the layers to this GeoPackage",
    "prefix": "Prefix of the added layers",
    "context": "Layers to show under the track",
    "tiles": "Base map",
    "breaks": "Class limits",
}
# Only an input of features has "Selected features only", but it takes no raster.
FEATURES = {"stations": "any", "rupture": "any", "records": "point", "sources": "any", "demand": "table"}
NEVER_LAYERS = ("hazard_curves", "field_model", "into")

_UNITS = {"m": "m", "km": "km", "deg": "degrees", "g": "g", "pct": "%"}


def form_of(command: str, description: str, options: Sequence[Option[Any]]) -> Form:
    """The form of a command that takes a layer of lines and these options."""
    lines = Field(
        name="LINES",
        label="Railway lines",
        help="The railway: a line layer in any coordinate system.",
        type="features",
        shape="line",
        layer_flag=InputOptions.layer.flag,
    )
    fields = [lines, *(field for option in options for field in _fields_of(option, options))]
    usual = sorted((field for field in fields if field.name in USUAL), key=lambda field: USUAL.index(field.name))
    advanced = [field._replace(is_advanced=True) for field in fields if field.name not in USUAL]
    return Form(command, description, usual + advanced)


def _fields_of(option: Option[Any], options: Sequence[Option[Any]]) -> Iterator[Field]:
    if option is ShakingOptions.lat:
        return
    if option is ShakingOptions.lon:
        flags = (option.flag, ShakingOptions.lat.flag)
        help_ = "Click the button, and then the map. Or type the longitude and the latitude: 129.37,36.11."
        yield Field("EPICENTER", f"Epicenter ({', '.join(flags)})", help_, "point", flags)
        return
    field = _field_of(option, options)
    if option is InputOptions.structures:
        for kind in KINDS:
            label, help_ = f"{kind.capitalize()}s ({option.flag})", f"Lines, points or a register of {kind}s."
            yield Field(f"{kind.upper()}S", label, help_, "features", field.flags, shape="table", prefix=f"{kind}=")
    yield field
    if option is HazardOptions.zone:
        label, help_ = f"Korean seismic zones as a layer ({option.flag})", "Polygons with a column zone."
        yield Field("ZONE_LAYER", label, help_, "features", field.flags, shape="polygon")


def _field_of(option: Option[Any], options: Sequence[Option[Any]]) -> Field:
    type_ = _type_of(option)
    # The same text typed by the user means something else than a LeftOut default, so the form must not type it.
    shows_default = not isinstance(option, Flag) and not isinstance(option.default, LeftOut | tuple)
    return Field(
        name=option.flag.removeprefix("--").replace("-", "_").upper(),
        label=f"{_label_of(option)} ({option.flag})",
        help=option.help + (' Separate several with "; ".' if type_ == "texts" else ""),
        type=type_,
        flags=(option.flag,),
        default=option.default if shows_default else None,
        repeats=option.repeats,
        choices=option.choices if isinstance(option, Choice) else (),
        limits=option.limits if isinstance(option, Number) else (),
        shape=FEATURES.get(option.keyword, "any"),
        layer_flag=next((other.flag for other in options if other.keyword == f"{option.keyword}_layer"), ""),
    )


def _type_of(option: Option[Any]) -> str:
    if option is OutputOptions.folder:
        return "results"
    if isinstance(option, Flag):
        return "flag"
    if isinstance(option, Choice) and not option.repeats:
        return "choice"
    if isinstance(option, Number) and option.text_type is not str:
        return "whole" if isinstance(option, Whole) else "number"
    if option.metavar == "DIR":
        return "folder"
    if option.keyword in FEATURES:
        return "features"
    is_path = isinstance(option, File | NamedFile)
    single = "file" if option.keyword in NEVER_LAYERS else "layer" if is_path else "text"
    return single + "s" * option.repeats


def _label_of(option: Option[Any]) -> str:
    *words, last = option.keyword.split("_")
    plain = f"{' '.join(words)}, {_UNITS[last]}" if words and last in _UNITS else " ".join([*words, last])
    return LABELS.get(option.keyword, plain.capitalize())
