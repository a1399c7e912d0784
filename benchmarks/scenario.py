"""`georail scenario` on India beside a bare read and write, at a tenth of the rows, and under other shaking."""

import sys
import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from measure import GEORAIL, data_folder, report, run_once, side_by_side

EPICENTER = ("--lon", 77.2, "--lat", 28.6)
# Reads the input, and writes as many short lines as georail does, with as many columns.
FLOOR = """
import sys
import geopandas as gpd, numpy as np, shapely
source, target, rows, numbers, texts = *sys.argv[1:3], *map(int, sys.argv[3:])
layer = gpd.read_file(source)
picked = np.resize(np.arange(len(layer)), rows)
lines = shapely.linestrings(np.resize(shapely.get_coordinates(layer.geometry), (rows, 3, 2)))
values = np.random.default_rng(1).random((numbers, rows))
columns = {f"n{i}": values[i] for i in range(numbers)} | {f"t{i}": layer["fclass"].array[picked] for i in range(texts)}
gpd.GeoDataFrame(columns, geometry=lines, crs=layer.crs).to_file(target)
"""


def write_shakemap(path: Path) -> None:
    """A made-up grid over all of the layer, with as many nodes and fields as a real one."""
    lon, lat = (axis.ravel() for axis in np.meshgrid(np.linspace(69, 79, 301), np.linspace(35, 23, 361)))
    shaking = 300 / np.hypot(10, 111 * np.hypot(lon - 77.2, lat - 28.6))
    fields = {
        "LON": "dd",
        "LAT": "dd",
        "MMI": "",
        "PGA": "%g",
        "PGV": "cm/s",
        "PSA03": "%g",
        "PSA10": "%g",
        "PSA30": "%g",
    }
    with path.open("w", encoding="utf-8") as grid:
        grid.write('<shakemap_grid><grid_specification lon_min="69" lon_max="79" lat_min="23" lat_max="35" ')
        grid.write('nlon="301" nlat="361"/>')
        grid.writelines(
            f'<grid_field index="{i}" name="{name}" units="{fields[name]}"/>' for i, name in enumerate(fields, 1)
        )
        grid.write("<grid_data>\n")
        np.savetxt(grid, np.column_stack([lon, lat, *[shaking] * 6]), fmt="%.4f")
        grid.write("</grid_data></shakemap_grid>")


def write_fault(path: Path) -> None:
    """A winding fault of 300 segments, 150 km long, through the densest part of the network."""
    lat = np.linspace(27.9, 29.25, 301)
    lon = 77.2 + np.random.default_rng(1).normal(0, 0.002, len(lat)).cumsum()
    plane = {"dip": [50], "top_km": 1, "bottom_km": 18, "magnitude": 7.5}
    gpd.GeoDataFrame(plane, geometry=[shapely.linestrings(lon, lat)], crs=4326).to_file(path)


def write_records(path: Path) -> None:
    """1,000 made-up records within the model's range, and densest near the epicenter."""
    random = np.random.default_rng(1)
    distance_km, azimuth = random.uniform(5, 390, 1000), random.uniform(0, 2 * np.pi, 1000)
    lon, lat = 77.2 + distance_km * np.sin(azimuth) / 100, 28.6 + distance_km * np.cos(azimuth) / 111
    pga_g = 4 / (distance_km + 8) * np.exp(-distance_km / 120) * random.lognormal(0, 0.4, 1000)
    pd.DataFrame({"lon": lon, "lat": lat, "pga_g": pga_g}).to_csv(path, index=False)


def main(folder: Path) -> None:
    india, tenth = data_folder() / "india-geofabrik" / "gis_osm_railways_free_1.shp", folder / "tenth.shp"
    gpd.read_file(india).iloc[::10].to_file(tenth)
    write_shakemap(folder / "grid.xml")
    write_fault(folder / "fault.gpkg")
    write_records(folder / "records.csv")

    def scenario(lines: Path, out: str, *shaking: object) -> tuple[object, ...]:
        return (*GEORAIL, "scenario", lines, *shaking, "--no-map", "--out", folder / out)

    runs = {"--pga": scenario(india, "pga", *EPICENTER, "--pga", 0.3)}
    run_once(runs["--pga"])
    written = pyogrio.read_info(folder / "pga" / "results.gpkg", layer="components")
    texts = list(written["dtypes"]).count("object")
    size = (written["features"], len(written["fields"]) - texts, texts)
    runs |= {
        "read and write only": (sys.executable, "-c", FLOOR, india, folder / "floor.gpkg", *size),
        "--pga, every tenth feature": scenario(tenth, "tenth", *EPICENTER, "--pga", 0.3),
        "--magnitude": scenario(india, "model", *EPICENTER, "--magnitude", 6.4),
        "--shakemap": scenario(india, "map", "--shakemap", folder / "grid.xml"),
        "--records": scenario(india, "records", *EPICENTER, "--magnitude", 6.4, "--records", folder / "records.csv"),
        "--rupture": scenario(india, "fault", "--rupture", folder / "fault.gpkg"),
    }
    costs = side_by_side(runs)
    small = pyogrio.read_info(folder / "tenth" / "results.gpkg", layer="components")["features"]
    print(f"{written['features']:,} components, and {small:,} from every tenth feature")
    pga = costs["--pga"]
    report("CPU time over the floor", pga.cpu_s / costs["read and write only"].cpu_s, at_most=3)
    report("Peak memory, GB", pga.peak_gb, at_most=1)
    report("Time at ten times the rows", pga.cpu_s / costs["--pga, every tenth feature"].cpu_s, at_most=12)
    for name in ("--magnitude", "--shakemap"):
        report(f"Time of {name} over --pga", costs[name].cpu_s / pga.cpu_s, at_most=1.5)
    for name in ("--records", "--rupture"):
        report(f"Time of {name} over --pga", costs[name].cpu_s / pga.cpu_s, at_most=2)
        report(f"Peak memory of {name}, GB", costs[name].peak_gb, at_most=1.5)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
