"""Tunnel models for tests: the examples, and a small one that runs quickly."""

import copy
import tomllib
from pathlib import Path

import tomli_w

from georail.derive.tunnel.model import TunnelModel

EXAMPLES = Path(__file__).parents[3] / "examples"

SMALL = {
    "format": 1,
    "site": {
        "layers": [{"thickness_m": 12, "vs_ms": 200, "density_kg_m3": 1900}],
        "bedrock": {"vs_ms": 1000, "density_kg_m3": 2300},
    },
    "box": {
        "soil_cover_m": 3,
        "clear_widths_m": [5.5],
        "clear_heights_m": [4.5],
        **{part: {"thickness_m": 0.5, "steel_pct": 1} for part in ("roof", "base", "walls")},
    },
    "concrete": {"modulus_gpa": 30},
    "motions": {"levels_g": [0.03, 0.06, 0.12, 0.24]},
    "mesh": {"element_size_m": 1.5},
    "drift_limits_pct": {"slight": 0.03, "moderate": 0.07},
}
PUSHOVER = {
    "concrete_strength_mpa": {"mean": 28, "cov": 0.1},
    "steel_yield_mpa": {"mean": 400, "cov": 0.05},
    "bar_cover_mm": {"mean": 60},
    "samples": 3,
}


def changed(document, changes):
    """A copy with keys such as "site.layers.0.vs_ms" set, or removed by None."""
    document = copy.deepcopy(document)
    for dotted, value in changes.items():
        *steps, last = (int(step) if step.isdigit() else step for step in dotted.split("."))
        table = document
        for step in steps:
            table = table[step] if isinstance(step, int) else table.setdefault(step, {})
        if value is None:
            del table[last]
        else:
            table[last] = copy.deepcopy(value)
    return document


def small(changes=None):
    return TunnelModel(**changed(SMALL, changes or {}))


def example(name, changes=None):
    document = tomllib.loads((EXAMPLES / f"{name}-box.toml").read_text(encoding="utf-8"))
    return TunnelModel(**changed(document, changes or {}))


def write_small(folder, changes=None):
    path = folder / "box.toml"
    path.write_text(tomli_w.dumps(changed(SMALL, changes or {})), encoding="utf-8")
    return path


def write_at2(path, values, step_s=0.01, fourth_line=None):
    header = ["PEER", "A test", "ACCELERATION TIME SERIES IN UNITS OF G"]
    header.append(fourth_line or f"NPTS= {len(values)}, DT= {step_s} SEC")
    rows = [" ".join(f"{value:14.7E}" for value in values[i : i + 5]) for i in range(0, len(values), 5)]
    path.write_text("\n".join(header + rows) + "\n", encoding="utf-8")
    return path
