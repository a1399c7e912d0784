"""Shaking from a magnitude: a ground-motion model applied to distances and soil."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from georail.arrays import FloatArray
from georail.errors import require_between, require_choice
from georail.hazard.gmm import MODELS
from georail.hazard.gmm.base import Context
from georail.hazard.shaking import CLASS_VS30_MS, ROCK_VS30_MS, Shaking, Soil, vs30_ms

_MAX_CRUSTAL_DEPTH_KM = 35.0


@dataclass(frozen=True)
class ModeledQuake:
    gmm: str
    magnitude: float
    rake_deg: float | None
    depth_km: float

    def __post_init__(self) -> None:
        require_choice("--gmm", self.gmm, MODELS)
        require_between("--magnitude", self.magnitude, 2, 10, "Give the moment magnitude.")
        if self.rake_deg is not None:
            require_between("--rake", self.rake_deg, -180, 180, "0 is strike-slip, 90 reverse and -90 normal.")

    @property
    def intensities(self) -> tuple[str, ...]:
        return (*MODELS[self.gmm].intensities, "pga_rock_g")

    def shake(self, distances: Mapping[str, FloatArray], soil: Soil, intensities: Collection[str]) -> Shaking:
        """The model's own site term stands in for Fa. `distances` holds rjb_km and rrup_km."""
        model, vs30 = MODELS[self.gmm], vs30_ms(soil)
        context = Context(self.magnitude, self.rake_deg, self.depth_km, distances["rjb_km"], distances["rrup_km"], vs30)
        predictions = {
            name: model.predict(name, context) for name in model.intensities if name in (*intensities, "pga_g")
        }
        predictions["pga_rock_g"] = model.predict("pga_g", context._replace(vs30_ms=np.full_like(vs30, ROCK_VS30_MS)))
        return Shaking(
            median={name: prediction.median for name, prediction in predictions.items()},
            tau={name: prediction.tau for name, prediction in predictions.items()},
            phi={name: prediction.phi for name, prediction in predictions.items()},
            columns={**distances, "vs30_used_ms": vs30},
            warnings=self._range_warnings(context),
            notes=self._notes(soil),
            sources=(model.citation,),
        )

    def _notes(self, soil: Soil) -> tuple[str, ...]:
        notes = [f"Shaking comes from {self.gmm}, a model for active crustal regions, whose site term replaces Fa."]
        if np.isnan(soil.vs30_ms).any():
            table = ", ".join(f"{name} {value:g}" for name, value in CLASS_VS30_MS.items())
            notes.append(f"Where the input has no Vs30, it comes from the soil class: {table} m/s.")
        if self.rake_deg is None:
            taken = "its term for an unspecified one" if self.gmm == "boore2014" else "strike-slip"
            notes.append(f"The fault mechanism was not given (--rake), so the model takes {taken}.")
        return tuple(notes)

    def _range_warnings(self, context: Context) -> tuple[str, ...]:
        model = MODELS[self.gmm]
        lowest, highest = model.magnitudes
        if model.max_normal_magnitude and context.rake_is_between(-150, -30):
            highest = model.max_normal_magnitude
        far = np.count_nonzero(context.rjb_km > model.max_distance_km)
        odd = np.count_nonzero((context.vs30_ms < model.vs30_ms[0]) | (context.vs30_ms > model.vs30_ms[1]))
        outside = {
            f"magnitude {self.magnitude:g} is outside {lowest:g} to {highest:g}": not lowest
            <= self.magnitude
            <= highest,
            f"a depth of {self.depth_km:g} km is not shallow crustal": self.depth_km > _MAX_CRUSTAL_DEPTH_KM,
            f"{far:,} components lie beyond {model.max_distance_km:g} km": far > 0,
            f"{odd:,} components have a Vs30 outside {model.vs30_ms[0]:g} to {model.vs30_ms[1]:g} m/s": odd > 0,
        }
        return tuple(f"{self.gmm} is used outside its range: {what}." for what, is_so in outside.items() if is_so)
