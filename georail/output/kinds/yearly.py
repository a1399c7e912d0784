"""`georail annual` with earthquakes: the service that the network loses in an average year."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from georail.columns import RETURN_PERIODS_YR
from georail.option_types import for_shell
from georail.options import ClosureOptions, OutputOptions, ShakingOptions
from georail.output.kinds.annual import AnnualDescription
from georail.output.kinds.base import KeyValue, Phrases
from georail.output.listing import Listing
from georail.output.store.folder import GEOPACKAGE
from georail.output.store.ruptures import rupture_name
from georail.output.text import fixed, number, quantity
from georail.risk.summaries import MODEL_NAMES, Estimate, TypicalEarthquake

if TYPE_CHECKING:
    from georail.output.plots.results import Plot

_CUT_COLUMNS = ("annual_days_cut", "annual_days_cut_se", "annual_cut_rate", "annual_cut_rate_se")
_SHARE_COLUMNS = ("earthquake_rate", "annual_service_days", "annual_service_days_se", "share_pct")
_PERIODS_YR = (500, 2400)


class YearlyDescription(AnnualDescription):
    heading = "Rail service lost to earthquakes in an average year"
    unassessed_effect = "is assumed to stay open"
    brief_line_columns = brief_section_columns = ("annual_days_cut", "annual_days_cut_se", "annual_cut_rate")
    section_order = "annual_days_cut"

    @property
    def lost(self) -> Estimate:
        assert self.summary.network.annual_service_days
        return self.summary.network.annual_service_days

    @property
    def retrofit(self) -> pd.DataFrame:
        return self.run.tables.get("retrofit", pd.DataFrame())

    @property
    def exceedance(self) -> pd.DataFrame:
        return pd.DataFrame(self.summary.network.service_exceedance, dtype=float).astype({"return_period_yr": int})

    def key_values(self) -> list[KeyValue]:
        lost = KeyValue(quantity(self.lost.mean, "days"), f"of full service lost a year, ± {_error(self.lost)}")
        return [
            lost,
            *(
                KeyValue(self._rare(years), f"{self._or_more(years)}lost once in {years:,} years")
                for years in self._periods_yr
            ),
        ]

    def main_clauses(self) -> list[str]:
        amount = (
            f"by {self._model}, earthquakes take "
            f"{'at least ' * bool(self.is_unassessed.any())}{number(self.lost.mean)} ± {_error(self.lost)} days of "
            f"full service in an average year{self._other_loss('; ')}"
        )
        if not self.lost.mean:
            return [amount]
        rare = (
            f", and once in {years} years it loses {self._rare(years)} {self._or_more(years)}".rstrip()
            for years in self._periods_yr[:1]
        )
        clauses = [amount, self._interruptions() + "".join(rare)]
        if self.sections and (worst := self.sections.worst_first(self.section_order).iloc[0])["annual_cut_rate"]:
            clauses.append(
                f"the section with the most days cut, “{worst['name']}”, is cut "
                f"{_how_often(worst['annual_cut_rate'])}, for "
                f"{quantity(worst['annual_days_cut'] / worst['annual_cut_rate'], 'days')} on average"
            )
        clauses.append(self._main_cause())
        if not self.retrofit.empty:
            saved_pct = 100 * self.retrofit["avoided_days"].sum() / self.lost.mean
            clauses.append(
                f"strengthening {self.strengthened()}, would save {quantity(saved_pct, '%')} of the service lost"
            )
        return list(filter(None, clauses))

    def result_phrases(self) -> Phrases:
        network = self.summary.network
        lost = f"{fixed(self.lost.mean)} ± {fixed(self.lost.standard_error)} days of full service a year"
        yield "Service lost", f"{lost} (by {network.service_measure})"
        if self.lost.mean:
            rows = self.exceedance.set_index("return_period_yr")
            for years in self._periods_yr:
                error = rows.loc[years, "service_days_se"]
                yield (
                    "Service lost",
                    f"once in {years:,} years: {self._rare(years)} {self._or_more(years)}(± {fixed(error)})",
                )
            yield "Service lost", self._interruptions()
            yield "Causes", self._main_cause()
        for one in self.summary.typical_earthquakes or ():
            yield "Causes", f"typical of {one.return_period_yr:,} years: {_earthquake(one)}"
        yield "Closures", f"by {self._model}, because {self.summary.closures_reason}"
        yield "Closures", self._other_loss()
        if self.summary.inputs["closures"] == "field" and self.summary.inputs["retrofit"]:
            yield "Retrofit", f"none is ranked by the field model; use {ClosureOptions.closures.set_to('structures')}"
        for fit in self.summary.zone_fit or ():
            ratios = zip(RETURN_PERIODS_YR, fit.model_pga_g, fit.code_pga_g, strict=True)
            texts = ", ".join(f"{years}\xa0y:\xa0{model / code:.2f}" for years, model, code in ratios)
            yield "Stand-in", f"its rock PGA ÷ that of zone {fit.zone}: {texts}"
        mean, highest = fixed(network.annual_downtime_days), fixed(network.max_annual_downtime_days)
        yield "Components", f"by the curves, closed {mean} days a year on average, and {highest} at the worst place"
        yield "Components", f"damage of {fixed(network.annual_damage_pct)} % of replacement cost a year"

    @property
    def _model(self) -> str:
        return MODEL_NAMES[self.summary.inputs["closures"]]

    @property
    def _periods_yr(self) -> list[int]:
        """A short event set lacks the longer ones."""
        return [years for years in self.exceedance.dropna()["return_period_yr"] if years in _PERIODS_YR]

    def _rare(self, years: int) -> str:
        return quantity(self.exceedance.set_index("return_period_yr").loc[years, "service_days"], "days")

    def _or_more(self, years: int) -> str:
        """Where any loss is rarer than that period, the loss is just 0."""
        return "or more " if self.exceedance.set_index("return_period_yr").loc[years, "service_days"] else ""

    def _interruptions(self) -> str:
        rate = self.summary.network.annual_interruption_rate
        return f"the network loses some service {_how_often(rate.mean)}" if rate else ""

    def _other_loss(self, before: str = "") -> str:
        other = self.summary.network.other_closures
        if not (other and (lost := other.annual_service_days)):
            return ""
        return f"{before}by {MODEL_NAMES[other.name]}, it would be {number(lost.mean)} ± {_error(lost)} days"

    def _main_cause(self) -> str:
        sources, magnitudes = (self.run.tables.get(name, pd.DataFrame()) for name in ("sources", "magnitudes"))
        causes = []
        if len(sources) > 1:
            causes.append(f"{sources['share_pct'].iloc[0]:.0f} % comes from “{sources['name'].iloc[0]}”")
        if len(magnitudes) > 1:
            main = magnitudes.loc[magnitudes["share_pct"].idxmax()]
            causes.append(f"{main['share_pct']:.0f} % comes from magnitudes {_range(main)}")
        return f"of the service lost, {', and '.join(causes)}" if causes else ""

    def section_columns(self) -> list[str]:
        return [*_CUT_COLUMNS]

    def plots(self) -> "list[Plot]":
        from georail.output.plots import results

        retrofit = (
            [] if self.retrofit.empty else [results.retrofit_plot(self.run, self.lost.mean, "annual_service_days")]
        )
        fits = [results.zone_fit_plot(self.summary.zone_fit)] if self.summary.zone_fit else []
        return [
            results.service_exceedance_plot(self.exceedance),
            *retrofit,
            *fits,
            results.length_by_kind_plot(self.run),
        ]

    def listings(self) -> list[Listing]:
        tables, lines = self.run.tables, self.line_listing(self.section_order)
        assert self.run.lines is not None
        listings = self.section_listings()
        if not self.retrofit.empty:
            results = ("avoided_days", "avoided_days_se", "annual_service_days")
            listings.append(self.retrofit_listing(results, "the last column is what is still lost"))
        listings += [
            Listing(
                "Service lost in one earthquake",
                self.exceedance.drop(columns="annual_rate").astype({"return_period_yr": object}),
                note=f"This or more is lost once in the period. Days count up to day {self.summary.inputs['days']}.",
            ),
            *self._cause_listings(),
            replace(
                lines,
                rows=self.run.lines.loc[lines.rows.index].filter(
                    ["line", "length_km", "assessed_pct", *_CUT_COLUMNS, "annual_downtime_days"]
                ),
            ),
        ]
        if "stations" in tables:
            stations = tables["stations"].sort_values(self.section_order, ascending=False)
            listings.append(
                Listing("Stations", stations.filter(["name", *_CUT_COLUMNS, "not_assessed"]), noun="station")
            )
        for fit in self.summary.zone_fit or ():
            rows = {"return_period_yr": RETURN_PERIODS_YR, "Code (g)": fit.code_pga_g, "Stand-in (g)": fit.model_pga_g}
            table = pd.DataFrame(rows).assign(
                **{"Stand-in ÷ code": lambda table: table["Stand-in (g)"] / table["Code (g)"]}
            )
            note = "The earthquakes are a stand-in that is fitted to the code's rock PGA, and no hazard model of Korea."
            listings.append(Listing(f"The fit to zone {fit.zone}", table, note=note))
        return listings

    def _cause_listings(self) -> list[Listing]:
        tables, listings = self.run.tables, []
        if typical := self.summary.typical_earthquakes:
            rows = [
                (one.return_period_yr, one.service_days, _earthquake(one), self._command(one, Path("DIR"), {}))
                for one in typical
            ]
            note = (
                "Such earthquakes most often cause that loss. It is one of their outcomes, so their mean loss can be "
                "lower. DIR is the folder of this report."
            )
            table = pd.DataFrame(rows, columns=["return_period_yr", "service_days", "Earthquake", "To run it"])
            listings.append(Listing("Typical earthquakes", table, note=note))
        if len(sources := tables.get("sources", ())) > 1:
            brief = ("name", "share_pct", "annual_service_days", "annual_service_days_se")
            listings.append(Listing("Sources", sources[["name", "source_id", *_SHARE_COLUMNS]], brief, noun="source"))
        if len(magnitudes := tables.get("magnitudes", ())) > 1:
            table = magnitudes.assign(Magnitude=magnitudes.apply(_range, axis=1))[["Magnitude", *_SHARE_COLUMNS]]
            listings.append(
                Listing("Magnitudes", table, note="Only earthquakes that are near enough to shake the track count.")
            )
        return listings

    def next_step(self, folder: Path | None) -> str:
        if folder is None or not (typical := self.summary.typical_earthquakes):
            return ""
        commands = (f"  {self._command(one, folder, dict(self.run.file_paths))}" for one in typical)
        return "\n".join(["To run the typical earthquakes:", *commands])

    def _command(self, earthquake: TypicalEarthquake, folder: Path, paths: dict[str, str]) -> str:
        """The run's own components hold all that the options of input did."""
        fault = [ShakingOptions.rupture.flag, folder / rupture_name(earthquake)] if earthquake.fault else []
        options = [paths.get(word, word) for word in earthquake.options]
        out = [OutputOptions.folder.flag, folder / f"{earthquake.return_period_yr}y"]
        return " ".join(
            for_shell(str(word)) for word in ["georail", "simulate", folder / GEOPACKAGE, *fault, *options, *out]
        )


def _error(estimate: Estimate) -> str:
    return number(float(f"{estimate.standard_error or 0:.2g}"))


def _how_often(rate: float) -> str:
    return f"once in {number(float(f'{1 / rate:.2g}'))} years" if rate < 0.5 else f"{rate:.2g} times a year"


def _range(magnitudes: pd.Series) -> str:
    return f"{magnitudes['from_magnitude']:g} to {magnitudes['to_magnitude']:g}"


def _earthquake(one: TypicalEarthquake) -> str:
    where = f"{quantity(one.distance_km, 'km')} from the track" if one.distance_km else "under the track"
    return f"magnitude {one.magnitude:g} of “{one.source}”, {where}"
