"""Which ground-motion model each rupture takes.

Ruptures of one *kind* have the same model, magnitude, rake and depth, and so one table of shaking by soil and distance.
"""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from georail.arrays import FloatArray, IntArray, numbered
from georail.hazard.gmm import MODELS
from georail.hazard.gmm.base import Context, GroundMotionModel
from georail.hazard.shaking import CLASS_VS30_MS, ROCK_VS30_MS
from georail.hazard.sources.ruptures import NODE_KM, Ruptures
from georail.messages import InputError, Messages
from georail.options import SETTINGS, SourceOptions

_HARMLESS_PGA_G = 0.001  # A median on soft ground. Three standard deviations above it is under 0.01 g.
_SOFT_MS = 160.0
_NEGLIGIBLE = 0.01  # A share of the risk.
# The first that fits a tectonic region decides. A deep one that names no slab is not clear.
_SETTING_PATTERNS = {
    "interface": "interface",
    "slab": "slab",
    None: r"deep|intermediate|\binactive|\bunstable",
    "stable": "stable|craton|shield",
    "crust": "active|crust|volcan",
}


class Kind(NamedTuple):
    gmm: str
    setting: str
    region: str | None
    magnitude: float
    rake_deg: float | None
    depth_km: float

    @property
    def model(self) -> GroundMotionModel:
        return MODELS[self.gmm][self.setting]

    def table(self, intensity: str, vs30_ms: FloatArray) -> FloatArray:
        """The logarithm of the median, tau and phi: shape (soil, node, 3). A model takes only one of the distances."""
        if intensity == "pga_rock_g":
            intensity, vs30_ms = "pga_g", np.full_like(vs30_ms, ROCK_VS30_MS)
        km, soils = np.broadcast_arrays(NODE_KM, vs30_ms[:, None])
        context = Context(self.magnitude, self.rake_deg, self.depth_km, km, km, soils, self.region)
        median, tau, phi = self.model.predict(intensity, context)
        return np.dstack([np.log(median), tau, phi])

    def reach_km(self) -> float:
        is_felt = self.table("pga_g", np.array([_SOFT_MS]))[0, :, 0] > np.log(_HARMLESS_PGA_G)
        return float(min(NODE_KM[is_felt].max(initial=10), self.model.distances_km[1]))


def setting_of(tectonic_region: str) -> str | None:
    """None if OpenQuake's name of the region does not say."""
    return next(
        (setting for setting, pattern in _SETTING_PATTERNS.items() if re.search(pattern, tectonic_region, re.I)), None
    )


def choose_models(settings: Collection[str], options: SourceOptions) -> dict[str, Kind]:
    """By setting, a kind that has yet to get its earthquake."""
    if options.gmm and not MODELS[options.gmm].keys() & settings:
        raise InputError(
            f"{options.gmm} is not for {' or '.join(SETTINGS[setting] for setting in settings)}, which the sources "
            f"are. Choose another {SourceOptions.gmm}, or add "
            f"{SourceOptions.setting.set_to(next(iter(MODELS[options.gmm])))}."
        )
    prototypes = {}
    for setting in filter(settings.__contains__, SETTINGS):
        gmm = next(name for name in (options.gmm, *MODELS) if name and setting in MODELS[name])
        region = options.region if MODELS[gmm][setting].has_regions else None
        prototypes[setting] = Kind(gmm, setting, region, np.nan, 90.0, 60.0 if setting == "slab" else 10.0)
    if options.region and not any(kind.region for kind in prototypes.values()):
        raise InputError(f"No model of these sources has regions. Leave out {SourceOptions.region}.")
    return prototypes


def kinds_of(ruptures: Ruptures, setting: IntArray, prototypes: Sequence[Kind]) -> tuple[list[Kind], IntArray]:
    """What a model does not use is left out, so that there are few kinds."""
    needs_depth, needs_rake = np.array([(one.model.needs_depth, bool(one.model.without_rake)) for one in prototypes]).T
    depth_km = np.where(needs_depth[setting], np.round(ruptures.depth_km), 10.0)
    rake_deg = np.where(needs_rake[setting], ruptures.rake_deg, np.nan)
    magnitude = np.round(ruptures.magnitude, 3)
    first, kind = numbered(
        setting, *(pd.factorize(one, use_na_sentinel=False)[0] for one in (magnitude, rake_deg, depth_km))
    )
    kinds = [
        prototypes[setting[row]]._replace(
            magnitude=float(magnitude[row]),
            rake_deg=None if np.isnan(rake_deg[row]) else float(rake_deg[row]),
            depth_km=float(depth_km[row]),
        )
        for row in first
    ]
    return kinds, kind.astype(np.int64)


def tell_of_models(
    kinds: Sequence[Kind],
    kind: IntArray,
    depth_km: FloatArray,
    risk: FloatArray,
    vs30_ms: FloatArray,
    nearest_km: FloatArray,
    messages: Messages,
) -> None:
    """`kind`, `depth_km` and the rough `risk` are by rupture, and the other arrays by component."""
    magnitude = np.array([one.magnitude for one in kinds])[kind]
    for gmm, setting in dict.fromkeys((one.gmm, one.setting) for one in kinds):
        model, is_own = MODELS[gmm][setting], np.array([one.setting == setting for one in kinds])[kind]
        messages.cite(model.citation)
        messages.note(
            f"Shaking comes from {gmm} for {SETTINGS[setting]}, up to {model.distances_km[1]:g} km away. Its site term "
            f"replaces Fa, and its variability is not truncated. {model.remark}".strip()
        )
        outside = []
        for what, values, (low, high), unit in (
            ("magnitudes", magnitude, model.magnitudes, ""),
            ("depths", depth_km, model.depths_km, " km"),
        ):
            if (share := risk[is_own & ((values < low) | (values > high))].sum() / risk.sum()) > _NEGLIGIBLE:
                outside.append(
                    f"about {100 * share:.0f} % of the risk is from {what} outside {max(low, 0):g} to {high:g}{unit}"
                )
        softest, stiffest = model.vs30_ms
        if count := np.count_nonzero((vs30_ms < softest) | (vs30_ms > stiffest)):
            outside.append(f"{count:,} components have a Vs30 outside {softest:g} to {stiffest:g} m/s")
        if is_own.all() and (count := np.count_nonzero(nearest_km < 0.9 * model.distances_km[0])):
            outside.append(
                f"{count:,} components lie within {model.distances_km[0]:g} km of a rupture, where it may give far "
                "too much"
            )
        advice = f"Check the sources, and whether they need another {SourceOptions.setting}."
        messages.warn(*(f"{gmm} is used outside its range: {text}. {advice}" for text in outside))
    if np.isin(vs30_ms, list(CLASS_VS30_MS.values())).any():
        table = ", ".join(f"{name} {value:g}" for name, value in CLASS_VS30_MS.items())
        messages.note(f"Where the input has no Vs30, it comes from the soil class: {table} m/s.")
