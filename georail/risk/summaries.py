"""The typed summary of each kind of run on a railway. `network` holds the values of the whole railway."""

import math
from typing import Any, ClassVar

from georail.columns import line_column
from georail.provenance import FileRecord
from georail.summary import Assumption, LaidStructures, Record, Skipped, Summary


class SoilRange(Record):
    """The network's mean with S1 to S5 in turn wherever the soil was assumed."""

    figure: str  # The column of `lines` that this is the mean of.
    by_class: dict[str, float]
    low: float
    high: float


class Totals(Record):
    components: int
    length_km: float
    soil_range: SoilRange | None = None
    # Of a run that built the network:
    pieces: int | None = None
    largest_piece_pct: float | None = None
    structures: int | None = None
    sections: int | None = None
    route_length_km: float | None = None

    def value(self, column: str) -> float:
        """The whole network's value for a column of `lines`."""
        return float(getattr(self, column))


class Estimate(Record):
    mean: float
    standard_error: float | None  # None for a single sample.


class RunSummary(Summary):
    title: str | None = None
    shaking: str | None = None
    assumptions: list[Assumption]
    skipped: list[Skipped]
    structures: list[LaidStructures] | None = None
    renamed: dict[str, str] | None = None
    id_column: str | None
    lines: list[dict[str, Any]] | None = None  # The rows of the layer `lines`.
    network: Totals

    main_result: ClassVar[str] = ""  # If the run has results of its own: the one that it is shown and compared by.

    @property
    def headline(self) -> str:
        """The column of `components` that the run is first shown by."""
        return self.main_result

    @property
    def column_with_breaks(self) -> str:
        """The result whose classes the user's `breaks` set."""
        return "loss_pct"

    @property
    def all_files(self) -> list[FileRecord]:
        """The files behind the results, also those that earlier runs read."""
        return self.files


# georail inventory


class KindTotals(Record):
    kind: str
    features: int
    components: int
    length_km: float
    length_by_soil_km: dict[str, float]


class InventoryTotals(Totals):
    features: int
    lines: int


class InventorySummary(RunSummary):
    matched: dict[str, str]  # The column that each field was read from.
    kinds: list[KindTotals]
    network: InventoryTotals

    @property
    def headline(self) -> str:
        return "kind"


# georail scenario


class ScenarioTotals(Totals):
    mean_loss_pct: float
    max_loss_pct: float
    mean_damage_pct: float | None  # None if the field model ran on shaking that the curves cannot take.
    max_recovery_days: float | None
    functionality_by_day_pct: list[float]
    expected_damaged_segments: float | None = None


class ScenarioSummary(RunSummary):
    network: ScenarioTotals
    scatter_left_out: bool

    main_result = "loss_pct"

    @property
    def days(self) -> int:
        return len(self.network.functionality_by_day_pct)


# georail annual


class PeriodTotals(Record):
    """The losses are None where a hazard curve does not reach the return period."""

    return_period_yr: int
    annual_rate: float
    mean_loss_pct: float | None
    max_loss_pct: float | None
    assessed_pct: float


class OtherAnnualClosures(Record):
    """The model of closure that a run did not take."""

    name: str
    annual_service_days: Estimate | None  # None if the earthquakes do not suit it.


class TypicalEarthquake(Record):
    """One of the earthquakes that most often cause the service loss of a return period."""

    return_period_yr: int
    service_days: float
    source: str
    magnitude: float
    lon: float
    lat: float
    depth_km: float
    rake_deg: float | None
    distance_km: float  # From the track.
    fault: list[list[list[float]]] | None  # The corners of its panels, as rings of ShakeMap's rupture.json.
    options: list[str]  # Those of `georail simulate` that run it, but for the fault's file.


class ZoneFit(Record):
    """Rock PGA by return period: the code's, and that of the uniform seismicity that is fitted to it."""

    zone: str
    earthquake_rate: float  # Per year and 100,000 km².
    code_pga_g: list[float]
    model_pga_g: list[float]


class AnnualTotals(Totals):
    annual_downtime_days: float
    max_annual_downtime_days: float
    annual_downtime_whole_repair_days: float | None = None  # With the days of repair after `days` too.
    annual_damage_pct: float
    exceedance: list[PeriodTotals]
    # With earthquakes:
    service_measure: str | None = None
    annual_service_days: Estimate | None = None
    annual_service_days_shaking: Estimate | None = None  # With ground failure: the days lost without it.
    annual_service_days_by_group: list[float] | None = None  # They add up to the mean, and give its standard error.
    annual_interruption_rate: Estimate | None = None  # Of earthquakes after which any service is lost.
    service_exceedance: list[dict[str, Any]] | None = None  # The rows of the table of that name.
    other_closures: OtherAnnualClosures | None = None


