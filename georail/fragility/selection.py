"""Choosing curves: finding the catalogs that the user names, and the curve of each component."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from georail.arrays import BoolArray, FloatArray
from georail.columns import DAMAGE_STATES
from georail.fragility.catalog import Catalog, CatalogCurve, CatalogFile, ModelEntry
from georail.fragility.curves import AssignedCurves, Consequence, Curve, Lognormal
from georail.fragility.nrml import read_nrml
from georail.messages import InputError, Messages
from georail.provenance import PathArg, file_record
from georail.readers.toml import read_toml

CatalogArg = PathArg | Sequence[PathArg]

DEFAULT_CATALOG = "yoo2025"
_BUNDLED = Path(__file__).with_name("catalogs")
_MAX_PLAUSIBLE_MEDIAN_G = 10.0


def bundled_names() -> list[str]:
    return sorted(path.stem for path in _BUNDLED.glob("*.toml"))


def load_catalog(catalog: CatalogArg = DEFAULT_CATALOG) -> tuple[Catalog, ...]:
    """Catalogs in the order given; the later one wins."""
    wanted = list(catalog) if isinstance(catalog, Sequence) and not isinstance(catalog, str) else [catalog]
    if not wanted or not all(isinstance(name, str | PathLike) for name in wanted):
        raise InputError(f"--catalog needs the path of a file, or one of: {', '.join(bundled_names())}.")
    return tuple(_load_one(name) for name in wanted)


def _load_one(wanted: PathArg) -> Catalog:
    name, _, chosen = str(wanted).partition(":")
    if isinstance(wanted, str) and name.lower() in bundled_names():
        bundled = _read_catalog(_BUNDLED / f"{name.lower()}.toml", name.lower())
        return _with_default(bundled, chosen) if chosen else bundled
    path = Path(wanted)
    if not path.is_file():
        raise InputError(
            f"The catalog {wanted} is neither a file nor a bundled catalog. "
            f"Give --catalog a TOML or NRML file, or one of: {', '.join(bundled_names())}."
        )
    read = read_nrml if path.suffix.lower() in (".xml", ".nrml") else _read_catalog
    return replace(read(path, path.name), files=(file_record("catalog", path),))


def _with_default(catalog: Catalog, chosen: str) -> Catalog:
    """The catalog with one model for every component of its kinds, and the others by id only."""
    target = next((model for model in catalog.models if model.is_named(chosen)), None)
    if target is None or target.applies_to is None:
        ids = ", ".join(model.curve.id for model in catalog.models if model.applies_to)
        raise InputError(f"The catalog {catalog.name} has no curve {chosen!r}. Use one of: {ids}.")
    everywhere = target.applies_to.model_copy(update=dict.fromkeys(("ground", "max_height_m", "max_depth_m")))
    models = tuple(
        replace(model, applies_to=everywhere, is_default=True) if model is target else replace(model, is_default=False)
        for model in catalog.models
    )
    return replace(catalog, models=models, chosen=target.curve.id)


def _read_catalog(path: Path, name: str) -> Catalog:
    content = read_toml(path, CatalogFile)
    models = tuple(_model(name, id_, entry) for id_, entry in content.models.items())
    _refuse_rivals(name, models)
    doubts = tuple(doubt for id_, entry in content.models.items() for doubt in _doubts(name, id_, entry))
    return Catalog(name, models, content.title, tuple(content.notes), doubts)


def _model(catalog: str, id_: str, entry: ModelEntry) -> CatalogCurve:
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
    )
    stated = {
        state: values.model_dump(exclude={"median", "beta"}, exclude_none=True)
        for state, values in entry.states.items()
    }
    return CatalogCurve(curve, entry.applies_to, entry.default, tuple(entry.aliases), stated)


def _refuse_rivals(catalog: str, models: Sequence[CatalogCurve]) -> None:
    for first, second in itertools.combinations(models, 2):
        pair = f"{catalog}: models.{first.curve.id} and models.{second.curve.id}"
        if any(second.is_named(name) for name in (first.curve.id, *first.aliases)):
            raise InputError(f"{pair} have the same name, letter case aside. Rename one.")
        one, other = first.applies_to, second.applies_to
        if not (one and other and first.is_default and second.is_default and one.kinds & other.kinds):
            continue
        same_limits = one.model_dump(exclude={"kind"}) == other.model_dump(exclude={"kind"})
        if same_limits and len(one.kinds) == len(other.kinds):
            raise InputError(f"{pair} apply to the same components. Change applies_to, or give one default = false.")


def _doubts(catalog: str, id_: str, entry: ModelEntry) -> list[str]:
    medians = [values.median for values in entry.states.values()]
    doubts = []
    if medians != sorted(medians):
        doubts.append("a heavier state has a lower median than a lighter one, so it is capped by the lighter one")
    if entry.intensity.endswith("_g") and min(medians) > _MAX_PLAUSIBLE_MEDIAN_G:
        doubts.append(f"a median of {min(medians):g} g is implausible; if it is in percent of g, divide by 100")
    return [f"{catalog}, models.{id_}: {doubt}." for doubt in doubts]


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
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def messages(self) -> Messages:
        return Messages(list(self.warnings), list(self.notes))


def select_curves(components: pd.DataFrame, catalogs: Sequence[Catalog]) -> Selection:
    """Choose once for each distinct set of traits."""
    models = [model for catalog in (_fallback(), *catalogs) for model in catalog.models]
    traits = components[["kind", "ground"]].assign(
        height_m=_round_up(components["height_m"], [model.max_height_m for model in models]),
        depth_m=_round_up(components["depth_m"], [model.max_depth_m for model in models]),
        model=components["model"].astype(object).where(components["model"].notna(), ""),
    )
    group = traits.groupby(list(traits.columns), sort=False, dropna=False).ngroup().to_numpy()
    first_rows = np.unique(group, return_index=True)[1]
    curves: list[Curve] = []
    notes: dict[str, None] = {}
    warnings: dict[str, None] = {}
    index, too_tall = np.full(len(first_rows), -1), np.zeros(len(first_rows), bool)
    for number, row in enumerate(traits.iloc[first_rows].itertuples(index=False)):
        one = Traits(*row)
        model = find_model(one.model, catalogs) if one.model else _best_model(one, catalogs)
        if model is None:
            continue
        curve, note = with_consequences(model, one, catalogs)
        if curve not in curves:
            curves.append(curve)
        index[number], notes[note], warnings[_misfit(model, one.kind)] = curves.index(curve), None, None
        too_tall[number] = not one.model and one.height_m > model.max_height_m
    return Selection(
        AssignedCurves(tuple(curves), index[group]),
        too_tall[group],
        tuple(filter(None, notes)),
        (*filter(None, warnings), *_unused(catalogs, curves)),
    )


def find_model(name: str, catalogs: Sequence[Catalog]) -> CatalogCurve:
    """The model of that id in the last catalog that has one."""
    models = [model for catalog in reversed(catalogs) for model in catalog.models]
    if found := next((model for model in models if model.is_named(name)), None):
        return found
    raise InputError(
        f"The model {name!r} is not in {' or '.join(catalog.name for catalog in catalogs)}. Add its catalog with "
        f"--catalog, or use one of: {', '.join(dict.fromkeys(model.curve.id for model in models))}."
    )


def with_consequences(model: CatalogCurve, traits: Traits, catalogs: Sequence[Catalog]) -> tuple[Curve, str]:
    """The model's curve with every consequence, and a sentence on those that were borrowed."""
    stated = {state: model.stated.get(state, {}) for state in DAMAGE_STATES if state in model.curve.fragility}
    missing = {key for values in stated.values() for key in ("cost_ratio", "mean_days") if key not in values}
    if not missing:
        return replace(model.curve, consequences={state: Consequence(**stated[state]) for state in stated}), ""
    position = max(i for i, catalog in enumerate(catalogs) if any(model is one for one in catalog.models))
    lenders = _lenders(traits, [_fallback(), *catalogs[:position]])
    loans = {state: _borrowed(state, lenders) for state in stated}
    consequences = {state: replace(loan, **stated[state]) for state, (_, loan) in loans.items()}
    what = " and ".join(sorted({"cost_ratio": "cost ratios", "mean_days": "repair times"}[key] for key in missing))
    whose = " and ".join(dict.fromkeys(f"{lender.id} ({lender.catalog})" for lender, _ in loans.values()))
    note = f"The curve {model.curve.id} ({model.curve.catalog}) takes its {what} from {whose}."
    return replace(model.curve, consequences=consequences), note


