"""The shaking of a source model's ruptures: hazard curves for the components, and samples for the network."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree
from scipy.special import ndtr

from georail.arrays import FloatArray, IntArray, ObjectArray, numbered, offsets, sums
from georail.columns import INTENSITIES
from georail.geodesy import LONLAT, earth_centered_m, midpoints
from georail.hazard.correlation import PERIOD_S, SPATIAL, SPECTRAL
from georail.hazard.fields import Fields
from georail.hazard.hazard_curves import AnnualHazard, SiteCurves
from georail.hazard.sources.base import Earthquake, EarthquakeSet, LogShaking, Outcome, Rows, hazard_levels, severity_of
from georail.hazard.sources.kinds import Kind, choose_models, kinds_of, tell_of_models
from georail.hazard.sources.model import SourceModel
from georail.hazard.sources.ruptures import (
    NODE_KM,
    NODES,
    Ruptures,
    Shapes,
    Sites,
    Track,
    annual_rates,
    find_nodes,
    share_used,
    sum_over_track,
)
from georail.kernels import kernel
from georail.messages import InputError, Messages, Progress, listed, no_progress
from georail.options import InputOptions, SourceOptions

_USUAL_MS = 300.0
# Soils within 2 % share a table. Some models change in steps, at round values.
_SOIL_LIMITS_MS = np.union1d(np.geomspace(50, 5000, 234), [200, 300, 600, 1100, 1999.99])
_MOST_RUPTURES = 5_000_000
_FAR_KM = 100.0
_LONGEST_COMPONENT_M = 2000.0
_NONE = -50.0  # The logarithm of no shaking.


class Places(NamedTuple):
    """The components."""

    points_m: FloatArray
    length_m: FloatArray
    vs30_ms: FloatArray

    @classmethod
    def of(cls, lines: ObjectArray, length_m: FloatArray, vs30_ms: FloatArray) -> Self:
        return cls(earth_centered_m(midpoints(lines)), length_m, vs30_ms)


@dataclass(frozen=True)
class Recurring:
    """The ruptures by their kinds, and the sites and soils at which the components take their hazard."""

    ruptures: Ruptures
    shapes: Shapes
    kinds: list[Kind]
    kind: IntArray  # Of each rupture.
    sites: Sites
    site_factor: FloatArray  # The rates at each site are multiplied by it.
    site: IntArray  # Of each component.
    soil: IntArray
    vs30_ms: FloatArray  # Of each soil.

    def members(self) -> Iterator[tuple[Kind, IntArray]]:
        """Each kind, with its ruptures."""
        order, ends = np.argsort(self.kind, kind="stable"), np.cumsum(np.bincount(self.kind))
        return zip(self.kinds, np.split(order, ends[:-1]), strict=True)

    def rates(self, progress: Progress, step: str) -> Iterator[tuple[Kind, FloatArray]]:
        """Each kind, with the annual rate (site, node) at which it occurs at each distance."""
        for done, (kind, members) in enumerate(self.members(), start=1):
            yield kind, annual_rates(self.ruptures, self.shapes, members, self.sites) * self.site_factor[:, None]
            progress(step, done, len(self.kinds))

    def severity(self, track: Sites, site_km: FloatArray) -> FloatArray:
        """Of each rupture, given the length of track at each site."""
        severity, cell_km = np.zeros(len(self.kind)), np.add.reduceat(site_km, track.begins[:-1])
        for kind, members in self.members():
            by_node = severity_of(kind.table("pga_g", np.array([_USUAL_MS]))[0, :, 0], kind.magnitude)
            severity[members] = sum_over_track(self.shapes, members, track, cell_km, by_node)
        return severity

    def hazard_curves(self, intensities: Sequence[str], progress: Progress) -> tuple[dict[str, SiteCurves], FloatArray]:
        """Also each component's distance to the nearest rupture. The variability of shaking is not sampled."""
        first, curve = numbered(self.soil, self.site)
        begins = offsets(self.soil[first], len(self.vs30_ms))
        exceeded = {name: np.zeros((len(first), len(hazard_levels(name)))) for name in intensities}
        is_reached = np.zeros((len(self.site_factor), NODES), dtype=bool)
        for kind, rates in self.rates(progress, "Hazard at the components"):
            is_reached |= rates > 0
            for name in intensities:
                log_median, tau, phi = np.moveaxis(kind.table(name, self.vs30_ms)[:, :, None], -1, 0)
                p_exceeded = ndtr((log_median - np.log(hazard_levels(name))) / np.hypot(tau, phi))
                for soil, rows in enumerate(map(slice, begins[:-1], begins[1:])):
                    exceeded[name][rows] += rates[self.site[first[rows]]] @ p_exceeded[soil]
        curves = {name: SiteCurves.trimmed(hazard_levels(name), exceeded[name], curve) for name in intensities}
        return curves, np.where(is_reached, NODE_KM, np.inf).min(axis=1)[self.site]


