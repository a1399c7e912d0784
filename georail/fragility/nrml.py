"""OpenQuake's NRML 0.5 fragility models, as catalogs without consequences."""

import math
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from georail.columns import DAMAGE_STATES, KINDS, intensity_named
from georail.fragility.catalog import AppliesTo, Catalog, CatalogCurve
from georail.fragility.curves import Curve, Fragility, Lognormal, Tabulated
from georail.messages import InputError, Messages
from georail.readers.xml import read_xml

_STATE_SYNONYMS = {"minor": "slight", "extreme": "extensive", "severe": "extensive", "collapse": "complete"}


def read_nrml(path: Path, name: str) -> Catalog:
    """A function whose id is a kind applies to that kind; a `model` column picks the others."""
    messages = Messages()
    root = read_xml(path, messages)
    functions = root.findall("fragilityModel/fragilityFunction")
    if root.find("fragilityModel/ffs") is not None:
        raise InputError(
            f"{name} is in NRML 0.4, and georail reads NRML 0.5. Convert it with OpenQuake's command "
            '"oq upgrade_nrml FOLDER", or write its curves as a TOML catalog.'
        )
    if not functions:
        raise InputError(f"{name} holds no fragilityFunction. Give an NRML 0.5 fragility model, or a TOML catalog.")
    states = _damage_states(root.findtext("fragilityModel/limitStates", "").split(), name)
    title = " ".join(root.findtext("fragilityModel/description", "").split())
    models = tuple(_read_function(function, states, name, title) for function in functions)
    if len({model.curve.id.casefold() for model in models}) < len(models):
        raise InputError(f"{name} has two fragilityFunction elements with the same id. Rename one.")
    if renamed := [f"{theirs} as {ours}" for theirs, ours in states.items() if theirs.lower() != ours]:
        messages.note(f"The limit states of {name} are read as follows: {', '.join(renamed)}.")
    return Catalog(name=name, label=name, models=models, title=title, messages=messages)


def _damage_states(theirs: list[str], name: str) -> dict[str, str]:
    """georail's damage state for each of the file's limit states: by name, or else in order."""
    by_name = [_STATE_SYNONYMS.get(state.lower(), state.lower()) for state in theirs]
    if by_name and by_name == [state for state in DAMAGE_STATES if state in by_name]:
        return dict(zip(theirs, by_name, strict=True))
    if len(set(theirs)) == len(theirs) == len(DAMAGE_STATES):
        return dict(zip(theirs, DAMAGE_STATES, strict=True))
    raise InputError(
        f"{name} has the limit states {' '.join(theirs) or '(none)'}, which do not match georail's. "
        f"Give four states, or name each as one of {', '.join(DAMAGE_STATES)}, in that order."
    )


def _read_function(function: Element, states: dict[str, str], name: str, title: str) -> CatalogCurve:
    id_ = function.get("id", "").strip()
    where = f"{name}, fragilityFunction {id_!r}"
    levels, form = function.find("imls"), function.get("format")
    if not id_ or levels is None or not levels.get("imt") or form not in ("continuous", "discrete"):
        raise InputError(f'{where} needs an id, a format of "continuous" or "discrete", and imls with an imt.')
    if form == "continuous" and function.get("shape", "logncdf") != "logncdf":
        raise InputError(f'{where} has the shape {function.get("shape")!r}. Use shape="logncdf".')
    tag, read = ("params", _continuous) if form == "continuous" else ("poes", _discrete)
    rows = function.findall(tag)
    if sorted(row.get("ls", "") for row in rows) != sorted(states):
        raise InputError(f"{where} needs one {tag} element for each of the limit states {' '.join(states)}.")
    fragility = {states[row.attrib["ls"]]: read(levels, row, f"{where}, state {row.get('ls')}") for row in rows}
    source = f"{title} ({name})" if title else name
    curve = Curve(id_, name, source, intensity_named(levels.attrib["imt"]), fragility, {})
    return CatalogCurve(curve, AppliesTo.model_validate({"kind": id_.lower()}) if id_.lower() in KINDS else None)


def _continuous(levels: Element, row: Element, where: str) -> Fragility:
    mean, stddev = (_number(row, key, where) for key in ("mean", "stddev"))
    lowest, highest = _number(levels, "minIML", where, 0.0), _number(levels, "maxIML", where, math.inf)
    if mean == 0 or stddev == 0 or lowest >= highest:
        raise InputError(f"{where}: mean and stddev must be above 0, and minIML below maxIML.")
    # NRML gives the arithmetic moments of the capacity, not its median and beta.
    ratio = 1 + (stddev / mean) ** 2  # Of the mean square to the squared mean.
    no_damage_limit = _number(levels, "noDamageLimit", where, 0.0)
    return Lognormal(mean / math.sqrt(ratio), math.sqrt(math.log(ratio)), lowest, highest, no_damage_limit)


def _discrete(levels: Element, row: Element, where: str) -> Fragility:
    values, probabilities = _numbers(levels.text, where), _numbers(row.text, where)
    if len(values) != len(probabilities) or len(values) < 2 or (np.diff(values) <= 0).any() or max(probabilities) > 1:
        raise InputError(f"{where} needs two or more increasing imls, and one probability from 0 to 1 for each.")
    no_damage_limit = _number(levels, "noDamageLimit", where, 0.0)
    if no_damage_limit < values[0]:
        values, probabilities = [no_damage_limit, *values], [0.0, *probabilities]
    return Tabulated(tuple(values), tuple(probabilities), no_damage_limit)


def _number(element: Element, key: str, where: str, default: float | None = None) -> float:
    values = _numbers(element.get(key), f"{where}, {key}") or ([] if default is None else [default])
    if len(values) != 1:
        raise InputError(f"{where} needs one number as {key}.")
    return values[0]


def _numbers(text: str | None, where: str) -> list[float]:
    try:
        values = [float(word) for word in (text or "").split()]
    except ValueError:
        values = [math.nan]
    if not all(0 <= value < math.inf for value in values):
        raise InputError(f"{where}: {text!r} is not usable. Give numbers of 0 or more, with a decimal point.")
    return values
