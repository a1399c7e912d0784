"""The geometry of a fault, and distances to it.

A fault is an array of quadrilaterals, shape (n, 4, 3): longitude, latitude and depth in km of the two corners of the
top edge, and then of the bottom edge backwards.
"""

import numpy as np
import shapely

from georail.arrays import FloatArray, IntArray, ObjectArray, members, norm
from georail.geodesy import WGS84, around_km

COMPASS = ("north", "northeast", "east", "southeast", "south", "southwest", "west", "northwest")

# Rrup is taken at points this far apart and at the point with the least Rjb, so its error is at most half a step.
_STEP_KM = 0.2
_ERROR = 0.001  # Far from a fault, its details are left out while they change a distance by less than this share.
_MOST_MARKS = 20_000
_TRIED_QUADS = 3


def quads_between(top: FloatArray, bottom: FloatArray) -> FloatArray:
    """From two edges with as many points."""
    return np.stack([top[:-1], top[1:], bottom[1:], bottom[:-1]], axis=1)


def quads_below(trace: FloatArray, dip_deg: float, azimuth_deg: float, top_km: float, bottom_km: float) -> FloatArray:
    """The plane that runs down from a trace on the ground, towards an azimuth."""
    ones = np.ones(len(trace))

    def edge(depth_km: float) -> FloatArray:
        offset_m = 1000 * depth_km / np.tan(np.radians(dip_deg))
        lon, lat, _ = WGS84.fwd(trace[:, 0], trace[:, 1], azimuth_deg * ones, offset_m * ones)
        return np.column_stack([lon, lat, depth_km * ones])

    return quads_between(edge(top_km), edge(bottom_km))


def surface_projection(quads: FloatArray) -> shapely.Geometry:
    """The fault seen from above: polygons, and lines where it is vertical."""
    parts = shapely.get_parts(shapely.union_all(shapely.convex_hull(shapely.multipoints(_triangles(quads)[..., :2]))))
    is_line = shapely.get_dimensions(parts) == 1
    merged = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(parts[is_line]))) if is_line.any() else []
    return shapely.union_all([*parts[~is_line], *merged])


def area_km2(quads: FloatArray) -> float:
    return float(norm(_normals(_in_km(quads))).sum())


def dip_in_words(planes: list[FloatArray]) -> str:
    """As in "dips 40° to the west", for a fault made of these planes."""
    normals = np.array([_normals(_in_km(quads)).sum(axis=0) for quads in planes])
    east, north, up = (normals * np.where(normals[:, 2:] > 0, -1, 1)).T * [[1], [1], [-1]]
    dips = np.round(np.degrees(np.arctan2(np.hypot(east, north), up))).astype(int)
    sides = np.round(np.degrees(np.arctan2(east, north)) / 45).astype(int) % len(COMPASS)
    if dips.min() == 90:
        return "is vertical"
    angle = f"{dips.min()}°" if dips.min() == dips.max() else f"{dips.min()} to {dips.max()}°"
    return f"dips {angle} to the {' or '.join(COMPASS[side] for side in np.unique(sides[dips < 90]))}"


