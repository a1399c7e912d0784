"""Records against a model: which of them can be used, and the shaking that they and the model give together."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from georail.arrays import BoolArray, FloatArray
from georail.columns import INTENSITIES
from georail.geodesy import earth_centered_m
from georail.hazard.conditioning import Conditioning, Residuals, intensity_correlation
from georail.hazard.correlation import SPATIAL, SPECTRAL
from georail.hazard.gmm.base import Prediction
from georail.hazard.record_files import Records
from georail.hazard.shaking import CLASS_VS30_MS, Shaking
from georail.messages import InputError, Messages, counted, listed
from georail.options import DEFAULT_SOIL, ShakingOptions

_BESIDE_TRACK_M = 1000.0
_OUTLIER_SIGMAS = 3.0
_WRONG_FACTOR = 10.0  # No site or path differs this much from both the model and the records around it.
_NEIGHBORS = 4


def conditioned(
    prior: Shaking,
    sites_m: FloatArray,
    records: Records,
    predict: Callable[[FloatArray], Mapping[str, Prediction]],
    is_in_range: BoolArray,
    correlation: str,
) -> Shaking:
    """The shaking at earth-centered sites, given records. `predict` gives the model at the records, from their Vs30."""
    table, messages = records.table, prior.messages.include(records.messages)
    places_m = earth_centered_m(shapely.get_coordinates(table.geometry))
    vs30_ms = _vs30_of_records(records, places_m, sites_m, prior.columns["vs30_used_ms"], messages)
    model = predict(vs30_ms)
    residual, tau, phi = (pd.DataFrame({name: one[part] for name, one in model.items()}) for part in range(3))
    residual = np.log(table[residual.columns] / residual)
    reasons = np.where(residual.isna().all(axis=1), "no intensity of the model", np.array(None))
    reasons[~is_in_range] = "beyond the model's distance"
    _check_level(residual[pd.isna(reasons)], tau, phi, records, messages)
    reasons[_outliers(residual[pd.isna(reasons)], phi, places_m, records, messages)] = "implausible"
    if not len(rows := np.flatnonzero(pd.isna(reasons))):
        raise InputError(
            f"The records in {records.name} disagree too much to be used. Check their units and positions."
        )

    def closest_records(intensity: str) -> Residuals:
        """Each instrument tells of an intensity through the one, among those it has, that correlates best."""
        closeness = [intensity_correlation(intensity, name) for name in residual]
        column = np.argmax(residual.notna().to_numpy()[rows] * closeness, axis=1)
        errors = table[residual.columns + "_error"].fillna(0)
        terms = (one.to_numpy(float)[rows, column] for one in (residual, tau, phi, errors))
        return Residuals(places_m[rows], residual.columns.to_numpy(object)[column], *terms)

    median, sigma, conditioning = {}, {}, {}
    for intensity in (name for name in prior.median if name != "pga_rock_g"):
        given = Conditioning.of(used := closest_records(intensity), intensity, correlation)
        known = given.at(sites_m)
        for name in {"pga_g": ("pga_g", "pga_rock_g")}.get(intensity, (intensity,)):
            median[name] = prior.median[name] * np.exp(known.shift(prior.tau[name], prior.phi[name]))
            sigma[name], conditioning[name] = known.sigma(prior.tau[name], prior.phi[name]), given
        messages.note(
            f"{counted(len(rows), 'record')} put this earthquake's {_label(intensity)} at "
            f"{np.exp(known.event_mean * prior.tau[intensity].mean()):.2f} times the model's. Track near a record "
            "follows that record, and has less variability."
        )
        messages.cite(SPATIAL, *([SPECTRAL] if (used.intensity != intensity).any() else []))
    ratio = np.exp(residual.bfill(axis=1).iloc[:, 0])
    layer = table[["name", *records.intensities]].assign(vs30_used_ms=vs30_ms, ratio_to_model=ratio, reason=reasons)
    layer = layer.set_geometry(table.geometry)
    columns = {**prior.columns, "sigma_ln_pga": sigma["pga_g"]}
    return replace(
        prior, median=median, columns=columns, records=layer, conditioning=conditioning, remaining_sigma=sigma
    )


def _label(intensity: str) -> str:
    return INTENSITIES[intensity].rpartition(" (")[0]


def _vs30_of_records(
    records: Records, places_m: FloatArray, sites_m: FloatArray, site_vs30_ms: FloatArray, messages: Messages
) -> FloatArray:
    """An instrument by the track stands on the track's ground, so that the track there has what it recorded."""
    vs30_ms = records.table["vs30"].to_numpy(float, copy=True)
    if len(rows := np.flatnonzero(np.isnan(vs30_ms))):
        sites = KDTree(sites_m, leafsize=256, balanced_tree=False)
        _, nearest = sites.query(places_m[rows], distance_upper_bound=_BESIDE_TRACK_M)
        vs30_ms[rows] = np.append(site_vs30_ms, CLASS_VS30_MS[DEFAULT_SOIL])[nearest]
        usual_ms = CLASS_VS30_MS[DEFAULT_SOIL]
        if (away := int((nearest == len(sites_m)).sum())) and not 0.8 < (
            track_ms := np.median(site_vs30_ms)
        ) / usual_ms < 1.25:
            messages.warn(
                f"{records.name} gives no vs30 for {counted(away, 'record')} away from the track, so {usual_ms:g} m/s "
                f"is taken, while the track has about {track_ms:.0f} m/s. If they stand on ground like the track's, "
                f"its shaking is too {'weak' if track_ms > usual_ms else 'strong'}. Add a column vs30."
            )
        messages.note(
            f"{records.name} gives no vs30 for {counted(len(rows), 'record')}. Such a record takes that of the track "
            f"within {_BESIDE_TRACK_M:,g} m, or else {CLASS_VS30_MS[DEFAULT_SOIL]:g} m/s."
        )
    return np.asarray(vs30_ms)


