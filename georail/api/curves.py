"""What a catalog holds."""

from collections.abc import Sequence
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from georail.columns import KINDS
from georail.errors import warn
from georail.fragility.catalog import Catalog, CatalogCurve
from georail.fragility.curves import Curve, Lognormal
from georail.fragility.selection import CatalogArg, Traits, find_model, load_catalog, with_consequences
from georail.options import CurveOptions
from georail.output.store.folder import replacing
from georail.provenance import PathArg

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class CurveListing:
    """`table` has one row for each curve and damage state, and `notes` say where the curves hold."""

    def __init__(
        self, catalogs: Sequence[Catalog], models: Sequence[CatalogCurve], days: int, *, overlay: bool
    ) -> None:
        resolved = [with_consequences(model, _typical(model), catalogs) for model in models]
        self._curves, self._days, self._overlay = [curve for curve, _ in resolved], days, overlay
        self.table = pd.DataFrame(
            [row for model, curve in zip(models, self._curves, strict=True) for row in _rows(model, curve)]
        )
        used = [catalog for catalog in catalogs if any(curve.catalog == catalog.name for curve in self._curves)]
        self.notes = [
            *(f"{catalog.name}: {catalog.title}." for catalog in used if catalog.title),
            *(note for catalog in used for note in catalog.messages.notes),
            *([_BORROWED_NOTE] if any(note for _, note in resolved) else []),
        ]

    @cached_property
    def plots(self) -> dict[str, "Figure"]:
        """matplotlib figures by name, drawn on first use."""
        from georail.output.plots import catalog as curve_plots

        in_pga = [curve for curve in self._curves if curve.intensity in ("pga_g", "pga_rock_g")]
        return {
            "fragility": curve_plots.plot_fragility(self._curves),
            "restoration": curve_plots.plot_restoration(self._curves),
            "functionality": curve_plots.plot_functionality(self._curves, self._days),
            "loss": curve_plots.plot_loss(self._curves, self._days),
            **({"exceedance": curve_plots.plot_exceedance(in_pga, self._days)} if in_pga else {}),
            **({"overlay": curve_plots.plot_overlay(self._curves)} if self._overlay else {}),
        }

    def write(self, folder: PathArg) -> list[Path]:
        """Write each plot as a PNG file."""
        from georail.output.plots.style import save_figure

        with replacing(folder) as staging:
            for name, figure in self.plots.items():
                save_figure(figure, staging / f"curves_{name}.png")
        return [Path(folder) / f"curves_{name}.png" for name in self.plots]


_BORROWED_NOTE = (
    "Costs and repair times that a catalog leaves out come from the one beneath it, by each component's kind. "
    "They are shown here for the curve's first kind, or for a bridge if it names none."
)


def describe_curves(
    catalog: CatalogArg = CurveOptions.catalog.default, *, models: str | Sequence[str] = (), days: int = 100
) -> CurveListing:
    """The curves of one or more catalogs, as a table and plots. `models` picks some by id, and overlays them."""
    days = CurveOptions.days.check(days)
    catalogs = load_catalog(catalog)
    chosen = [find_model(name, catalogs) for name in ([models] if isinstance(models, str) else models)]
    warn(warning for one in catalogs for warning in one.messages.warnings)
    return CurveListing(
        catalogs, chosen or [model for one in catalogs for model in one.models], days, overlay=bool(chosen)
    )


def _typical(model: CatalogCurve) -> Traits:
    use = model.applies_to
    if use is None:
        return Traits("bridge")
    return Traits(next(kind for kind in KINDS if kind in use.kinds), use.ground or "stiff")


def _rows(model: CatalogCurve, curve: Curve) -> list[dict[str, object]]:
    about = {
        "catalog": curve.catalog,
        "model": curve.id,
        "used_for": model.describe_use(),
        "intensity": curve.intensity,
    }
    return [
        {
            **about,
            "damage_state": state,
            **(
                {"median": one.median, "beta": one.beta}
                if isinstance(one := curve.fragility[state], Lognormal)
                else {"median": None, "beta": None}
            ),
            **asdict(consequence),
            "source": curve.source,
            "remark": " ".join([curve.remark, *(f"Also called {alias}." for alias in model.aliases)]).strip(),
        }
        for state, consequence in curve.consequences.items()
    ]
