"""What laying 20,000 bridges adds to `inventory` on India."""

import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from measure import GEORAIL, data_folder, report, side_by_side
from shapely.ops import substring

COUNT = 20_000


def made_up_bridges(lines: Path) -> gpd.GeoDataFrame:
    """Bridges of 10 to 1,000 m anywhere on the track, each moved by up to 10 m."""
    random = np.random.default_rng(1)
    track = gpd.read_file(lines).to_crs(32643).geometry
    chosen = random.choice(track.to_numpy(), COUNT, p=track.length / track.length.sum())
    length_m = np.minimum(10 ** random.uniform(1, 3, COUNT), shapely.length(chosen))
    start_m = random.random(COUNT) * (shapely.length(chosen) - length_m)
    shapes = [
        shapely.affinity.translate(substring(line, start, start + length), *random.uniform(-7, 7, 2))
        for line, start, length in zip(chosen, start_m, length_m, strict=True)
    ]
    return gpd.GeoDataFrame({"name": [f"No. {number}" for number in range(COUNT)]}, geometry=shapes, crs=32643)


def main() -> None:
    lines = data_folder() / "india-geofabrik" / "gis_osm_railways_free_1.shp"
    with tempfile.TemporaryDirectory() as name:
        path = Path(name) / "bridges.gpkg"
        bridges = made_up_bridges(lines)
        bridges.to_file(path)
        run = (*GEORAIL, "inventory", lines)
        label = f"With {COUNT:,} bridges, {bridges.length.sum() / 1000:,.0f} km"
        without, laid = side_by_side({"India": run, label: (*run, "--structures", path)}).values()
        report("Time with structures, over time without", laid.wall_s / without.wall_s, at_most=2)


if __name__ == "__main__":
    main()