def _check_level(
    residual: pd.DataFrame, tau: pd.DataFrame, phi: pd.DataFrame, records: Records, messages: Messages
) -> None:
    """A whole column in the wrong unit looks like an earthquake far stronger or weaker than any."""
    if residual.empty:
        raise InputError(f"No record of {records.name} near the earthquake has an intensity of the model. Add a PGA.")
    for name in residual.columns[residual.notna().any()]:
        values = residual[name].dropna()
        level, sigma = values.median(), np.hypot(tau[name].mean(), phi[name].mean() / np.sqrt(len(values)))
        factor = f"{np.exp(level):,.3g} times" if level > 0 else f"1/{np.exp(-level):,.3g} of"
        text = (
            f"{records.name}: {_label(name)} is typically {factor} what the model gives (most of all at "
            f"{records.table['name'][values.abs().idxmax()]}). Check the unit in the column's name, such as pga_g or "
            f"pga_gal, and the earthquake's position, {ShakingOptions.magnitude} and {ShakingOptions.setting}."
        )
        if abs(level) > max(4 * sigma, np.log(6)):
            raise InputError(text)
        if abs(level) > max(2.5 * sigma, np.log(3)):
            messages.warn(text)


def _outliers(
    residual: pd.DataFrame, phi: pd.DataFrame, places_m: FloatArray, records: Records, messages: Messages
) -> pd.Index:
    """Report records that are far from the model, and give the rows of those that cannot be right."""
    deviation = residual - pd.concat([residual, pd.DataFrame(0.0, [-1], residual.columns)]).median()
    is_wrong = deviation.abs() > np.log(_WRONG_FACTOR)
    for name in deviation.columns[is_wrong.any()]:
        if len(values := deviation[name].dropna()) > 1:
            ranks = range(2, min(_NEIGHBORS + 1, len(values)) + 1)  # The nearest is the record itself.
            _, near = KDTree(places_m[values.index]).query(places_m[values.index], k=list(ranks))
            among_neighbors = values - np.median(values.to_numpy()[near], axis=1)
            is_wrong[name] &= among_neighbors.abs().reindex(is_wrong.index) > np.log(_WRONG_FACTOR)
    wrong = deviation.index[is_wrong.any(axis=1)]
    scores = (deviation / phi.loc[deviation.index]).abs()

    def named(rows: pd.Index) -> str:
        worst = scores.loc[rows].max(axis=1).sort_values(ascending=False).index
        factors = (np.exp(deviation.loc[row, scores.loc[row].idxmax()]) for row in worst)
        return listed(
            (f"{name} (× {one:.3g})" for name, one in zip(records.table["name"][worst], factors, strict=True)), 10
        )

    if len(wrong):
        messages.warn(
            f"{records.name}: left out, as over {_WRONG_FACTOR:g} times off both the model and the records around "
            f"them: {named(wrong)}. Check their unit, position and instrument."
        )
    if len(unusual := scores.index[(scores > _OUTLIER_SIGMAS).any(axis=1)].difference(wrong)):
        messages.warn(
            f"{records.name} has {counted(len(unusual), 'outlier')}, over {_OUTLIER_SIGMAS:g} standard deviations from "
            f"the model at this earthquake's level: {named(unusual)}. They are used. Remove any that you do not trust."
        )
    return wrong
