"""`georail simulate` with ten times the components, on two national networks, and with both models of closure."""

import json
import sys
import tempfile
from pathlib import Path

from measure import GEORAIL, data_folder, report, run_once, side_by_side
from openquake_jobs import ASSET_M, write_lines
from simulate_openquake import FIELDS, georail

NATIONAL = {
    "korea-national/rail_lines.geojson": ("--lon", 129.37, "--lat", 36.11),
    "india-geofabrik/gis_osm_railways_free_1.shp": ("--lon", 77.0, "--lat", 28.5),
}
ALONE = """
import runpy
import georail.risk.simulation
georail.risk.simulation._other_model = lambda *_: None
runpy.run_module("georail", run_name="__main__")
"""


def measure_growth(scratch: Path) -> None:
    commands = {}
    for count in (10_000, 100_000):
        write_lines(scratch / str(count), count)
        commands[f"{count:,} components"] = georail(scratch / str(count), ASSET_M, FIELDS)
    small, large = side_by_side(commands, rounds=2).values()
    report("Times the CPU", large.cpu_s / small.cpu_s, at_most=12)
    report("Times the memory", large.peak_gb / small.peak_gb, at_most=12)


def measure_nations(out: Path) -> None:
    for path, epicenter in NATIONAL.items():
        options = (*epicenter, "--magnitude", 6.5, "--samples", FIELDS, "--out", out)
        cost = run_once([*GEORAIL, "simulate", data_folder() / path, *options])
        network = json.loads((out / "summary.json").read_text(encoding="utf-8"))["network"]
        print(f"{path}: {network['components']:,} components, {cost.wall_s:.1f} s wall, {cost.cpu_s:.1f} s CPU")
        report("  Peak GB", cost.peak_gb, at_most=2)
        report("  Largest piece, % of the length", network["largest_piece_pct"], at_least=90)


def measure_other_model(out: Path) -> None:
    """Korea with the line on the other model, beside the same run with that step taken out."""
    path, epicenter = next(iter(NATIONAL.items()))
    for closures in ("field", "structures"):
        options = ("simulate", data_folder() / path, *epicenter, "--magnitude", 6.5, "--closures", closures)
        options += ("--no-map", "--out", out)
        commands = {
            f"{closures}, and the other": (*GEORAIL, *options),
            f"{closures} alone": (sys.executable, "-c", ALONE, *options),
        }
        both, alone = side_by_side(commands).values()
        report("  Time with the other model", both.wall_s / alone.wall_s, at_most=1.7)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        measure_growth(Path(name))
        measure_nations(Path(name) / "national")
        measure_other_model(Path(name) / "other")
