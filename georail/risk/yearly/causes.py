"""Which earthquakes cause the loss: the share of each source and magnitude, and typical ones for a return period."""

from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from georail.arrays import FloatArray, IntArray, ObjectArray, sums
from georail.geodesy import LONLAT, distances_km, wrap_longitude
from georail.hazard.faults import fault_distances_km, surface_projection
from georail.hazard.sources.base import Earthquake
from georail.option_types import Option
from georail.options import ShakingOptions
from georail.risk.summaries import TypicalEarthquake
from georail.risk.yearly.samples import MAGNITUDE_STEP, Grouped, Year, magnitude_steps

TYPICAL_PERIODS_YR = (500, 2400)

_NEAR_PERIOD = 1.5  # Typical earthquakes are among those whose loss has a return period within this factor.
_LEAST_SHOWN_PCT = 2.0


def source_table(year: Year) -> pd.DataFrame:
    """The sources that reach the track, the worst first."""
    earthquakes = year.earthquakes
    table = _shares(pd.DataFrame(earthquakes.sources[["source_id", "name"]]), earthquakes.source, year, year.by_source)
    return table.sort_values("annual_service_days", ascending=False, kind="stable")


def magnitude_table(year: Year) -> pd.DataFrame:
    starts = MAGNITUDE_STEP * np.arange(len(year.by_magnitude.sums))
    table = pd.DataFrame({"from_magnitude": starts, "to_magnitude": starts + MAGNITUDE_STEP})
    table = _shares(table, magnitude_steps(year.earthquakes.magnitude), year, year.by_magnitude)
    return table[table["from_magnitude"] > 0]


def _shares(table: pd.DataFrame, row: IntArray, year: Year, lost: Grouped) -> pd.DataFrame:
    total = year.service_days
    with np.errstate(invalid="ignore"):
        share = lost.mean / total.mean
        error = Grouped(lost.sums - np.outer(share, total.sums)).standard_error / total.mean  # Of a ratio.
    rate = sums(row, year.earthquakes.rate, len(table))
    columns = {**lost.columns("annual_service_days"), "share_pct": 100 * share, "share_pct_se": 100 * error}
    return table.assign(earthquake_rate=rate, **columns)[rate > 0]


def typical_earthquakes(year: Year, lines: ObjectArray, options: Sequence[str]) -> list[TypicalEarthquake]:
    """`options` are those of `simulate` that do not depend on the earthquake."""
    earthquakes, typical = year.earthquakes, []
    number, rate, _ = map(np.concatenate, zip(*(batch.drawn for batch in year.kept), strict=True))
    lost_days = np.concatenate([batch.service_days for batch in year.kept])
    for period in TYPICAL_PERIODS_YR:
        (least, days, most), _ = year.exceeded_days(np.array([_NEAR_PERIOD, 1, 1 / _NEAR_PERIOD]) / period)
        rows = np.flatnonzero((lost_days >= 0.99 * least) & (lost_days <= 1.01 * most) & (lost_days > 0))
        if not days or not len(rows) or period > (earthquakes.years or np.inf):
            continue
        source = sums(earthquakes.source[number[rows]], rate[rows]).argmax()
        rows = rows[earthquakes.source[number[rows]] == source]
        magnitude = np.nan_to_num(earthquakes.magnitude[number])
        rows = rows[magnitude[rows] == magnitude[_median(rows, magnitude, rate)]]
        if quake := earthquakes.earthquake(int(number[_median(rows, earthquakes.severity[number], rate)])):
            typical.append(_described(quake, period, days, earthquakes.sources["name"].iloc[source], lines, options))
    return typical


def _median(rows: IntArray, values: FloatArray, weight: FloatArray) -> int:
    ordered = rows[np.argsort(values[rows], kind="stable")]
    cumulative = np.cumsum(weight[ordered])
    return int(ordered[np.searchsorted(cumulative, cumulative[-1] / 2)])


def _described(
    quake: Earthquake, period: int, days: float, source: str, lines: ObjectArray, options: Sequence[str]
) -> TypicalEarthquake:
    lon = float(wrap_longitude(np.asarray(quake.lon)))
    point = {"magnitude": round(quake.magnitude, 3), "lon": round(lon, 4), "lat": round(quake.lat, 4)}
    point["depth_km"] = max(round(quake.depth_km, 1), 0.1)
    settings: dict[str, object] = dict(quake.model)
    if quake.quads is None:
        distance_km, rings = distances_km(lines, quake.lon, quake.lat).min(), None
        settings |= point | ({} if quake.rake_deg is None else {"rake_deg": quake.rake_deg})
    else:
        distance_km, rings = (
            fault_distances_km(lines, quake.quads)[0].min(),
            quake.quads[:, [0, 1, 2, 3, 0]].round(5).tolist(),
        )
    words = [word for name, value in settings.items() for word in as_typed(getattr(ShakingOptions, name), value)]
    return TypicalEarthquake(
        return_period_yr=period,
        service_days=days,
        source=source,
        **point,
        rake_deg=quake.rake_deg,
        distance_km=round(float(distance_km), 1),
        fault=rings,
        options=[*words, *options],
    )


def as_typed(option: Option[object], value: object) -> list[str]:
    return [option.flag, f"{value:.12g}" if isinstance(value, float) else str(value)]


def source_shapes(year: Year, sources: pd.DataFrame, typical: Sequence[TypicalEarthquake]) -> gpd.GeoDataFrame:
    """For the maps: the main sources, and the typical earthquakes."""
    main = sources[sources["share_pct"] >= _LEAST_SHOWN_PCT]
    shapes = [
        (f"Main source: {name}, {share_pct:.0f} % of the service lost", shape)
        for name, share_pct, shape in zip(
            main["name"], main["share_pct"], year.earthquakes.sources.geometry[main.index], strict=True
        )
        if shape is not None
    ]
    for one in typical:
        label = f"Typical {one.return_period_yr:,}-year earthquake: magnitude {one.magnitude:g}, {one.source}"
        shapes.append((label, shapely.Point(one.lon, one.lat) if one.fault is None else _outline(one)))
    return gpd.GeoDataFrame(shapes, columns=["label", "geometry"], crs=LONLAT)


def _outline(earthquake: TypicalEarthquake) -> shapely.Geometry:
    quads = np.array(earthquake.fault)[:, :4]
    quads[..., 0] = wrap_longitude(quads[..., 0], center=earthquake.lon)
    return surface_projection(quads)
