"""How often each level of shaking is exceeded at each site, from OpenQuake's, the USGS's or a plain table."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from georail.arrays import BoolArray, FloatArray, IntArray, ObjectArray
from georail.columns import INTENSITIES, intensity_named
from georail.geodesy import LONLAT, earth_centered_m, midpoints
from georail.hazard.shaking import standard_unit
from georail.messages import InputError, Messages, listed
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
    "ground_motion": ("ground motion (g)", "ground motion (cm/s)"),
    "annual_rate": ("annual frequency of exceedance", "annual frequency of exceedence", "annual rate of exceedance"),
}
_LEVEL_COLUMN = re.compile(r"(?:poe-)?(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)", re.IGNORECASE)
_IMT = re.compile(r"""imt=['"]?([\w.()]+)""", re.IGNORECASE)
_KIND = re.compile(r"""kind=['"]?([\w.-]+)""", re.IGNORECASE)
# nshmp-haz writes SA1P0 for SA(1.0).
_IMT_IN_NAME = re.compile(r"(?<![A-Z0-9])(?:PG[AV]|SA\d+P\d+|SA\(\d+(?:\.\d+)?\))(?![A-Z0-9])")
# "10,000" must not be read as 10.
_YEARS = re.compile(r"""investigation[_ ]time=['"]?((?>\d+(?:\.\d+)?(?:e[-+]?\d+)?))(?![, ]\d{3}\b)""", re.IGNORECASE)
# The levels are an axis, and may run beyond any shaking. So units are judged at usual return periods, where these are
# about twice the highest hazard on earth. Spectral accelerations take the last.
_MAX_LEVELS = {"pga_g": (3.0, 6.0), "pgv_cms": (500.0, 1000.0), "": (7.5, 15.0)}
_CHECKED_PERIODS_YR = (475, 2475)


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
    horizontal_component: str | None = None
    kind: str | None = None  # OpenQuake's word for the statistic, such as "mean".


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
    tables = [_read_curves(source, number, places, distance_km, at) for number, source in enumerate(sources, 1)]
    names = ", ".join(one.table.name + (f" ({one.kind})" if one.kind else "") for one in tables)
    curves, messages = {}, Messages()
    for one in tables:
        if at == "rock" and one.intensity != "pga_g":
            raise InputError(
                f"{one.table.name} holds {one.intensity}, but Fa applies to PGA alone. Give curves at the surface."
            )
        _check_units(one, messages)
        curves["pga_rock_g" if at == "rock" else one.intensity] = one.curves
        messages.include(one.table.messages).note(one.note)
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
    components = {one.horizontal_component for one in tables}
    if len(components) > 1:
        messages.note("A plain table does not state its horizontal component, so no hazard curve is converted.")
    component = components.pop() if len(components) == 1 else None
    return AnnualHazard(curves, f"hazard in {names}", settings, unreached, footprint, messages, component)


def _check_units(one: _CurveTable, messages: Messages) -> None:
    """A curve that does not reach a return period is judged at its nearer end."""
    curves, rates = one.curves, 1 / np.array(_CHECKED_PERIODS_YR)
    sites = np.arange(len(curves.levels))
    ends = np.where(curves.is_too_frequent(sites, rates), curves.levels[:, :1], curves.levels[:, -1:])
    levels = curves.levels_at(sites, rates)
    highest = np.where(np.isnan(levels), ends, levels).max(axis=0)
    shares = highest / _MAX_LEVELS.get(one.intensity, _MAX_LEVELS[""])
    worst, units = np.argmax(shares), standard_unit(one.intensity)
    found = f"{one.table.name} gives {highest[worst]:.3g} {units} near {_CHECKED_PERIODS_YR[worst]:,} years"
    remedy = f"Check the units: levels must be in {units}."
    if shares[worst] > 1:
        raise InputError(f"{found}, which is more than anywhere on earth. {remedy}")
    if shares[worst] > 0.5:
        messages.warn(f"{found}, which is about the highest hazard on earth, or more. {remedy}")


def _read_curves(
    source: PathArg | pd.DataFrame, number: int, places: FloatArray, distance_km: float, at: str
) -> _CurveTable:
    """The layout is known by its columns."""
    table = read_table(source, role="hazard_curves", expect=_COLUMNS)
    if isinstance(source, pd.DataFrame):
        table = replace(table, name=f"DataFrame {number}", files=[frame_record("hazard_curves", table.frame)])
    if columns := [name for name in table.frame if name.lower().startswith("poe-")]:
        intensity, years, kind = _openquake_header(source, table)
        return _curves_by_site(table, columns, intensity, years, places, distance_km)._replace(kind=kind)
    if table.has("return_period_yr"):
        return _curve_of_periods(table, len(places))
    if table.has("annual_rate") and table.has("pga_g"):
        return _curve_of_rates(table, "pga_g", "pga_g", len(places))
    if table.has("annual_rate") or (table.has("ground_motion") and not table.has("pga_g")):
        for name in ("ground_motion", "annual_rate"):  # A missing column comes before a missing intensity.
            table.text(name)
        one = _curve_of_rates(table, "ground_motion", _usgs_intensity(source, table, at), len(places))
        return one._replace(horizontal_component="average")
    if table.has("lon") and (columns := [name for name in table.frame if re.match(r"[-.,]?\d", name)]):
        table.messages.note(f"The values in {table.name} are read as annual rates, as the USGS writes them by default.")
        known = {*columns, *table.columns.values()}
        if others := [name for name in table.frame if name not in known and name.lower() not in ("name", "imt")]:
            table.messages.warn(f"{table.name}: left out the column {listed(others)}. Name a level as in 0.05.")
        return _curves_by_site(table, columns, _usgs_intensity(source, table, at), None, places, distance_km)
    return _curve_of_periods(table, len(places))  # Its error names the missing column.


def _curves_by_site(
    table: Table, columns: list[str], intensity: str, years: float | None, places: FloatArray, distance_km: float
) -> _CurveTable:
    """A row for each site and a column for each level. Without `years`, the values are annual rates."""
    example = "poe-0.05" if years else "0.05"
    matches = {name: _LEVEL_COLUMN.fullmatch(name) for name in columns}
    level_of = {name: float(match[1].replace(",", ".")) for name, match in matches.items() if match}
    if unreadable := [name for name in matches if name not in level_of]:
        raise InputError(f"{table.name} has the column {unreadable[0]!r}. Name each level once, as in {example}.")
    columns = sorted(level_of, key=level_of.__getitem__)
    levels = np.array([level_of[name] for name in columns])
    if len(levels) < 2 or levels[0] == 0 or np.isinf(levels[-1]):
        raise InputError(f"{table.name} needs two or more levels above 0, each in a column such as {example}.")
    sites = np.column_stack([table.numbers("lon"), table.numbers("lat")])
    nearest = nearest_sites(table, sites, places, distance_km)
    used = np.unique(nearest[nearest >= 0])
    texts = table.frame.iloc[used][columns]
    values = np.column_stack(
        [parse_numbers(texts[name], where=f"{table.name}, column {name}", marks=table.decimal_marks) for name in texts]
    )
    rates = _from_poe(table, texts.index, values, years) if years else _checked_rates(table, texts.index, values)
    curves = SiteCurves.trimmed(levels, rates, np.where(nearest >= 0, np.searchsorted(used, nearest), -1))
    note = f"Each component takes the hazard curve of the nearest site within {distance_km:g} km."
    return _CurveTable(table, intensity, curves, sites[used], note, "average")


def _stated(source: PathArg | pd.DataFrame, table: Table) -> str:
    """The top of a file, where OpenQuake has its comment. A frame has no comment, so it states the same in columns."""
    if isinstance(source, pd.DataFrame):
        stated = table.frame.filter(["investigation_time", "imt", "kind"])
        return " ".join(f"{name}={cells.iloc[0]}" for name, cells in stated.items() if cells.nunique(dropna=False) == 1)
    rows = [row for sheet in read_sheets(existing_file(source)) for line, row in sheet.rows.items() if line < 50]
    return " ".join(text for row in rows for text in row if text)


def _openquake_header(source: PathArg | pd.DataFrame, table: Table) -> tuple[str, float, str | None]:
    """The intensity, the years that the probabilities are for, and the kind of curve."""
    stated = _stated(source, table)
    imt, years, kind = _IMT.search(stated), _YEARS.search(stated), _KIND.search(stated)
    if not (imt and years and float(years[1]) > 0):
        remedy = "Keep OpenQuake's first line, or add one such as: # investigation_time=50, imt='PGA'"
        if isinstance(source, pd.DataFrame):
            remedy = "Add them as columns with one value each, as in frame.assign(investigation_time=50, imt='PGA')."
        raise InputError(f"{table.name} does not state its imt, and its investigation_time as a plain number. {remedy}")
    if kind[1].lower() == "std" if kind else table.name.startswith("hazard_curve-std"):
        raise InputError(
            f"{table.name} holds the standard deviation of hazard curves (kind='std'), which is not a hazard curve. "
            "Give the file of their mean, such as hazard_curve-mean-PGA.csv."
        )
    return _known_intensity(imt[1], table), float(years[1]), kind[1] if kind else None


def _usgs_intensity(source: PathArg | pd.DataFrame, table: Table, at: str) -> str:
    """The USGS states no intensity in its tables. nshmp-haz names their folder after it, as in SA1P0/curves.csv."""
    stated = _stated(source, table)
    if _YEARS.search(stated):
        raise InputError(
            f"{table.name} states an investigation_time, but its columns are those of annual rates. Remove that, or "
            "give probabilities in columns such as poe-0.05."
        )
    if "imt" in table.frame:
        if table.frame["imt"].nunique(dropna=False) > 1:
            raise InputError(f"{table.name} has several values of imt. Give one table for each intensity.")
        return _known_intensity(str(table.frame["imt"].iloc[0]), table)
    if imt := _IMT.search(stated):
        return _known_intensity(imt[1], table)
    remedy = "Add it as a column, as in frame.assign(imt='PGA')."
    if not isinstance(source, pd.DataFrame):
        path = Path(source).absolute()
        in_folder = _IMT_IN_NAME.fullmatch(path.parent.name.upper())
        names = {*_IMT_IN_NAME.findall(path.stem.upper()), *([in_folder[0]] if in_folder else [])}
        if len(intensities := {_known_intensity(name, table) for name in sorted(names)}) == 1:
            table.messages.note(f"By its name or folder, {table.name} holds {min(names)}.")
            return intensities.pop()
        remedy = "Add a first line such as # imt='PGA' or # imt='SA(1.0)'."
    if at != "rock":
        raise InputError(f"{table.name} does not state which intensity it holds. {remedy}")
    table.messages.warn(f"{table.name} does not state its intensity. It is taken as PGA, as it is on rock. {remedy}")
    return "pga_g"


def _known_intensity(imt: str, table: Table) -> str:
    intensity = intensity_named(re.sub(r"^SA(\d+)P(\d+)$", r"SA(\1.\2)", imt, flags=re.IGNORECASE))
    if intensity not in INTENSITIES:
        raise InputError(f"{table.name} holds {imt}. Give curves of PGA, PGV, or SA at 0.3, 1.0 or 3.0 s.")
    return intensity


def nearest_sites(table: Table, sites: FloatArray, places: FloatArray, max_distance_km: float) -> IntArray:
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


def _from_poe(table: Table, rows: pd.Index, poe: FloatArray, years: float) -> FloatArray:
    """Annual rates from the probabilities of exceedance in that many years, with one row for each site."""
    is_valid = ((poe >= 0) & (poe <= 1)).all(axis=1) & (poe[:, -1] < 1)
    is_valid &= (poe[:, 0] < 1) | ((poe > 0) & (poe < 1)).any(axis=1)  # A jump from 1 to 0 gives no rate.
    is_valid &= (np.diff(poe) <= 1e-5 * poe[:, :-1]).all(axis=1)  # Allows for the file's rounding.
    if not is_valid.all():
        raise InputError(
            f"{table.name}, row {rows[~is_valid][0]}: this is not a hazard curve. "
            "Give a probability from 0 to 1 at every level, falling as the level rises, and not straight from 1 to 0."
        )
    with np.errstate(divide="ignore"):
        return np.asarray(-np.log1p(-np.minimum.accumulate(poe, axis=1)) / years)


def _checked_rates(table: Table, rows: pd.Index, rates: FloatArray) -> FloatArray:
    is_valid = (rates >= 0).all(axis=1) & (np.diff(rates) <= 1e-5 * rates[:, :-1]).all(axis=1)
    if not is_valid.all():
        raise InputError(
            f"{table.name}, row {rows[~is_valid][0]}: this is not a hazard curve. "
            "Give an annual rate of 0 or more at every level, falling as the level rises."
        )
    return np.minimum.accumulate(rates, axis=1)


def _curve_of_rates(table: Table, level_field: str, intensity: str, component_count: int) -> _CurveTable:
    levels, rates = table.numbers(level_field, unit=standard_unit(intensity)), table.numbers("annual_rate")
    order = np.argsort(levels, kind="stable")
    levels, rates = levels[order], rates[order]
    if (is_wrong := (np.diff(levels, prepend=0) <= 0) | (np.diff(rates, prepend=np.inf) > 0) | (rates < 0)).any():
        raise InputError(
            f"{table.name}, row {table.frame.index[order][is_wrong][0]}: each level must be above 0 and appear only "
            "once, and the annual rate must fall as the level rises. The table is one curve, for the whole network."
        )
    if np.count_nonzero(rates) < 2:
        raise InputError(f"{table.name} is not a hazard curve. Give two or more levels with an annual rate above 0.")
    return _one_curve(table, intensity, levels, rates, component_count)


def _curve_of_periods(table: Table, component_count: int) -> _CurveTable:
    periods, pga_g = table.numbers("return_period_yr"), table.numbers("pga_g", unit="g")
    order = np.argsort(periods, kind="stable")
    periods, pga_g = periods[order], pga_g[order]
    if len(periods) < 2:
        raise InputError(f"{table.name} has one row. A hazard curve needs two or more return periods.")
    if (is_wrong := (np.diff(periods, prepend=0) <= 0) | (np.diff(pga_g, prepend=0) <= 0)).any():
        raise InputError(
            f"{table.name}, row {table.frame.index[order][is_wrong][0]}: PGA must be above 0 and rise with the return "
            "period, and each period may appear only once. The table is one curve, for the whole network."
        )
    return _one_curve(table, "pga_g", pga_g, 1 / periods, component_count)


def _one_curve(
    table: Table, intensity: str, levels: FloatArray, rates: FloatArray, component_count: int
) -> _CurveTable:
    curves = SiteCurves.trimmed(levels, rates[None], np.zeros(component_count, int))
    note = f"The hazard curve in {table.name} applies to every component."
    return _CurveTable(table, intensity, curves, np.empty((0, 2)), note)
