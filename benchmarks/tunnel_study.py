"""Huh et al.'s full study, 23 levels of 50 motions, on all cores; and the cost of one motion beside pystrata's."""

import os
import tempfile
import time
import tomllib
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import tomli_w
from measure import report
from threadpoolctl import threadpool_limits

import georail
from georail.cli.command import progress_bars
from georail.derive.tunnel.analysis import BuriedBox
from georail.derive.tunnel.model import TunnelModel
from georail.derive.tunnel.motions import Motion
from georail.derive.tunnel.site_response import GRAVITY_MS2, stresses_pa
from georail.messages import Messages
from georail.readers.toml import read_toml

EXAMPLE = Path(__file__).parents[1] / "examples" / "two-storey-box.toml"
LEVELS, MOTIONS, ROUNDS = 23, 50, 3


def write_huhs_model(folder: Path) -> Path:
    """The example without the levels that it adds to the paper's."""
    document = tomllib.loads(EXAMPLE.read_text(encoding="utf-8"))
    document["motions"]["levels_g"] = document["motions"]["levels_g"][:LEVELS]
    path = folder / EXAMPLE.name
    path.write_text(tomli_w.dumps(document), encoding="utf-8")
    return path


def full_study(model: Path) -> None:
    start = time.perf_counter()
    with progress_bars(quiet=False) as progress:
        result = georail.analyze_tunnel(model, motions=MOTIONS, workers=None, progress=progress)
    analyses = len(result.tables["analyses"])
    print(
        f"{analyses:,} analyses and the pushovers on {os.cpu_count()} cores: {time.perf_counter() - start:.1f} s wall"
    )


def pystrata_site_response(buried: BuriedBox) -> Callable[[Motion], object]:
    """The same sublayers and tolerance. pystrata keeps its own limit of 15 iterations, far fewer than georail's."""
    # Not at the top, where every worker would import it.
    import pystrata  # type: ignore[import-untyped]

    column, site = buried.column, buried.model.site
    weights = column.density_kg_m3 * GRAVITY_MS2 / 1e3
    velocities = np.sqrt(column.max_modulus_pa / column.density_kg_m3)
    mean_kpa = stresses_pa(site, column.depths_m[1:] - column.thickness_m / 2)[0] * (1 + 2 * site.k0) / 3e3
    soils = [pystrata.site.DarendeliSoilType(weights[row], stress_mean=kpa) for row, kpa in enumerate(mean_kpa)]
    soils.append(pystrata.site.SoilType("rock", weights[-1], None, site.bedrock.damping_pct / 100))
    profile = pystrata.site.Profile(list(map(pystrata.site.Layer, soils, [*column.thickness_m, 0], velocities)))
    calculator = pystrata.propagation.EquivalentLinearCalculator(tolerance=buried.model.site_response.tolerance_pct)

    def respond(motion: Motion) -> object:
        series = pystrata.motion.TimeSeriesMotion("", "", motion.step_s, motion.acceleration_g, fa_length=4096)
        return calculator(series, profile, profile.location("outcrop", index=-1))

    return respond


def cpu_s(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def cost_per_motion(model: Path) -> None:
    """One motion at each level, the two programs in turn, the best of three."""
    buried = BuriedBox(read_toml(model, TunnelModel, Messages()), [], seed=0)
    respond = pystrata_site_response(buried)

    def whole_analysis(pga_g: float) -> object:
        return buried.analyze(buried.motion(pga_g, 0))

    pairs = [(partial(whole_analysis, g), partial(respond, buried.motion(g, 0))) for g in buried.model.motions.levels_g]
    with threadpool_limits(1):
        costs = [[[cpu_s(work) for work in pair] for pair in pairs] for _ in range(ROUNDS)]
    ours, theirs = np.min(costs, axis=0).mean(axis=0)
    print(f"  georail: motion, site response and GRAMBS {1e3 * ours:7.1f} ms CPU a motion")
    print(f"  pystrata: site response alone             {1e3 * theirs:7.1f} ms CPU a motion")
    report("georail over pystrata", ours / theirs, at_most=1)


def main() -> None:
    warnings.simplefilter("ignore", georail.InputWarning)
    with tempfile.TemporaryDirectory() as folder:
        model = write_huhs_model(Path(folder))
        full_study(model)
        cost_per_motion(model)


if __name__ == "__main__":
    main()
