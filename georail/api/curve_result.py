"""What the calls that make curves return."""

from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from georail.provenance import PathArg

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class CurveResult:
    """Fragility curves, with the evidence for them.

    `catalog` is the text of catalog.toml, `summary` the content of summary.json, and `tables` holds
    further tables by name.
    """

    def __init__(
        self,
        *,
        catalog: str,
        summary: dict[str, Any],
        plots: Mapping[str, Callable[[], "Figure"]],
        tables: Mapping[str, pd.DataFrame] | None = None,
    ) -> None:
        self.catalog = catalog
        self.summary = summary
        self.tables = dict(tables or {})
        self._draw = dict(plots)

    @property
    def curves(self) -> pd.DataFrame:
        """One row for each curve: its `damage_state`, `median` and `beta`, and more."""
        return pd.DataFrame(self.summary["curves"])

    @cached_property
    def plots(self) -> dict[str, "Figure"]:
        """matplotlib figures by name, drawn on first use."""
        return {name: draw() for name, draw in self._draw.items()}

    def write(self, folder: PathArg) -> list[Path]:
        """Write catalog.toml, summary.json, each plot and each table, in place of an earlier run's files."""
        from georail.output.plots.style import save_figure
        from georail.output.store.folder import replacing, write_summary

        with replacing(folder) as staging:
            (staging / "catalog.toml").write_text(self.catalog, encoding="utf-8")
            write_summary(staging / "summary.json", self.summary)
            for name, figure in self.plots.items():
                save_figure(figure, staging / f"{name}.png")
            for name, table in self.tables.items():
                _write_table(table, staging, name)
            names = sorted(path.name for path in staging.iterdir())
        return [Path(folder).expanduser() / name for name in names]

    def __repr__(self) -> str:
        columns = ["model", "intensity", "damage_state", "median", "beta"]
        return f"CurveResult\n{self.curves.filter(columns).to_string(index=False)}"


def _write_table(table: pd.DataFrame, folder: Path, name: str) -> None:
    """A layer as a GeoPackage, and any other table as CSV."""
    from georail.output.store.exports import write_csv
    from georail.output.store.geopackage import write_layer

    if "geometry" in table:
        write_layer(table, folder / f"{name}.gpkg", layer=name, dataset_options={"VERSION": "1.2"})
    else:
        write_csv(table, folder / f"{name}.csv")
