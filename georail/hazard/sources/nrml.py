"""OpenQuake's source models in NRML 0.4 and 0.5: point, area and simple-fault sources."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from georail.arrays import FloatArray
from georail.hazard.fault_traces import trace_quads
from georail.hazard.sources.kinds import setting_of
from georail.hazard.sources.model import AreaSource, FaultSource, PointSource, Source, SourceModel
from georail.hazard.sources.recurrence import AREA_SCALINGS, Recurrence
from georail.messages import InputError, Messages, counted, listed
from georail.options import SETTINGS, HazardOptions, SourceOptions
from georail.provenance import file_record
from georail.readers.xml import read_xml

_KNOWN = ("pointSource", "areaSource", "simpleFaultSource")
_DISTRIBUTIONS = ("truncGutenbergRichterMFD", "incrementalMFD", "arbitraryMFD", "YoungsCoppersmithMFD")
_MAGNITUDES = (2.0, 10.0)
_MOST_RATE = 100.0  # Of magnitude 5 or more, per year. The whole earth has about 1,500.


@dataclass(frozen=True)
class _Part:
    """An element of one source, whose errors name the source."""

    element: Element
    where: str

    def all(self, tag: str) -> list["_Part"]:
        if not (found := [_Part(one, self.where) for one in self.element.iter(tag)]):
            raise InputError(f"{self.where} has no {tag}. Add it.")
        return found

    def numbers(self, name: str, low: float = -np.inf, high: float = np.inf) -> FloatArray:
        """Of an attribute, or else of the text of an element."""
        text = self.element.get(name) or self.all(name)[0].element.text or ""
        try:
            values = np.array(text.split(), dtype=float)
        except ValueError:
            values = np.empty(0)
        if not len(values) or not np.isfinite(values).all():
            raise InputError(f"{self.where}: {name} holds {text.strip()[:60]!r}. Give it numbers, with decimal points.")
        if len(wrong := values[(values < low) | (values > high)]):
            limits = f"{low:g} or more" if high == np.inf else f"from {low:g} to {high:g}"
            raise InputError(f"{self.where}: {name} has {wrong[0]:g}, but must be {limits}. Correct it.")
        return values

    def number(self, name: str, low: float = -np.inf, high: float = np.inf) -> float:
        if len(values := self.numbers(name, low, high)) > 1:
            raise InputError(f"{self.where}: {name} holds {len(values)} numbers. Give one.")
        return float(values[0])

    def points(self, tag: str, fewest: int) -> FloatArray:
        values = self.numbers(tag, -360, 360)
        if len(values) % 2 or len(np.unique(values.reshape(-1, 2), axis=0)) < fewest or (abs(values[1::2]) > 90).any():
            raise InputError(
                f"{self.where}: {tag} must hold {counted(fewest, 'point')} or more, each as longitude and then "
                "latitude in degrees. Correct it."
            )
        return values.reshape(-1, 2)

    def weighted(self, tag: str, **limits: tuple[float, float]) -> FloatArray:
        """Rows of a probability and these attributes."""
        columns = {"probability": (0.0, 1.0), **limits}
        table = np.array([[one.number(name, *within) for name, within in columns.items()] for one in self.all(tag)])
        if abs((total := table[:, 0].sum()) - 1) > 0.002:
            raise InputError(f"{self.where}: the probabilities of {tag} add up to {total:g}. Make that 1.")
        table[:, 0] /= total
        return table


def read_source_model(path: Path, options: SourceOptions) -> SourceModel:
    messages = Messages()
    root = read_xml(path, messages)
    if (model := root.find("sourceModel")) is None:
        advice = "Run each source model that it names." if root.find("logicTree") is not None else "Give a sourceModel."
        raise InputError(
            f"{path.name} holds {listed(one.tag for one in root[:3]) or root.tag}, and no sources. {advice}"
        )
    elements = list(_sources_in(model, path.name))
    if others := Counter(element.tag for element, _ in elements if element.tag not in _KNOWN):
        raise InputError(
            f"{path.name} has {listed(f'{count:,} {tag}' for tag, count in others.items())}, but georail reads only "
            f"{listed(_KNOWN)}. Run the model in OpenQuake, and give its exports with {HazardOptions.events}."
        )
    if not elements:
        raise InputError(f"{path.name} has no sources. Add some, or give another file.")
    settings = {region: options.setting or _setting(region, path.name) for _, region in elements}
    for region, setting in settings.items():
        messages.note(f"The sources of {region or 'no tectonic region'!r} are taken as {SETTINGS[setting]}.")
    if options.setting and len(settings) > 1:
        messages.warn(
            f"{SourceOptions.setting} gives one setting to all of {listed(settings)}. Check that this is meant."
        )
    names = [(one.get("id", str(row)), one.get("name") or one.get("id", "")) for row, (one, _) in enumerate(elements)]
    sources = [
        _source(_Part(element, f"{path.name}, {element.tag} {names[row][0]!r}"), row, settings[region])
        for row, (element, region) in enumerate(elements)
    ]
    if all(isinstance(source, FaultSource) for source in sources):
        messages.warn(only_faults(path.name))
    files = [file_record("sources", path)]
    return SourceModel(sources, names, f"earthquakes of the sources in {path.name}", {"files": files}, messages)


def only_faults(name: str) -> str:
    return (
        f"{name} has only faults. That omits background earthquakes, on faults that are not mapped, and so "
        "underestimates the risk. A source model with areas includes them."
    )


def _sources_in(model: Element, name: str) -> Iterator[tuple[Element, str]]:
    """Each with its tectonic region."""
    for group in model:
        is_tied = "mutex" in (group.get("src_interdep"), group.get("rup_interdep")) or group.get("cluster") == "true"
        if is_tied or group.get("grp_probability", "1").strip() not in ("1", "1.0"):
            raise InputError(
                f"{name}: the sources of the group {group.get('name', '')!r} depend on each other, which georail does "
                f"not model. Run the model in OpenQuake, and give its exports with {HazardOptions.events}."
            )
        for element in group if group.tag == "sourceGroup" else [group]:
            yield element, element.get("tectonicRegion") or group.get("tectonicRegion", "")


def _setting(region: str, name: str) -> str:
    if setting := setting_of(region):
        return setting
    raise InputError(
        f"{name} has the tectonic region {region!r}, which names no clear setting. Write Active Shallow Crust, Stable "
        f"Continental Crust, Subduction Interface or Subduction Intraslab, or give {SourceOptions.setting}."
    )


def _source(part: _Part, row: int, setting: str) -> Source:
    if (scaling := (part.all("magScaleRel")[0].element.text or "").strip()) not in AREA_SCALINGS:
        raise InputError(f"{part.where}: magScaleRel is {scaling!r}. Use one of {listed(AREA_SCALINGS)}.")
    top_km = part.number("upperSeismoDepth", 0, 700)
    bottom_km = part.number("lowerSeismoDepth", top_km + 0.01, 800)
    common: dict[str, Any] = {"row": row, "setting": setting, "scaling": scaling}
    common["aspect_ratio"] = part.number("ruptAspectRatio", 0.01, 100)
    if part.element.tag == "simpleFaultSource":
        quads = trace_quads(part.points("posList", 2), part.where, part.number("dip"), top_km, bottom_km)
        rake_deg = part.number("rake", -180, 180)
        fault = FaultSource(**common, recurrence=Recurrence(*np.empty((2, 0))), quads=quads, rake_deg=rake_deg)
        return replace(fault, recurrence=_recurrence(part, fault.area_km2))
    common |= {
        "recurrence": _recurrence(part, None),
        "depths_km": (top_km, bottom_km),
        "planes": part.weighted("nodalPlane", strike=(0, 360), dip=(1, 90), rake=(-180, 180)),
        "hypocenters": part.weighted("hypoDepth", depth=(top_km, bottom_km)),
    }
    if part.element.tag == "pointSource":
        return PointSource(**common, lonlat=part.points("pos", 1)[:1])
    area = AreaSource(**common, lonlat=part.points("posList", 3))
    if not area.shape.is_valid or part.element.find(".//interior") is not None:
        raise InputError(f"{part.where}: the outline crosses itself, has no area, or has a hole. Draw one simple ring.")
    return area


def _recurrence(source: _Part, fault_km2: float | None) -> Recurrence:
    found = [_Part(one, source.where) for one in source.element if one.tag.endswith("MFD")]
    if len(found) != 1 or found[0].element.tag not in _DISTRIBUTIONS:
        has = listed(one.element.tag for one in found) or "no distribution of magnitudes"
        raise InputError(f"{source.where} has {has}. Give it one of {listed(_DISTRIBUTIONS)}.")
    recurrence = _distribution(found[0], fault_km2)
    if len(recurrence.magnitude) != len(recurrence.rate) or recurrence.magnitude.max() > _MAGNITUDES[1]:
        raise InputError(f"{source.where}: occurRates must have one rate for each magnitude, up to 10. Correct it.")
    if not (rate := recurrence.rate @ 10 ** np.minimum(recurrence.magnitude - 5, 0)) <= _MOST_RATE:
        raise InputError(
            f"{source.where} has about {rate:.3g} earthquakes of magnitude 5 or more a year, and the whole earth about "
            "1,500. Check that its rates are per year, and that aValue is a logarithm."
        )
    return recurrence


def _distribution(part: _Part, fault_km2: float | None) -> Recurrence:
    tag, has = part.element.tag, part.element.attrib.__contains__
    if tag == "arbitraryMFD":
        return Recurrence(part.numbers("magnitudes", *_MAGNITUDES), part.numbers("occurRates", 0))
    lowest = part.number("minMag", *_MAGNITUDES)
    if tag == "incrementalMFD":
        rate = part.numbers("occurRates", 0)
        return Recurrence(lowest + part.number("binWidth", 0.001, 2) * np.arange(len(rate)), rate)
    b = part.number("bValue", 0.01, 5)
    if tag == "YoungsCoppersmithMFD":
        characteristic, width = (
            part.number("characteristicMag", lowest + 0.25, 9.75),
            part.number("binWidth", 0.001, 0.5),
        )
        shape = Recurrence.youngs_coppersmith(b, lowest, characteristic, width)
        if has("totalMomentRate"):
            return shape.releasing(part.number("totalMomentRate", 0))
        return shape.times(part.number("characteristicRate", 0))
    highest = part.number("maxMag", lowest + 0.01, _MAGNITUDES[1])
    if not has("slipRate") or fault_km2 is None:
        return Recurrence.gutenberg_richter(part.number("aValue"), b, lowest, highest)
    # OpenQuake's convention: 9.1 in the moment, some of which goes to earthquakes below minMag.
    moment_rate_nm = part.number("rigidity", 1, 200) * part.number("slipRate", 0) * fault_km2 * 1e12
    b = part.number("bValue", 0.01, 1.49)
    return Recurrence.gutenberg_richter((b - 1.5) * highest - 9.1, b, lowest, highest).times(
        moment_rate_nm * (1.5 / b - 1)
    )
