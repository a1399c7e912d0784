"""The tunnel model file: its keys, their defaults, and the checks on their values."""

import math
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from georail.columns import DAMAGE_STATES
from georail.readers.toml import FormatNumber
from georail.version import FORMAT

TOUCHING_M = 0.02  # Depths closer than this count as one.
# Huh et al. 2017, Table 4.
_LEVELS_G = [0.02, 0.03, 0.05, 0.08, 0.1, 0.13, 0.15, 0.18, 0.2, 0.23, 0.25, 0.28, *(n / 10 for n in range(3, 14))]


def _within(low: float, high: float) -> Any:
    """Ranges are wide, and there to catch a value in the wrong unit."""
    return Field(ge=low, le=high)


def _rising(values: list[float]) -> list[float]:
    for before, after in pairwise(values):
        if after <= before:
            raise ValueError(f"the values must rise, but {after:g} follows {before:g}")
    return values


_RISING = AfterValidator(_rising)
_Density = Annotated[float, _within(1050, 4000)]
_Poisson = Annotated[float, _within(0, 0.499)]
_Velocity = Annotated[float, _within(20, 5000)]
_Damping = Annotated[float, _within(0.01, 45)]
_Drift = Annotated[float, _within(0.01, 20)]
_Gaps = Annotated[list[Annotated[float, _within(0.5, 100)]], Field(min_length=1)]
_Rotations = Annotated[list[Annotated[float, _within(1e-4, 0.1)]], Field(min_length=3, max_length=3), _RISING]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, strict=True)

    def _given(self, *keys: str) -> list[str]:
        return [key for key in keys if key in self.model_fields_set and getattr(self, key) is not None]


class SoilCurves(_Table):
    strain_pct: Annotated[list[Annotated[float, _within(1e-8, 100)]], Field(min_length=2), _RISING]
    modulus_ratio: list[Annotated[float, _within(1e-4, 1)]]
    damping_pct: list[_Damping]

    @model_validator(mode="after")
    def _match(self) -> Self:
        if not len(self.strain_pct) == len(self.modulus_ratio) == len(self.damping_pct):
            raise ValueError("strain_pct, modulus_ratio and damping_pct must have the same length")
        if self.modulus_ratio != sorted(self.modulus_ratio, reverse=True):
            raise ValueError("modulus_ratio must not rise with strain")
        return self


class SoilLayer(_Table):
    """Soil with Darendeli's curves, unless it has its own `curves` or a constant `damping_pct`."""

    name: str = ""
    thickness_m: Annotated[float, _within(0.05, 1000)]
    vs_ms: _Velocity
    density_kg_m3: _Density
    poisson: _Poisson = 0.35
    plasticity_index_pct: Annotated[float, _within(0, 200)] = 0.0
    ocr: Annotated[float, _within(1, 50)] = 1.0
    curves: SoilCurves | None = None
    damping_pct: _Damping | None = None

    @model_validator(mode="after")
    def _has_one_behavior(self) -> Self:
        given = self._given("curves", "damping_pct") + self._given("plasticity_index_pct", "ocr")[:1]
        if len(given) > 1:
            raise ValueError(f"{' and '.join(given)} each set the soil's behavior; keep one")
        return self


class Bedrock(_Table):
    vs_ms: _Velocity
    density_kg_m3: _Density
    poisson: _Poisson = 0.25
    damping_pct: Annotated[float, _within(0, 45)] = 1.0


class Site(_Table):
    layers: Annotated[list[SoilLayer], Field(min_length=1)]
    bedrock: Bedrock
    water_table_m: Annotated[float, Field(ge=0)] | None = None
    k0: Annotated[float, _within(0.1, 3)] = 0.5

    @property
    def depth_m(self) -> float:
        return sum(layer.thickness_m for layer in self.layers)


class Member(_Table):
    thickness_m: Annotated[float, _within(0.05, 10)]
    steel_pct: Annotated[float, _within(0.05, 6)] | None = None  # At each face, of the gross section.
    hinge_rotations_rad: _Rotations | None = None

    @property
    def solid_share(self) -> float:
        """The share of the tunnel's length that the member fills."""
        return 1.0


