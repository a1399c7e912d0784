"""How often each level of shaking is exceeded at each site, from OpenQuake's CSV or a plain table."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from georail.arrays import BoolArray, FloatArray, IntArray, ObjectArray
from georail.columns import INTENSITIES, intensity_named
from georail.errors import require_between, require_choice
from georail.geodesy import LONLAT, earth_centered_m, midpoints
from georail.hazard.shaking import in_own_units
from georail.messages import InputError, Messages
from georail.provenance import PathArg
from georail.readers.paths import existing_file
from georail.readers.tables import Table, read_sheets, read_table
from georail.readers.values import parse_numbers

_GAUSS_NODES = (8, 64)  # The fewest and the most between two points of a curve.

DEFAULT_DISTANCE_KM = 20.0

_COLUMNS = {
    "lon": ("longitude",),
    "lat": ("latitude",),
    "return_period_yr": ("return_period", "return_period_years", "return period (yr)", "rp", "재현주기", "再現期間"),
    "pga_g": ("pga", "최대지반가속도"),
}
_LEVEL_COLUMN = re.compile(r"poe-(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)", re.IGNORECASE)
_ENDS_NOTE = "Shaking below a hazard curve's first point counts as none, and shaking rarer than its last at that point."


@dataclass(frozen=True)
class SiteCurves:
    """Hazard curves of one intensity, straight between their points in log-log. Arrays are (sites, points)."""

    levels: FloatArray
    rates: FloatArray  # Per year; all 0 where a site never reaches the lowest level.
    site: IntArray  # Per component; -1 where there is none.

    @classmethod
    def trimmed(cls, levels: FloatArray, rates: FloatArray, site: IntArray) -> "SiteCurves":
        """Curves on which each infinite or zero rate, having no logarithm, repeats the nearest usable point."""
        first = np.isinf(rates).sum(axis=1)
        last = np.maximum((rates > 0).sum(axis=1) - 1, first)
        kept = np.clip(np.arange(rates.shape[1]), first[:, None], last[:, None])
        return cls(levels[kept], np.take_along_axis(rates, kept, axis=1), site)

    def quadrature(self, sites: IntArray, beta: float) -> tuple[FloatArray, FloatArray]:
        """Levels close enough for a fragility of that beta, and the yearly rate that each stands for.

        All that is rarer than the last point counts there.
        """
        count = np.clip(np.ceil(2 * np.diff(np.log(self.levels)).max() / beta), *_GAUSS_NODES)
        nodes, weights = np.polynomial.legendre.leggauss(int(count))
        log_levels, log_rates = np.log(self.levels[sites]), self._log_rates(sites)

        def between(values: FloatArray) -> FloatArray:
            return np.asarray(values[:, :-1, None] + np.diff(values)[..., None] * (nodes + 1) / 2)

        rates = np.exp(between(log_rates)) * -np.diff(log_rates)[..., None] * weights / 2
        return (
            np.column_stack([np.exp(between(log_levels)).reshape(len(sites), -1), self.levels[sites, -1]]),
            np.column_stack([rates.reshape(len(sites), -1), self.rates[sites, -1]]),
        )

    def levels_at(self, sites: IntArray, rates: FloatArray) -> FloatArray:
        """The level exceeded at each yearly rate, shape (sites, rates); NaN beyond the ends of a curve."""
        log_levels, log_rates, wanted = np.log(self.levels[sites]), self._log_rates(sites), np.log(rates)
        after = np.clip((log_rates[:, None, :] >= wanted[:, None]).sum(axis=2), 1, log_rates.shape[1] - 1)
        rate_before, rate_after = (np.take_along_axis(log_rates, at, axis=1) for at in (after - 1, after))
        level_before, level_after = (np.take_along_axis(log_levels, at, axis=1) for at in (after - 1, after))
        fall = rate_before - rate_after
        share = np.clip(np.divide(rate_before - wanted, fall, out=np.ones_like(fall), where=fall > 0), 0, 1)
        is_outside = self.is_too_frequent(sites, rates) | (wanted < log_rates[:, -1:] - 1e-9)
        return np.where(is_outside, np.nan, np.exp(level_before + share * (level_after - level_before)))

    def is_too_frequent(self, sites: IntArray, rates: FloatArray) -> BoolArray:
        """Whether shaking that frequent is weaker than the curve's lowest level, shape (sites, rates)."""
        return rates > self.rates[sites, :1] * (1 + 1e-9)

    def _log_rates(self, sites: IntArray) -> FloatArray:
        return np.log(np.maximum(self.rates[sites], np.finfo(float).tiny))


