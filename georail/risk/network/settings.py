"""The settings of a simulation, checked before any work starts."""

from dataclasses import dataclass, fields
from numbers import Integral

from georail.errors import require_between, require_choice
from georail.hazard.correlation import CORRELATIONS
from georail.messages import InputError
from georail.options import CurveOptions

_MOST_SAMPLE_DAYS = 200_000_000  # Service is kept for every sample and day, at 4 bytes each.


@dataclass(frozen=True, kw_only=True)
class Settings:
    """All that bears on the result. How the work is spread does not."""

    samples: int
    seed: int
    days: int
    correlation: str
    unit_length_m: float
    tolerance_m: float
    snap_distance_m: float
    retrofit: int
    retrofit_factor: float
    cost_column: str | None

    def __post_init__(self) -> None:
        CurveOptions.days.check(self.days)
        most_samples = _MOST_SAMPLE_DAYS // int(self.days)
        require_whole("--samples", self.samples, 1, most_samples, "1,000 is usually enough.")
        require_whole("--seed", self.seed, 0, 2**64 - 1, "Any will do; the same seed gives the same result.")
        require_whole("--retrofit", self.retrofit, 0, 10_000, "It is the number of structures to rank.")
        require_choice("--correlation", self.correlation, CORRELATIONS)
        require_between("--unit-length", self.unit_length_m, 10, 1e6, "It is in meters; 1000 is the default.")
        require_between("--tolerance", self.tolerance_m, 0, 1000, "It is in meters; 10 is the default.")
        require_between("--snap-distance", self.snap_distance_m, 1, 50_000, "It is in meters; 500 is the default.")
        require_between("--retrofit-factor", self.retrofit_factor, 1.01, 1e6, "It multiplies the curves' medians.")
        for field in fields(self):  # NumPy's numbers have no place in summary.json.
            if field.type is int or field.type is float:
                object.__setattr__(self, field.name, field.type(getattr(self, field.name)))


def require_whole(option: str, value: float, low: int, high: int, remedy: str) -> None:
    """Refuse anything but a whole number from `low` to `high`."""
    is_whole = (isinstance(value, Integral) and not isinstance(value, bool)) or (
        isinstance(value, float) and value.is_integer()
    )
    if not (is_whole and low <= int(value) <= high):
        raise InputError(f"{option} is {value!r}, but must be a whole number from {low:,} to {high:,}. {remedy}")
