"""Edges, pieces and paths as lines in WGS 84, in driving order.

Longitudes run on past 180 within a line that crosses that meridian, so that it is not drawn round the world.
"""

from typing import NamedTuple

import numpy as np
import shapely

from roadpace.arrays import Floats, Ints, Objects, ranges, row_of_each, starts_from_counts, take_rows
from roadpace.roads.network_arrays import NetworkArrays
from roadpace.roads.paths import Paths

_SAME_POINT_M = 1e-4  # far above rounding, and far below the shortest step
_SAME_POINT_DEGREES = 1e-9  # about the same
_FEW_POINTS = 50_000  # a judgement: a route should not pay for projecting the whole network


class Polylines(NamedTuple):
    """Lines as bare arrays, which cost far less than a shapely object each."""

    start: Ints
    degrees: Floats  # a row of longitude and latitude for each point

    def shapes(self) -> Objects:
        """Return the lines as shapely geometries."""
        if not len(self.degrees):
            return np.empty(0, dtype=object)
        return shapely.from_ragged_array(shapely.GeometryType.LINESTRING, self.degrees, (self.start,))


def edge_lines(network: NetworkArrays, edges: Ints | None = None) -> Objects:
    """Return the lines of the given edges, or of all."""
    edges = np.arange(network.edge_count) if edges is None else np.asarray(edges, dtype=np.int64)
    return edge_polylines(network, edges).shapes()


def edge_polylines(network: NetworkArrays, edges: Ints) -> Polylines:
    """Return the points of the given edges."""
    start, point = take_rows(network.point_start, edges)
    return _unbroken(start, _degrees(network, point))


def piece_lines(network: NetworkArrays, pieces: Ints | None = None) -> Objects:
    """Return the lines of the given pieces, or of all."""
    return piece_polylines(network, np.arange(network.piece_count) if pieces is None else pieces).shapes()


def piece_polylines(network: NetworkArrays, pieces: Ints) -> Polylines:
    """Return the points of the given pieces."""
    edge, length_m = network.piece_edge[pieces], network.piece_metres[pieces]
    place = pieces - network.piece_start[edge]
    return _unbroken(*_stretches(network, edge, place * length_m, (place + 1) * length_m))


def path_lines(network: NetworkArrays, paths: Paths) -> Objects:
    """Return one line for each path, cut where the path begins and ends."""
    start, degrees = _stretches(network, paths.edges, paths.enter_m, paths.leave_m)
    start = start[paths.edge_start]
    kept = np.hypot(*np.diff(degrees, axis=0, prepend=np.inf).T) > _SAME_POINT_DEGREES
    kept[start[:-1]] = True
    has_one_point = np.diff(starts_from_counts(kept)[start]) < 2
    kept[start[1:][has_one_point] - 1] = True
    return _unbroken(starts_from_counts(kept)[start], degrees[kept]).shapes()


def positions(network: NetworkArrays, edges: Ints, offset_m: Floats) -> tuple[Floats, Floats]:
    """Return x and y, in the network's metres, of the points at these distances along these edges."""
    point, x, y = _point_before(network, edges, offset_m), network.point_x, network.point_y
    share = _share_of_step(network, point, offset_m)
    return x[point] + share * (x[point + 1] - x[point]), y[point] + share * (y[point + 1] - y[point])


def _stretches(network: NetworkArrays, edges: Ints, from_m: Floats, to_m: Floats) -> tuple[Ints, Floats]:
    """Return the ragged points of parts of edges: the two cuts, and the edge's own points between them.

    Cuts are placed in degrees, so that they lie exactly on the edge as a map draws it.
    """
    first = _point_before(network, edges, from_m + _SAME_POINT_M)
    last = np.maximum(first, _point_before(network, edges, to_m - _SAME_POINT_M))
    counts = last - first + 2
    start, degrees = starts_from_counts(counts), _degrees(network, ranges(first, counts))

    def cut(row: Ints, point: Ints, offset_m: Floats) -> Floats:
        step = degrees[row + 1] - degrees[row]
        step[:, 0] -= 360.0 * np.rint(step[:, 0] / 360.0)
        return degrees[row] + _share_of_step(network, point, offset_m)[:, None] * step

    degrees[start[:-1]], degrees[start[1:] - 1] = (
        cut(start[:-1], first, from_m),
        cut(start[1:] - 2, last, to_m),
    )
    return start, degrees


def _point_before(network: NetworkArrays, edges: Ints, offset_m: Floats) -> Ints:
    """Return the point that begins the step on which each offset lies, by bisecting all edges at once."""
    low, high = network.point_start[edges], network.point_start[edges + 1] - 2
    going = np.flatnonzero(low < high)
    while len(going):
        middle = (low[going] + high[going] + 1) // 2
        passed = network.point_offset_m[middle] <= offset_m[going]
        low[going[passed]], high[going[~passed]] = middle[passed], middle[~passed] - 1
        going = going[low[going] < high[going]]
    return low


def _share_of_step(network: NetworkArrays, point: Ints, offset_m: Floats) -> Floats:
    along_m = network.point_offset_m
    return np.clip((offset_m - along_m[point]) / (along_m[point + 1] - along_m[point]), 0.0, 1.0)


def _degrees(network: NetworkArrays, point: Ints) -> Floats:
    if len(point) > _FEW_POINTS:
        return network.point_degrees[point]
    return np.column_stack(network.projection.to_degrees(network.point_x[point], network.point_y[point]))


def _unbroken(start: Ints, degrees: Floats) -> Polylines:
    lon = degrees[:, 0]
    if len(lon) and np.ptp(lon) > 180.0:
        lon += 360.0 * np.rint((lon[start[:-1]][row_of_each(start)] - lon) / 360.0)
    return Polylines(start, degrees)
