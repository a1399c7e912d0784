"""The curves of catalogs as a table."""

from collections.abc import Sequence
from dataclasses import asdict

import pandas as pd

from georail.columns import KINDS
from georail.fragility.catalog import Catalog, CatalogCurve
from georail.fragility.curves import Curve, Lognormal
from georail.fragility.selection import Traits, find_model, with_consequences
from georail.messages import InputError, Messages

_BORROWED_NOTE = (
    "Costs and repair times that a catalog leaves out come from an earlier catalog, by each component's kind. "
    "They are shown here for the curve's first kind, or for a bridge if it names none."
)


def list_curves(
    catalogs: Sequence[Catalog], names: Sequence[str], messages: Messages
) -> tuple[list[Curve], pd.DataFrame]:
    """The curves of these names, or all of them, and a table with a row for each curve and damage state."""
    entries = [find_model(name, catalogs) for name in names] or [entry for one in catalogs for entry in one.models]
    if not entries:
        raise InputError(
            f"{catalogs[-1].label} has only curves for ground failure, and only curves for shaking are listed. Name "
            "another catalog."
        )
    for catalog in catalogs:
        messages.warn(*catalog.messages.warnings)
    used = [catalog for catalog in catalogs if any(entry.curve.catalog == catalog.name for entry in entries)]
    messages.note(*(f"{catalog.name}: {catalog.title}." for catalog in used if catalog.title))
    messages.note(*(note for catalog in used for note in catalog.messages.notes))
    curves, rows = [], []
    for entry in entries:
        curve, borrowed = with_consequences(entry, _typical_component(entry), catalogs)
        if borrowed:
            messages.note(_BORROWED_NOTE)
        curves.append(curve)
        rows += [_row(entry, curve, state) for state in curve.consequences]
    return curves, pd.DataFrame(rows)


def _typical_component(entry: CatalogCurve) -> Traits:
    if (use := entry.applies_to) is None:
        return Traits("bridge")
    return Traits(next(kind for kind in KINDS if kind in use.kinds), use.ground or "stiff")


def _row(entry: CatalogCurve, curve: Curve, state: str) -> dict[str, object]:
    fragility = curve.fragility[state]
    remarks = [curve.remark, *(f"Also called {alias}." for alias in entry.aliases)]
    if curve.horizontal_component:
        remarks.append(f"It takes the {curve.horizontal_component} horizontal component.")
    return {
        "catalog": curve.catalog,
        "model": curve.id,
        "used_for": entry.describe_use(),
        "intensity": curve.intensity,
        "damage_state": state,
        "median": fragility.median if isinstance(fragility, Lognormal) else None,
        "beta": fragility.beta if isinstance(fragility, Lognormal) else None,
        **asdict(curve.consequences[state]),
        "source": curve.source,
        "remark": " ".join(remarks).strip(),
    }
