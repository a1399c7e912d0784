"""What every source of shaking has in common: its protocol, its units, and the effect of the soil."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol, runtime_checkable

import geopandas as gpd
import numpy as np

from georail.arrays import FloatArray, IntArray, ObjectArray
from georail.columns import SOIL_CLASSES
from georail.errors import require_between
from georail.messages import InputError, Messages
from georail.readers.values import conversion

FAR_KM = 500.0

ROCK_VS30_MS = 760.0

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
_LIMITS = {"pga_g": 6.0, "pga_rock_g": 6.0, "pgv_cms": 1000.0}
_SPECTRAL_LIMIT_G = 15.0


# The protocol that every source of shaking meets.


@dataclass(frozen=True)
class Soil:
    """The ground under each component."""

    class_index: IntArray  # Into SOIL_CLASSES.
    vs30_ms: FloatArray  # NaN where the input gave none.


@dataclass(frozen=True)
class Shaking:
    """Lognormal shaking at each component, by intensity. A median is NaN where the source does not reach."""

    median: Mapping[str, FloatArray]
    tau: Mapping[str, FloatArray]  # Between-event deviation of the logarithm.
    phi: Mapping[str, FloatArray]  # Within-event deviation of the logarithm.
    columns: Mapping[str, FloatArray] = field(default_factory=dict)  # Distances and factors, for the results.
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()  # What a reader of the results should know of the method.
    sources: tuple[str, ...] = ()

    @property
    def messages(self) -> Messages:
        return Messages(list(self.warnings), list(self.notes), list(self.sources))

    @cached_property
    def sigma(self) -> dict[str, FloatArray]:
        """The total deviation of the logarithm."""
        return {name: np.hypot(self.tau[name], self.phi[name]) for name in self.median}

    @classmethod
    def with_site_scatter(
        cls, median: Mapping[str, FloatArray], sigma: Mapping[str, FloatArray | float], **details: Any
    ) -> "Shaking":
        """Shaking whose scatter is all within-event; an intensity that `sigma` lacks is certain."""
        tau = {name: np.zeros_like(values) for name, values in median.items()}
        return cls(median, tau, {name: tau[name] + sigma.get(name, 0.0) for name in median}, **details)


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
        """Whatever depends on the position of lines in degrees alone."""

    def shake(self, measures: Mapping[str, FloatArray], soil: Soil, intensities: Collection[str]) -> Shaking:
        """The shaking of the measured lines, in at least the given intensities."""


def require_sigma(sigma: float | None) -> None:
    """Refuse a scatter that cannot be the deviation of a natural logarithm."""
    if sigma is not None:
        require_between("--sigma", sigma, 0, 2, "It is the deviation of the logarithm of shaking; 0.6 is typical.")


def distance_warnings(what: str, distances_km: FloatArray) -> tuple[str, ...]:
    """A warning if the earthquake is too far from every line to have been meant."""
    if (nearest_km := distances_km.min()) <= FAR_KM:
        return ()
    return (f"The {what} is {nearest_km:,.0f} km from the nearest line. Check its position and the layer's CRS.",)


# What the ground does to shaking.


def short_period_factor(rock_pga_g: FloatArray, class_index: IntArray) -> FloatArray:
    """Fa: linear in rock PGA from 0.1 to 0.3 g, and constant outside. The arguments broadcast."""
    return np.asarray(
        np.choose(class_index, [np.interp(rock_pga_g, _FA_ROCK_PGA_G, _FA[name]) for name in SOIL_CLASSES])
    )


def vs30_ms(soil: Soil) -> FloatArray:
    """Each component's own Vs30, or else that of its class."""
    by_class = np.array([CLASS_VS30_MS[name] for name in SOIL_CLASSES])
    return np.where(np.isnan(soil.vs30_ms), by_class[soil.class_index], soil.vs30_ms)


# The units in which files state shaking.


def in_own_units(values: FloatArray, units: str, intensity: str, where: str) -> FloatArray:
    """Values in g, or in cm/s for PGV. Units written as ln(g) mean natural logarithms."""
    own, examples = ("cm/s", "cm/s, m/s") if intensity == "pgv_cms" else ("g", "g, %g, m/s2, gal")
    text = units.lower().replace(" ", "")
    is_log = text.startswith("ln(") and text.endswith(")")
    if (factor := conversion(text[3:-1] if is_log else text, own)) is None:
        raise InputError(f"{where} has the unknown units {units!r}. Use one of {examples}, or a logarithm: ln({own}).")
    with np.errstate(over="ignore"):
        converted = (np.exp(values) if is_log else values) * factor
    if (is_wrong := (converted < 0) | (converted > _LIMITS.get(intensity, _SPECTRAL_LIMIT_G))).any():
        raise InputError(
            f"{where} holds {values[is_wrong][0]:g}, which no earthquake gives in {units}. "
            "Check the units, and that cells without data are declared as such."
        )
    return converted
