"""The ground classes of KDS 17 10 00, from their own names, other codes' letters, Vs30 or a borehole."""

import numpy as np

from georail.arrays import BoolArray, FloatArray, ObjectArray
from georail.columns import SOIL_CLASSES
from georail.inventory.column_values import ColumnValues

SCHEMES = ("kds", "nehrp", "ec8")
VS30_RANGE_MS = (50.0, 5000.0)

SITE_STUDY = "S6"
_KDS = {**{name.lower(): name for name in SOIL_CLASSES}, "s6": SITE_STUDY}
_NEHRP = {"a": "S1", "b": "S1", "c": "S2", "d": "S4", "e": "S5", "f": SITE_STUDY}
_CLASSES = {
    None: _KDS,
    "kds": _KDS | {name[1]: meaning for name, meaning in _KDS.items()},
    # SA to SF are the same classes, as UBC 97 and earlier Korean codes write them.
    "nehrp": _KDS | _NEHRP | {f"s{letter}": meaning for letter, meaning in _NEHRP.items()},
    "ec8": _KDS | {"a": "S1", "b": "S2", "c": "S4", "d": "S5", "e": "S3", "s1": SITE_STUDY, "s2": SITE_STUDY},
}


def read_classes(
    cells: ColumnValues, scheme: str | None, *, remedy: str = "", written_by_georail: bool = False
) -> tuple[ObjectArray, BoolArray]:
    """Each cell's class ("" where empty, or SITE_STUDY), and where it was translated from a letter."""
    known = _CLASSES[scheme] | (_KDS if written_by_georail else {})
    classes = cells.meaning(known)
    unknown = (classes == "") & cells.test(bool)
    is_letter = cells.test(lambda name: name in _CLASSES["nehrp"] and name not in _KDS)
    if scheme in (None, "kds"):
        cells.refuse(
            is_letter,
            "is a letter, which means different ground in NEHRP and in Eurocode 8",
            "Say which with --soil-scheme nehrp or --soil-scheme ec8.",
        )
    digits = "If 1 to 5 stand for S1 to S5, add --soil-scheme kds. " if cells.test(str.isdigit).any() else ""
    cells.refuse(unknown, "is not a soil class", f"Use S1 to S5, or leave it empty. {digits}{remedy}".strip())
    return classes, is_letter


def needs_site_study(scheme: str | None) -> tuple[str, str]:
    """Why such ground is refused, and the remedy."""
    return (
        f"is ground that needs a site study{' in Eurocode 8' * (scheme == 'ec8')}: it has no amplification factor",
        "Enter the class from S1 to S5 that the study supports, or leave that track out.",
    )


def class_from_vs30(vs30_ms: FloatArray) -> ObjectArray:
    """The likeliest class. Vs30 does not show the depth of bedrock, so this is approximate and never S3."""
    return np.array(["S5", "S4", "S2", "S1"], dtype=object)[np.digitize(vs30_ms, [180, 360, 760])]


def class_from_borehole(bedrock_depth_m: FloatArray, soil_vs_ms: FloatArray) -> ObjectArray:
    """KDS 17 10 00's class by depth of bedrock and mean shear-wave velocity of the soil; "" if either is missing."""
    rules = {
        "S1": bedrock_depth_m < 1,
        "": np.isnan(bedrock_depth_m) | np.isnan(soil_vs_ms),
        "S5": (soil_vs_ms <= 120) | ((bedrock_depth_m > 20) & (soil_vs_ms < 180)),
        "S4": bedrock_depth_m > 20,
        "S3": soil_vs_ms < 260,
    }
    return np.select(list(rules.values()), list(rules), "S2").astype(object)
