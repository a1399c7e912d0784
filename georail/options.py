"""Every option, once: its Python keyword, default, limits, flag and help. `georail --help` imports only this."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from georail.columns import KINDS, SOIL_CLASSES
from georail.option_types import (
    Choice,
    File,
    Flag,
    LeftOut,
    NamedFile,
    Number,
    NumberOrWord,
    Option,
    Options,
    Pairs,
    Whole,
)

if TYPE_CHECKING:
    import pandas as pd

    from georail.provenance import PathArg

    Source: TypeAlias = PathArg | pd.DataFrame

# Each is a module of `georail.hazard.gmm`. The default of a setting is the first that has a form for it.
GROUND_MOTION_MODELS = ("boore2014", "akkar2014", "parker2022", "zhao2006", "atkinson2011")
SETTINGS = {
    "crust": "shallow earthquakes in active crust",
    "interface": "earthquakes on the interface of a subduction zone",
    "slab": "earthquakes within a subducting slab",
    "stable": "earthquakes in stable continents",
}
CORRELATIONS = ("jb2009", "jb2009-clustered", "none")

# These apply when their option is left out, which a run must be able to tell from giving the same value.
SEGMENT_LENGTH_M = 200.0
DEFAULT_SOIL = "S4"
HAZARD_DISTANCE_KM = 20.0
ASSUMED_PGD_M = {"liquefaction": 0.3, "landslide": 1.5}


class InputOptions(Options):
    panel = "Input"

    layer: Option[str | None] = Option(None, "NAME", "The layer, in a file that has several.")
    crs: Option[Any] = Option(None, "CODE", "The coordinate system, if the file's is missing or wrong: EPSG:5179.")
    encoding: Option[str | None] = Option(None, "NAME", "The text encoding, if names are unreadable: cp949, cp932.")
    columns: Option[Mapping[str, str | None] | None] = Pairs(
        None,
        "FIELD=COLUMN",
        "Read a field from this column, as in kind=TYPE. With no column, the field is not read.",
        flag="--column",
        repeats=True,
    )
    where: Option[str | Sequence[str] | None] = Option(
        None, "COLUMN=A,B", "Keep features with one of these values; != leaves them out.", repeats=True
    )
    bbox: Option[str | Sequence[float] | None] = Option(None, "W,S,E,N", "Keep what touches this box, in degrees.")
    segment_length_m: Option[float | None] = Number(
        None,
        "M",
        f"Split lines into equal segments of at most this many meters ({SEGMENT_LENGTH_M:g}). 0 keeps features whole.",
        flag="--segment-length",
        limits=(0, 1e7),
    )
    structures: Option[Source | Sequence[Source] | Mapping[str, Source] | None] = NamedFile(
        None,
        "[KIND=]FILE",
        "Bridges, tunnels or embankments to lay on the track: a layer of lines or of points with a length, or an asset "
        "register with chainage. The kind comes from KIND, a column, or the file's name.",
        repeats=True,
    )
    default_kind: Option[str | None] = Choice(
        None,
        "KIND",
        "The kind of the structures that state none. Without structures, that of the lines.",
        choices=KINDS,
    )


class SoilOptions(Options):
    panel = "Soil"

    soil: Option[Source | None] = File(None, "FILE", "Polygons with a soil class, boreholes, or a Vs30 raster.")
    soil_layer: Option[str | None] = Option(None, "NAME", "The layer in the soil file.")
    soil_crs: Option[Any] = Option(None, "CODE", "The soil file's coordinate system, if it has none.")
    soil_scheme: Option[str | None] = Choice(
        None, "NAME", "The code that the soil classes follow. Letters need it.", choices=("kds", "nehrp", "ec8")
    )
    borehole_distance_m: Option[float] = Number(
        500.0, "M", "The greatest distance to a segment's borehole.", flag="--borehole-distance", limits=(0, 1e6)
    )
    default_soil: Option[str | None] = Choice(
        None,
        "CLASS",
        f"The soil class where the input gives none ({DEFAULT_SOIL}).",
        choices=SOIL_CLASSES,
        remedy="S6 needs a site study and has no Fa.",
    )


class GroundOptions(Options):
    panel = "Ground failure"

    liquefaction: Option[Source | None] = File(
        None, "FILE", "Polygons of susceptibility to liquefaction, or the USGS's raster for one earthquake."
    )
    liquefaction_scale: Option[str | Mapping[Any, str] | None] = Option(
        None,
        "SCALE",
        "What numbers or other labels mean: hazus (0 is none, 5 very high), or pairs such as 1=high,2=low.",
    )
    water_table_m: Option[float | None] = Number(
        None,
        "M",
        "The depth of groundwater for liquefaction, where the lines give none (1.5).",
        flag="--water-table",
        limits=(0, 100),
    )
    landslide: Option[Source | None] = File(
        None,
        "FILE",
        "Polygons with Hazus's landslide categories or a critical acceleration, or the USGS's raster for one "
        "earthquake.",
    )
    landslide_scale: Option[str | Mapping[Any, str] | None] = Option(
        None,
        "SCALE",
        "What numbers or other labels mean: hazus (0 is none, 10 is X), or pairs such as high=IX,low=III.",
    )
    liquefaction_pgd_m: Option[float | None] = Number(
        None,
        "M",
        f"With a raster: how far liquefied ground moves ({ASSUMED_PGD_M['liquefaction']:g}).",
        flag="--liquefaction-pgd",
        limits=(0, 100),
    )
    landslide_pgd_m: Option[float | None] = Number(
        None,
        "M",
        f"With a raster or a critical acceleration: how far a landslide moves ({ASSUMED_PGD_M['landslide']:g}).",
        flag="--landslide-pgd",
        limits=(0, 100),
    )


class ShakingOptions(Options):
    panel = "Shaking"

    lon: Option[float | None] = Number(
        None,
        "X",
        "The epicenter, in degrees east.",
        limits=(-180, 360),
        remedy="Give degrees, whatever the lines' CRS.",
    )
    lat: Option[float | None] = Number(
        None, "Y", "The epicenter, in degrees north.", limits=(-90, 90), remedy="Longitude and latitude may be swapped."
    )
    depth_km: Option[float] = Number(
        10.0, "KM", "The depth of the hypocenter in km.", flag="--depth", limits=(0.1, 700)
    )
    pga_g: Option[float | None] = Number(
        None,
        "G",
        "PGA on rock at the epicenter, in g. It falls as 1 / distance.",
        flag="--pga",
        limits=(0.001, 3),
        remedy="It is in g: 30 %g, or 294 gal, is 0.3.",
    )
    magnitude: Option[float | None] = Number(
        None,
        "M",
        "The moment magnitude. Beside a PGA or a map, it only informs closure times and ground failure.",
        limits=(2, 10),
    )
    rake_deg: Option[float | None] = Number(
        None, "DEG", "The rake: 0 is strike-slip, 90 reverse and -90 normal.", flag="--rake", limits=(-180, 180)
    )
    setting: Option[str | None] = Choice(
        None,
        "NAME",
        "The tectonic setting, which chooses the model and its form (crust). interface and slab are subduction zones.",
        choices=tuple(SETTINGS),
    )
    gmm: Option[str | None] = Choice(
        None,
        "NAME",
        "The ground-motion model (the first that has a form for the setting).",
        choices=GROUND_MOTION_MODELS,
    )
    region: Option[str | None] = Choice(
        None,
        "NAME",
        "The subduction zone, for the default model of interface and slab (global). Pac and Phi are the Pacific and "
        "Philippine Sea plates, and SA is South America.",
        choices=("global", "Japan_Pac", "Japan_Phi", "Taiwan", "SA_N", "SA_S", "Cascadia"),
    )
    point_source = Flag(
        False, "", "Measure distances from the epicenter, and not from the faults that the magnitude could have."
    )
    rupture: Option[Source | None] = File(
        None,
        "FILE",
        "ShakeMap's rupture.json, OpenQuake's rupture XML, or a layer of fault traces.",
        in_python="georail.Rupture",
    )
    fault_offset = Flag(False, "", "Where the rupture reaches the surface and crosses the track, add its offset.")
    records: Option[Source | None] = File(
        None,
        "FILE",
        "Shaking recorded at instruments, to which the model is adjusted: a table with lon, lat and pga_g or pga_gal, "
        "GEM's station table, or ShakeMap's stationlist.json.",
    )
    shakemap: Option[PathArg | None] = File(
        None, "FILE", "A ShakeMap's grid.xml, raster.zip or shape.zip, or a GeoTIFF.", in_python="georail.ShakeMap"
    )
    uncertainty: Option[PathArg | None] = File(
        None, "FILE", "The ShakeMap's uncertainty.xml, or a raster such as pga_std.flt."
    )
    intensity: Option[str | None] = Option(None, "NAME", "What a GeoTIFF holds: pga, pgv, sa03, sa10 or sa30.")
    units: Option[str | None] = Option(None, "UNITS", "Its units: g, %g, m/s2, gal, cm/s, m/s, or as ln(g).")
    sigma: Option[float | None] = Number(
        None,
        "S",
        "The standard deviation of ln(shaking), for a PGA or a map that has none. 0.6 is typical.",
        limits=(0, 2),
    )


class ScenarioOptions(Options):
    panel = "Shaking"

    with_scatter = Flag(False, "", "Average over the variability of shaking. Without this, shaking is the median.")
    correlation: Option[str] = Choice(
        "jb2009", "NAME", "The correlation of shaking from place to place: how far records reach.", choices=CORRELATIONS
    )


class HazardOptions(Options):
    panel = "Hazard"

    zone: Option[Source | None] = Option(
        None, "I|II", "Korea's seismic zone, a column that holds it, or a polygon layer."
    )
    hazard_curves: Option[Source | Sequence[Source] | None] = File(
        None,
        "FILE",
        "OpenQuake's or the USGS's CSV (one per intensity), or a table of return period and PGA.",
        repeats=True,
    )
    sources: Option[Source | None] = File(
        None,
        "FILE",
        "Where earthquakes occur: OpenQuake's NRML source model, or a layer of faults with slip rates, such as GEM's.",
    )
    events: Option[PathArg | None] = File(
        None, "DIR", "A folder with OpenQuake's CSV exports gmf-data, sitemesh, events, ruptures and any realizations."
    )
    event_years: Option[float | None] = Number(
        None,
        "YEARS",
        "The effective time of the events, if the export ruptures is missing: investigation_time × "
        "ses_per_logic_tree_path × the number of realizations.",
        limits=(1, 1e12),
        needs=events,
    )
    network = Flag(
        False,
        "",
        "With a zone: sample whole earthquakes that match its hazard, and find the network's service loss. Stations "
        "and a retrofit imply this.",
    )
    hazard_at: Option[str | None] = Choice(
        None,
        "PLACE",
        "Where the hazard curves apply. The site factor Fa is applied to curves on rock.",
        choices=("rock", "surface"),
        needs=hazard_curves,
    )
    hazard_distance_km: Option[float | None] = Number(
        None,
        "KM",
        f"The greatest distance in km to a component's hazard site ({HAZARD_DISTANCE_KM:g}).",
        flag="--hazard-distance",
        limits=(0, 1000),
    )


class SourceOptions(Options):
    panel = "Hazard"

    setting: Option[str | None] = Choice(
        None,
        "NAME",
        "The tectonic setting of all sources, which chooses the model (each source's own).",
        choices=tuple(SETTINGS),
    )
    gmm = ShakingOptions.gmm
    region = ShakingOptions.region


class CurveOptions(Options):
    panel = "Curves"

    catalog: Option[Any] = Option(
        LeftOut("yoo2025"),
        "NAME|FILE",
        "yoo2025, kim2023, yang2020, hazus, box-tunnels, NAME:ID for one curve, or a TOML or NRML file. Of several, "
        "the later one wins. The tunnel curves of yoo2025 and kim2023 are for cut-and-cover boxes, and overestimate "
        "the damage of tunnels bored in rock.",
        repeats=True,
    )
    days: Option[int] = Whole(
        100, "N", "Component loss and service loss are means over this many days.", limits=(1, 3650)
    )


class ListingOptions(Options):
    panel = "Curves"

    models: Option[str | Sequence[str]] = Option(
        (), "ID", "Show only this curve. Several are plotted together.", flag="--model", repeats=True
    )


class NetworkOptions(Options):
    panel = "Network"

    stations: Option[Source | None] = File(
        None, "FILE", "Points, lines, areas or GTFS. Without them, service is measured between all points on the track."
    )
    stations_layer: Option[str | None] = Option(None, "NAME", "The layer in the station file.", needs=stations)
    stations_crs: Option[Any] = Option(
        None, "CODE", "The station file's coordinate system, if it has none.", needs=stations
    )
    stations_columns: Option[Mapping[str, str | None] | None] = Pairs(
        None,
        "FIELD=COLUMN",
        "Read the stations' name, id, line, kind, status, lon or lat from this column. With none, it is not read.",
        flag="--stations-column",
        repeats=True,
        needs=stations,
    )
    snap_distance_m: Option[float] = Number(
        500.0,
        "M",
        "Stations more than this many meters from the track are left out.",
        flag="--snap-distance",
        limits=(1, 50_000),
    )
    interchange_m: Option[float] = Number(
        200.0,
        "M",
        "Passengers can change between tracks that pass this close to one station. 0 counts through running only.",
        flag="--interchange",
        limits=(0, 2000),
    )
    demand: Option[Source | None] = File(None, "TABLE", "The columns origin, destination and trips.", needs=stations)
    tolerance_m: Option[float] = Number(
        10.0, "M", "Line ends join track within this many meters.", flag="--tolerance", limits=(0, 1000)
    )
    unit_length_m: Option[float] = Number(
        1000.0,
        "M",
        "Earthwork takes one sample of damage for each this many meters of route.",
        flag="--unit-length",
        limits=(10, 1e6),
    )


class InventoryOptions(Options):
    panel = "Network"

    network = Flag(False, "", "Also build the network: its pieces, gaps, joins and sections. Stations imply this.")


class InspectionOptions(Options):
    panel = "Network"

    inspect: Option[str | None] = Option(
        None,
        "SLOW,STOP",
        "Mark each section normal, slow or stop by these limits of PGA, as in 40,65gal, or by the preset korail. "
        "The operator's own rules govern.",
    )


class ClosureOptions(Options):
    panel = "Closures"

    closures: Option[str] = Choice(
        "auto",
        "MODEL",
        "What says how long track is closed: a model fitted to real closures (field), or the fragility curves "
        "(structures). auto takes the curves if the layer describes all track, or with a catalog, a retrofit or "
        "ground failure.",
        choices=("auto", "field", "structures"),
    )
    field_model: Option[PathArg | None] = File(None, "FILE", "A field model that was fitted to your own closures.")


class SamplingOptions(Options):
    panel = "Sampling"

    samples: Option[int] = Whole(1000, "N", "How many times the earthquake is sampled.", limits=(1, 200_000_000))
    seed: Option[int] = Whole(0, "N", "The same seed gives the same result.", limits=(0, 2**64 - 1))
    correlation: Option[str] = Choice(
        "jb2009",
        "NAME",
        "The correlation of shaking from place to place. It reaches farther where soils are clustered.",
        choices=CORRELATIONS,
    )
    workers: Option[int] = Whole(1, "N", "How many of this machine's cores to use.", limits=(1, 1024))
    scheduler: Option[str | None] = Option(None, "ADDRESS", "Run on the Dask cluster at this address.")


class EventOptions(Options):
    panel = "Sampling"

    samples: Option[int] = Whole(
        10_000,
        "N",
        "How many earthquakes are sampled. Four times as many halve the standard errors.",
        limits=(100, 5_000_000),
    )
    seed = SamplingOptions.seed
    correlation = SamplingOptions.correlation
    workers = SamplingOptions.workers
    scheduler = SamplingOptions.scheduler


class RetrofitOptions(Options):
    panel = "Retrofit"

    retrofit: Option[int] = Whole(0, "N", "Rank this many structures by the service loss avoided.", limits=(0, 10_000))
    retrofit_factor: Option[float] = Number(
        2.0, "F", "Strengthening multiplies the curves' medians by this.", limits=(1.01, 1e6)
    )
    cost_column: Option[str | None] = Option(
        None, "NAME", "Rank per unit of this cost (retrofit_cost or cost). none ranks without costs.", needs=retrofit
    )


class OutputOptions(Options):
    panel = "Output"

    folder: Option[PathArg | None] = File(None, "DIR", "The folder for the results.", flag="--out")
    with_map = Flag(True, "", "Write the data files only, with no map and no report.", flag="--no-map")
    into: Option[PathArg | None] = File(None, "FILE.gpkg", "Also add the layers to an existing GeoPackage.")
    prefix: Option[str] = Option("georail", "TEXT", "The start of the names of those added layers.")
    export: Option[str | Sequence[str]] = Option((), "FORMAT", "Also write shp, geojson, csv or xlsx.", repeats=True)
    tiles: Option[str | None] = Option(None, "NAME", "A base map from the internet: a provider's name or a tile URL.")
    context: Option[Source | Sequence[Source] | None] = File(
        None,
        "FILE",
        "A layer of your own to show under the track. none leaves out the built-in coast and towns.",
        repeats=True,
    )
    breaks: Option[str | Sequence[float] | None] = Option(
        None, "A,B,C", "Class limits for the colors of component loss, such as 2,4,10."
    )


class FitOptions(Options):
    panel = "Fit"

    intensity: Option[str | None] = Option(
        None, "NAME", "What the column im is (pga_g, pgv_cms, sa10_g, …), or the only intensity to fit."
    )
    units: Option[str | None] = Option(None, "UNIT", "The unit of im: g, %g, gal, m/s2, cm/s or m/s.")
    levels: Option[str | None] = Choice(
        None, "SCALE", "The scale of numbered damage: slight is 2 in yang and 1 in hazus.", choices=("yang", "hazus")
    )
    kind: Option[str | None] = Choice(None, "KIND", "Make curves for this kind of structure only.", choices=KINDS)
    case: Option[str | None] = Option(None, "NAME", "Fit only this value of the column case.")
    method: Option[str | None] = Choice(
        None, "NAME", "How to fit; by likelihood wherever the table allows it.", choices=("likelihood", "moments")
    )
    beta = NumberOrWord(
        "free",
        "free|shared|B",
        "β for each state, one for all states, or fixed at B.",
        words=("free", "shared"),
        # No intensity is known to 1 %, so a steeper curve is an accident of the sample. Published curves stay
        # under 1.5; at 3, a tenfold intensity takes the probability only from 35 to 65 %.
        limits=(0.01, 3.0),
        remedy='Or give "free" or "shared".',
    )
    bin_size: Option[int | None] = Whole(
        None, "N", "Fit to bins of this many segments. Yang et al. take 50.", limits=(2, 10**9)
    )


class DamageLayerOptions(Options):
    panel = "Damage as a layer"

    lines: Option[Source | None] = File(None, "FILE", "The railway that was inspected.")
    shakemap: Option[Any] = File(None, "FILE", "The earthquake's grid.xml, raster.zip or shape.zip, or a GeoTIFF.")
    snap_distance_m: Option[float] = Number(
        100.0,
        "M",
        "The greatest distance in meters from damage to the lines.",
        flag="--snap-distance",
        limits=(0.1, 1e4),
        needs=lines,
    )
    layer: Option[str | None] = Option(None, "NAME", "The layer in the damage file.", flag="--damage-layer")
    crs: Option[Any] = Option(
        None, "CODE", "The damage file's coordinate system, if it has none.", flag="--damage-crs", needs=lines
    )


class TunnelOptions(Options):
    panel = "Analysis"

    motions: Option[int | None] = Whole(
        None, "N", "The number of motions at each PGA level, in place of the model file's.", limits=(1, 10_000)
    )
    seed: Option[int] = Whole(0, "N", "The same seed gives the same result.", limits=(0, 2**63 - 1))
    workers: Option[int | None] = Whole(None, "N", "How many processes to run at once (all cores).", limits=(1, 10_000))
