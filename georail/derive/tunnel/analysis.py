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
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from georail.arrays import BoolArray, FloatArray
from georail.derive.fit.counts import Counts, Fit
from georail.derive.fit.likelihood import LARGEST_BETA, SMALLEST_BETA, fit_possible_states
from georail.derive.summaries import CurveRow
from georail.derive.tunnel.model import FragilitySettings, TunnelModel
from georail.derive.tunnel.motions import Motion, artificial_motion, find_records, read_at2
from georail.derive.tunnel.pushover import Capacity, mean_limits_pct, push_samples
from georail.derive.tunnel.racking import SoilAndBox, build_mesh, push_from_stress, racking_m
from georail.derive.tunnel.site_response import FreeField, build_column, equivalent_linear
from georail.messages import InputError, Messages, Progress
from georail.options import TunnelOptions
from georail.provenance import FileRecord, PathArg, file_record
from georail.readers.files import existing_file
from georail.readers.toml import read_toml

_MOST_WORKERS = 61  # The limit on Windows.
_MOTIONS_WORTH_A_WORKER = 50  # Starting a process costs about as much as half of these.


@dataclass(frozen=True)
class MotionResponse:
    """What one motion did."""

    drift_pct: float
    free_field_drift_pct: float
    surface_pga_g: float
    peak_strain_pct: FloatArray  # By sublayer.
    spectrum_over_pga: FloatArray
    converged: bool


