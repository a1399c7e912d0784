"""An event set that OpenQuake exported as CSV: its earthquakes, their rates, and the shaking of each at its sites."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.sparse import csr_array

from georail.arrays import FloatArray, IntArray, ObjectArray, numbered, sums
from georail.columns import INTENSITIES
from georail.geodesy import LONLAT, midpoints
from georail.hazard.hazard_curves import AnnualHazard, SiteCurves, nearest_sites
from georail.hazard.sources.base import Earthquake, EarthquakeSet, LogShaking, Outcome, Rows, hazard_levels, severity_of
from georail.hazard.sources.kinds import setting_of
from georail.messages import InputError, Messages, Progress, listed
from georail.options import HAZARD_DISTANCE_KM, HazardOptions
from georail.provenance import FileRecord, file_record
from georail.readers.files import InputFile, existing_path
from georail.readers.tables import Table, long_table_in
from georail.readers.text import read_text

_SITE = {"site_id": ("custom_site_id", "sid")}
_SHAKING = {
    "pga_g": "gmv_PGA",
    "pgv_cms": "gmv_PGV",
    "sa03_g": "gmv_SA(0.3)",
    "sa10_g": "gmv_SA(1.0)",
    "sa30_g": "gmv_SA(3.0)",
}
_HYPOCENTER = ("mag", "centroid_lon", "centroid_lat", "centroid_depth", "rake")
_EXPORTS: dict[str, dict[str, tuple[str, ...]]] = {
    "gmf-data": {"event_id": ("eid",), **_SITE, **dict.fromkeys(_SHAKING.values(), ())},
    "sitemesh": {**_SITE, "lon": (), "lat": ()},
    "events": {"event_id": ("id",), "rup_id": (), "rlz_id": ()},
    "ruptures": dict.fromkeys(("rup_id", "source_id", "trt", *_HYPOCENTER), ()),
    "realizations": {"rlz_id": (), "weight": ()},
}
_NUMERIC = ("event_id", "rlz_id", *_SHAKING.values(), *_HYPOCENTER)
_MOST_LEVELS = {"pgv_cms": 10_000.0}  # Others are in g. Shaking that is not truncated can be very strong.
_MOST_G = 100.0
_MOST_RATE = 10_000.0


@dataclass(frozen=True, kw_only=True)
class Events(EarthquakeSet):
    fields: dict[str, csr_array]  # By intensity: the shaking (earthquake, site). What is absent is none.
    site: IntArray  # Of each component; -1 where there is none.
    hypocenters: pd.DataFrame  # `_HYPOCENTER` and `setting` by earthquake; blank if not known.

    def shaking_at(
        self, rows: Rows, structure: IntArray, centers_m: FloatArray, correlation: str, messages: Messages
    ) -> LogShaking:
        intensity, names = pd.factorize(rows.intensity)
        return _GivenShaking([self.fields[name] for name in names], intensity, self.site[rows.component])

    def annual_sums(
        self, components: IntArray, alike: IntArray, intensities: Sequence[str], outcome: Outcome, progress: Progress
    ) -> FloatArray:
        first, case = numbered(alike, self.site[components])
        by_site, totals = {name: self.fields[name].tocsc() for name in intensities}, []
        for some in np.array_split(components[first], min(1 + len(first) * len(self.rate) // 500_000, len(first))):
            shaking = {name: field[:, self.site[some]].toarray().astype(float) for name, field in by_site.items()}
            event, row = np.nonzero(np.sum([*shaking.values()], axis=0))
            values = outcome(
                some[row], {name: one[event, row] for name, one in shaking.items()}, None, self.magnitude[event]
            )
            totals.append(np.column_stack([sums(row, self.rate[event] * one, len(some)) for one in values.T]))
            progress("Ground failure", sum(map(len, totals)), len(first))
        return np.asarray(np.vstack(totals)[case])

    def earthquake(self, number: int) -> Earthquake | None:
        magnitude, lon, lat, depth_km, rake_deg, setting = self.hypocenters.iloc[number]
        if np.isnan([magnitude, lon, lat, depth_km]).any() or not isinstance(setting, str):
            return None
        return Earthquake(
            magnitude, lon, lat, depth_km, None if np.isnan(rake_deg) else rake_deg, None, {"setting": setting}
        )


@dataclass(frozen=True)
class _GivenShaking:
    fields: list[csr_array]
    field: IntArray  # Of each row.
    site: IntArray

    def __call__(self, random: np.random.Generator, earthquakes: IntArray) -> FloatArray:
        shaking = np.array([field[earthquakes].T.toarray() for field in self.fields])
        return np.asarray(np.log(np.maximum(shaking, np.float32(1e-20)))[self.field, self.site])


def read_events(options: HazardOptions, lines: ObjectArray, length_m: FloatArray) -> Events:
    assert options.events is not None
    messages, folder = Messages(), existing_path(options.events)
    paths = _find_exports(folder)
    years = _stated_years(paths.get("ruptures"), options.event_years)  # Before the long files are read.
    tables = {
        name: long_table_in(path, InputFile(path.name, messages=messages), _EXPORTS[name], numeric=_NUMERIC)
        for name, path in paths.items()
    }
    events, mesh = tables["events"], tables["sitemesh"]
    rate, years = _rates(events, tables.get("realizations"), years, options.event_years, messages)
    lonlat = np.column_stack([mesh.numbers("lon"), mesh.numbers("lat")])
    distance_km = HAZARD_DISTANCE_KM if options.hazard_distance_km is None else options.hazard_distance_km
    nearest = nearest_sites(mesh, lonlat, midpoints(lines), distance_km)
    used, site = np.unique(nearest[nearest >= 0], return_inverse=True)
    nearest[nearest >= 0] = site
    fields = _fields(tables["gmf-data"], events, mesh, used, messages)
    hypocenters, source, source_ids = _ruptures(events, tables.get("ruptures"))

    name, field = next(iter(fields.items()))
    severities = field.tocoo()
    log_pga_g = np.log(severities.data / (100 if name == "pgv_cms" else 1))
    site_km = sums(site, length_m[nearest >= 0] / 1000)
    magnitude = hypocenters["mag"].to_numpy()
    severity = sums(
        severities.row, site_km[severities.col] * severity_of(log_pga_g, magnitude[severities.row]), len(rate)
    )
    for other in fields.values():  # One intensity may be absent where another is not.
        severity = np.where(other.sum(axis=1) > 0, np.maximum(severity, 1e-12), severity)
    if not (rate * severity).any():
        raise InputError(f"{paths['gmf-data'].name} has no shaking at the sites near the track. Check the job's sites.")

    messages.note(
        f"Each component takes the shaking of its nearest site, within {distance_km:g} km, as OpenQuake sampled it: "
        "with that site's soil, and with no further variability. The standard errors include the limited length of "
        "the event set, so only a longer one reduces them much."
    )
    files: list[FileRecord] = [file_record("events", path) for path in paths.values()]
    settings = {
        "events": folder.resolve().name,
        "event_years": years,
        "hazard_distance_km": distance_km,
        "files": files,
    }
    footprint = gpd.GeoDataFrame({"label": ["Hazard sites"]}, geometry=[shapely.multipoints(lonlat[used])], crs=LONLAT)
    curves = {name: _hazard_curves(name, field, rate, nearest) for name, field in fields.items()}
    title = f"{len(rate):,} earthquakes of {years:,.0f} years in the event set {settings['events']}"
    unreached = f"no site of the event set within {distance_km:g} km"
    return Events(
        rate=rate * (severity > 0),
        magnitude=magnitude,
        source=source,
        severity=severity,
        sources=gpd.GeoDataFrame(
            {"source_id": source_ids, "name": source_ids}, geometry=[None] * len(source_ids), crs=LONLAT
        ),
        hazard=AnnualHazard(curves, title, settings, unreached, footprint, messages),
        intensities=list(fields),
        years=years,
        fields=fields,
        site=nearest,
        hypocenters=hypocenters,
    )


def _find_exports(folder: Path) -> dict[str, Path]:
    if not folder.is_dir():
        raise InputError(
            f"{HazardOptions.events} is the file {folder.name}. Give the folder that holds all the exports."
        )
    paths = {}
    for name in _EXPORTS:
        found = sorted(
            path for path in folder.iterdir() if re.fullmatch(rf"(output-\d+-)?{name}(_\d+)?\.csv", path.name, re.I)
        )
        if len(found) > 1:
            raise InputError(
                f"{folder} has {listed(path.name for path in found)}. Keep the exports of one calculation."
            )
        if found:
            paths[name] = found[0]
        elif name in ("gmf-data", "sitemesh", "events"):
            raise InputError(
                f"{folder} has no {name}_N.csv. Export gmf_data, events, ruptures and any realizations from OpenQuake "
                "into this folder, as CSV."
            )
    if len({number[1] for path in paths.values() if (number := re.search(r"_(\d+)$", path.stem))}) > 1:
        raise InputError(
            f"{folder} has {listed(path.name for path in paths.values())}. Keep the exports of one calculation."
        )
    return paths


def _stated_years(ruptures: Path | None, event_years: float | None) -> float | None:
    """The years of each realization, which only the first line of the export `ruptures` has."""
    head = read_text(ruptures, Messages()).partition("\n")[0] if ruptures else ""
    found = [
        re.search(rf"\b{key}=(\d+\.?\d*(e[-+]?\d+)?)", head)
        for key in ("investigation_time", "ses_per_logic_tree_path")
    ]
    years = float(found[0][1]) * float(found[1][1]) if found[0] and found[1] else 0
    if not years and event_years is None:
        lack = f"the first line of {ruptures.name} does not state it" if ruptures else "the export ruptures is missing"
        raise InputError(
            f"The effective time of the event set is not known, because {lack}. Add that file as OpenQuake wrote it, "
            f"or give {HazardOptions.event_years}: investigation_time × ses_per_logic_tree_path × the number of "
            "realizations."
        )
    return years or None


def _rates(
    events: Table, realizations: Table | None, years_each: float | None, event_years: float | None, messages: Messages
) -> tuple[FloatArray, float]:
    """Of each event, and the effective time. Each realization has its own years, and counts by its weight."""
    weight: FloatArray
    realization = events.numbers("rlz_id") if events.has("rlz_id") else np.zeros(len(events.frame))
    if realizations is None:
        if realization.any():
            raise InputError(
                f"{events.name} has several realizations, whose weights are not known. Export realizations into its "
                "folder."
            )
        weight, count = np.ones(len(realization)), 1
    else:
        weights = realizations.numbers("weight")
        if (weights < 0).any() or abs(weights.sum() - 1) > 0.002:
            raise InputError(f"{realizations.name}: the weights must be 0 or more, and add up to 1. Export it again.")
        weight, count = (
            weights[_rows_of(realization, events, realizations.numbers("rlz_id"), realizations, "rlz_id")],
            len(weights),
        )
    years = event_years or count * float(years_each or 0)
    if years_each and abs(years / (count * years_each) - 1) > 1e-6:
        messages.warn(
            f"{HazardOptions.event_years} is {years:,.0f}, and replaces the {count * years_each:,.0f} that the files "
            "state."
        )
    rate = weight * count / years
    if rate.sum() > _MOST_RATE:
        raise InputError(
            f"{events.name} has {len(rate):,} earthquakes in {years:,g} years, more than the whole earth. Check the "
            f"effective time, and give it with {HazardOptions.event_years}."
        )
    return rate, years


def _rows_of(
    keys: ObjectArray | FloatArray, table: Table, known: ObjectArray | FloatArray, other: Table, field: str
) -> IntArray:
    """The row in `other` that each row of `table` refers to."""
    index = pd.Index(known)
    if not index.is_unique:
        raise InputError(
            f"{other.name}, row {other.frame.index[index.duplicated()][0]}: this {field} is there twice. Export it "
            "again."
        )
    if ((rows := index.get_indexer(keys)) < 0).any():
        raise InputError(
            f"{table.name}, row {table.frame.index[rows < 0][0]}: its {field} is not in {other.name}. Export both "
            "from one calculation."
        )
    return np.asarray(rows)


def _fields(table: Table, events: Table, mesh: Table, used: IntArray, messages: Messages) -> dict[str, csr_array]:
    """Only at the sites that are used."""
    event = _rows_of(table.numbers("event_id"), table, events.numbers("event_id"), events, "event_id")
    site = _rows_of(table.text("site_id").to_numpy(), table, mesh.text("site_id").to_numpy(), mesh, "site_id")
    if (is_repeat := pd.Index(event * len(mesh.frame) + site).duplicated()).any():
        raise InputError(
            f"{table.name}, row {table.frame.index[is_repeat][0]}: this event and site are there twice. Export it "
            "again."
        )
    # OpenQuake leaves out weak shaking, but hardly all of it at a site, or in a long run of events.
    if len(still := np.setdiff1d(used, site)):
        messages.warn(
            f"{table.name} has no row for {len(still):,} of the {len(used):,} sites near the track "
            f"({listed(mesh.text('site_id').iloc[still], 5)}), so that track never shakes. Check that the job's "
            "sources reach it, and that the file is whole."
        )
    if (last := len(events.frame) - 1 - event.max()) > max(10, 0.02 * len(events.frame)):
        messages.warn(
            f"{table.name} has no row for the last {last:,} of {len(events.frame):,} events, which then do no harm. "
            "Check that the file is whole: Excel cuts a long one."
        )
    column, fields = pd.Index(used).get_indexer(site), {}
    for name in filter(lambda name: table.has(_SHAKING.get(name, "")), INTENSITIES):
        values = table.numbers(_SHAKING[name])
        if (is_wrong := (values < 0) | (values > _MOST_LEVELS.get(name, _MOST_G))).any():
            raise InputError(
                f"{table.name}, row {table.frame.index[is_wrong][0]}: {_SHAKING[name]} is {values[is_wrong][0]:g}, "
                "which no earthquake gives. Give g, and cm/s for PGV, as OpenQuake does."
            )
        rows = (column >= 0) & (values > 0)
        fields[name] = csr_array(
            (values[rows].astype(np.float32), (event[rows], column[rows])), (len(events.frame), len(used))
        )
    if not fields:
        raise InputError(
            f"{table.name} has none of the columns {listed(_SHAKING.values())}. Run the job with one of those."
        )
    return fields


def _ruptures(events: Table, ruptures: Table | None) -> tuple[pd.DataFrame, IntArray, list[str]]:
    """Each event's hypocenter and source, and the sources' ids."""
    count = len(events.frame)
    if ruptures is None:
        return (
            pd.DataFrame(np.nan, range(count), [*_HYPOCENTER, "setting"]),
            np.zeros(count, dtype=int),
            ["(not known)"],
        )
    row = _rows_of(events.text("rup_id").to_numpy(), events, ruptures.text("rup_id").to_numpy(), ruptures, "rup_id")
    hypocenters = pd.DataFrame({name: ruptures.numbers(name, required=False)[row] for name in _HYPOCENTER})
    regions = ruptures.text("trt").fillna("") if ruptures.has("trt") else pd.Series("", ruptures.frame.index)
    hypocenters["setting"] = regions.map({region: setting_of(region) for region in regions.unique()}).to_numpy()[row]
    ids = ruptures.text("source_id") if ruptures.has("source_id") else pd.Series(None, ruptures.frame.index, object)
    source, source_ids = pd.factorize(ids.fillna("(not known)").to_numpy()[row])
    return hypocenters, source, list(source_ids)


def _hazard_curves(intensity: str, field: csr_array, rate: FloatArray, site: IntArray) -> SiteCurves:
    levels, entries, sites = hazard_levels(intensity), field.tocoo(), field.shape[1]
    exceeded = np.searchsorted(levels, entries.data, side="right")
    by_count = sums(entries.col * (len(levels) + 1) + exceeded, rate[entries.row], sites * (len(levels) + 1))
    return SiteCurves.trimmed(levels, np.cumsum(by_count.reshape(sites, -1)[:, :0:-1], axis=1)[:, ::-1], site)
