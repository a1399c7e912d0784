"""A folder of past earthquakes and the closures that they caused. docs/closures.md describes its layout."""

import json
import sys
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

import georail


@dataclass(frozen=True, eq=False)
class Event:
    folder: Path
    name: str
    magnitude: float
    quake: georail.Scenario | georail.Rupture | georail.ShakeMap
    seen_days: pd.Series  # By the `line` of its sections.
    railway_line: pd.Series  # Likewise: the line that each is a part of.

    @property
    def sections(self) -> Path:
        return self.folder / "sections.geojson"


def read_history(folder: Path) -> list[Event]:
    events = [_read_event(path.parent) for path in sorted(folder.glob("*/observed.csv"))]
    if len(events) < 5:
        sys.exit(f"{folder} has {len(events)} folders with an observed.csv. A fit needs five earthquakes or more.")
    return events


def _read_event(folder: Path) -> Event:
    about = json.loads((folder / "event.json").read_text(encoding="utf-8"))
    observed = pd.read_csv(folder / "observed.csv", encoding="utf-8-sig", dtype={"closed_days": float})
    lines = (
        observed["line"].astype(str)
        + ": "
        + observed["from_name"].astype(str)
        + " - "
        + observed["to_name"].astype(str)
    )
    seen_days = observed["closed_days"].set_axis(lines)
    if not (seen_days >= 0).all() or not lines.is_unique:
        sys.exit(f"{folder / 'observed.csv'}: each section needs one row, with closed_days of 0 or more.")
    drawn = set(georail.read_components(folder / "sections.geojson")["line"])
    if unmatched := drawn.symmetric_difference(lines):
        sys.exit(f"{folder}: {min(unmatched)!r} is in only one of observed.csv and sections.geojson.")
    return Event(
        folder,
        f"{about['name']} {about['date'][:4]}",
        about["magnitude"],
        _quake(folder, about),
        seen_days,
        observed["line"].set_axis(lines),
    )


def _quake(folder: Path, about: dict) -> georail.Scenario | georail.Rupture | georail.ShakeMap:
    """The best shaking that the folder has, as a user would give it."""

    def first(*names: str) -> Path | None:
        return next((folder / name for name in names if (folder / name).is_file()), None)

    magnitude = about["magnitude"]
    if grid := first("grid.xml", "grid.xml.zip"):
        return georail.ShakeMap(grid, magnitude=magnitude)
    if raster := first("pga_shakemap.tif"):
        return georail.ShakeMap(raster, intensity="pga", units="g", sigma=0.5, magnitude=magnitude)
    model = {"magnitude": magnitude, "rake_deg": about.get("rake"), "setting": about.get("setting")}
    if fault := first("rupture.json", "fault.geojson"):
        return georail.Rupture(fault, records=first("records.csv"), **model)
    return georail.Scenario(about["lon"], about["lat"], about["depth_km"], records=first("records.csv"), **model)
