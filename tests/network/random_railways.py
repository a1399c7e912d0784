"""Seeded railways of a few bent lines, with bridges, tunnels and earthwork of several strengths."""

import numpy as np
import shapely
from shapely.ops import substring

from tests.network.railways import layer, stations

MODELS = ("weak", "fair", "sturdy")  # From the weakest.


def random_railway(seed, *, with_loops=False):
    """The features and the stations. Each line but the first leaves a vertex of the first, and may return to one."""
    random = np.random.default_rng(seed)
    trunk = _bent(random, 0j, 0.0, 9)
    paths = [trunk]
    for side, start in zip((1, -1), random.choice(np.arange(1, 5), 2, replace=False), strict=True):
        branch = _bent(random, trunk[start], side * 1.2, 4)
        paths.append(np.append(branch, trunk[start + 4]) if with_loops and side == 1 else branch)
    lines = [shapely.linestrings(path.real, path.imag) for path in paths]
    features = [feature for number, line in enumerate(lines) for feature in _features(random, line, f"Line {number}")]
    shares = [(0, 0), (0, random.uniform(0.2, 0.8)), (0, 1), (1, 0.6), (2, 1)]
    return layer(features), stations(
        *(lines[line].interpolate(share, normalized=True).coords[0] for line, share in shares)
    )


def _bent(random, start, heading, steps):
    strides = random.uniform(700, 1600, steps) * np.exp(1j * (heading + random.uniform(-0.25, 0.25, steps)))
    return start + np.append(0, np.cumsum(strides))


def _features(random, line, name):
    at_m = 0.0
    while at_m < line.length:
        for kind, length_m in (
            ("embankment", random.uniform(300, 2500)),
            (random.choice(["bridge", "tunnel"]), random.choice([8, 60, 500])),
        ):
            if at_m < line.length:
                shape = substring(line, at_m, at_m + length_m)
                yield {
                    "kind": kind,
                    "line": name,
                    "model": random.choice(MODELS, p=[0.15, 0.6, 0.25]),
                    "geometry": shape,
                }
            at_m += length_m
