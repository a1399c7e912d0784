"""What maps of liquefaction and of landslides, with 10,000 polygons each, add to a scenario on India."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from measure import GEORAIL, data_folder, report, side_by_side

from georail.columns import LANDSLIDE_CLASSES, LIQUEFACTION_CLASSES

COUNT = 10_000
QUAKE = ("--lon", 77.2, "--lat", 28.6, "--magnitude", 7)


def made_up_map(lines: Path, classes: Sequence[str], seed: int) -> gpd.GeoDataFrame:
    """Polygons that cover all track, with about 50 vertices each. Each lies around a place on the track."""
    random, track = np.random.default_rng(seed), gpd.read_file(lines, columns=[])
    centers = random.choice(shapely.get_coordinates(track.geometry), COUNT) + random.normal(0, 0.05, (COUNT, 2))
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(centers)))
    cells = shapely.segmentize(cells, shapely.length(cells) / 47)
    return gpd.GeoDataFrame({"susceptibility": random.choice(classes, len(cells))}, geometry=cells, crs=track.crs)


def main() -> None:
    lines = data_folder() / "india-geofabrik" / "gis_osm_railways_free_1.shp"
    with tempfile.TemporaryDirectory() as name:
        folder, maps = Path(name), []
        for seed, (cause, classes) in enumerate(
            {"liquefaction": LIQUEFACTION_CLASSES, "landslide": LANDSLIDE_CLASSES}.items()
        ):
            made_up_map(lines, classes, seed).to_file(folder / f"{cause}.gpkg")
            maps += [f"--{cause}", folder / f"{cause}.gpkg"]
        for label, more in {"Median": (), "With scatter": ("--with-scatter",)}.items():
            run = (*GEORAIL, "scenario", lines, *QUAKE, *more, "--no-map", "--out", folder / "out")
            without, with_maps = side_by_side({label: run, "With both maps": (*run, *maps)}, rounds=2).values()
            report("CPU time with the maps, over that without", with_maps.cpu_s / without.cpu_s, at_most=2)


if __name__ == "__main__":
    main()