class ColumnRow(Member):
    """A row of columns; without a length and a spacing, a continuous wall."""

    length_m: Annotated[float, _within(0.05, 50)] | None = None
    spacing_m: Annotated[float, _within(0.05, 50)] | None = None

    @property
    def solid_share(self) -> float:
        return self.length_m / self.spacing_m if self.length_m and self.spacing_m else 1.0

    @model_validator(mode="after")
    def _stand_apart(self) -> Self:
        if len(self._given("length_m", "spacing_m")) == 1:
            raise ValueError("give both length_m and spacing_m for columns, or neither for a continuous wall")
        if self.solid_share > 1:
            raise ValueError("spacing_m is measured from center to center, so it cannot be less than length_m")
        return self


class BoxSection(_Table):
    soil_cover_m: Annotated[float, _within(0, 1000)]
    clear_widths_m: _Gaps  # From the left.
    clear_heights_m: _Gaps  # From the top.
    roof: Member
    base: Member
    walls: Member
    slabs: Member | None = None
    columns: ColumnRow | None = None

    @property
    def floors(self) -> list[str]:
        return ["roof", *["slabs"] * (len(self.clear_heights_m) - 1), "base"]

    @property
    def uprights(self) -> list[str]:
        return ["walls", *["columns"] * (len(self.clear_widths_m) - 1), "walls"]

    @property
    def members(self) -> dict[str, Member]:
        return {part: getattr(self, part) for part in self.floors + self.uprights}

    @property
    def height_m(self) -> float:
        """The outside height, over which drift is taken."""
        return sum(self.clear_heights_m) + sum(self.members[part].thickness_m for part in self.floors)

    @model_validator(mode="after")
    def _has_its_inner_members(self) -> Self:
        for part, gaps in (("slabs", "clear_heights_m"), ("columns", "clear_widths_m")):
            count = len(getattr(self, gaps))
            if count > 1 and getattr(self, part) is None:
                raise ValueError(f"{gaps} has {count} values, so give the {part} between them as box.{part}")
            if count == 1 and getattr(self, part) is not None:
                raise ValueError(f"{gaps} has one value, which leaves no place for box.{part}; change one of them")
        return self


class Concrete(_Table):
    modulus_gpa: Annotated[float, _within(1, 250)]
    poisson: _Poisson = 0.17
    density_kg_m3: _Density = 2500.0
    stiffness_ratio: Annotated[float, _within(0.01, 1)] = 1.0  # Cracked over uncracked.


class Spectrum(_Table):
    periods_s: Annotated[list[Annotated[float, Field(ge=0)]], Field(min_length=3), _RISING]
    sa_g: list[Annotated[float, Field(gt=0)]]

    @model_validator(mode="after")
    def _spans_the_matched_periods(self) -> Self:
        if len(self.periods_s) != len(self.sa_g):
            raise ValueError("periods_s and sa_g must have the same length")
        if self.periods_s[0] > 0.02 or self.periods_s[-1] < 4:
            raise ValueError("periods_s must run from 0.02 s or less, which gives the PGA, to 4 s or more")
        return self


class Motions(_Table):
    levels_g: Annotated[list[Annotated[float, _within(0.001, 10)]], Field(min_length=2), _RISING] = _LEVELS_G
    per_level: Annotated[int, _within(1, 10_000)] = 20
    applied_as: Literal["outcrop", "within"] = "outcrop"
    kds_class: Literal["S1", "S2", "S3", "S4", "S5"] = "S1"
    spectrum: Spectrum | None = None
    records: Annotated[list[str], Field(min_length=1)] | None = None
    rise_s: Annotated[float, _within(0.1, 60)] = 2.0
    strong_s: Annotated[float, _within(1, 120)] = 8.0
    decay_s: Annotated[float, _within(0.1, 120)] = 10.0

    @model_validator(mode="after")
    def _have_one_source(self) -> Self:
        if len(given := self._given("kds_class", "spectrum", "records")) > 1:
            raise ValueError(f"{' and '.join(given)} each say where the motions come from; keep one")
        if self.records and (unused := self._given("per_level", "rise_s", "strong_s", "decay_s")):
            raise ValueError(f"{unused[0]} is for artificial motions; remove it, or remove records")
        return self


class SiteResponse(_Table):
    strain_ratio: Annotated[float, _within(0.1, 1)] = 0.65
    tolerance_pct: Annotated[float, _within(0.001, 10)] = 0.2
    max_iterations: Annotated[int, _within(1, 1000)] = 200