@dataclass(frozen=True)
class AnnualHazard:
    """Curves by intensity. Those of `pga_rock_g` give `pga_g` too, through each component's Fa."""

    curves: Mapping[str, SiteCurves]
    title: str
    settings: dict[str, Any]
    unreached: str = ""  # Why a component has no site.
    footprint: gpd.GeoDataFrame | None = None
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    sources: tuple[str, ...] = ()

    @property
    def messages(self) -> Messages:
        return Messages(list(self.warnings), list(self.notes), list(self.sources))

    @property
    def intensities(self) -> set[str]:
        return {*self.curves, *(["pga_g"] if "pga_rock_g" in self.curves else [])}


class _File(NamedTuple):
    intensity: str
    curves: SiteCurves
    table: Table
    used_sites: FloatArray  # Longitude and latitude; empty for a table that holds everywhere.
    note: str


def read_hazard_curves(
    paths: PathArg | Sequence[PathArg], lines: ObjectArray, *, at: str | None, max_distance_km: float | None
) -> AnnualHazard:
    if at is None:
        raise InputError(
            "Say where the hazard curves hold: --hazard-at rock has each component's Fa applied, and "
            "--hazard-at surface takes them as they are."
        )
    require_choice("--hazard-at", at, ("rock", "surface"))
    distance_km = DEFAULT_DISTANCE_KM if max_distance_km is None else max_distance_km
    require_between("--hazard-distance", distance_km, 0, 1000, "It is in km.")
    listed = paths if isinstance(paths, Sequence) and not isinstance(paths, str) else [paths]
    places = midpoints(lines)
    files = [_read_file(existing_file(path), places, distance_km) for path in listed]
    if not files:
        raise InputError("--hazard-curves names no file. Give one for each intensity.")
    names = ", ".join(file.table.name for file in files)
    curves = {_intensity_at(file, at): file.curves for file in files}
    if len(curves) < len(files):
        raise InputError(f"Two of {names} hold the same intensity. Give one file for each.")
    sites = shapely.points(np.unique(np.concatenate([file.used_sites for file in files]), axis=0))
    return AnnualHazard(
        curves,
        f"hazard in {names}",
        {
            "hazard_at": at,
            "hazard_distance_km": distance_km,
            "files": [one for file in files for one in file.table.files],
        },
        f"no hazard site within {distance_km:g} km",
        gpd.GeoDataFrame({"label": ["Hazard sites"]}, geometry=[shapely.multipoints(sites)], crs=LONLAT)
        if len(sites)
        else None,
        warnings=tuple(warning for file in files for warning in file.table.warnings),
        notes=(*(file.note for file in files), _ENDS_NOTE),
    )


def _intensity_at(file: _File, at: str) -> str:
    if at == "rock" and file.intensity != "pga_g":
        raise InputError(
            f"{file.table.name} holds {file.intensity}, but Fa amplifies PGA alone. Give curves at the surface."
        )
    return "pga_rock_g" if at == "rock" else file.intensity


def _read_file(path: Path, places: FloatArray, max_distance_km: float) -> _File:
    table = read_table(path, role="hazard_curves", expect=_COLUMNS)
    levels = {
        name: float(found[1].replace(",", ".")) for name in table.frame if (found := _LEVEL_COLUMN.fullmatch(name))
    }
    if strays := [name for name in table.frame if name.lower().startswith("poe-") and name not in levels]:
        raise InputError(f"{table.name} has the column {strays[0]!r}. Name each level once, as in poe-0.05.")
    if not levels:
        return _plain_file(table, len(places))
    intensity, years = _stated_in_comment(path)
    columns = sorted(levels, key=levels.__getitem__)
    values = in_own_units(
        np.array([levels[name] for name in columns]), "cm/s" if intensity == "pgv_cms" else "g", intensity, table.name
    )
    if len(values) < 2 or values[0] == 0:
        raise InputError(f"{table.name} needs two or more levels above 0, each in a column such as poe-0.05.")
    sites = np.column_stack([table.numbers("lon"), table.numbers("lat")])
    nearest = _nearest_sites(table, sites, places, max_distance_km)
    used = np.unique(nearest[nearest >= 0])
    rates = _rates(table, table.frame.iloc[used][columns], years)
    curves = SiteCurves.trimmed(values, rates, np.where(nearest >= 0, np.searchsorted(used, nearest), -1))
    note = f"Each component takes the hazard curve of the nearest site within {max_distance_km:g} km."
    return _File(intensity, curves, table, sites[used], note)


