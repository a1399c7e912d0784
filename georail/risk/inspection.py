"""For the hours after an earthquake: which sections to stop and inspect, from their strongest shaking."""

import re
from dataclasses import dataclass
from typing import Self

import numpy as np

from georail.arrays import BoolArray, FloatArray, ObjectArray
from georail.columns import ACTIONS
from georail.messages import InputError, Messages, counted
from georail.options import InspectionOptions
from georail.readers.values import conversion

_PRESETS = {
    "korail": (
        "40,65gal",
        "Korail's yellow and red alerts for high-speed lines, as Korea's ministry stated them in 2006",
    )
}
_LIMITS = re.compile(r"(\d*\.?\d+)\s*([^\d\s,.][^,]*)?,\s*(\d*\.?\d+)\s*([^\d\s,.][^,]*)")
_PLAUSIBLE_G = (0.001, 3.0)


@dataclass(frozen=True)
class InspectionLimits:
    given: str
    slow_g: float
    stop_g: float
    origin: str  # Of a preset.

    @classmethod
    def of(cls, options: InspectionOptions) -> Self | None:
        if options.inspect is None:
            return None
        given = str(options.inspect).strip()
        text, origin = _PRESETS.get(given.lower(), (given, ""))
        match = _LIMITS.fullmatch(text)
        factors = [conversion(unit or match[4], "g") for unit in (match[2], match[4])] if match else [None]
        if not (match and factors[0] and factors[1]):
            raise InputError(
                f"{InspectionOptions.inspect} is {given!r}, but must be two limits of PGA with their unit (gal, g, %g "
                f"or m/s2), such as 40,65gal, or the preset {' or '.join(_PRESETS)}. Limits of velocity, of spectral "
                "intensity and of seismic intensity cannot be used."
            )
        slow_g, stop_g = float(match[1]) * factors[0], float(match[3]) * factors[1]
        if not _PLAUSIBLE_G[0] <= slow_g <= stop_g <= _PLAUSIBLE_G[1]:
            raise InputError(
                f"{InspectionOptions.inspect} is {given!r}, which is {slow_g:.3g} g and {stop_g:.3g} g. Give the limit "
                f"for slow running first, and both from {_PLAUSIBLE_G[0]:g} to {_PLAUSIBLE_G[1]:g} g (1 g is 981 gal)."
            )
        return cls(given, slow_g, stop_g, origin)

    def actions(
        self, max_pga_g: FloatArray, recorded_g: FloatArray, is_whole: BoolArray, messages: Messages
    ) -> ObjectArray:
        """A section whose shaking is known only in part has no action, unless that part is enough to stop it.

        `recorded_g` is the strongest record beside each section, or 0. No action is milder than that calls for.
        """
        if np.isnan(max_pga_g).all():
            raise InputError(
                f"{InspectionOptions.inspect} needs PGA, and this shaking has none. Give a map of PGA, or leave it out."
            )
        level, by_record = np.digitize(np.round([max_pga_g, recorded_g], 12), np.round([self.slow_g, self.stop_g], 12))
        if raised := int((by_record > level).sum()):
            messages.warn(
                f"The action of {counted(raised, 'section')} is stricter than max_pga_g calls for, because an "
                "instrument beside it recorded more."
            )
        level = np.maximum(level, by_record)
        is_known = ~np.isnan(max_pga_g) & (is_whole | (level == len(ACTIONS) - 1))
        limits = f"slow from {self.slow_g:.3g} g, and stop from {self.stop_g:.3g} g"
        messages.note(
            f"Each section's action follows from its strongest median PGA: {limits}"
            f"{f' ({self.origin})' if self.origin else ''}. The real shaking may be stronger than the median. The "
            "operator's own rules and instruments govern."
        )
        if unknown := int((~is_known).sum()):
            messages.warn(
                f"{unknown:,} of {len(level):,} sections have no action, because they lie wholly or partly outside the "
                "map of shaking. Do not take them for normal."
            )
        return np.where(is_known, np.array(ACTIONS, dtype=object)[level], np.array(None))
