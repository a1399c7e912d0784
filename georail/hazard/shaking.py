"""What every source of shaking has in common: its protocol, its units, and the effect of the soil."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol, Self, runtime_checkable

import geopandas as gpd
import numpy as np

from georail.arrays import FloatArray, IntArray, ObjectArray
from georail.columns import SOIL_CLASSES
from georail.messages import InputError, Messages
from georail.readers.values import conversion

if TYPE_CHECKING:
    from georail.hazard.conditioning import Conditioning

ROCK_VS30_MS = 760.0

# The larger horizontal component over the average (RotD50), at magnitude 5.5 and 50 km. It changes little with either.
_LARGER_OVER_AVERAGE = {"pgv_cms": 1.133, "sa03_g": 1.138, "sa10_g": 1.146, "sa30_g": 1.150}
_LARGER_OVER_AVERAGE |= dict.fromkeys(("pga_g", "pga_rock_g"), 1.119)
COMPONENT_SOURCE = (
    "Boore and Kishida 2017, Bulletin of the Seismological Society of America 107(1): horizontal components"
)

# KDS 17 10 00, as tabulated in Yoo et al. 2025, Table 7.
_FA_ROCK_PGA_G = (0.1, 0.2, 0.3)
_FA = {
    "S1": (1.0, 1.0, 1.0),
    "S2": (1.4, 1.4, 1.3),
    "S3": (1.7, 1.5, 1.3),
    "S4": (1.6, 1.4, 1.2),
    "S5": (1.8, 1.3, 1.3),
}

# KDS defines no Vs30, so each class has that of one typical profile (docs/shaking.md).
CLASS_VS30_MS = {"S1": ROCK_VS30_MS, "S2": 550.0, "S3": 390.0, "S4": 300.0, "S5": 160.0}

# Above anything recorded, so a greater value means that the units are wrong.
_MAX_SHAKING = {"pga_g": 6.0, "pga_rock_g": 6.0, "pgv_cms": 1000.0}
_MAX_SPECTRAL_G = 15.0


@dataclass(frozen=True)
class Soil:
    """The ground under each component."""

    class_index: IntArray  # Into SOIL_CLASSES.
    vs30_ms: FloatArray  # NaN where the input gave none.

    def filled_vs30_ms(self) -> FloatArray:
        """Each component's own Vs30, or else that of its class."""
        by_class = np.array([CLASS_VS30_MS[name] for name in SOIL_CLASSES])
        return np.where(np.isnan(self.vs30_ms), by_class[self.class_index], self.vs30_ms)


@dataclass(frozen=True)
class Shaking:
    """Lognormal shaking at each component, by intensity. A median is NaN where the source does not reach."""

    median: Mapping[str, FloatArray]
    tau: Mapping[str, FloatArray]  # Between-event standard deviation of the logarithm.
    phi: Mapping[str, FloatArray]  # Within-event standard deviation of the logarithm.
    columns: Mapping[str, FloatArray] = field(default_factory=dict)  # Distances and factors, for the results.
    messages: Messages = field(default_factory=Messages)
    horizontal_component: str | None = None  # "larger" or "average"; None if the source does not state it.
    # With records: their layer in degrees, what they tell of each intensity, and the variability that they leave.
    records: gpd.GeoDataFrame | None = None
    conditioning: Mapping[str, "Conditioning"] = field(default_factory=dict)
    remaining_sigma: Mapping[str, FloatArray] = field(default_factory=dict)

    @cached_property
    def sigma(self) -> Mapping[str, FloatArray]:
        """The total standard deviation of the logarithm."""
        return self.remaining_sigma or {name: np.hypot(self.tau[name], self.phi[name]) for name in self.median}

    @classmethod
    def within_event(
        cls, median: Mapping[str, FloatArray], sigma: Mapping[str, FloatArray | float], **details: Any
    ) -> Self:
        """Shaking whose variability is all within-event."""
        tau = {name: np.zeros_like(values) for name, values in median.items()}
        phi = {name: tau[name] + sigma[name] for name in median}
        return cls(median, tau, phi, **details)


@runtime_checkable
class ShakingSource(Protocol):
    """One earthquake. Geometry is measured once, so that other soils can be tried cheaply."""

    @property
    def intensities(self) -> Collection[str]:
        """The intensities that it can give."""

    def describe(self) -> str:
        """A phrase that names the earthquake."""

    def settings(self) -> dict[str, Any]:
        """Every setting, and the records of the files read under "files"."""

    def footprint(self) -> gpd.GeoDataFrame:
        """The epicenter, fault or grid outline in degrees, with a `label` column."""

    def measure(self, lines: ObjectArray) -> dict[str, FloatArray]:
        """The distances or mapped values that depend only on the position of the lines, which are in degrees."""

    def shake(
        self, measures: Mapping[str, FloatArray], soil: Soil, intensities: Collection[str], correlation: str
    ) -> Shaking:
        """The shaking of the measured lines, in at least the given intensities. Only records need `correlation`."""


def component_factor(intensity: str, given: str | None, wanted: str | None) -> float:
    """What turns shaking in one horizontal component into that in another; 1 if either is not stated."""
    if given is None or wanted is None or given == wanted:
        return 1.0
    return _LARGER_OVER_AVERAGE[intensity] if wanted == "larger" else 1 / _LARGER_OVER_AVERAGE[intensity]


def short_period_factor(rock_pga_g: FloatArray, class_index: IntArray) -> FloatArray:
    """Fa: linear in rock PGA from 0.1 to 0.3 g, and constant outside. The arguments broadcast."""
    by_class = [np.interp(rock_pga_g, _FA_ROCK_PGA_G, _FA[name]) for name in SOIL_CLASSES]
    return np.asarray(np.choose(class_index, by_class))


def standard_unit(intensity: str) -> str:
    return "cm/s" if intensity == "pgv_cms" else "g"


def in_standard_units(values: FloatArray, units: str, intensity: str, where: str) -> FloatArray:
    """Values in g, or in cm/s for PGV. Units written as ln(g) mean natural logarithms."""
    standard = standard_unit(intensity)
    examples = "g, %g, m/s2, gal" if standard == "g" else "cm/s, m/s"
    text = units.lower().replace(" ", "")
    is_log = text.startswith("ln(") and text.endswith(")")
    if (factor := conversion(text[3:-1] if is_log else text, standard)) is None:
        raise InputError(f"{where} has the unknown units {units!r}. Use one of {examples} or ln({standard}).")
    with np.errstate(over="ignore"):
        converted = (np.exp(values) if is_log else values) * factor
    if (is_wrong := (converted < 0) | (converted > _MAX_SHAKING.get(intensity, _MAX_SPECTRAL_G))).any():
        raise InputError(
            f"{where} holds {values[is_wrong][0]:g}, which no earthquake gives in {units}. "
            "Check the units, and that cells without data are marked as no data."
        )
    return converted
