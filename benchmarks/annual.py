"""`georail annual` with earthquakes: Korea beside one `simulate`, growth of memory, and the cost of an event.

The last needs GEORAIL_OPENQUAKE, OpenQuake's virtual environment; docs/simulation.md says how to make it.
"""

import json
import os
import shutil
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd
from measure import GEORAIL, data_folder, report, run_once, side_by_side
from openquake_jobs import ASSET_M, write_event_job, write_lines
from openquake_setup import checked_program, variables

ASSETS, ROUNDS = 10_000, 2
# Start-up cancels in the difference of two runs.
FEW_SAMPLES, MANY_SAMPLES, FEW_YEARS, MANY_YEARS = 2000, 40_000, 5000, 50_000


def network_of(folder: Path) -> dict[str, Any]:
    return dict(json.loads((folder / "summary.json").read_text(encoding="utf-8"))["network"])


def korea(scratch: Path) -> None:
    lines, quake = (
        data_folder() / "korea-national/rail_lines.geojson",
        ["--lon", 129.37, "--lat", 36.11, "--magnitude", 6.5],
    )
    for closures in ("field", "structures"):
        options = [lines, "--closures", closures, "--out", scratch / closures]
        commands = {
            f"simulate, {closures}": [*GEORAIL, "simulate", *options, *quake],
            f"annual --zone I --network, {closures}": [*GEORAIL, "annual", *options, "--zone", "I", "--network"],
        }
        once, year = side_by_side(commands, ROUNDS).values()
        lost = network_of(scratch / closures)["annual_service_days"]
        report("Standard error, %", 100 * lost["standard_error"] / lost["mean"], at_most=5)
        report("Times the time of simulate", year.wall_s / once.wall_s, at_most=10)
        report("Peak memory, GB", year.peak_gb, at_most=2)


def events(scratch: Path) -> None:
    """10,000 sites around the sources of the reference job."""
    folder, oq = scratch / "events", os.environ.get("GEORAIL_OPENQUAKE")
    write_lines(folder, ASSETS, center=(129.2, 36.0))
    for name in ("source_model.xml", "gsim_logic_tree.xml"):
        shutil.copyfile(data_folder() / "event-set/job" / name, folder / name)
    ours = [*GEORAIL, "annual", folder / "lines.gpkg", "--sources", folder / "source_model.xml", "--no-map"]
    ours += [
        "--catalog",
        folder / "fragility.xml",
        "--segment-length",
        0,
        "--unit-length",
        ASSET_M,
        "--out",
        folder / "georail",
    ]
    commands = {
        f"georail, {samples:,} earthquakes": [*ours, "--samples", samples] for samples in (FEW_SAMPLES, MANY_SAMPLES)
    }
    environment, counts = variables(scratch / "home", "no"), []
    for years in (FEW_YEARS, MANY_YEARS) if oq else ():
        program = checked_program(Path(str(oq)).resolve())
        commands[f"OpenQuake, {years:,} years"] = job = [program, "engine", "--run", write_event_job(folder, years)]
        run_once(job, environment)  # It compiles on its first run, too.
        run_once([program, "export", "events", "-1", "-d", folder], environment)
        counts.append(len(pd.read_csv(max(folder.glob("events_*.csv")), comment="#")))
    few, many, *theirs = side_by_side(commands, ROUNDS, environment).values()
    report(f"Memory with {MANY_SAMPLES // FEW_SAMPLES} times the earthquakes", many.peak_gb / few.peak_gb, at_most=1.1)
    ours_s = (many.cpu_s - few.cpu_s) / (MANY_SAMPLES - FEW_SAMPLES)
    print(f"CPU for each further earthquake in georail: {1000 * ours_s:.2f} ms")
    if theirs:
        theirs_s = (theirs[1].cpu_s - theirs[0].cpu_s) / (counts[1] - counts[0])
        print(f"In OpenQuake: {1000 * theirs_s:.1f} ms, from {counts[0]} and {counts[1]} events")
        report("Times less CPU for an earthquake", theirs_s / ours_s, at_least=20)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        events(Path(name))
        korea(Path(name))
