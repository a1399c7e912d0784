"""Choosing curves: finding the catalogs that the user names, and the curve of each component."""

import itertools
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np
import pandas as pd

from georail.arrays import BoolArray, IntArray, numbered
from georail.columns import DAMAGE_STATES, DISPLACEMENT
from georail.fragility.catalog import Catalog, CatalogCurve, CatalogFile, LognormalEntry, ModelEntry
from georail.fragility.curves import AssignedCurves, Consequence, Curve, Lognormal
from georail.fragility.nrml import read_nrml
from georail.messages import InputError, Messages
from georail.option_types import call_or_command
from georail.options import CurveOptions
from georail.provenance import PathArg, file_record, text_record
from georail.readers.toml import parse_toml, read_toml

_BUNDLED = Path(__file__).with_name("catalogs")
_MAX_PLAUSIBLE_MEDIAN_G = 10.0
_MAX_PLAUSIBLE_FIRST_MEDIAN_M = 2.0
_CONSEQUENCES = {"cost_ratio": "cost ratios", "mean_days": "repair times"}
# A catalog in memory takes the name of the file that it is written to, so that both give the same results.
_NAME_OF_TEXT = "catalog.toml"


@runtime_checkable
class HasCatalog(Protocol):
    """What `fit_curves` and `analyze_tunnel` return."""

    catalog: str  # The text of a catalog file.


CatalogArg = PathArg | HasCatalog | Sequence[PathArg | HasCatalog]


def bundled_names() -> list[str]:
    return sorted(path.stem for path in _BUNDLED.glob("*.toml"))


def load_catalog(catalog: CatalogArg = CurveOptions.catalog.default) -> tuple[Catalog, ...]:
    """Catalogs in the order given; the later one wins."""
    wanted = list(catalog) if isinstance(catalog, Sequence) and not isinstance(catalog, str | bytes) else [catalog]
    if not wanted:
        raise InputError(f"{CurveOptions.catalog} is empty. Give a file, or one of: {', '.join(bundled_names())}.")
    return tuple(_load_one(one) for one in wanted)


def _load_one(given: object) -> Catalog:
    wanted = given.catalog if isinstance(given, HasCatalog) else given
    if isinstance(wanted, str) and "\n" in wanted:
        catalog = _to_catalog(parse_toml(wanted, _NAME_OF_TEXT, CatalogFile), _NAME_OF_TEXT)
        return replace(catalog, files=(text_record("catalog", _NAME_OF_TEXT, wanted),))
    name, _, chosen = str(wanted).partition(":")
    if isinstance(wanted, str) and name.lower() in bundled_names():
        catalog = _read_catalog(_BUNDLED / f"{name.lower()}.toml", name.lower())
        return _with_default(catalog, chosen) if chosen else catalog
    choices = f"Give the path of a TOML or NRML file, or one of: {', '.join(bundled_names())}."
    if not isinstance(wanted, str | os.PathLike):
        raise InputError(
            f"{CurveOptions.catalog} has the type {type(given).__name__}. {choices} "
            "It also takes the result of `fit_curves` or `analyze_tunnel`."
        )
    if not os.path.isfile(wanted):  # noqa: PTH113 (pathlib raises on a name that is too long)
        raise InputError(f"{CurveOptions.catalog} is {wanted}, which is neither a file nor a known name. {choices}")
    path = Path(wanted)
    is_nrml = path.suffix.lower() in (".xml", ".nrml")
    catalog = read_nrml(path, path.name) if is_nrml else _read_catalog(path, path.name)
    return replace(catalog, files=(file_record("catalog", path),))


def _with_default(catalog: Catalog, chosen: str) -> Catalog:
    """The catalog with one curve for every component of its kinds, and the others by id only."""
    target = next((model for model in catalog.models if model.is_named(chosen)), None)
    if target is None or target.applies_to is None:
        ids = ", ".join(model.curve.id for model in catalog.models if model.applies_to)
        raise InputError(f"The catalog {catalog.name} has no curve {chosen!r}. Use one of: {ids}.")
    everywhere = target.applies_to.model_copy(update=dict.fromkeys(("ground", "max_height_m", "max_depth_m")))
    models = tuple(
        replace(model, applies_to=everywhere, is_default=True) if model is target else replace(model, is_default=False)
        for model in catalog.models
    )
    return replace(catalog, models=models, label=f"{catalog.name}:{target.curve.id}")


def _read_catalog(path: Path, name: str) -> Catalog:
    messages = Messages()
    catalog = _to_catalog(read_toml(path, CatalogFile, messages), name)
    return replace(catalog, messages=messages.include(catalog.messages))