def _misfit(model: CatalogCurve, kind: str) -> str:
    if model.applies_to is None or kind in model.applies_to.kinds:
        return ""
    return (
        f"The `model` column gives {kind}s the curve {model.curve.id} ({model.curve.catalog}), which is for "
        f"{' and '.join(f'{one}s' for one in sorted(model.applies_to.kinds))}. Check their `kind` and `model`."
    )


def _unused(catalogs: Sequence[Catalog], curves: Sequence[Curve]) -> list[str]:
    """A bundled catalog at the bottom may be there just to lend costs and repair times."""
    used = {curve.catalog for curve in curves}
    return [
        f"No component takes its curve from {catalog.label}. Check that the lines have its kinds, that no later "
        "--catalog overrides it, and that a curve taken by id only is named in a `model` column (see georail curves)."
        for position, catalog in enumerate(catalogs)
        if catalog.name not in used and (position > 0 or catalog.files)
    ]


def _lenders(traits: Traits, beneath: Sequence[Catalog]) -> list[Curve]:
    """The curves that such a component would take from each catalog beneath, nearest first."""
    models = (_best_model(traits, [catalog]) for catalog in reversed(beneath))
    return [with_consequences(model, traits, beneath)[0] for model in models if model]


def _borrowed(state: str, lenders: Sequence[Curve]) -> tuple[Curve, Consequence]:
    """The nearest lender that has the state. Embankments and tunnels have one row for extensive and complete."""
    offers = ((lender, lender.consequences.get(name)) for name in (state, "extensive") for lender in lenders)
    return next((lender, consequence) for lender, consequence in offers if consequence)