def fault_distances_km(lines: ObjectArray, quads: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Rjb and Rrup of the nearest point of each line or point in degrees, on a flat earth centered on the fault."""
    flat = shapely.transform(lines, lambda lonlat: around_km(lonlat, *_center(quads)))
    fault = _in_km(quads)
    on_line, on_fault = _nearest_points(flat, surface_projection(fault))
    rjb_km = np.hypot(*(on_fault - on_line).T)
    rrup_km = np.maximum(_distances_km(on_line, rjb_km, fault), rjb_km)

    rows = np.flatnonzero(rrup_km > (1 + _ERROR) * rjb_km)  # No point of the other lines can be much nearer.
    is_long = shapely.length(near := flat[rows]) > 1.1 * _STEP_KM
    near[is_long] = shapely.segmentize(near[is_long], _STEP_KM)
    vertices, owner = shapely.get_coordinates(near, return_index=True)
    np.minimum.at(rrup_km, rows[owner], _distances_km(vertices, rjb_km[rows[owner]], fault))
    return rjb_km, rrup_km


def _nearest_points(lines: ObjectArray, outline: shapely.Geometry) -> FloatArray:
    """Shape (2, n, 2): on each line, and on the outline."""
    bounds, (west, south, east, north) = shapely.bounds(lines), outline.bounds
    apart_km = np.maximum(np.maximum(bounds[:, :2] - (east, north), (west, south) - bounds[:, 2:]).max(axis=1), 1)
    doublings, shortest = np.log2(apart_km).astype(int), np.empty(len(lines), dtype=object)
    for doubling in np.unique(doublings):
        shapely.prepare(simple := shapely.simplify(outline, _ERROR * 2.0**doubling))
        shortest[doublings == doubling] = shapely.shortest_line(simple, lines[doublings == doubling])
    return np.asarray(shapely.get_coordinates(shortest).reshape(-1, 2, 2).swapaxes(0, 1)[::-1])


def _triangles(quads: FloatArray) -> FloatArray:
    """Shape (n, 4, 3) as (2n, 3, 3): a quadrilateral's corners need not lie in one plane."""
    return np.concatenate([quads[:, [0, 1, 2]], quads[:, [0, 2, 3]]])


def _normals(fault: FloatArray) -> FloatArray:
    """Of each triangle, as long as its area."""
    first, second, third = _triangles(fault).swapaxes(0, 1)
    return np.cross(second - first, third - first) / 2


def _center(quads: FloatArray) -> tuple[float, float]:
    # A corner near the middle, since a mean of longitudes fails across the antimeridian.
    lon, lat, _ = quads[len(quads) // 2, 0]
    return lon, lat


def _in_km(quads: FloatArray) -> FloatArray:
    corners = quads.reshape(-1, 3)
    return np.column_stack([around_km(corners[:, :2], *_center(quads)), corners[:, 2]]).reshape(quads.shape)


def _distances_km(points: FloatArray, at_least_km: FloatArray, fault: FloatArray) -> FloatArray:
    """From points on the ground, shape (n, 2), to a fault in km. Of many quadrilaterals, only the nearest are tried."""
    squared = np.full(len(points), np.inf)
    nearest = _nearest_quads(points, at_least_km, fault) if len(fault) > _TRIED_QUADS else np.ones(len(points), int)
    order = np.argsort(nearest, kind="stable")
    for quad, corners in enumerate(fault):
        rows = order[slice(*np.searchsorted(nearest, [quad - 1, quad + 2], sorter=order))]
        for triangle in _triangles(corners[None]) if len(rows) else ():
            squared[rows] = np.minimum(squared[rows], _squared_distance(points[rows], triangle))
    return np.asarray(np.sqrt(squared))


def _nearest_quads(points: FloatArray, at_least_km: FloatArray, fault: FloatArray) -> IntArray:
    """By the nearest of marks that cover the fault. Where it is not the very nearest, it is about as near."""
    from scipy.spatial import KDTree  # Slow to import, and a simple fault does not need it.

    spacing_km = max(_STEP_KM, np.sqrt(norm(_normals(fault)).sum() / _MOST_MARKS))
    columns, rows = (np.ceil(norm(fault[:, corner] - fault[:, 0]) / spacing_km).astype(int) for corner in (1, 3))
    quad, mark = members(columns * (rows + 1) * (rows > 0))
    row, column = np.divmod(mark, columns[quad])
    along, down = ((column + 0.5) / columns[quad])[:, None], (row / rows[quad])[:, None]
    top, bottom = (fault[quad, start] * (1 - along) + fault[quad, end] * along for start, end in ((0, 1), (3, 2)))
    marks = KDTree(top * (1 - down) + bottom * down, balanced_tree=False)
    # Far points share a search with their neighbors.
    cell_km = 2.0 ** np.floor(np.log2(np.maximum(at_least_km, 1) * 4 * _ERROR))[:, None]
    cells, cell = np.unique((np.round(points / cell_km) * cell_km) @ [1, 1j], return_inverse=True)
    return np.asarray(quad[marks.query(np.column_stack([cells.real, cells.imag, np.zeros(len(cells))]))[1]][cell])


def _squared_distance(points: FloatArray, corners: FloatArray) -> FloatArray:
    """From points on the ground, shape (n, 2), to one triangle."""
    normal = np.cross(corners[1] - corners[0], corners[2] - corners[0])
    if (size := np.linalg.norm(normal)) < 1e-9:
        return np.full(len(points), np.inf)  # No area: its edges belong to its neighbors too.
    normal /= size

    def projected(origin: FloatArray, direction: FloatArray) -> FloatArray:
        return np.asarray(points @ direction[:2] - origin @ direction)

    in_plane, is_inside = np.full(len(points), np.inf), np.ones(len(points), bool)
    for start, end in zip(corners, np.roll(corners, -1, axis=0), strict=True):
        length = np.linalg.norm(end - start)
        along = projected(start, (end - start) / length)
        inward = projected(start, np.cross(normal, end - start) / length)
        np.minimum(in_plane, (along - np.clip(along, 0, length)) ** 2 + inward**2, out=in_plane)
        is_inside &= inward >= 0
    return np.where(is_inside, 0, in_plane) + projected(corners[0], normal) ** 2
