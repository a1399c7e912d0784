"""A ground-motion model applied to one earthquake: on its fault, or on the faults that it could have."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import shapely

from georail.arrays import FloatArray, ObjectArray
from georail.geodesy import distances_km, earth_centered_m, lengths_m, midpoints
from georail.hazard.faults import fault_distances_km
from georail.hazard.gmm import MODELS
from georail.hazard.gmm.base import Context, GroundMotionModel, Prediction
from georail.hazard.possible_faults import SCALING_SOURCES, PossibleFaults, scalings
from georail.hazard.shaking import CLASS_VS30_MS, COMPONENT_SOURCE, ROCK_VS30_MS, Shaking, Soil, component_factor
from georail.messages import InputError, Messages, counted, listed
from georail.options import SETTINGS, InputOptions, ShakingOptions

if TYPE_CHECKING:
    from georail.hazard.record_files import Records

_DEEPEST_CRUSTAL_KM = 35.0
_GREATEST_CRUSTAL_MAGNITUDE = 8.2
_LONG_FAULT_MAGNITUDE = 6.5
_LONGEST_WITH_RECORDS_M = 1001.0


@dataclass(frozen=True, eq=False)
class ModeledQuake:
    gmm: str
    setting: str
    options: ShakingOptions  # With its magnitude.
    depth_km: float
    epicenter: tuple[float, float] | None
    quads: FloatArray | None  # Its fault, if that is known.
    records: "Records | None"

    @classmethod
    def of(
        cls, options: ShakingOptions, depth_km: float, epicenter: tuple[float, float] | None, quads: FloatArray | None
    ) -> Self:
        """Choose the model, and read the records."""
        gmm, setting = _choose_model(options)
        if options.records is None:
            return cls(gmm, setting, options, depth_km, epicenter, quads, None)
        from georail.hazard.record_files import read_records  # Its libraries are slow to import.

        records = read_records(options.records)
        if lacking := [name for name in records.intensities if name not in MODELS[gmm][setting].intensities]:
            able = [
                name for name, forms in MODELS.items() if setting in forms and lacking[0] in forms[setting].intensities
            ]
            text = f"{gmm} gives no {listed(lacking)}, so those values of {records.name} cannot be used."
            if lacking == records.intensities:
                raise InputError(f"{text} Use {ShakingOptions.gmm.set_to(able[0])}, or give records of PGA.")
            records.messages.warn(f"{text} {ShakingOptions.gmm.set_to(able[0])} uses them.")
        return cls(gmm, setting, options, depth_km, epicenter, quads, records)

    @property
    def model(self) -> GroundMotionModel:
        return MODELS[self.gmm][self.setting]

    @property
    def magnitude(self) -> float:
        assert self.options.magnitude is not None
        return self.options.magnitude

    @property
    def intensities(self) -> tuple[str, ...]:
        return (*self.model.intensities, "pga_rock_g")

    @property
    def with_records(self) -> str:
        """The end of the earthquake's description."""
        return f", adjusted to the records in {self.records.name}" if self.records else ""

    def settings(self) -> dict[str, Any]:
        region = self.options.region or ("global" if self.model.has_regions else None)
        chosen = {"gmm": self.gmm, "setting": self.setting, "region": region, "point_source": self.options.point_source}
        earthquake = {"magnitude": self.magnitude, "rake_deg": self.options.rake_deg, "depth_km": self.depth_km}
        return {**earthquake, **chosen, "files": list(self.records.files) if self.records else []}

    def measure(self, lines: ObjectArray) -> dict[str, FloatArray]:
        sites = {"sites_m": earth_centered_m(midpoints(lines)), "length_m": lengths_m(lines)} if self.records else {}
        return self._distances(lines) | sites

    def shake(
        self, measures: Mapping[str, FloatArray], soil: Soil, intensities: Collection[str], correlation: str
    ) -> Shaking:
        """The model's own site term replaces Fa. With records, shaking is in their horizontal component."""
        distances = {name: values for name, values in measures.items() if name.endswith("_km")}
        vs30_ms = soil.filled_vs30_ms()
        wanted = [name for name in self.model.intensities if name in (*intensities, "pga_g")]
        predictions = self._predict(distances, wanted, vs30_ms)
        predictions["pga_rock_g"] = self._predict(distances, ["pga_g"], np.full_like(vs30_ms, ROCK_VS30_MS))["pga_g"]
        median, tau, phi = ({name: one[part] for name, one in predictions.items()} for part in range(3))
        messages = self._messages(self._context(distances["rjb_km"], distances["rrup_km"], vs30_ms))
        if np.isnan(soil.vs30_ms).any():
            table = ", ".join(f"{name} {value:g}" for name, value in CLASS_VS30_MS.items())
            messages.note(f"Where the input has no Vs30, it comes from the soil class: {table} m/s.")
        if self.records and (count := np.count_nonzero(measures["length_m"] > _LONGEST_WITH_RECORDS_M)):
            messages.warn(
                f"{count:,} components are over 1 km long, but records inform only the midpoint of each. Use a shorter "
                f"{InputOptions.segment_length_m}."
            )
        prior = Shaking(median, tau, phi, {**distances, "vs30_used_ms": vs30_ms}, messages, self._component)
        return self._given(self.records, prior, measures["sites_m"], correlation) if self.records else prior

    def _given(self, records: "Records", prior: Shaking, sites_m: FloatArray, correlation: str) -> Shaking:
        from georail.hazard.records import conditioned

        distances, farthest_km = self._distances_of_records, self.model.distances_km[1]
        is_in_range, away_km = distances["rjb_km"] <= farthest_km, distances["rjb_km"]
        far = [
            f"{name} ({km:,.0f} km)"
            for name, km in zip(records.table["name"][~is_in_range], away_km[~is_in_range], strict=True)
        ]
        text = f"{records.name} has {counted(len(far), 'record')} beyond the {farthest_km:,g} km of {self.gmm}: "
        text += f"{listed(far, 5)}."
        if not is_in_range.any():
            raise InputError(f"{text} Check that they are of this earthquake, and that lon and lat are not swapped.")
        if far:
            prior.messages.warn(
                f"{text} They are left out. If they should be near the earthquake, check their positions."
            )
        if self._component == "larger":
            prior.messages.cite(COMPONENT_SOURCE)
            prior.messages.note(
                "The records are of the larger horizontal component, and so is the shaking in the results."
            )
        elif records.horizontal_component is None:
            prior.messages.note(
                f"{records.name} is taken to hold the average of the two horizontal components. If it holds the larger "
                "one, add a column horizontal_component with the value larger."
            )
        recorded = [name for name in records.intensities if name in self.model.intensities]
        return conditioned(
            prior, sites_m, records, partial(self._predict, distances, recorded), is_in_range, correlation
        )

    @property
    def _component(self) -> str:
        return (self.records and self.records.horizontal_component) or "average"

    @cached_property
    def _possible_faults(self) -> PossibleFaults | None:
        if self.quads is not None or self.options.point_source:
            return None
        return PossibleFaults(self.magnitude, self.depth_km, scalings(self.setting, self.options.rake_deg))

    @cached_property
    def _distances_of_records(self) -> dict[str, FloatArray]:
        assert self.records
        lonlat = shapely.get_coordinates(self.records.table.geometry)
        return self._distances(shapely.linestrings(np.stack([lonlat, lonlat + 1e-9], axis=1)))

    def _distances(self, lines: ObjectArray) -> dict[str, FloatArray]:
        to_point = point_distances(lines, *self.epicenter, self.depth_km) if self.epicenter else {}
        if self.quads is not None:
            return dict(zip(("rjb_km", "rrup_km"), fault_distances_km(lines, self.quads), strict=True)) | to_point
        if self._possible_faults:
            return to_point | self._possible_faults.distances_km(
                to_point["epicentral_km"], partial(self._median, "pga_g")
            )
        return to_point | {"rjb_km": to_point["epicentral_km"], "rrup_km": to_point["hypocentral_km"]}

    def _context(self, rjb_km: FloatArray, rrup_km: FloatArray, vs30_ms: FloatArray) -> Context:
        options = self.options
        return Context(self.magnitude, options.rake_deg, self.depth_km, rjb_km, rrup_km, vs30_ms, options.region)

    def _median(self, intensity: str, rjb_km: FloatArray, rrup_km: FloatArray, vs30_ms: FloatArray) -> FloatArray:
        return self.model.predict(intensity, self._context(rjb_km, rrup_km, vs30_ms)).median

    def _predict(
        self, distances: Mapping[str, FloatArray], intensities: Collection[str], vs30_ms: FloatArray
    ) -> dict[str, Prediction]:
        predictions = {}
        for name in intensities:
            median, tau, phi = self.model.predict(
                name, self._context(distances["rjb_km"], distances["rrup_km"], vs30_ms)
            )
            if self._possible_faults:  # Where the fault lies matters differently at each site, so it adds to phi.
                added = self._possible_faults.added_sigma(
                    name, partial(self._median, name), distances["epicentral_km"], vs30_ms
                )
                phi = np.hypot(phi, added)
            predictions[name] = Prediction(median * component_factor(name, "average", self._component), tau, phi)
        return predictions

    def _messages(self, context: Context) -> Messages:
        model, options, messages = self.model, self.options, Messages(sources=[self.model.citation])
        is_deep = self.depth_km > _DEEPEST_CRUSTAL_KM
        if (
            self.setting == "crust"
            and not options.setting
            and (is_deep or self.magnitude > _GREATEST_CRUSTAL_MAGNITUDE)
        ):
            what = f"at a depth of {self.depth_km:g} km" if is_deep else f"of magnitude {self.magnitude:g}"
            messages.warn(
                f"An earthquake {what} is most likely in a subduction zone, but {self.gmm} is for the crust and may be "
                f"far off. Give {_subduction_settings()}."
            )
        messages.warn(*(f"{self.gmm} is used outside its range: {text}." for text in model.exceeded_limits(context)))
        messages.note(
            f"Shaking comes from {self.gmm}, a model for {SETTINGS[self.setting]} that uses {model.distance}. Its site "
            f"term replaces Fa. {model.remark}".strip()
        )
        if options.rake_deg is None and model.without_rake:
            messages.note(f"No rake was given ({ShakingOptions.rake_deg}), so the model takes {model.without_rake}.")
        if self.quads is None:
            self._tell_of_the_unknown_fault(messages)
        return messages

    def _tell_of_the_unknown_fault(self, messages: Messages) -> None:
        length_km, _ = scalings(self.setting, self.options.rake_deg)[0].median_km(self.magnitude)
        size = f"A magnitude {self.magnitude:g} earthquake breaks about {float(f'{length_km:.2g}'):g} km of fault"
        if self.options.point_source:
            (messages.warn if self.magnitude >= 5.5 else messages.note)(
                f"{size}, so {ShakingOptions.point_source} underestimates the shaking: at magnitude 6.4 and 20 km, by "
                "about a quarter of the PGA and half of the loss."
            )
            return
        messages.cite(SCALING_SOURCES[self.setting])
        messages.note(
            "The fault is not known, so rjb_km and rrup_km are those expected over the faults that the earthquake "
            "could have, and the shaking has more variability."
        )
        if self.magnitude > _LONG_FAULT_MAGNITUDE:
            messages.warn(
                f"{size}, whose direction is not known. The median is over all directions, and underestimates shaking "
                f"near the fault. Give the fault's plane or trace with {ShakingOptions.rupture}."
            )