@dataclass(frozen=True, kw_only=True)
class ModeledEarthquakes(EarthquakeSet):
    recurring: Recurring

    def shaking_at(
        self, rows: Rows, structure: IntArray, centers_m: FloatArray, correlation: str, messages: Messages
    ) -> LogShaking:
        periods_s, period = np.unique(pd.Series(rows.intensity).map(PERIOD_S), return_inverse=True)
        messages.cite(*[SPATIAL] * (correlation != "none"), *[SPECTRAL] * (len(periods_s) > 1))
        fields = Fields.at(centers_m, periods_s.tolist(), correlation)
        return _Sampled(self.medians_at(rows), fields, period.astype(np.int64), fields.place[structure])

    def medians_at(self, rows: Rows) -> "Medians":
        (intensity, names), of = pd.factorize(rows.intensity), self.recurring
        tables = [[kind.table(name, of.vs30_ms).astype(np.float32) for name in names] for kind in of.kinds]
        sites, site = Sites.at(rows.points_m)
        table = intensity * len(of.vs30_ms) + of.soil[rows.component]
        return Medians(of.shapes, of.kind, np.reshape(tables, (len(tables), -1, NODES, 3)), sites, site, table)

    def annual_sums(
        self, components: IntArray, alike: IntArray, intensities: Sequence[str], outcome: Outcome, progress: Progress
    ) -> FloatArray:
        of = self.recurring
        first, group = numbered(alike, of.soil[components])
        first_case, case = numbered(group, of.site[components])
        site, begins = of.site[components[first_case]], offsets(group[first_case], len(first))
        totals = np.zeros((len(site), 1))
        for kind, by_site in of.rates(progress, "Ground failure"):
            rates = by_site[site]
            row, node = np.nonzero(np.add.reduceat(rates, begins[:-1]))
            terms = {name: kind.table(name, of.vs30_ms)[of.soil[components[first[row]]], node] for name in intensities}
            median = {name: np.exp(one[:, 0]) for name, one in terms.items()}
            sigma = {name: np.hypot(one[:, 1], one[:, 2]) for name, one in terms.items()}
            values = outcome(components[first[row]], median, sigma, np.full(len(row), kind.magnitude))
            table = np.zeros((len(first), NODES, values.shape[1]))
            table[row, node] = values
            totals = totals + np.vstack(list(map(np.matmul, np.split(rates, begins[1:-1]), table)))
        return np.asarray(totals[case])

    def earthquake(self, number: int) -> Earthquake:
        kind, ruptures = self.recurring.kinds[self.recurring.kind[number]], self.recurring.ruptures
        quads = ruptures.quads(number)
        lon, lat = ruptures.origin[number]
        if ruptures.least_share[number] == 1:  # On a fault, the origin is not the rupture's own.
            corners = quads[len(quads) // 2]
            lon, lat = corners[0, :2] + ((corners[:, :2] - corners[0, :2] + 180) % 360 - 180).mean(axis=0)
        model = {"setting": kind.setting, "gmm": kind.gmm, **({"region": kind.region} if kind.region else {})}
        rake_deg = None if np.isnan(ruptures.rake_deg[number]) else float(ruptures.rake_deg[number])
        return Earthquake(kind.magnitude, lon, lat, float(ruptures.depth_km[number]), rake_deg, quads, model)


class Medians(NamedTuple):
    shapes: Shapes
    kind: IntArray
    tables: FloatArray  # (kind, table, node, 3)
    sites: Sites
    site: IntArray  # Of each row.
    table: IntArray

    def __call__(self, earthquakes: IntArray) -> FloatArray:
        """Their logarithms (row, earthquake)."""
        first, none = np.zeros_like(self.site), np.zeros((1, 1, len(earthquakes)), dtype=np.float32)
        return self.with_residuals(earthquakes, _Residuals(none[0], none, first, first))

    def with_residuals(self, earthquakes: IntArray, residuals: "_Residuals") -> FloatArray:
        nodes = find_nodes(self.shapes, earthquakes, self.sites)
        log_shaking = np.full((len(self.site), len(earthquakes)), _NONE, dtype=np.float32)
        _look_up(self.tables, self.kind[earthquakes], nodes, self.site, self.table, residuals, log_shaking)
        return log_shaking


class _Residuals(NamedTuple):
    between: FloatArray  # (period, sample)
    within: FloatArray  # (period, place, sample)
    period: IntArray  # Of each row.
    place: IntArray


@dataclass(frozen=True)
class _Sampled:
    medians: Medians
    fields: Fields
    period: IntArray
    place: IntArray

    def __call__(self, random: np.random.Generator, earthquakes: IntArray) -> FloatArray:
        between, within = self.fields.draw(random, len(earthquakes))
        return self.medians.with_residuals(earthquakes, _Residuals(between, within, self.period, self.place))


@kernel
def _look_up(
    tables: FloatArray,
    kind: IntArray,
    nodes: FloatArray,
    site: IntArray,
    table: IntArray,
    residuals: _Residuals,
    log_shaking: FloatArray,
) -> None:
    for row in range(len(site)):
        period, place, its_site, its_table = residuals.period[row], residuals.place[row], site[row], table[row]
        for sample in range(len(kind)):
            node = nodes[its_site, sample]
            if node >= 0:
                its_kind, below = kind[sample], int(node)
                near, far = tables[its_kind, its_table, below, 0], tables[its_kind, its_table, below + 1, 0]
                between = tables[its_kind, its_table, below, 1] * residuals.between[period, sample]
                within = tables[its_kind, its_table, below, 2] * residuals.within[period, place, sample]
                log_shaking[row, sample] = near + (node - below) * (far - near) + between + within


def modeled_earthquakes(
    model: SourceModel,
    options: SourceOptions,
    places: Places,
    intensities: Collection[str],
    progress: Progress = no_progress,
    uniform_rate: FloatArray | None = None,
) -> ModeledEarthquakes:
    """The hazard curves have those of `intensities` that the models give.

    `uniform_rate` is for a model that is the same everywhere: by component, what the rates near it are multiplied by.
    """
    messages = Messages().include(model.messages)
    sites, site = Sites.at(places.points_m)
    track = Track.of(sites)
    prototypes = choose_models({source.setting for source in model.sources}, options)
    ruptures, setting = _near_ruptures(model, track, prototypes, progress)
    kinds, kind = kinds_of(ruptures, setting, list(prototypes.values()))
    reach_km, takes_rrup = np.array([(one.reach_km(), one.model.distance == "Rrup") for one in kinds])[kind].T
    shapes = Shapes.of(ruptures, reach_km, takes_rrup > 0)

    _, soil = numbered(np.searchsorted(_SOIL_LIMITS_MS, places.vs30_ms))
    vs30_ms = np.round(sums(soil, places.vs30_ms) / np.bincount(soil), 6)
    available = [name for name in INTENSITIES if all(name in (*one.model.intensities, "pga_rock_g") for one in kinds)]
    rate = ruptures.rate / share_used(track.distance_km(ruptures.origin), ruptures.least_share)
    recurring = Recurring(ruptures, shapes, kinds, kind, sites, np.ones(len(sites.points_km)), site, soil, vs30_ms)
    if uniform_rate is not None:  # One site serves all, so that rounding ranks no component above another.
        rate *= uniform_rate[KDTree(places.points_m).query(earth_centered_m(ruptures.origin), eps=0.5)[1]]
        factors, alike = np.unique(uniform_rate, return_inverse=True)
        recurring = replace(recurring, sites=sites.alike(len(factors)), site_factor=factors, site=alike)
    severity = recurring.severity(sites, sums(site, places.length_m / 1000))
    curves, nearest_km = recurring.hazard_curves([name for name in intensities if name in available], progress)
    if np.isinf(nearest_km).all():
        raise _too_far(model, track)

    tell_of_models(kinds, kind, ruptures.depth_km, rate * severity, places.vs30_ms, nearest_km, messages)
    _warn_of_quiet_track(nearest_km, places.length_m, messages)
    if (longest_m := places.length_m.max()) > _LONGEST_COMPONENT_M:
        messages.warn(
            f"Components are up to {longest_m / 1000:,.1f} km long, and each takes the hazard of its midpoint. Use a "
            f"shorter {InputOptions.segment_length_m}."
        )
    gmms = {one.setting: one.gmm for one in kinds}
    settings = {**model.settings, "gmm": listed(gmms.values()), "setting": listed(gmms), "region": options.region}
    shapes_by_row = {source.row: source.shape for source in model.sources}
    outlines = [shapes_by_row.get(row) for row in range(len(model.names))]
    return ModeledEarthquakes(
        rate=rate * (severity > 0),
        magnitude=ruptures.magnitude,
        source=ruptures.source,
        severity=severity,
        sources=gpd.GeoDataFrame(model.names, columns=["source_id", "name"], geometry=outlines, crs=LONLAT),
        hazard=AnnualHazard(curves, model.title, settings, messages=messages, horizontal_component="average"),
        intensities=available,
        recurring=recurring,
    )


def _near_ruptures(
    model: SourceModel, track: Track, prototypes: dict[str, Kind], progress: Progress
) -> tuple[Ruptures, IntArray]:
    """Also the position of each one's setting in `prototypes`."""
    magnitudes = np.arange(2, 10.1, 0.25)
    reach_km = {
        setting: [kind._replace(magnitude=magnitude).reach_km() for magnitude in magnitudes]
        for setting, kind in prototypes.items()
    }
    made, settings, count = [], [], 0
    for done, source in enumerate(model.sources, start=1):
        for ruptures in source.ruptures(
            track, np.interp(source.recurrence.magnitude, magnitudes, reach_km[source.setting])
        ):
            made.append(ruptures.where(ruptures.rate > 0))
            settings.append(np.full(len(made[-1].rate), list(prototypes).index(source.setting)))
            if (count := count + len(settings[-1])) > _MOST_RUPTURES:
                raise InputError(
                    f"The {model.title} make over {_MOST_RUPTURES:,} different ruptures near the track. Keep fewer "
                    "nodal planes, depths or small magnitudes, or run a part of the railway."
                )
        progress("Placing ruptures", done, len(model.sources))
    if not count:
        raise _too_far(model, track)
    return Ruptures.joined(made), np.concatenate(settings)


def _too_far(model: SourceModel, track: Track) -> InputError:
    lonlat = shapely.get_coordinates([source.shape for source in model.sources])
    nearest_km = track.distance_km(lonlat).min()
    advice = "Check that they are for this region, and that their rates are above 0."
    if nearest_km > _FAR_KM > track.distance_km(lonlat[:, ::-1]).min():
        advice = "Their longitude and latitude look swapped: give the longitude first."
    return InputError(
        f"None of the {model.title} can shake the track: the nearest source is about {nearest_km:,.0f} km away. "
        f"{model.left_out or advice}"
    )


def _warn_of_quiet_track(nearest_km: FloatArray, length_m: FloatArray, messages: Messages) -> None:
    if quiet_m := length_m[nearest_km > _FAR_KM].sum():
        messages.warn(
            f"{100 * quiet_m / length_m.sum():.3g} % of the track is over {_FAR_KM:g} km from every source, and so "
            "gets little risk. Check that the sources cover the whole railway."
        )