def _to_catalog(content: CatalogFile, name: str) -> Catalog:
    every = [_to_curve(name, id_, entry) for id_, entry in content.models.items()]
    models = tuple(model for model in every if model.curve.intensity != DISPLACEMENT)
    displacement_models = tuple(model for model in every if model.curve.intensity == DISPLACEMENT)
    _refuse_conflicts(name, models)
    _refuse_conflicts(name, displacement_models)
    messages = Messages(notes=list(content.notes))
    for id_, entry in content.models.items():
        where = f"{name}, models.{id_}"
        medians = [values.median for values in entry.states.values()]
        if medians != sorted(medians):
            messages.warn(f"{where}: a more severe state has a lower median than a less severe one, which caps it.")
        if entry.intensity.endswith("_g") and (lowest := min(medians)) > _MAX_PLAUSIBLE_MEDIAN_G:
            messages.warn(f"{where}: a median of {lowest:g} g is not plausible. If it is in %g, divide by 100.")
        if entry.intensity == DISPLACEMENT and medians[0] > _MAX_PLAUSIBLE_FIRST_MEDIAN_M:
            messages.warn(f"{where}: a median of {medians[0]:g} m is not plausible. Give meters, not inches or cm.")
    return Catalog(name, name, models, content.title, messages, displacement_models=displacement_models)


def _to_curve(catalog: str, id_: str, entry: ModelEntry) -> CatalogCurve:
    curve = Curve(
        id=id_,
        catalog=catalog,
        source=entry.source,
        intensity=entry.intensity,
        fragility={state: Lognormal(values.median, values.beta) for state, values in entry.states.items()},
        consequences={},
        remark=entry.remark,
        reference_curves={name: Lognormal(one.median, one.beta) for name, one in entry.reference_curves.items()},
        segment_length_m=entry.segment_length_m,
        horizontal_component=entry.horizontal_component,
    )
    fragility_keys = set(LognormalEntry.model_fields)
    stated = {state: one.model_dump(exclude=fragility_keys, exclude_none=True) for state, one in entry.states.items()}
    return CatalogCurve(curve, entry.applies_to, entry.default, tuple(entry.aliases), stated)


def _refuse_conflicts(catalog: str, models: Sequence[CatalogCurve]) -> None:
    for first, second in itertools.combinations(models, 2):
        pair = f"{catalog}: models.{first.curve.id} and models.{second.curve.id}"
        if any(second.is_named(name) for name in (first.curve.id, *first.aliases)):
            raise InputError(f"{pair} have the same name if letter case is ignored. Rename one.")
        one, other = first.applies_to, second.applies_to
        if not (one and other and first.is_default and second.is_default and one.kinds & other.kinds):
            continue
        same_limits = one.model_dump(exclude={"kind"}) == other.model_dump(exclude={"kind"})
        if same_limits and len(one.kinds) == len(other.kinds):
            raise InputError(f"{pair} apply to the same components. Change applies_to, or give one default = false.")


class Traits(NamedTuple):
    """All that the choice of a curve depends on."""

    kind: str
    ground: str = "stiff"
    height_m: float = 0.0
    depth_m: float = 0.0
    model: str = ""


@dataclass(frozen=True)
class Selection:
    curves: AssignedCurves
    too_tall: BoolArray  # Taller than every curve of its kind, and given the tallest.
    messages: Messages


def select_curves(components: pd.DataFrame, catalogs: Sequence[Catalog]) -> Selection:
    """Choose once for each distinct set of traits."""
    models = [model for catalog in (_fallback(), *catalogs) for model in catalog.models]
    by_trait = [
        _distinct(components["kind"]),
        _distinct(components["ground"]),
        _round_up(components["height_m"], [model.max_height_m for model in models]),
        _round_up(components["depth_m"], [model.max_depth_m for model in models]),
        _distinct(components["model"]),
    ]
    first_rows, group = numbered(*(code for code, _ in by_trait))
    curves: list[Curve] = []
    messages = Messages()
    index, too_tall = np.full(len(first_rows), -1), np.zeros(len(first_rows), bool)
    for number in np.argsort(first_rows):
        traits = Traits(*(values[code[first_rows[number]]] for code, values in by_trait))
        model = find_model(traits.model, catalogs) if traits.model else _best_model(traits, catalogs)
        if model is None:
            continue
        curve, note = with_consequences(model, traits, catalogs)
        if curve not in curves:
            curves.append(curve)
        if note:
            messages.note(note)
        if model.applies_to and traits.kind not in model.applies_to.kinds:
            messages.warn(
                f"The `model` column gives {traits.kind}s the curve {curve.label}, which is for "
                f"{'s and '.join(sorted(model.applies_to.kinds))}s. Check their `kind` and `model`."
            )
        index[number] = curves.index(curve)
        too_tall[number] = not traits.model and traits.height_m > model.max_height_m
    _warn_of_unused_catalogs(catalogs, curves, messages)
    return Selection(AssignedCurves(tuple(curves), index[group]), too_tall[group], messages)