class AnnualSummary(RunSummary):
    network: AnnualTotals
    # With earthquakes:
    closures_reason: str | None = None
    typical_earthquakes: list[TypicalEarthquake] | None = None
    zone_fit: list[ZoneFit] | None = None
    retrofit: list[dict[str, Any]] | None = None  # The rows of the layer `retrofit`.

    main_result = "annual_downtime_days"


# georail simulate

MODEL_NAMES = {"field": "the field model", "structures": "the structures' curves"}  # Of closure.


class ServiceLoss(Estimate):
    p05: float
    p50: float
    p90: float | None = None
    p95: float


class DaysRange(Record):
    """The median, and what is exceeded in one case of ten."""

    p50: int
    p90: int


class OtherClosures(Record):
    """The model of closure that a run did not take."""

    name: str
    service_loss_pct: Estimate | None  # None if the shaking does not suit it.


class ServiceBand(Record):
    """Percentiles of the service on each day."""

    p05: list[float]
    p50: list[float]
    p95: list[float]


class SimulationTotals(ScenarioTotals):
    service_measure: str  # "stations", "demand" or "track length".
    service_loss_pct: ServiceLoss
    service_by_day_pct: list[float]
    service_band_pct: ServiceBand
    days_to_90_pct: int | None  # The first day on which the mean service is 90 % or more.
    days_under_90_pct: DaysRange | None = None  # The days on which the service of a sample is less.
    other_closures: OtherClosures | None = None
    damaged_components: dict[str, Estimate]  # By damage state.
    service_loss_shaking_pct: Estimate | None = None  # With ground failure: the service loss without it.
    service_loss_if_unassessed_closed_pct: float | None = None
    # The mean of each of up to 100 groups of the samples, by which `compare` pairs two runs with one seed.
    service_loss_by_group_pct: list[float] | None = None


class SimulationSummary(ScenarioSummary):
    network: SimulationTotals
    retrofit: list[dict[str, Any]] | None = None  # The rows of the layer `retrofit`.
    closures_reason: str | None = None
    field_form: dict[str, Any] | None = None  # The numbers of the field model, if it gave the closures.

    @property
    def closures(self) -> str:
        return str(self.inputs.get("closures", "structures"))

    @property
    def field_sigma(self) -> float | None:
        return math.hypot(self.field_form["event_sigma"], self.field_form["track_sigma"]) if self.field_form else None

    @property
    def samples(self) -> int:
        return int(self.inputs["samples"])

    @property
    def retrofit_factor(self) -> float:
        return float(self.inputs["retrofit_factor"])


# georail compare


class Difference(Record):
    setting: str
    a: Any
    b: Any


class ComparisonTotals(Totals):
    better_km: float
    worse_km: float
    only_a_km: float
    only_b_km: float
    service_loss_pct_a: float | None = None
    service_loss_pct_b: float | None = None
    service_loss_pct_change: float | None = None
    service_loss_pct_change_standard_error: float | None = None
    annual_service_days_a: float | None = None
    annual_service_days_b: float | None = None
    annual_service_days_change: float | None = None
    annual_service_days_change_standard_error: float | None = None

    @property
    def service(self) -> str | None:
        """The name of the service lost, if it was compared."""
        names = ("service_loss_pct", "annual_service_days")
        return next((name for name in names if getattr(self, f"{name}_change") is not None), None)

    @property
    def service_error(self) -> float | None:
        """The standard error of its change."""
        return getattr(self, f"{self.service}_change_standard_error") if self.service else None


class ComparisonSummary(RunSummary):
    figure: str  # The main result of both runs.
    differences: list[Difference]
    network: ComparisonTotals

    @property
    def headline(self) -> str:
        return f"{self.figure}_change"

    @property
    def column_with_breaks(self) -> str:
        return self.figure

    @property
    def compared_mean(self) -> str:
        """The column of `lines` that is compared, without its ending."""
        return line_column(self.figure)

    @property
    def run_names(self) -> dict[str, str]:
        return {"A": self.inputs["a"]["name"], "B": self.inputs["b"]["name"]}

    @property
    def all_files(self) -> list[FileRecord]:
        return [*self.files, *self.inputs["a"].get("files", ()), *self.inputs["b"].get("files", ())]


SUMMARY_TYPES: dict[str, type[RunSummary]] = {
    "inventory": InventorySummary,
    "scenario": ScenarioSummary,
    "annual": AnnualSummary,
    "simulate": SimulationSummary,
    "compare": ComparisonSummary,
}
