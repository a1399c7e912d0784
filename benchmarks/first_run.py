"""`georail simulate` on the demo's layers: as the first run, which compiles the kernels, and as a later one."""

import os
import tempfile
from pathlib import Path

from measure import GEORAIL, run_once

LAYERS = Path(__file__).parents[1] / "layers"
NETWORK = (LAYERS / "demo_lines.geojson", "--stations", LAYERS / "demo_stations.geojson")
QUAKE = ("--lon", 129.37, "--lat", 36.11, "--magnitude", 6.4)


def first_and_later_cpu_s() -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as scratch:
        command = (*GEORAIL, "simulate", *NETWORK, *QUAKE, "--out", Path(scratch, "out"))
        env = os.environ | {"NUMBA_CACHE_DIR": str(Path(scratch, "kernels"))}
        return run_once(command, env).cpu_s, run_once(command, env).cpu_s


if __name__ == "__main__":
    first_s, later_s = map(min, zip(*(first_and_later_cpu_s() for _ in range(2)), strict=True))
    print(f"CPU time: {first_s:.1f} s at first and {later_s:.1f} s later, a ratio of {first_s / later_s:.1f}")