class BuriedBox:
    """The box in its soil, assembled once for all motions. A motion gives the site response, and then the drift."""

    def __init__(self, model: TunnelModel, records: Sequence[Motion], seed: int) -> None:
        self.model, self.records, self.seed = model, records, seed
        self.mesh = build_mesh(model)
        self.column = build_column(model.site, self.mesh.grid.depths_m)
        self.soil_and_box = SoilAndBox(self.mesh, self.column, model.concrete)

    def motion(self, pga_g: float, number: int) -> Motion:
        """A motion depends on the seed, its level and its number alone: not on the workers, nor on other levels."""
        if self.records:
            return self.records[number].scaled_to(pga_g)
        seeds = np.random.SeedSequence(self.seed, spawn_key=(round(pga_g * 1e6), number))
        return artificial_motion(self.model.motions, pga_g, np.random.default_rng(seeds))

    def analyze(self, motion: Motion) -> MotionResponse:
        field = self.free_field(motion)
        strain, displacements_m = self.rack(field)
        rows, to_pct = self.mesh.box_rows, 100 / self.model.box.height_m
        return MotionResponse(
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

_box_of_worker: BuriedBox


@dataclass(frozen=True)
class Responses:
    """The fields of MotionResponse, each with two leading axes: level and motion."""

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

    @property
    def largest_strain_pct(self) -> FloatArray:
        """The peak strain of each analysis, in whichever sublayer it is largest."""
        return np.asarray(self.peak_strain_pct.max(axis=2))


def run_motions(box: BuriedBox, motions: int, workers: int | None, progress: Progress) -> Responses:
    """Analyze `motions` at each level. Without a number of workers, use every core that the work can fill."""
    levels_g = box.model.motions.levels_g
    tasks = list(product(levels_g, range(motions)))
    workers = workers or min(_cores(), len(tasks) // _MOTIONS_WORTH_A_WORKER)
    workers = min(workers, len(tasks), _MOST_WORKERS)
    in_turn = (box.analyze(box.motion(pga_g, number)) for pga_g, number in tasks)
    done: list[MotionResponse] = []
    progress("Analyzing motions", 0, len(tasks))
    # One thread each: it is quicker for matrices this small, and makes every worker round alike.
    with threadpool_limits(1):
        for response in _in_workers(box, tasks, workers) if workers > 1 else in_turn:
            done.append(response)
            progress("Analyzing motions", len(done), len(tasks))
    flat = {field.name: np.array([getattr(one, field.name) for one in done]) for field in fields(MotionResponse)}
    shaped = {name: values.reshape(len(levels_g), motions, *values.shape[1:]) for name, values in flat.items()}
    return Responses(np.array(levels_g), **shaped)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _in_workers(box: BuriedBox, tasks: list[tuple[float, int]], workers: int) -> Iterator[MotionResponse]:
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(workers, context, _start_worker, (box.model, box.seed))
    # Records go with the tasks: a large start-up message would block for ever if its worker failed to start.
    records = [box.records[number] if box.records else None for _, number in tasks]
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
    global _box_of_worker
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.
    threading.Thread(target=_end_with_parent, daemon=True).start()
    threadpool_limits(1)
    _box_of_worker = BuriedBox(model, [], seed)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _work(task: tuple[float, int], record: Motion | None) -> MotionResponse:
    pga_g, number = task
    return _box_of_worker.analyze(record.scaled_to(pga_g) if record else _box_of_worker.motion(pga_g, number))


# From drifts and their limits to fragility curves (Huh et al. 2017, section 3).


@dataclass(frozen=True)
class DriftCurves:
    """The curves of one set of drift limits, with only the variability between motions."""

    counts: dict[str, Counts]  # One row for each analysis.
    fits: dict[str, Fit]
    regressed: list[str]  # States whose counts determine no curve, though their drifts do.
    left_out: list[str]  # States without a curve.

    def widened(self, settings: FragilitySettings) -> dict[str, Fit]:
        """The curves with the user's uncertainties added to β as independent ones."""
        return {state: _widened(fit, settings.added_beta) for state, fit in self.fits.items()}

    def rows(self, settings: FragilitySettings, **fields: Any) -> list[CurveRow]:
        """The curves as a summary lists them, with any further fields."""
        rows = []
        for state, fit in self.widened(settings).items():
            method = "regression" if state in self.regressed else "likelihood"
            rows.append(fit.row(state, record_beta=self.fits[state].beta, method=method, **fields))
        return rows


def fit_drifts(intensity_g: FloatArray, drift_pct: FloatArray, limits_pct: Mapping[str, float]) -> DriftCurves:
    """Count the drifts past each limit, and fit. Both arrays run over levels, then motions."""
    counts = {
        state: Counts(intensity_g.ravel(), np.ones(drift_pct.size), (drift_pct > limit).ravel().astype(float))
        for state, limit in limits_pct.items()
    }
    fits, refusals = fit_possible_states(counts)
    regressed = {state: fit for state in refusals if (fit := _regress(intensity_g, drift_pct, limits_pct[state]))}
    fits |= regressed
    left_out = [state for state in refusals if state not in fits]
    return DriftCurves(counts, {state: fits[state] for state in counts if state in fits}, list(regressed), left_out)


def _regress(intensity_g: FloatArray, drift_pct: FloatArray, limit_pct: float) -> Fit | None:
    """A curve from a line through log drift and log intensity, at the levels around the limit.

    With few motions, all may survive one level and fail at the next. Their counts then say nothing of β, but
    the variability of their drifts does.
    """
    failed = drift_pct > limit_pct
    if failed.all() or not failed.any():
        return None
    first_failure = np.flatnonzero(failed.any(axis=1))[0]
    last_survival = np.flatnonzero(~failed.all(axis=1))[-1]
    around = slice(max(first_failure - 1, 0), last_survival + 2)
    x, y = np.log(intensity_g[around]).ravel(), np.log(drift_pct[around] / limit_pct).ravel()
    slope, intercept = np.polyfit(x, y, 1)
    residual_sd = math.sqrt(((y - slope * x - intercept) ** 2).sum() / max(len(x) - 2, 1))
    if residual_sd >= slope * LARGEST_BETA:
        return None
    return Fit(math.exp(-intercept / slope), max(float(residual_sd / slope), SMALLEST_BETA))


def require_lighter_states(curves: DriftCurves, drift_pct: FloatArray, limits_pct: Mapping[str, float]) -> None:
    """Only the most severe states may lack a curve: a catalog without a lighter one would underestimate the damage."""
    for state in list(limits_pct)[: max(len(curves.fits), 1)]:
        if state in curves.left_out:
            raise InputError(
                f"no curve for {state} damage, whose drift limit is {limits_pct[state]:.3g} %. The drifts run from "
                f"{drift_pct.min():.3g} to {drift_pct.max():.3g} %. {how_to_get_a_curve(curves.counts[state])}"
            )


def how_to_get_a_curve(counts: Counts) -> str:
    """What to change in the model when a state has no curve."""
    if not counts.failures.any():
        return "No motion reaches the limit: add higher levels to motions.levels_g."
    if counts.failures.all():
        return "Every motion passes the limit: add lower levels to motions.levels_g."
    return "Damage does not rise with the intensity: spread motions.levels_g wider, or use more motions."


def motion_counts(motions: int) -> list[int]:
    """The numbers of motions per level to compare: 10, 20, 30, 40 and 50 of 50, as in Huh et al.'s Table 5."""
    fifths = (motions * fifth // 5 for fifth in range(1, 5))
    return sorted({motions, *(count for count in fifths if count >= 2)})


def _widened(fit: Fit, added: float) -> Fit:
    intervals = dict(fit.intervals)
    if "beta" in intervals:
        intervals["beta"] = (math.hypot(intervals["beta"][0], added), math.hypot(intervals["beta"][1], added))
    return replace(fit, beta=math.hypot(fit.beta, added), intervals=intervals)


@dataclass(frozen=True)
class TunnelAnalysis:
    name: str  # Of the model file, and so of its curves.
    files: list[FileRecord]  # The model file, and then each record.
    buried_box: BuriedBox
    responses: Responses
    capacities: dict[str, list[Capacity]]  # By load; empty without a pushover.
    limits_pct: dict[str, float]
    messages: Messages  # From reading the model file.

    @property
    def model(self) -> TunnelModel:
        return self.buried_box.model

    @property
    def intensity_g(self) -> FloatArray:
        """The intensity of the curves, in each analysis."""
        return self.responses.intensity_g(self.model.fragility.intensity)

    @cached_property
    def curves(self) -> DriftCurves:
        return self.fit(self.limits_pct)

    @cached_property
    def rows_by_motions(self) -> list[CurveRow]:
        """The curves from more and more of each level's motions (Huh et al. 2017, Table 5)."""
        rows = []
        for motions in motion_counts(self.responses.motions):
            rows += self.fit(self.limits_pct, motions).rows(self.model.fragility, motions=motions)
        return rows

    def fit(self, limits_pct: dict[str, float], motions: int | None = None) -> DriftCurves:
        """The curves for any limits, from all motions or from the first ones of each level."""
        return fit_drifts(self.intensity_g[:, :motions], self.responses.drift_pct[:, :motions], limits_pct)

    def level_at(self, state: str) -> int:
        """The level whose typical intensity is nearest to a state's median."""
        typical = np.log(self.intensity_g).mean(axis=1)
        return int(np.abs(typical - np.log(self.curves.fits[state].median)).argmin())


def analyze(source: PathArg, options: TunnelOptions, progress: Progress) -> TunnelAnalysis:
    """Read and analyze a model file. The quick steps come first, so that an error does not wait for the motions."""
    path, messages = existing_file(source), Messages()
    model = read_toml(path, TunnelModel, messages)
    try:
        records = find_records(model.motions.records or [], path.parent)
        files = [file_record("model", path), *(file_record("record", record) for record in records)]
        motions = _motions_per_level(model, len(records), options.motions)
        box = BuriedBox(model, [read_at2(record) for record in records], options.seed)
        capacities, limits_pct = {}, {}
        if model.pushover:
            capacities = push_samples(model, model.pushover, np.random.default_rng(options.seed))
            limits_pct = mean_limits_pct(capacities[model.pushover.load])
        if model.drift_limits_pct:
            limits_pct = model.drift_limits_pct.by_state
        responses = run_motions(box, motions, options.workers, progress)
        analysis = TunnelAnalysis(path.stem, files, box, responses, capacities, limits_pct, messages)
        require_lighter_states(analysis.curves, responses.drift_pct, limits_pct)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from error
    return analysis


def _motions_per_level(model: TunnelModel, records: int, asked: int | None) -> int:
    motions = asked or records or model.motions.per_level
    if records and motions > records:
        raise InputError(
            f"{TunnelOptions.motions} is {motions}, but motions.records gives {records}. Ask for fewer, or add records."
        )
    if motions == 1 and not model.fragility.added_beta:
        raise InputError(
            "one motion at each level shows no variability, so it cannot determine β. Use two or more (20 is usual), "
            "or give β yourself as fragility.modeling_beta."
        )
    return motions
