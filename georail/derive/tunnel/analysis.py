"""The whole analysis of one model: drift limits, the drift in every motion, and curves."""

import math
import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass, fields, replace
from itertools import product
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from georail.arrays import BoolArray, FloatArray
from georail.derive.fit.likelihood import LARGEST_BETA, Counts, Fit, fit_possible_states
from georail.derive.tunnel.model import Fragility, TunnelModel
from georail.derive.tunnel.motions import MATCHED_PERIODS_S, Motion, artificial_motion, target_shape, trapezoid
from georail.derive.tunnel.pushover import Capacity, mean_limits_pct, push_samples
from georail.derive.tunnel.racking import SoilAndBox, build_mesh, push_from_stress, racking_m
from georail.derive.tunnel.site_response import FreeField, build_column, equivalent_linear
from georail.messages import InputError, Progress

MOST_WORKERS = 61  # The limit on Windows.
_MOTIONS_WORTH_A_WORKER = 50  # Starting a process costs about as much as half of these.

_LEAST_BETA = 0.01


# From one motion to one drift: site response, then GRAMBS.


@dataclass(frozen=True)
class Outcome:
    """What one motion did."""

    drift_pct: float
    free_field_drift_pct: float
    surface_pga_g: float
    peak_strain_pct: FloatArray  # By sublayer.
    spectrum_over_pga: FloatArray
    converged: bool


class Chain:
    """All that the motions of one study share."""

    def __init__(self, model: TunnelModel, records: Sequence[Motion], seed: int) -> None:
        self.model, self.records, self.seed = model, records, seed
        self.mesh = build_mesh(model)
        self.column = build_column(model.site, self.mesh.grid.depths_m)
        self.soil_and_box = SoilAndBox(self.mesh, self.column, model.concrete)

    def motion(self, pga_g: float, number: int) -> Motion:
        """A motion depends on the seed, its level and its number alone: not on the workers, nor on other levels."""
        if self.records:
            return self.records[number].scaled_to(pga_g)
        settings = self.model.motions
        random = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(round(pga_g * 1e6), number)))
        envelope = trapezoid(settings.rise_s, settings.strong_s, settings.decay_s)
        return artificial_motion(target_shape(settings, pga_g, MATCHED_PERIODS_S), envelope, random).scaled_to(pga_g)

    def analyze(self, motion: Motion) -> Outcome:
        field = self.free_field(motion)
        strain, displacements_m = self.rack(field)
        rows, to_pct = self.mesh.box_rows, 100 / self.model.box.height_m
        return Outcome(
            to_pct * racking_m(self.mesh, displacements_m, remove_rotation=self.model.racking.remove_rotation),
            to_pct * float(abs(strain[rows] @ self.column.thickness_m[rows])),
            field.surface_pga_g(),
            field.peak_strain_pct,
            motion.spectrum_g() / motion.pga_g,
            field.converged,
        )

    def free_field(self, motion: Motion) -> FreeField:
        outcrop = self.model.motions.applied_as == "outcrop"
        return equivalent_linear(self.column, motion, self.model.site_response, outcrop=outcrop)

    def rack(self, field: FreeField) -> tuple[FloatArray, FloatArray]:
        """The free field's strains at peak racking, and the displacements of the mesh under them."""
        strain, stress_pa = field.at_peak_racking(self.mesh.box_rows)
        if self.model.racking.load == "displacement":
            stress_pa = field.modulus_pa[:-1] * strain
        return strain, self.soil_and_box.displacements_m(field.modulus_pa, push_from_stress(self.column, stress_pa))


# Every motion at every level, on one core or many.

_chain_of_worker: Chain


@dataclass(frozen=True)
class Study:
    """The fields of Outcome, each with two leading axes: level and motion."""

    levels_g: FloatArray
    drift_pct: FloatArray
    free_field_drift_pct: FloatArray
    surface_pga_g: FloatArray
    peak_strain_pct: FloatArray
    spectrum_over_pga: FloatArray
    converged: BoolArray

    @property
    def motions(self) -> int:
        return int(self.drift_pct.shape[1])

    def intensity_g(self, name: str) -> FloatArray:
        """The PGA of each analysis, on rock or at the surface."""
        return self.surface_pga_g if name == "pga_g" else np.repeat(self.levels_g[:, None], self.motions, axis=1)


