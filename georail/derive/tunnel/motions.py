"""Accelerograms: recorded ones, and artificial ones that match a spectrum."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
from scipy import fft

from georail.arrays import ComplexArray, FloatArray
from georail.columns import SOIL_CLASSES
from georail.derive.tunnel.model import Motions, Spectrum
from georail.hazard.shaking import short_period_factor
from georail.messages import InputError, Messages
from georail.readers.files import existing_file
from georail.readers.text import read_text

MATCHED_PERIODS_S = np.geomspace(0.04, 4.0, 61)
_STEP_S = 0.01
_QUIET_S = 20.0  # Added after a motion, so that the response dies down before the transform wraps it around.
_DAMPING = 0.05
_MATCHING_ROUNDS = 8

_LONG_PERIOD_S = 3.0
_ROCK_PGA_G = (0.1, 0.2, 0.3)
_FV = {"S2": (1.5, 1.4, 1.3), "S3": (1.7, 1.6, 1.5), "S4": (2.2, 2.0, 1.8), "S5": (3.0, 2.7, 2.4)}

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[EeDd][-+]?\d+)?"
_COUNT_AND_STEP = (
    re.compile(rf"NPTS\s*=\s*(\d+)[\s,]+DT\s*=\s*({_NUMBER})", re.IGNORECASE),
    re.compile(rf"^\s*(\d+)[\s,]+({_NUMBER})\s+NPTS", re.IGNORECASE),
)
_BETWEEN_VALUES = re.compile(r"\s+|(?<=[\d.])(?=-)")  # Fixed columns leave no blank before a minus sign.
_STEP_RANGE_S = (0.0005, 0.05)


@dataclass(frozen=True)
class Motion:
    """Ground acceleration at even steps."""

    acceleration_g: FloatArray
    step_s: float

    @property
    def pga_g(self) -> float:
        return float(np.abs(self.acceleration_g).max())

    def scaled_to(self, pga_g: float) -> "Motion":
        return Motion(self.acceleration_g * (pga_g / self.pga_g), self.step_s)

    def transform(self) -> tuple[ComplexArray, FloatArray]:
        """The Fourier transform of the motion and its quiet tail, and the angular frequencies."""
        length = _padded_length(len(self.acceleration_g), self.step_s)
        return fft.rfft(self.acceleration_g, length), 2 * np.pi * fft.rfftfreq(length, self.step_s)

    def spectrum_g(self) -> FloatArray:
        """Pseudo-acceleration at 5 % damping, at MATCHED_PERIODS_S."""
        transform = self.transform()[0].astype(np.complex64)
        response = fft.irfft(_oscillators(2 * (len(transform) - 1), self.step_s) * transform)
        return np.asarray(np.abs(response).max(axis=1), dtype=float)


def artificial_motion(settings: Motions, pga_g: float, random: np.random.Generator) -> Motion:
    """A motion with this PGA whose spectrum follows the model's target.

    Waves of random phase under a trapezoid, their amplitudes corrected in turn by the ratio of the target to
    the spectrum (Deodatis 1996). The peak is held to the PGA in each round, so that both match at the end.
    """
    target = target_shape(settings, pga_g, MATCHED_PERIODS_S)
    corners_s = np.cumsum([0.0, settings.rise_s, settings.strong_s, settings.decay_s])
    envelope = np.interp(_STEP_S * np.arange(round(corners_s[-1] / _STEP_S)), corners_s, [0.0, 1.0, 1.0, 0.0])
    length = _padded_length(len(envelope), _STEP_S)
    periods_s = 1 / np.maximum(fft.rfftfreq(length, _STEP_S), 1e-6)
    phases = np.exp(2j * np.pi * random.random(len(periods_s)))
    waves = phases * _by_period(target, periods_s) * np.sqrt(periods_s) * _passband(periods_s)
    waves /= np.abs(fft.irfft(waves)[: len(envelope)] * envelope).max()
    for _ in range(_MATCHING_ROUNDS):
        waves *= _by_period(target / _shaped(waves, envelope).spectrum_g(), periods_s)
    return _shaped(waves, envelope).scaled_to(pga_g)


def _shaped(waves: ComplexArray, envelope: FloatArray) -> Motion:
    """The waves under the envelope, with peaks above 1 g clipped and the highest one set to 1 g."""
    acceleration_g = np.clip(fft.irfft(waves)[: len(envelope)] * envelope, -1.0, 1.0)
    acceleration_g -= envelope * (acceleration_g.sum() / envelope.sum())  # The ground ends at rest.
    acceleration_g = np.clip(acceleration_g, -1.0, 1.0)
    peak = np.abs(acceleration_g).argmax()
    acceleration_g[peak] = np.sign(acceleration_g[peak])
    return Motion(acceleration_g, _STEP_S)


def _by_period(values: FloatArray, periods_s: FloatArray) -> FloatArray:
    return np.asarray(np.interp(np.log(periods_s), np.log(MATCHED_PERIODS_S), values))


def _passband(periods_s: FloatArray) -> FloatArray:
    """Fades the waves that the matching does not control."""
    too_long, too_short = periods_s / (1.5 * MATCHED_PERIODS_S[-1]), 0.75 * MATCHED_PERIODS_S[0] / periods_s
    return np.asarray(1 / np.sqrt((1 + too_long**8) * (1 + too_short**8)))


def _padded_length(samples: int, step_s: float) -> int:
    return 2 * int(fft.next_fast_len((samples + round(_QUIET_S / step_s) + 1) // 2, real=True))


@lru_cache(maxsize=4)
def _oscillators(length: int, step_s: float) -> ComplexArray:
    ratio = np.outer(MATCHED_PERIODS_S, fft.rfftfreq(length, step_s))
    return np.asarray(1 / (1 - ratio**2 + 2j * _DAMPING * ratio), dtype=np.complex64)


# The spectra that artificial motions are matched to, as multiples of the PGA.


def target_shape(motions: Motions, pga_g: float, periods_s: FloatArray) -> FloatArray:
    """The model's target spectrum at one level."""
    if motions.spectrum:
        return tabulated_shape(motions.spectrum, periods_s)
    return kds_shape(motions.kds_class, pga_g, periods_s)


