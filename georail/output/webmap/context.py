"""The backdrop in the form that assets/backdrop.js reads."""

from typing import Any

import numpy as np
import pandas as pd

from georail.output.context.backdrop import COAST_CAUTION, CREDITS, LAND_COLOR, WATER_COLOR, Backdrop, Paths
from georail.output.plan import project
from georail.output.webmap.content import Arrays, to_pixels

_COARSE_PIXELS = 256  # 38 m at most. Rounding the world to it saves a third of its size.


def backdrop_content(backdrop: Backdrop) -> tuple[dict[str, Any], Arrays]:
    arrays: Arrays = {}

    def packed(paths: Paths, color: str, step: int = 1) -> dict[str, str]:
        key = f"backdrop{len(arrays)}"
        x, y = to_pixels(paths.vertices) // step * step
        arrays.update({f"{key}:x": x, f"{key}:y": y, f"{key}:first": paths.first_vertex})
        return {"key": key, "shape": paths.shape, "color": color}

    overlays = [
        {
            "label": own.label,
            "color": own.color,
            "paths": [packed(paths, own.color) for paths in own.paths],
            "names": _names(own.names),
        }
        for own in backdrop.overlays
    ]
    world = backdrop.world and {
        "area": to_pixels(project(backdrop.area)).T.tolist(),
        "waterColor": WATER_COLOR,
        "land": packed(backdrop.world.land, LAND_COLOR, _COARSE_PIXELS),
        "borders": [packed(lines, color, _COARSE_PIXELS) for color, lines in backdrop.world.borders.items()],
        "towns": _names(backdrop.world.towns),
        "caution": COAST_CAUTION,
        "credit": ", ".join(f'<a href="{url}">{who}</a> ({terms})' for _, who, url, terms in CREDITS),
    }
    return {"world": world, "overlays": overlays}, arrays


def _names(places: pd.DataFrame) -> list[tuple[str, int, int]]:
    x, y = to_pixels(np.asarray(places[["x", "y"]], dtype=float)).tolist()
    return list(zip(places["name"], x, y, strict=True))