def run_study(chain: Chain, motions: int, workers: int | None, progress: Progress) -> Study:
    """Analyze `motions` at each level. Without a number of workers, use every core that the work can fill."""
    levels_g = chain.model.motions.levels_g
    tasks = list(product(levels_g, range(motions)))
    workers = min(workers or min(_cores(), len(tasks) // _MOTIONS_WORTH_A_WORKER), len(tasks), MOST_WORKERS)
    outcomes: list[Outcome] = []
    progress("Analyzing motions", 0, len(tasks))
    # One thread each: it is quicker for matrices this small, and makes every worker round alike.
    with threadpool_limits(1):
        for outcome in _in_workers(chain, tasks, workers) if workers > 1 else (_analyze(chain, *it) for it in tasks):
            outcomes.append(outcome)
            progress("Analyzing motions", len(outcomes), len(tasks))
    flat = {field.name: np.array([getattr(one, field.name) for one in outcomes]) for field in fields(Outcome)}
    shaped = {name: values.reshape(len(levels_g), motions, *values.shape[1:]) for name, values in flat.items()}
    return Study(np.array(levels_g), **shaped)


def _analyze(chain: Chain, pga_g: float, number: int) -> Outcome:
    return chain.analyze(chain.motion(pga_g, number))


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _in_workers(chain: Chain, tasks: list[tuple[float, int]], workers: int) -> Iterator[Outcome]:
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(workers, context, _start_worker, (chain.model, chain.seed))
    # Records go with the tasks: a large start-up message would block for ever if its worker failed to start.
    records = [chain.records[number] if chain.records else None for _, number in tasks]
    try:
        yield from pool.map(_work, tasks, records, chunksize=4)
    except BrokenProcessPool as error:
        raise InputError(
            'A worker process stopped. In a script, call georail under `if __name__ == "__main__":`; '
            "if memory ran out, use fewer workers."
        ) from error
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker(model: TunnelModel, seed: int) -> None:
    global _chain_of_worker
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.
    threading.Thread(target=_end_with_parent, daemon=True).start()
    threadpool_limits(1)
    _chain_of_worker = Chain(model, [], seed)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _work(task: tuple[float, int], record: Motion | None) -> Outcome:
    if record:
        return _chain_of_worker.analyze(record.scaled_to(task[0]))
    return _analyze(_chain_of_worker, *task)


# From drifts and their limits to fragility curves (Huh et al. 2017, section 3).


@dataclass(frozen=True)
class Curves:
    """The curves of one set of drift limits, with record-to-record scatter alone."""

    counts: dict[str, Counts]  # One row for each analysis.
    fits: dict[str, Fit]
    regressed: list[str]  # States whose counts fix no curve, though their drifts do.
    left_out: dict[str, str]  # States without a curve, and why.

    def widened(self, settings: Fragility) -> dict[str, Fit]:
        """The curves with the user's uncertainties added to β as independent ones."""
        added = math.hypot(settings.modeling_beta, settings.capacity_beta)
        return {state: _widened(fit, added) for state, fit in self.fits.items()}

    def records(self, settings: Fragility) -> list[dict[str, Any]]:
        """The curves as a summary lists them."""
        return [
            {
                "damage_state": state,
                **fit.record(),
                "record_beta": self.fits[state].beta,
                "method": "regression" if state in self.regressed else "likelihood",
            }
            for state, fit in self.widened(settings).items()
        ]


def fit_curves(intensity_g: FloatArray, drift_pct: FloatArray, limits_pct: Mapping[str, float]) -> Curves:
    """Count the drifts past each limit, and fit. Both arrays run over levels, then motions."""
    counts = {
        state: Counts(intensity_g.ravel(), np.ones(drift_pct.size), (drift_pct > limit).ravel().astype(float))
        for state, limit in limits_pct.items()
    }
    fits, refusals = fit_possible_states(counts)
    regressed = {state: fit for state in refusals if (fit := regress(intensity_g, drift_pct, limits_pct[state]))}
    fits |= regressed
    left_out = {state: why for state, why in refusals.items() if state not in fits}
    return Curves(counts, {state: fits[state] for state in counts if state in fits}, list(regressed), left_out)


def regress(intensity_g: FloatArray, drift_pct: FloatArray, limit_pct: float) -> Fit | None:
    """A curve from a line through log drift and log intensity, at the levels around the limit.

    With few motions, all may survive one level and fail at the next. Their counts then say nothing of β, but
    the scatter of their drifts does.
    """
    failed = drift_pct > limit_pct
    if failed.all() or not failed.any():
        return None
    first_failure, last_survival = np.flatnonzero(failed.any(axis=1))[0], np.flatnonzero(~failed.all(axis=1))[-1]
    around = slice(max(first_failure - 1, 0), last_survival + 2)
    x, y = np.log(intensity_g[around]).ravel(), np.log(drift_pct[around] / limit_pct).ravel()
    slope, intercept = np.polyfit(x, y, 1)
    scatter = math.sqrt(((y - slope * x - intercept) ** 2).sum() / max(len(x) - 2, 1))
    if scatter >= slope * LARGEST_BETA:
        return None
    return Fit(math.exp(-intercept / slope), max(float(scatter / slope), _LEAST_BETA))


def require_lighter_states(curves: Curves, drift_pct: FloatArray, limits_pct: Mapping[str, float]) -> None:
    """Only the heaviest states may lack a curve: a catalog without a lighter one would understate the loss."""
    for state in list(limits_pct)[: max(len(curves.fits), 1)]:
        if state in curves.left_out:
            raise InputError(
                f"no curve for {state} damage, whose drift limit is {limits_pct[state]:.3g} %. The drifts run from "
                f"{drift_pct.min():.3g} to {drift_pct.max():.3g} %. {remedy(curves.counts[state])}"
            )


def remedy(counts: Counts) -> str:
    """What to change in the model when a state has no curve."""
    if not counts.failures.any():
        return "No motion reaches the limit: add higher levels to motions.levels_g."
    if counts.failures.all():
        return "Every motion passes the limit: add lower levels to motions.levels_g."
    return "Damage does not rise with the intensity: spread motions.levels_g wider, or use more motions."


def motion_counts(motions: int) -> list[int]:
    """The numbers of motions per level to compare: 10, 20, 30, 40 and 50 of 50, as in Huh et al.'s Table 5."""
    return sorted({count for fifth in range(1, 6) if (count := motions * fifth // 5) >= 2} | {motions})


def _widened(fit: Fit, added: float) -> Fit:
    intervals = dict(fit.intervals)
    if "beta" in intervals:
        intervals["beta"] = (math.hypot(intervals["beta"][0], added), math.hypot(intervals["beta"][1], added))
    return replace(fit, beta=math.hypot(fit.beta, added), intervals=intervals)


# The whole analysis of one model: drift limits, drifts, and curves.


@dataclass(frozen=True)
class Analysis:
    chain: Chain
    study: Study
    capacities: dict[str, list[Capacity]]  # By load; empty without a pushover.
    limits_pct: dict[str, float]
    curves: Curves

    @property
    def model(self) -> TunnelModel:
        return self.chain.model

    def refit(self, limits_pct: dict[str, float], motions: int | None = None) -> Curves:
        """The curves for other limits, or from the first motions of each level alone."""
        intensity_g = self.study.intensity_g(self.model.fragility.intensity)
        return fit_curves(intensity_g[:, :motions], self.study.drift_pct[:, :motions], limits_pct)

    def level_at(self, state: str) -> int:
        """The level whose typical intensity is nearest to a state's median."""
        typical = np.log(self.study.intensity_g(self.model.fragility.intensity)).mean(axis=1)
        return int(np.abs(typical - np.log(self.curves.fits[state].median)).argmin())


def analyze(
    model: TunnelModel,
    records: Sequence[Motion],
    *,
    motions: int | None,
    seed: int,
    workers: int | None,
    progress: Progress,
) -> Analysis:
    """The quick steps come first, so that a fault in the model does not wait for the motions."""
    motions = _motions_per_level(model, len(records), motions)
    chain = Chain(model, records, seed)
    capacities, limits_pct = {}, {}
    if model.pushover:
        capacities = push_samples(model, model.pushover, np.random.default_rng(seed))
        limits_pct = mean_limits_pct(capacities[model.pushover.load])
    if model.drift_limits_pct:
        limits_pct = model.drift_limits_pct.by_state
    study = run_study(chain, motions, workers, progress)
    curves = fit_curves(study.intensity_g(model.fragility.intensity), study.drift_pct, limits_pct)
    require_lighter_states(curves, study.drift_pct, limits_pct)
    return Analysis(chain, study, capacities, limits_pct, curves)


def _motions_per_level(model: TunnelModel, records: int, asked: int | None) -> int:
    motions = asked or records or model.motions.per_level
    if records and motions > records:
        raise InputError(f"--motions is {motions}, but motions.records gives {records}. Ask for fewer, or add records.")
    if motions == 1 and not (model.fragility.modeling_beta or model.fragility.capacity_beta):
        raise InputError(
            "one motion at each level shows no scatter, so it cannot fix β. Use two or more (20 is usual), or "
            "give β yourself as fragility.modeling_beta."
        )
    return motions
