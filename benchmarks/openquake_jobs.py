"""The same assets, earthquake and fragility, written as input for OpenQuake and for georail."""

import itertools
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay, distance_matrix

from georail.arrays import FloatArray, IntArray
from georail.geodesy import LONLAT, WGS84

STATES = ("slight", "moderate", "extensive", "complete")
ASSET_M = 100.0
_MEDIANS_G, _BETA = (0.15, 0.3, 0.5, 0.8), 0.6
_CENTER, _HALF_SIDE_M = (128.0, 36.0), 100_000.0
_JUNCTIONS, _STATIONS, _EXTRA_LINKS = 40, 20, 16

_NRML = '<?xml version="1.0" encoding="UTF-8"?>\n<nrml xmlns="http://openquake.org/xmlns/nrml/0.5">\n{}\n</nrml>\n'
_RUPTURE = """<singlePlaneRupture><magnitude>6.7</magnitude><rake>0</rake><hypocenter lon="128.0" lat="36.0" depth="8"/>
<planarSurface strike="0" dip="90">
<topLeft lon="128.0" lat="35.85" depth="1"/><topRight lon="128.0" lat="36.15" depth="1"/>
<bottomLeft lon="128.0" lat="35.85" depth="15"/><bottomRight lon="128.0" lat="36.15" depth="15"/>
</planarSurface></singlePlaneRupture>"""
_EXPOSURE = """<exposureModel id="ex" category="infrastructure" taxonomySource=""><description>rail</description>
<conversions><costTypes/></conversions><occupancyPeriods/><tagNames>{}</tagNames><assets>assets.csv</assets>
</exposureModel>"""
_FRAGILITY = """<fragilityModel id="fm" assetCategory="infrastructure" lossCategory="structural">
<description>rail</description><limitStates>slight moderate extensive complete</limitStates>
<fragilityFunction id="rail" format="continuous" shape="logncdf">
<imls imt="PGA" noDamageLimit="0.001" minIML="0.001" maxIML="5.0"/>{}</fragilityFunction></fragilityModel>"""
# georail does not truncate residuals, so OpenQuake's truncation is set out of reach.
_JOB = """[general]
description = rail
calculation_mode = scenario_damage
rupture_model_file = rupture.xml
rupture_mesh_spacing = 2.0
exposure_file = exposure.xml
structural_fragility_file = fragility.xml
reference_vs30_value = 400
gsim = BooreEtAl2014
intensity_measure_types = PGA
truncation_level = 99
maximum_distance = 300
ses_seed = 42
ground_motion_correlation_model = JB2009
ground_motion_correlation_params = {"vs30_clustering": False}
"""
_EVENTS = """calculation_mode = event_based_damage
source_model_file = source_model.xml
gsim_logic_tree_file = gsim_logic_tree.xml
width_of_mfd_bin = 0.1
area_source_discretization = 5.0
investigation_time = 1
minimum_intensity = {"PGA": 0.01}"""
CONNECTIVITY = """consequence_file = {'taxonomy': 'closures.csv'}
discrete_damage_distribution = true
aggregate_by = parent_id
infrastructure_connectivity_analysis = true
max_nodes_network = 1
"""


def write_lines(folder: Path, count: int, center: tuple[float, float] = _CENTER) -> None:
    """Wandering lines in a 200 km square, as `count` assets of 100 m."""
    random = np.random.default_rng(1)
    steps: list[FloatArray] = []
    while sum(len(line) for line in steps) < count:
        heading = random.uniform(0, 2 * np.pi) + np.cumsum(random.normal(0, 0.02, 1001))
        path = random.uniform(-1, 1, 2) * _HALF_SIDE_M + ASSET_M * np.cumsum([np.sin(heading), np.cos(heading)], 1).T
        path = path[np.logical_and.accumulate(np.abs(path).max(axis=1) < _HALF_SIDE_M)]
        steps.append(np.stack([path[:-1], path[1:]], axis=1))
    ends_m = np.concatenate(steps)[:count]
    _write_common(folder, _lonlat(ends_m, center), _assets("a", ends_m.mean(axis=1), center))


