"""A catalog, as a file and in memory: fragility curves, and the components that each is meant for."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Literal, Self

import tomli_w
from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from georail.columns import DAMAGE_STATES, DISPLACEMENT, INTENSITIES, intensity_named
from georail.fragility.curves import Curve
from georail.messages import Messages
from georail.provenance import FileRecord
from georail.readers.toml import FormatNumber
from georail.version import FORMAT

Kind = Literal["bridge", "tunnel", "embankment"]
Positive = Annotated[float, Field(gt=0, strict=True)]


class _Entry(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class LognormalEntry(_Entry):
    median: Positive
    beta: Positive


class StateEntry(LognormalEntry):
    """Consequences that are left out come from an earlier catalog."""

    cost_ratio: Annotated[float, Field(ge=0, le=1, strict=True)] | None = None
    mean_days: Annotated[float, Field(ge=0, strict=True)] | None = None
    sd_days: Positive | None = None

    @model_validator(mode="after")
    def _repair_time_is_complete(self) -> Self:
        if (self.mean_days is None) != (self.sd_days is None):
            raise ValueError("give both mean_days and sd_days, or neither")
        return self


class AppliesTo(_Entry):
    kind: Kind | Annotated[list[Kind], Field(min_length=1)]
    ground: Literal["stiff", "soft"] | None = None
    max_height_m: Positive | None = None
    max_depth_m: Positive | None = None

    @property
    def kinds(self) -> frozenset[str]:
        return frozenset([self.kind] if isinstance(self.kind, str) else self.kind)


class ModelEntry(_Entry):
    source: Annotated[str, Field(min_length=1)]
    intensity: str
    horizontal_component: Literal["larger", "average"] | None = None
    applies_to: AppliesTo | None = None
    default: bool = True  # False: used only when asked for by id.
    aliases: list[str] = []
    remark: str = ""
    segment_length_m: Positive | None = None
    slight: StateEntry | None = None
    moderate: StateEntry | None = None
    extensive: StateEntry | None = None
    complete: StateEntry | None = None
    reference_curves: dict[str, LognormalEntry] = {}

    @property
    def states(self) -> dict[str, StateEntry]:
        return {state: entry for state in DAMAGE_STATES if (entry := getattr(self, state))}

    @field_validator("intensity")
    @classmethod
    def _intensity_is_known(cls, text: str) -> str:
        if (name := intensity_named(text).lower()) not in (known := (*INTENSITIES, DISPLACEMENT)):
            raise ValueError(f"{text!r} is not an intensity; use one of {', '.join(known)}")
        return name

    @model_validator(mode="after")
    def _has_a_state(self) -> Self:
        if not self.states:
            raise ValueError(f"give at least one of {', '.join(DAMAGE_STATES)}")
        return self


class CatalogFile(_Entry):
    format: FormatNumber = FORMAT
    title: str = ""
    notes: list[str] = []
    models: Annotated[dict[str, ModelEntry], Field(min_length=1)]


def catalog_toml(catalog: CatalogFile) -> str:
    """The text of a catalog file."""
    return tomli_w.dumps({"format": FORMAT, **catalog.model_dump(exclude_defaults=True)})


@dataclass(frozen=True)
class CatalogCurve:
    """A curve as its catalog states it. `curve.consequences` is filled when it is chosen for a component."""

    curve: Curve
    applies_to: AppliesTo | None = None
    is_default: bool = True
    aliases: tuple[str, ...] = ()
    stated: Mapping[str, Mapping[str, float]] = field(default_factory=dict)  # Consequences, by state and key.

    def is_named(self, name: str) -> bool:
        """Whether a user's text means this curve: its id or an alias, with or without `catalog:` before it."""
        ids = [text.casefold() for text in (self.curve.id, *self.aliases)]
        wanted = name.strip().casefold()
        return wanted in ids or wanted.removeprefix(f"{self.curve.catalog.casefold()}:") in ids

    @property
    def max_height_m(self) -> float:
        return (self.applies_to and self.applies_to.max_height_m) or math.inf

    @property
    def max_depth_m(self) -> float:
        return (self.applies_to and self.applies_to.max_depth_m) or math.inf

    def describe_use(self) -> str:
        """The components that take this curve, in words."""
        if self.applies_to is None:
            return "by id only"
        parts = [
            " or ".join(sorted(self.applies_to.kinds)),
            f"{self.applies_to.ground} ground" if self.applies_to.ground else "",
            f"up to {self.max_height_m:g} m high" if self.applies_to.max_height_m else "",
            f"up to {self.max_depth_m:g} m deep" if self.applies_to.max_depth_m else "",
            "" if self.is_default else "by id only",
        ]
        return ", ".join(filter(None, parts))


@dataclass(frozen=True)
class Catalog:
    name: str
    label: str  # As it was asked for: the name, or NAME:ID.
    models: tuple[CatalogCurve, ...]
    title: str
    messages: Messages
    files: tuple[FileRecord, ...] = ()
    displacement_models: tuple[CatalogCurve, ...] = ()  # For ground failure. `models` are for shaking.