class Racking(_Table):
    load: Literal["acceleration", "displacement"] = "acceleration"
    remove_rotation: bool = True


class MeshSettings(_Table):
    element_size_m: Annotated[float, _within(0.05, 5)] | None = None
    side_width_m: Annotated[float, _within(1, 10_000)] | None = None


class Normal(_Table):
    mean: float
    cov: Annotated[float, _within(0, 0.3)] = 0.0


def _mean_within(low: float, high: float) -> AfterValidator:
    def check(variable: Normal) -> Normal:
        if not low <= variable.mean <= high:
            raise ValueError(f"the mean is {variable.mean:g}, but must be from {low:g} to {high:g}")
        return variable

    return AfterValidator(check)


class Pushover(_Table):
    concrete_strength_mpa: Annotated[Normal, _mean_within(5, 150)]
    steel_yield_mpa: Annotated[Normal, _mean_within(100, 1000)]
    bar_cover_mm: Annotated[Normal, _mean_within(10, 300)]
    concrete_modulus_gpa: Annotated[Normal, _mean_within(1, 250)] | None = None
    concrete_poisson: Annotated[Normal, _mean_within(0, 0.3)] | None = None
    hinge_rotations_rad: _Rotations = [0.01, 0.02, 0.025]
    load: Literal["concentrated", "distributed"] = "concentrated"
    static_load: Literal["earth", "self_weight", "none"] = "earth"
    samples: Annotated[int, _within(1, 10_000)] = 20


class DriftLimits(_Table):
    slight: _Drift
    moderate: _Drift | None = None
    extensive: _Drift | None = None
    complete: _Drift | None = None

    @property
    def by_state(self) -> dict[str, float]:
        return {state: getattr(self, state) for state in self._given(*DAMAGE_STATES)}

    @model_validator(mode="after")
    def _rise(self) -> Self:
        _rising(list(self.by_state.values()))
        return self


class FragilitySettings(_Table):
    intensity: Literal["pga_rock_g", "pga_g"] = "pga_rock_g"
    modeling_beta: Annotated[float, _within(0, 2)] = 0.0
    capacity_beta: Annotated[float, _within(0, 2)] = 0.0

    @property
    def added_beta(self) -> float:
        return math.hypot(self.modeling_beta, self.capacity_beta)


class TunnelModel(_Table):
    format: FormatNumber = FORMAT
    title: str = ""
    site: Site
    box: BoxSection
    concrete: Concrete
    motions: Motions = Motions()
    site_response: SiteResponse = SiteResponse()
    racking: Racking = Racking()
    mesh: MeshSettings = MeshSettings()
    pushover: Pushover | None = None
    drift_limits_pct: DriftLimits | None = None
    fragility: FragilitySettings = FragilitySettings()

    @property
    def rests_on_bedrock(self) -> bool:
        return self.box.soil_cover_m + self.box.height_m > self.site.depth_m - TOUCHING_M

    @model_validator(mode="after")
    def _box_is_in_the_soil(self) -> Self:
        underside_m = self.box.soil_cover_m + self.box.height_m
        if underside_m > self.site.depth_m + TOUCHING_M:
            raise ValueError(
                f"box.soil_cover_m is {self.box.soil_cover_m:g} and the box is {self.box.height_m:g} m high, so it "
                f"reaches {underside_m:g} m, below the bedrock at {self.site.depth_m:g} m. Raise the box, or add "
                "the rock around it to site.layers"
            )
        return self

    @model_validator(mode="after")
    def _has_drift_limits(self) -> Self:
        if not (self.pushover or self.drift_limits_pct):
            raise ValueError("there are no drift limits. Add [pushover] to compute them, or [drift_limits_pct]")
        return self

    @model_validator(mode="after")
    def _members_can_be_pushed(self) -> Self:
        if self.pushover is None:
            return self
        cover = self.pushover.bar_cover_mm
        for part, member in self.box.members.items():
            if member.steel_pct is None:
                raise ValueError(f"box.{part}.steel_pct is missing, and the pushover needs it")
            if cover.mean * (1 + 3 * cover.cov) / 1000 >= member.thickness_m / 2:
                raise ValueError(
                    f"pushover.bar_cover_mm can reach the middle of box.{part}, which is {member.thickness_m:g} m "
                    "thick. Correct one of them"
                )
        return self
