"""How often each level of shaking is exceeded at each site, from OpenQuake's CSV or a plain table."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from georail.arrays import BoolArray, FloatArray, IntArray, ObjectArray
from georail.columns import INTENSITIES, intensity_named
from georail.geodesy import LONLAT, earth_centered_m, midpoints
from georail.hazard.shaking import in_standard_units
from georail.messages import InputError, Messages
from georail.options import HAZARD_DISTANCE_KM, HazardOptions
from georail.provenance import PathArg, frame_record
from georail.readers.files import existing_file
from georail.readers.tables import Table, read_sheets, read_table
from georail.readers.values import parse_numbers

_GAUSS_NODES = (8, 64)  # The fewest and the most between two points of a curve.
_COLUMNS = {
    "lon": ("longitude",),
    "lat": ("latitude",),
    "return_period_yr": ("return_period", "return_period_years", "return period (yr)", "rp", "재현주기", "再現期間"),
    "pga_g": ("pga", "최대지반가속도"),
}
_LEVEL_COLUMN = re.compile(r"poe-(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)", re.IGNORECASE)
_IMT = re.compile(r"imt='?([\w.()]+)", re.IGNORECASE)
# "10,000" must not be read as 10.
_YEARS = re.compile(r"investigation[_ ]time='?((?>\d+(?:\.\d+)?(?:e[-+]?\d+)?))(?![, ]\d{3}\b)", re.IGNORECASE)


@dataclass(frozen=True)
class SiteCurves:
    """Hazard curves of one intensity, straight between their points in log-log. Arrays are (sites, points)."""

    levels: FloatArray
    rates: FloatArray  # Per year; all 0 where a site never reaches the lowest level.
    site: IntArray  # Per component; -1 where there is none.

    @classmethod
    def trimmed(cls, levels: FloatArray, rates: FloatArray, site: IntArray) -> "SiteCurves":
        """An infinite or zero rate has no logarithm, so each such point is replaced by the nearest usable one."""
        first = np.isinf(rates).sum(axis=1)
        last = np.maximum((rates > 0).sum(axis=1) - 1, first)
        kept = np.clip(np.arange(rates.shape[1]), first[:, None], last[:, None])
        return cls(levels[kept], np.take_along_axis(rates, kept, axis=1), site)

    def quadrature(self, sites: IntArray, beta: float) -> tuple[FloatArray, FloatArray]:
        """Levels close enough for a fragility of that beta, and the annual rate of shaking near each.

        Shaking that is rarer than the last point counts at that point.
        """
        widest_step = np.diff(np.log(self.levels)).max()
        count = np.clip(np.ceil(2 * widest_step / beta), *_GAUSS_NODES)
        nodes, weights = np.polynomial.legendre.leggauss(int(count))
        log_levels, log_rates = np.log(self.levels[sites]), self._log_rates(sites)

        def at_nodes(logs: FloatArray) -> FloatArray:
            return np.asarray(np.exp(logs[:, :-1, None] + np.diff(logs)[..., None] * (nodes + 1) / 2))

        levels = at_nodes(log_levels).reshape(len(sites), -1)
        rates = (at_nodes(log_rates) * -np.diff(log_rates)[..., None] * weights / 2).reshape(len(sites), -1)
        return np.column_stack([levels, self.levels[sites, -1]]), np.column_stack([rates, self.rates[sites, -1]])

    def levels_at(self, sites: IntArray, rates: FloatArray) -> FloatArray:
        """The level exceeded at each annual rate, shape (sites, rates); NaN beyond the ends of a curve."""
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
    messages: Messages = field(default_factory=Messages)
    horizontal_component: str | None = None  # "larger" or "average"; None if the source does not state it.

    @property
    def intensities(self) -> set[str]:
        return {*self.curves, *(["pga_g"] if "pga_rock_g" in self.curves else [])}


class _CurveTable(NamedTuple):
    """One file or frame of hazard curves."""

    table: Table
    intensity: str
    curves: SiteCurves
    used_sites: FloatArray  # Longitude and latitude; empty for a curve that applies everywhere.
    note: str


def read_hazard_curves(options: HazardOptions, lines: ObjectArray) -> AnnualHazard:
    """The curves in `options.hazard_curves`, for lines in degrees."""
    given, at = options.hazard_curves, options.hazard_at
    if at is None:
        raise InputError(
            f"Say where the hazard curves apply. With {HazardOptions.hazard_at.set_to('rock')}, each component's Fa is "
            f"applied. With {HazardOptions.hazard_at.set_to('surface')}, the curves are used as they are."
        )
    sources = given if isinstance(given, Sequence) and not isinstance(given, str) else [given]
    if not sources:
        raise InputError(f"{HazardOptions.hazard_curves} is empty. Give one table for each intensity.")
    distance_km = HAZARD_DISTANCE_KM if options.hazard_distance_km is None else options.hazard_distance_km
    places = midpoints(lines)
    tables = [_read_curves(source, number, places, distance_km) for number, source in enumerate(sources, 1)]
    names = ", ".join(one.table.name for one in tables)
    curves, messages = {}, Messages()
    for table, intensity, site_curves, _, note in tables:
        if at == "rock" and intensity != "pga_g":
            raise InputError(
                f"{table.name} holds {intensity}, but Fa applies to PGA alone. Give curves at the surface."
            )
        curves["pga_rock_g" if at == "rock" else intensity] = site_curves
        messages.include(table.messages).note(note)
    if len(curves) < len(tables):
        raise InputError(f"Two of {names} hold the same intensity. Give one table for each.")
    messages.note(
        "Shaking below a hazard curve's first point is ignored, and shaking above its last counts as that point."
    )

    files = [file for one in tables for file in one.table.files]
    settings = {"hazard_at": at, "hazard_distance_km": distance_km, "files": files}
    footprint = None
    if len(sites := np.unique(np.concatenate([one.used_sites for one in tables]), axis=0)):
        footprint = gpd.GeoDataFrame({"label": ["Hazard sites"]}, geometry=[shapely.multipoints(sites)], crs=LONLAT)
    unreached = f"no hazard site within {distance_km:g} km"
    return AnnualHazard(curves, f"hazard in {names}", settings, unreached, footprint, messages)


def _read_curves(source: PathArg | pd.DataFrame, number: int, places: FloatArray, distance_km: float) -> _CurveTable:
    table = read_table(source, role="hazard_curves", expect=_COLUMNS)
    if isinstance(source, pd.DataFrame):
        table = replace(table, name=f"DataFrame {number}", files=[frame_record("hazard_curves", table.frame)])
    matches = {name: _LEVEL_COLUMN.fullmatch(name) for name in table.frame if name.lower().startswith("poe-")}
    if not matches:
        return _single_curve(table, len(places))
    level_of = {name: float(match[1].replace(",", ".")) for name, match in matches.items() if match}
    if unreadable := [name for name in matches if name not in level_of]:
        raise InputError(f"{table.name} has the column {unreadable[0]!r}. Name each level once, as in poe-0.05.")
    intensity, years = _intensity_and_years(source, table)
    columns = sorted(level_of, key=level_of.__getitem__)
    units = "cm/s" if intensity == "pgv_cms" else "g"
    levels = in_standard_units(np.array([level_of[name] for name in columns]), units, intensity, table.name)
    if len(levels) < 2 or levels[0] == 0:
        raise InputError(f"{table.name} needs two or more levels above 0, each in a column such as poe-0.05.")
    sites = np.column_stack([table.numbers("lon"), table.numbers("lat")])
    nearest = _nearest_sites(table, sites, places, distance_km)
    used = np.unique(nearest[nearest >= 0])
    rates = _annual_rates(table, table.frame.iloc[used][columns], years)
    curves = SiteCurves.trimmed(levels, rates, np.where(nearest >= 0, np.searchsorted(used, nearest), -1))
    note = f"Each component takes the hazard curve of the nearest site within {distance_km:g} km."
    return _CurveTable(table, intensity, curves, sites[used], note)


def _intensity_and_years(source: PathArg | pd.DataFrame, table: Table) -> tuple[str, float]:
    """What OpenQuake states in the comment above its table. A frame has no comment, so it states them in columns."""
    if isinstance(source, pd.DataFrame):
        stated = table.frame.filter(["investigation_time", "imt"]).drop_duplicates()
        texts = [f"{name}={stated[name].item()}" for name in stated if len(stated) == 1]
        remedy = "Add them as columns with one value each, as in frame.assign(investigation_time=50, imt='PGA')."
    else:
        rows = [row for sheet in read_sheets(existing_file(source)) for line, row in sheet.rows.items() if line < 50]
        texts = [text for row in rows for text in row if text]
        remedy = "Keep OpenQuake's first line, or add one such as: # investigation_time=50, imt='PGA'"
    imt, years = _IMT.search(" ".join(texts)), _YEARS.search(" ".join(texts))
    if not (imt and years and float(years[1]) > 0):
        raise InputError(f"{table.name} does not state its imt, and its investigation_time as a plain number. {remedy}")
    if (intensity := intensity_named(imt[1])) not in INTENSITIES:
        raise InputError(f"{table.name} holds {imt[1]}. Give curves of PGA, PGV, or SA at 0.3, 1.0 or 3.0 s.")
    return intensity, float(years[1])


def _nearest_sites(table: Table, sites: FloatArray, places: FloatArray, max_distance_km: float) -> IntArray:
    from scipy.spatial import KDTree  # Slow to import, and a zone does not need it.

    rows = table.frame.index
    if (is_wrong := (np.abs(sites) > (360, 90)).any(axis=1)).any():
        raise InputError(f"{table.name}, row {rows[is_wrong][0]}: lon and lat are swapped, or are not in degrees.")
    if (is_repeat := pd.DataFrame(sites).duplicated().to_numpy()).any():
        raise InputError(f"{table.name}, row {rows[is_repeat][0]}: this site is there twice. Remove one.")
    distance_m, nearest = KDTree(earth_centered_m(sites)).query(earth_centered_m(places))
    if distance_m.min() > 1000 * max_distance_km:
        raise InputError(
            f"The nearest site in {table.name} is {distance_m.min() / 1000:,.0f} km from the lines, beyond "
            f"{max_distance_km:g} km. Check the region, or raise {HazardOptions.hazard_distance_km}."
        )
    return np.where(distance_m <= 1000 * max_distance_km, nearest, -1)


def _annual_rates(table: Table, texts: pd.DataFrame, years: float) -> FloatArray:
    """From the probabilities of exceedance (poe) in that many years, with one row for each site."""
    poe = np.column_stack(
        [parse_numbers(texts[name], where=f"{table.name}, column {name}", marks=table.decimal_marks) for name in texts]
    )
    is_valid = ((poe >= 0) & (poe <= 1)).all(axis=1) & (poe[:, -1] < 1)
    is_valid &= (poe[:, 0] < 1) | ((poe > 0) & (poe < 1)).any(axis=1)  # A jump from 1 to 0 gives no rate.
    is_valid &= (np.diff(poe) <= 1e-5 * poe[:, :-1]).all(axis=1)  # Allows for the file's rounding.
    if not is_valid.all():
        raise InputError(
            f"{table.name}, row {texts.index[~is_valid][0]}: this is not a hazard curve. "
            "Give a probability from 0 to 1 at every level, falling as the level rises, and not straight from 1 to 0."
        )
    with np.errstate(divide="ignore"):
        return np.asarray(-np.log1p(-np.minimum.accumulate(poe, axis=1)) / years)


def _single_curve(table: Table, component_count: int) -> _CurveTable:
    periods, pga_g = table.numbers("return_period_yr"), table.numbers("pga_g", unit="g")
    order = np.argsort(periods, kind="stable")
    periods, pga_g = periods[order], in_standard_units(pga_g[order], "g", "pga_g", f"PGA in {table.name}")
    if len(periods) < 2:
        raise InputError(f"{table.name} has one row. A hazard curve needs two or more return periods.")
    if (is_wrong := (np.diff(periods, prepend=0) <= 0) | (np.diff(pga_g, prepend=0) <= 0)).any():
        raise InputError(
            f"{table.name}, row {table.frame.index[order][is_wrong][0]}: PGA must be above 0 and rise with the return "
            "period, and each period may appear only once. The table is one curve, for the whole network."
        )
    curves = SiteCurves.trimmed(pga_g, 1 / periods[None], np.zeros(component_count, int))
    note = f"The hazard curve in {table.name} applies to every component."
    return _CurveTable(table, "pga_g", curves, np.empty((0, 2)), note)
