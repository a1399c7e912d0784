"""Where a fault breaks the surface under the track, and by how much."""

from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np
import shapely

from georail.arrays import FloatArray, IntArray, ObjectArray
from georail.geodesy import wrap_longitude
from georail.messages import Messages, counted
from georail.options import ShakingOptions

DEEPEST_TOP_KM = 0.5  # A fault whose top edge is deeper is buried.

_WELLS = "Wells and Coppersmith 1994, Bulletin of the Seismological Society of America 84(4): fault offset"
_MOSS = "Moss and Ross 2011, Bulletin of the Seismological Society of America 101(4): offset of reverse faults"
# log10 of the average offset in m is a + b M. Wells and Coppersmith's own fit for reverse faults is not significant.
_FITS = {
    "faults of all types": (-4.80, 0.69, _WELLS),
    "strike-slip faults": (-6.32, 0.90, _WELLS),
    "normal faults": (-4.45, 0.63, _WELLS),
    "reverse faults": (-2.2192, 0.3244, _MOSS),
}


class Crossings(NamedTuple):
    """One row for each point at which a line meets the fault's trace."""

    line: IntArray
    lonlat: FloatArray
    offset_m: float
    messages: Messages


@runtime_checkable
class BreaksSurface(Protocol):
    def crossings(self, lines: ObjectArray) -> Crossings | None:
        """Of lines in degrees; None unless the user asked for the offset."""


def average_offset_m(magnitude: float, rake_deg: float | None) -> float:
    """The median, over earthquakes, of the offset averaged along the trace."""
    intercept, slope, _ = _FITS[_mechanism(rake_deg)]
    return float(10 ** (intercept + slope * magnitude))


def find_crossings(lines: ObjectArray, quads: FloatArray, magnitude: float, rake_deg: float | None) -> Crossings:
    """`quads` is a fault as in `faults.py`."""
    traces = _surface_traces(quads, center_lon=float(shapely.get_coordinates(lines[:1])[0, 0]))
    line, trace = shapely.STRtree(traces).query(lines, predicate="intersects")
    lonlat, pair = shapely.get_coordinates(shapely.intersection(lines[line], traces[trace]), return_index=True)
    offset_m, mechanism, messages = average_offset_m(magnitude, rake_deg), _mechanism(rake_deg), Messages()
    no_effect = f"{ShakingOptions.fault_offset} has no effect"
    if not len(traces):
        messages.warn(
            f"{no_effect}: the fault's top edge is {quads[..., 2].min():.3g} km deep. If it reaches the surface, give "
            "it a top depth of 0."
        )
    elif not len(line):
        messages.warn(f"{no_effect}: the fault's trace crosses no track. Check that it is drawn to its full length.")
    else:
        messages.cite(_FITS[mechanism][2])
        messages.note(
            f"The fault's trace crosses {counted(len(np.unique(line)), 'component')}. Each takes an offset of "
            f"{offset_m:.2f} m, the average along {mechanism} at magnitude {magnitude:g}. At one place it may be half "
            "or twice that, and the real trace may lie hundreds of meters from the drawn one."
        )
    return Crossings(line[pair], lonlat, offset_m, messages)


def _mechanism(rake_deg: float | None) -> str:
    if rake_deg is None:
        return "faults of all types"
    if not 30 < abs(rake_deg) < 150:
        return "strike-slip faults"
    return "reverse faults" if rake_deg > 0 else "normal faults"


def _surface_traces(quads: FloatArray, center_lon: float) -> ObjectArray:
    """The top edges that are shallow enough, continued up the dip to the ground."""
    quads = quads[quads[:, :2, 2].min(axis=1) <= DEEPEST_TOP_KM].copy()
    if len(quads):
        quads[..., 0] = wrap_longitude(quads[..., 0], float(wrap_longitude(quads[0, 0, 0], center_lon)))
    top, down = quads[:, :2], quads[:, [3, 2]] - quads[:, :2]
    at_ground = top - down * top[..., 2:] / np.maximum(down[..., 2:], 1e-3)
    return np.asarray(shapely.linestrings(at_ground[..., :2]), dtype=object)
