"""Small ShakeMap grids."""

import numpy as np


def write_grid(path, *, west=129.0, units=None, event_id="test", kind="ACTUAL", event="", tags="", **fields):
    """A 3 × 3 grid from `west` to one degree east of it and from 37 down to 36 N. A field is a value or a function."""
    lon, lat = (values.ravel() for values in np.meshgrid(np.linspace(west, west + 1, 3), np.linspace(37, 36, 3)))
    values = {name: field(lon, lat) if callable(field) else np.full(9, field) for name, field in fields.items()}
    columns = {"LON": lon, "LAT": lat, **values}
    units = {"LON": "dd", "LAT": "dd", "PGV": "cm/s", **(units or {})}
    described = "".join(
        f'<grid_field index="{index}" name="{name}" units="{units.get(name, "%g")}"/>'
        for index, name in enumerate(columns, 1)
    )
    nodes = "\n".join(" ".join(map(str, row)) for row in zip(*columns.values(), strict=True))
    path.write_text(
        f'<shakemap_grid xmlns="http://earthquake.usgs.gov/eqcenter/shakemap" shakemap_event_type="{kind}">'
        f'<event event_id="{event_id}" magnitude="6" lon="{west}" lat="36.5" event_description="Test" {event}/>{tags}'
        f'<grid_specification lon_min="{west}" lat_min="36" lon_max="{west + 1}" lat_max="37" nlon="3" nlat="3"/>'
        f"{described}<grid_data>\n{nodes}\n</grid_data></shakemap_grid>",
        encoding="utf-8",
    )
    return path