def kds_shape(soil_class: str, rock_pga_g: float, periods_s: FloatArray) -> FloatArray:
    """The standard design spectrum of KDS 17 10 00, 4.2.1.4, at 5 % damping."""
    plateau, corner_s = 2.8, 0.3
    if soil_class != "S1":
        fa = float(short_period_factor(np.array(rock_pga_g), np.array(SOIL_CLASSES.index(soil_class))))
        fv = float(np.interp(rock_pga_g, _ROCK_PGA_G, _FV[soil_class]))
        plateau, corner_s = 2.5, fv / (2.5 * fa)
    short = np.interp(periods_s, [0.0, 0.2 * corner_s], [1.0, plateau])
    past_corner = corner_s / np.maximum(periods_s, corner_s)
    return np.asarray(short * past_corner * _LONG_PERIOD_S / np.maximum(periods_s, _LONG_PERIOD_S))


def tabulated_shape(spectrum: Spectrum, periods_s: FloatArray) -> FloatArray:
    """A user's spectrum: straight on logarithmic axes, but from a period of zero on plain ones."""
    given_s, shape = np.array(spectrum.periods_s), np.array(spectrum.sa_g) / spectrum.sa_g[0]
    is_positive = given_s > 0
    logarithmic = np.exp(np.interp(np.log(periods_s), np.log(given_s[is_positive]), np.log(shape[is_positive])))
    plain = np.interp(periods_s, given_s, shape)
    return np.asarray(np.where(periods_s < given_s[is_positive][0], plain, logarithmic))


# Recorded motions in PEER's .AT2 format.


def find_records(names: Sequence[str], folder: Path) -> list[Path]:
    """The files that a model names, relative to its own folder. A folder stands for its .AT2 files."""
    paths = [path for name in names for path in _files(folder / Path(name.replace("\\", "/")).expanduser())]
    resolved = [path.resolve() for path in paths]
    if repeated := [path for number, path in enumerate(resolved) if path in resolved[:number]]:
        raise InputError(f"motions.records names {repeated[0].name} twice, which would count it twice. Remove one.")
    return paths


def read_at2(path: Path) -> Motion:
    """Four lines of header, then the accelerations."""
    # Any code page will do: only the station's name depends on it, and that is not used.
    lines = read_text(path, Messages(), encoding="latin-1").split("\n")
    count, step_s = _header(path.name, lines)
    values = _values(path.name, lines)
    if len(values) < count or values[count:].any():
        raise InputError(
            f"{path.name} has {len(values):,} values, but its line 4 states {count:,}. The file may be "
            "incomplete or edited. Get a new copy."
        )
    if count < 2 or not np.ptp(values[:count]):
        raise InputError(f"{path.name} has no shaking: all of its values are equal. Remove it from motions.records.")
    return Motion(values[:count], step_s)


def _files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [existing_file(path)]
    if files := sorted((file for file in path.iterdir() if file.suffix.lower() == ".at2"), key=lambda file: file.name):
        return files
    raise InputError(f"motions.records names the folder {path}, which has no .AT2 file. Name one that has.")


def _header(name: str, lines: list[str]) -> tuple[int, float]:
    fourth_line = "".join(lines[3:4])
    found = _COUNT_AND_STEP[0].search(fourth_line) or _COUNT_AND_STEP[1].search(fourth_line)
    if found is None:
        raise InputError(
            f"{name}, line 4: expected the count and the time step, as in 'NPTS= 3930, DT= .005 SEC'. "
            "Records must be PEER .AT2 files."
        )
    if other := re.search("velocity|displacement", lines[2], re.IGNORECASE):
        raise InputError(
            f"{name}, line 3: this is a record of {other[0].lower()}. Use the acceleration, the .AT2 file."
        )
    step_s, (least, most) = _float(found[2]), _STEP_RANGE_S
    if not least <= step_s <= most:
        raise InputError(f"{name}, line 4: the time step is {step_s:g}, but must be from {least:g} to {most:g} s.")
    return int(found[1]), step_s


def _values(name: str, lines: list[str]) -> FloatArray:
    values = []
    for number, line in enumerate(lines[4:], start=5):
        for word in filter(None, _BETWEEN_VALUES.split(line)):
            if not (re.fullmatch(_NUMBER, word) and np.isfinite(value := _float(word))):
                raise InputError(f"{name}, line {number}: {word[:40]!r} is not a number. Correct it.")
            values.append(value)
    return np.array(values)


def _float(word: str) -> float:
    return float(word.upper().replace("D", "E"))
