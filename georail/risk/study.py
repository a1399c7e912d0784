"""What every run that samples the network does in the same way, for one earthquake or for all."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

from georail.messages import Messages, Progress, no_progress
from georail.network.build import Network
from georail.option_types import LeftOut
from georail.options import (
    ClosureOptions,
    CurveOptions,
    EventOptions,
    NetworkOptions,
    RetrofitOptions,
    SamplingOptions,
    ShakingOptions,
)
from georail.risk.closure_choice import ClosureChoice, Earthquakes
from georail.risk.closures import ClosureModel, FragilityClosures
from georail.risk.costs import RetrofitCosts, read_costs
from georail.risk.exposure import Assets
from georail.risk.ground import NOT_CURED
from georail.risk.sampling import Sampler
from georail.risk.summaries import Estimate, RunSummary
from georail.risk.workers import Workers, open_workers


class StudyOptions(NamedTuple):
    days: int
    sampling: SamplingOptions | EventOptions
    network: NetworkOptions
    closures: ClosureOptions
    retrofit: RetrofitOptions
    has_catalog: bool

    @classmethod
    def of(cls, arguments: Mapping[str, Any], sampling: type[SamplingOptions | EventOptions]) -> Self:
        """From the arguments of a public call."""
        return cls(
            CurveOptions.days.check(arguments.get("days", CurveOptions.days.default)),
            sampling(**arguments),
            NetworkOptions(**arguments),
            ClosureOptions(**arguments),
            RetrofitOptions(**arguments),
            not isinstance(arguments.get("catalog", CurveOptions.catalog.default), LeftOut),
        )

    def choose_closures(self, assets: Assets, source: Earthquakes, **of_many: Any) -> ClosureChoice:
        """`of_many` is passed to `ClosureChoice.of`."""
        has_retrofit = self.retrofit.retrofit > 0
        choice = ClosureChoice.of(
            self.closures, assets, source, has_catalog=self.has_catalog, has_retrofit=has_retrofit, **of_many
        )
        choice.note_unused(
            {
                CurveOptions.catalog: self.has_catalog,
                "the column model": assets.given["model"].notna().any(),
                NetworkOptions.unit_length_m: NetworkOptions.unit_length_m in self.network.given(),
                SamplingOptions.correlation: SamplingOptions.correlation in self.sampling.given(),
                ShakingOptions.sigma: bool(source.settings().get("sigma")),
                RetrofitOptions.retrofit: has_retrofit,
            }
        )
        return choice


class Beside(NamedTuple):
    """The service lost in other ways than the run's own; None where a way does not apply."""

    by_other_model: Estimate | None
    by_shaking_alone: Estimate | None


@dataclass(frozen=True)
class Study:
    options: StudyOptions
    choice: ClosureChoice
    networks: Mapping[str, Network]  # That of each model of closure.
    client: Any = None  # That of a Dask cluster.
    progress: Progress = no_progress

    @property
    def network(self) -> Network:
        return self.networks[self.choice.name]

    @property
    def is_ranked(self) -> bool:
        return self.options.retrofit.retrofit > 0 and not self.choice.is_field

    def sampler(self, name: str, model: ClosureModel) -> Sampler:
        return Sampler.of(self.networks[name], model, self.options.sampling, self.options.days)

    def workers(self, sampler: Sampler) -> AbstractContextManager[Workers]:
        return open_workers(sampler, threads=self.options.sampling.workers, client=self.client, progress=self.progress)

    def costs(self, assets: Assets, summary: RunSummary, messages: Messages) -> RetrofitCosts | None:
        if not self.is_ranked:
            return None
        has_box = bool(summary.inputs.get("bbox"))
        return read_costs(assets.given, self.network.layout, self.options.retrofit, has_box=has_box, messages=messages)

    def beside(
        self,
        own: Sampler,
        other: Sampler | None,
        most_samples: int,
        measure: Callable[[Workers, str], Estimate],
        messages: Messages,
    ) -> Beside:
        """`other` samples the other model of closure, at most that often. `measure` also takes the name of its step."""

        def measured(step: str, sampler: Sampler) -> Estimate:
            with self.workers(sampler) as workers:
                return measure(workers, step)

        by_shaking = None
        if isinstance(own.model, FragilityClosures) and own.model.failing:
            by_shaking = measured("Shaking alone", replace(own, model=own.model.shaking_alone()))
            messages.note(*[NOT_CURED] * self.is_ranked)
        fewer = replace(other, samples=min(own.samples, most_samples)) if other else None
        return Beside(measured("The other model", fewer) if fewer else None, by_shaking)

    def settings(self, summary: RunSummary, costs: RetrofitCosts | None) -> dict[str, Any]:
        """Those of the run before it was sampled, and those of the sampling."""
        sampling, retrofit = self.options.sampling, self.options.retrofit
        return {
            **summary.inputs,
            "files": summary.files + self.choice.files,
            "closures": self.choice.name,
            "unit_length_m": self.options.network.unit_length_m,
            **{name: getattr(sampling, name) for name in ("samples", "seed", "correlation")},
            **{name: getattr(retrofit, name) for name in ("retrofit", "retrofit_factor")},
            "cost_column": costs.column if costs else None,
        }