def point_distances(lines: ObjectArray, lon: float, lat: float, depth_km: float) -> dict[str, FloatArray]:
    epicentral_km = distances_km(lines, lon, lat)
    return {"epicentral_km": epicentral_km, "hypocentral_km": np.hypot(epicentral_km, depth_km)}


def _subduction_settings() -> str:
    return " or ".join(map(ShakingOptions.setting.set_to, ("interface", "slab")))


def _choose_model(options: ShakingOptions) -> tuple[str, str]:
    """The name of the model, and the setting of its form."""
    settings = list(MODELS[options.gmm] if options.gmm else SETTINGS)
    setting = options.setting or (settings[0] if len(settings) == 1 else "crust")
    suitable = [name for name, forms in MODELS.items() if setting in forms]
    gmm = options.gmm or suitable[0]
    if gmm not in suitable:
        raise InputError(
            f"{gmm} is not for {SETTINGS[setting]}. Give {' or '.join(map(ShakingOptions.setting.set_to, settings))}, "
            f"or {' or '.join(map(ShakingOptions.gmm.set_to, suitable))}."
        )
    if options.region and not MODELS[gmm][setting].has_regions:
        raise InputError(
            f"{gmm} has no regions. Leave out {ShakingOptions.region}, or use the default model of "
            f"{_subduction_settings()}."
        )
    return gmm, setting