def _best_model(traits: Traits, catalogs: Sequence[Catalog]) -> CatalogCurve | None:
    """The tightest fit in the last catalog that has a fit; failing that, the tallest curve."""
    candidates = [[model for model in catalog.models if _suits(model, traits)] for catalog in reversed(catalogs)]
    for models in candidates:
        if fitting := [model for model in models if traits.height_m <= model.max_height_m]:
            return min(fitting, key=lambda model: (model.max_height_m, *_looseness(model)))
    ordered = (model for models in candidates for model in sorted(models, key=_looseness))
    return max(ordered, key=lambda model: model.max_height_m, default=None)


def _suits(model: CatalogCurve, traits: Traits) -> bool:
    use = model.applies_to
    if use is None or not model.is_default:
        return False
    return traits.kind in use.kinds and use.ground in (None, traits.ground) and traits.depth_m <= model.max_depth_m


def _looseness(model: CatalogCurve) -> tuple[float, bool, int]:
    use = model.applies_to
    return model.max_depth_m, not (use and use.ground), len(use.kinds) if use else 0


def _round_up(values: pd.Series, limits: Sequence[float]) -> FloatArray:
    """Each value as the next limit at or above it, so that few distinct ones remain. Unknown counts as least."""
    steps = np.unique([*limits, math.inf])
    return np.asarray(steps[np.searchsorted(steps, values.to_numpy(float, na_value=0.0))])


@cache
def _fallback() -> Catalog:
    return load_catalog(DEFAULT_CATALOG)[0]