def select_displacement_curves(components: pd.DataFrame, catalogs: Sequence[Catalog]) -> AssignedCurves:
    """The curves for ground failure. Hazus's serve every component for which no catalog has one."""
    for_ground = [replace(one, models=one.displacement_models) for one in (*load_catalog("hazus"), *catalogs)]
    return select_curves(components.assign(model=None), for_ground).curves


def find_model(name: str, catalogs: Sequence[Catalog]) -> CatalogCurve:
    """The curve of that id in the last catalog that has one."""
    models = [model for catalog in reversed(catalogs) for model in catalog.models]
    if found := next((model for model in models if model.is_named(name)), None):
        return found
    raise InputError(
        f"The curve {name!r} is not in {' or '.join(catalog.name for catalog in catalogs)}. Add its catalog with "
        f"{CurveOptions.catalog}, or use one of: {', '.join(dict.fromkeys(model.curve.id for model in models))}."
    )


def with_consequences(model: CatalogCurve, traits: Traits, catalogs: Sequence[Catalog]) -> tuple[Curve, str]:
    """The curve with every consequence, and a note on those that come from earlier catalogs."""
    stated = {state: model.stated.get(state, {}) for state in DAMAGE_STATES if state in model.curve.fragility}
    missing = [label for key, label in _CONSEQUENCES.items() if any(key not in values for values in stated.values())]
    if not missing:
        return replace(model.curve, consequences={state: Consequence(**stated[state]) for state in stated}), ""
    position = max(i for i, catalog in enumerate(catalogs) if any(model is one for one in catalog.models))
    earlier = [_fallback(), *catalogs[:position]]
    # The curves that such a component would take from each earlier catalog, nearest first.
    best = filter(None, (_best_model(traits, [catalog]) for catalog in reversed(earlier)))
    candidates = [with_consequences(one, traits, earlier)[0] for one in best]
    consequences, origins = {}, []
    for state, values in stated.items():
        # Embankments and tunnels have one row for extensive and complete damage.
        name = state if any(state in curve.consequences for curve in candidates) else "extensive"
        origin = next(curve for curve in candidates if name in curve.consequences)
        consequences[state] = replace(origin.consequences[name], **values)
        origins.append(origin.label)
    what, origin_labels = " and ".join(missing), " and ".join(dict.fromkeys(origins))
    note = f"The curve {model.curve.label} takes its {what} from {origin_labels}."
    return replace(model.curve, consequences=consequences), note


def _warn_of_unused_catalogs(catalogs: Sequence[Catalog], curves: Sequence[Curve], messages: Messages) -> None:
    """A bundled catalog that comes first may be there only for its costs and repair times."""
    used = {curve.catalog for curve in curves}
    for position, catalog in enumerate(catalogs):
        if catalog.models and catalog.name not in used and (position > 0 or catalog.files):
            messages.warn(
                f"No component takes its curve from {catalog.label}. Check that the lines have its kinds, that no "
                "later catalog replaces it, and that a `model` column names any curve that is used by id only "
                f"(see {call_or_command('describe_curves', 'curves')})."
            )


def _best_model(traits: Traits, catalogs: Sequence[Catalog]) -> CatalogCurve | None:
    """The most specific curve in the last catalog that has a suitable one; without one, the tallest curve."""
    candidates = [[model for model in catalog.models if _suits(model, traits)] for catalog in reversed(catalogs)]
    for models in candidates:
        if fitting := [model for model in models if traits.height_m <= model.max_height_m]:
            return min(fitting, key=lambda model: (model.max_height_m, *_generality(model)))
    ordered = (model for models in candidates for model in sorted(models, key=_generality))
    return max(ordered, key=lambda model: model.max_height_m, default=None)


def _suits(model: CatalogCurve, traits: Traits) -> bool:
    use = model.applies_to
    if use is None or not model.is_default:
        return False
    return traits.kind in use.kinds and use.ground in (None, traits.ground) and traits.depth_m <= model.max_depth_m


def _generality(model: CatalogCurve) -> tuple[float, bool, int]:
    use = model.applies_to
    return model.max_depth_m, not (use and use.ground), len(use.kinds) if use else 0


def _distinct(texts: pd.Series) -> tuple[IntArray, list[Any]]:
    """Each text's place in a list of the distinct ones, which begins with "" for those that are missing."""
    code, values = pd.factorize(texts)
    return code + 1, ["", *values]


def _round_up(values: pd.Series, limits: Sequence[float]) -> tuple[IntArray, list[Any]]:
    """The place of the next limit at or above each value, and the limits in order. Unknown counts as least."""
    steps = np.unique([*limits, math.inf])
    return np.searchsorted(steps, values.to_numpy(float, na_value=0.0)), steps.tolist()


@cache
def _fallback() -> Catalog:
    return load_catalog()[0]
