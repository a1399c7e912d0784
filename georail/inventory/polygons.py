"""A map of polygons under the track: where lines cross its boundaries, and which polygon holds each point."""

import numpy as np
import shapely
from pyproj import CRS

from georail.arrays import FloatArray, IntArray, ObjectArray
from georail.geodesy import LONLAT, wrap_longitude
from georail.inventory.segments import LineAxis, Stretches, transform
from georail.messages import Messages, counted

_STRAIGHT_M = 200.0  # Over this length a geodesic is straight to a millimeter in any usual projection.


class Polygons:
    """Valid single polygons in their own coordinate system, smallest first."""

    def __init__(self, shapes: ObjectArray, crs: CRS) -> None:
        shapes, is_broken = shapes.copy(), ~shapely.is_valid(shapes)
        shapes[is_broken] = shapely.make_valid(shapes[is_broken], method="structure", keep_collapsed=False)
        polygons, row = shapely.get_parts(shapes, return_index=True)
        order = np.argsort(shapely.area(polygons), kind="stable")
        self.polygons, self.crs, self.row = polygons[order], crs, row[order]

    def crossings(self, axis: LineAxis, stretches: Stretches) -> FloatArray:
        """The positions at which stretches cross a boundary."""
        edges = stretches.without_attributes().split_at(axis.along_m).split_evenly(_STRAIGHT_M)
        ends = np.stack([self._projected(axis.lonlat_at(at_m)) for at_m in (edges.from_m, edges.to_m)], axis=1)
        is_usable = np.asarray(np.isfinite(ends).all(axis=(1, 2)))
        if self.crs.is_geographic:  # An edge across the antimeridian would seem to cross everything in between.
            is_usable &= np.abs(ends[:, 1, 0] - ends[:, 0, 0]) < 180
        edges, ends, sides = edges.take(is_usable), ends[is_usable], self._sides()
        tree = shapely.STRtree(shapely.linestrings(ends))
        side, edge = tree.query(shapely.linestrings(sides), predicate="intersects")
        share = _crossing_share(ends[edge], sides[side])
        return np.asarray((edges.from_m[edge] + share * edges.length_m[edge])[np.isfinite(share)])

    def rows_at(self, lonlat: FloatArray, classes: ObjectArray | FloatArray, name: str, messages: Messages) -> IntArray:
        """The shape that holds each point, or -1. Where several do, the smallest is the more detailed mapping.

        `classes` has a value for each shape. The user is told where those of overlapping shapes differ.
        """
        tree = shapely.STRtree(shapely.points(self._projected(lonlat)))
        polygon, point = tree.query(self.polygons, predicate="intersects")
        chosen = np.full(len(lonlat), len(self.polygons))
        np.minimum.at(chosen, point, polygon)
        if (differs := classes[self.row[polygon]] != classes[self.row[chosen[point]]]).any():
            segments = counted(len(np.unique(point[differs])), "segment")
            messages.warn(f"{name}: polygons of different classes overlap under {segments}. The smallest was taken.")
        return np.asarray(np.append(self.row, -1)[chosen])

    def _projected(self, lonlat: FloatArray) -> FloatArray:
        xy = transform(lonlat, LONLAT, self.crs)
        if not self.crs.is_geographic:
            return xy
        west, _, east, _ = shapely.total_bounds(self.polygons)
        return np.column_stack([wrap_longitude(xy[:, 0], (west + east) / 2), xy[:, 1]])

    def _sides(self) -> FloatArray:
        """Both ends of every side of every ring, shape (n, 2, 2)."""
        xy, ring = shapely.get_coordinates(shapely.get_rings(self.polygons), return_index=True)
        return np.asarray(np.stack([xy[:-1], xy[1:]], axis=1)[ring[:-1] == ring[1:]])


def _crossing_share(edges: FloatArray, sides: FloatArray) -> FloatArray:
    """How far along each edge the side that it meets crosses it; not finite if the two are parallel."""
    stride, side, offset = edges[:, 1] - edges[:, 0], sides[:, 1] - sides[:, 0], sides[:, 0] - edges[:, 0]
    with np.errstate(divide="ignore", invalid="ignore"):
        share = _cross(offset, side) / _cross(stride, side)
    return np.where(np.isfinite(share), np.clip(share, 0, 1), np.nan)


def _cross(first: FloatArray, second: FloatArray) -> FloatArray:
    return first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]