def write_network(folder: Path, edges: int) -> float:
    """A network of 40 junctions, 20 of them stations, cut into about that many edges. Returns an edge's length."""
    junctions_m = np.random.default_rng(1).uniform(-1, 1, (_JUNCTIONS, 2)) * _HALF_SIDE_M
    links = _links(junctions_m)
    link_m = np.hypot(*(junctions_m[links[:, 0]] - junctions_m[links[:, 1]]).T)
    nodes_m = list(junctions_m)
    pairs: list[tuple[int, int]] = []
    for (start, end), count in zip(links, np.ceil(link_m / link_m.sum() * edges - 0.4).astype(int), strict=True):
        chain = [start, *range(len(nodes_m), len(nodes_m) + count - 1), end]
        nodes_m.extend(np.linspace(junctions_m[start], junctions_m[end], count + 1)[1:-1])
        pairs.extend(itertools.pairwise(chain))
    ends_m, names = np.array(nodes_m)[pairs], np.char.add("N", np.array(pairs).astype(str))
    purpose = np.where(np.arange(len(nodes_m)) < _STATIONS, "TAZ", "connection")
    nodes = _assets("N", np.array(nodes_m)).assign(type="node", start_node="NA", end_node="NA", purpose=purpose)
    track = _assets("E", ends_m.mean(axis=1)).assign(
        type="edge", start_node=names[:, 0], end_node=names[:, 1], purpose="NA"
    )
    assets = pd.concat([nodes, track]).assign(weight=1, parent_id=lambda table: table["id"])
    _write_common(folder, _lonlat(ends_m), assets)
    _write(
        folder / "closures.csv",
        f"risk_id,consequence,peril,{','.join(STATES)}\nrail,non_operational,groundshaking,0,0,1,1\n",
    )
    stations = shapely.points(_lonlat(junctions_m[:_STATIONS]))
    gpd.GeoDataFrame(geometry=stations, crs=LONLAT).to_file(folder / "stations.gpkg")
    return float(link_m.sum() / len(pairs))


def write_job(folder: Path, name: str, fields: int, settings: str = "") -> Path:
    """An OpenQuake job on the folder's assets."""
    return _write(folder / f"{name}.ini", f"{_JOB}number_of_ground_motion_fields = {fields}\n{settings}")


def write_event_job(folder: Path, years: int) -> Path:
    """Event-based damage from the folder's sources, with no correlation: OpenQuake refuses it above 1,200 sites."""
    kept = [
        line for line in _JOB.splitlines() if not line.startswith(("calc", "rupture_model", "gsim", "ground_motion"))
    ]
    return _write(folder / f"events{years}.ini", "\n".join([*kept, _EVENTS, f"ses_per_logic_tree_path = {years}\n"]))


def _links(junctions_m: FloatArray) -> IntArray:
    """The minimum spanning tree, and the shortest other Delaunay links."""
    distance_m = distance_matrix(junctions_m, junctions_m)
    tree = {tuple(sorted(link)) for link in zip(*minimum_spanning_tree(distance_m).nonzero(), strict=True)}
    sides = {side for corners in Delaunay(junctions_m).simplices for side in itertools.combinations(sorted(corners), 2)}
    return np.array([*sorted(tree), *sorted(sides - tree, key=lambda link: distance_m[link])[:_EXTRA_LINKS]])


def _lonlat(points_m: FloatArray, center: tuple[float, float] = _CENTER) -> FloatArray:
    east, north = points_m.reshape(-1, 2).T
    center_lon, center_lat = np.full(len(east), center[0]), np.full(len(east), center[1])
    lon, lat, _ = WGS84.fwd(center_lon, center_lat, np.degrees(np.arctan2(east, north)), np.hypot(east, north))
    return np.column_stack([lon, lat]).reshape(points_m.shape)


def _assets(prefix: str, points_m: FloatArray, center: tuple[float, float] = _CENTER) -> pd.DataFrame:
    lon, lat = _lonlat(points_m, center).round(5).T
    ids = [f"{prefix}{number}" for number in range(len(lon))]
    return pd.DataFrame({"id": ids, "lon": lon, "lat": lat, "taxonomy": "rail", "number": 1})


def _write_common(folder: Path, ends: FloatArray, assets: pd.DataFrame) -> None:
    folder.mkdir()
    assets.to_csv(folder / "assets.csv", index=False)
    means = np.array(_MEDIANS_G) * np.exp(_BETA**2 / 2)  # NRML holds arithmetic moments.
    states = "".join(
        f'<params ls="{state}" mean="{mean}" stddev="{mean * np.sqrt(np.expm1(_BETA**2))}"/>'
        for state, mean in zip(STATES, means, strict=True)
    )
    _write(folder / "fragility.xml", _NRML.format(_FRAGILITY.format(states)))
    _write(folder / "rupture.xml", _NRML.format(_RUPTURE))
    _write(folder / "exposure.xml", _NRML.format(_EXPOSURE.format(" ".join(assets.columns[5:]))))
    lines = shapely.linestrings(ends)
    gpd.GeoDataFrame({"model": "rail", "vs30": 400.0, "geometry": lines}, crs=LONLAT).to_file(folder / "lines.gpkg")
    fault = {"dip": 90, "top_km": 1, "bottom_km": 15, "geometry": [shapely.LineString([(128, 35.85), (128, 36.15)])]}
    gpd.GeoDataFrame(fault, crs=LONLAT).to_file(folder / "fault.gpkg")


def _write(path: Path, text: str) -> Path:
    path.write_text(text, encoding="utf-8")
    return path