def _stated_in_comment(path: Path) -> tuple[str, float]:
    top = " ".join(
        cell for sheet in read_sheets(path) for number, row in sheet.rows.items() if number < 50 for cell in row if cell
    )
    imt, years = (
        re.search(r"(?i)imt='?([\w.()]+)", top),
        re.search(r"(?i)investigation[_ ]time='?(\d+(?:\.\d+)?(?:e[-+]?\d+)?)", top),
    )
    if not (imt and years and float(years[1]) > 0):
        raise InputError(
            f"{path.name} does not state its investigation_time and imt, without which its probabilities mean nothing. "
            "Keep OpenQuake's first line, or add one such as: # investigation_time=50, imt='PGA'"
        )
    if (intensity := intensity_named(imt[1])) not in INTENSITIES:
        raise InputError(f"{path.name} holds {imt[1]}. Give curves of PGA, PGV, or SA at 0.3, 1.0 or 3.0 s.")
    return intensity, float(years[1])


def _nearest_sites(table: Table, sites: FloatArray, places: FloatArray, max_distance_km: float) -> IntArray:
    from scipy.spatial import KDTree

    if (is_wrong := (np.abs(sites) > (360, 90)).any(axis=1)).any():
        raise InputError(
            f"{table.name}, row {table.frame.index[is_wrong][0]}: lon and lat are swapped, or not degrees."
        )
    if (is_repeat := pd.DataFrame(sites).duplicated().to_numpy()).any():
        raise InputError(f"{table.name}, row {table.frame.index[is_repeat][0]}: this site is there twice. Remove one.")
    distance_m, nearest = KDTree(earth_centered_m(sites)).query(earth_centered_m(places))
    if distance_m.min() > 1000 * max_distance_km:
        raise InputError(
            f"The nearest site in {table.name} is {distance_m.min() / 1000:,.0f} km from the lines, beyond "
            f"--hazard-distance {max_distance_km:g}. Check that the file is for this region, or raise that limit."
        )
    return np.where(distance_m <= 1000 * max_distance_km, nearest, -1)


def _rates(table: Table, cells: pd.DataFrame, years: float) -> FloatArray:
    chances = np.column_stack(
        [parse_numbers(cells[name], where=f"{table.name}, column {name}", marks=table.decimal_marks) for name in cells]
    )
    is_sound = ((chances >= 0) & (chances <= 1)).all(axis=1) & (chances[:, -1] < 1)
    is_sound &= (chances[:, 0] < 1) | ((chances > 0) & (chances < 1)).any(axis=1)  # A leap from 1 to 0 gives no rate.
    is_sound &= (np.diff(chances) <= 1e-5 * chances[:, :-1]).all(axis=1)  # Leaves room for the file's rounding.
    if not is_sound.all():
        raise InputError(
            f"{table.name}, row {cells.index[~is_sound][0]}: this is no hazard curve. "
            "Give a probability from 0 to 1 at every level, falling as the level rises, and not straight from 1 to 0."
        )
    with np.errstate(divide="ignore"):
        return np.asarray(-np.log1p(-np.minimum.accumulate(chances, axis=1)) / years)


def _plain_file(table: Table, component_count: int) -> _File:
    periods, pga_g = table.numbers("return_period_yr"), table.numbers("pga_g", unit="g")
    order = np.argsort(periods, kind="stable")
    periods, pga_g = periods[order], in_own_units(pga_g[order], "g", "pga_g", f"PGA in {table.name}")
    if len(periods) < 2:
        raise InputError(f"{table.name} has one row. A hazard curve needs two or more return periods.")
    if (is_wrong := (np.diff(periods, prepend=0) <= 0) | (np.diff(pga_g, prepend=0) <= 0)).any():
        raise InputError(
            f"{table.name}, row {table.frame.index[order][is_wrong][0]}: PGA must be above 0 and rise with the return "
            "period, and each period stand once. The table is one curve, for the whole network."
        )
    curves = SiteCurves.trimmed(pga_g, 1 / periods[None], np.zeros(component_count, int))
    return _File(
        "pga_g", curves, table, np.empty((0, 2)), f"The hazard curve in {table.name} holds for every component."
    )
