"""Which roads are near a point: a hashed grid over the edges' straight segments."""

import math
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike, NDArray

from roadpace.arrays import Floats, Ints, ranges, row_of_each, starts_from_counts
from roadpace.compiled import kernel
from roadpace.roads.network import Network

CELL_M = 64.0  # a grid cell's side; a judgement: a little more than the matcher's usual radius
_ROW_STRIDE = 40503  # odd, so that rows of cells spread over the whole table
_PADDING_M = 1e-3  # a segment that only grazes a cell is listed there, whatever the rounding

CLOSEST_POINT = np.dtype(
    (np.record, [("edge", "i8"), ("offset_m", "f8"), ("x", "f8"), ("y", "f8"), ("distance_m", "f8")])
)


class SegmentGrid(NamedTuple):
    """Segments by grid cell. Cells share a table by hashing, so empty country costs no memory.

    A segment is named by its first point. Of two twin edges, only the lower-numbered one is listed.
    """

    bucket_start: Ints
    segment: Ints
    segment_edge: Ints
    point_start: Ints
    point_x: Floats
    point_y: Floats
    point_offset_m: Floats


class NearbyEdges(NamedTuple):
    """Row i lists the directed edges near point i, nearest first, each once."""

    start: Ints
    edge: Ints
    offset_m: Floats  # of the edge's closest point, from the edge's start
    distance_m: Floats


_grids: WeakKeyDictionary[Network, SegmentGrid] = WeakKeyDictionary()


def build_grid(network: Network) -> SegmentGrid:
    """Return the network's grid, which is built once and kept as long as the network lives."""
    if network not in _grids:
        _grids[network] = _new_grid(network)
    return _grids[network]


def nearest_edges(network: Network, x: ArrayLike, y: ArrayLike, radius_m: float) -> NearbyEdges:
    """Return the edges within the radius of each point, given in the network's metres.

    Both directions of a two-way street are listed. A point that is not finite has no edges.
    """
    grid = build_grid(network)
    found = np.empty(len(grid.segment) + 1, CLOSEST_POINT)
    rows = [
        found[: closest_points(grid, east, north, float(radius_m), found)].copy()
        for east, north in zip(np.ravel(x).astype(float), np.ravel(y).astype(float), strict=True)
    ]
    point = np.repeat(np.arange(len(rows)), [len(row) for row in rows])
    near = np.concatenate([found[:0], *rows])

    order = np.argsort(near["distance_m"], kind="stable")
    closest = order[np.unique((point * network.edge_count + near["edge"])[order], return_index=True)[1]]
    point, near = point[closest], near[closest]

    length_m, twin = network.edge_length_m[near["edge"]], network.edge_twin[near["edge"]]
    offset_m, two_way = np.minimum(near["offset_m"], length_m), twin >= 0
    point = np.concatenate((point, point[two_way]))
    edge = np.concatenate((near["edge"], twin[two_way])).astype(np.int32)
    offset_m = np.concatenate((offset_m, (length_m - offset_m)[two_way]))
    distance_m = np.concatenate((near["distance_m"], near["distance_m"][two_way]))
    order = np.lexsort((edge, distance_m, point))
    start = starts_from_counts(np.bincount(point, minlength=len(rows)))
    return NearbyEdges(start, edge[order], offset_m[order], distance_m[order])


def _new_grid(network: Network) -> SegmentGrid:
    x, y = network.point_x, network.point_y
    edges = np.flatnonzero((network.edge_twin < 0) | (network.edge_twin > np.arange(network.edge_count)))
    segment = ranges(network.point_start[edges], np.diff(network.point_start)[edges] - 1)

    # Cut the segments into sticks shorter than a cell: each then touches at most two cells by two.
    length_m = np.hypot(x[segment + 1] - x[segment], y[segment + 1] - y[segment])
    counts = (length_m / (0.9 * CELL_M)).astype(np.int64) + 1
    point, share = np.repeat(segment, counts), np.repeat(1.0 / counts, counts)
    begin = ranges(np.zeros_like(counts), counts) * share

    def cells(axis: Floats) -> tuple[Ints, Ints]:
        origin, step = axis[point], axis[point + 1] - axis[point]
        middle, half = origin + (begin + share / 2) * step, np.abs(step) * share / 2 + _PADDING_M
        low, high = np.floor((middle - half) / CELL_M), np.floor((middle + half) / CELL_M)
        return low.astype(np.int64), high.astype(np.int64)

    (west, east), (south, north) = cells(x), cells(y)
    wide, tall = east > west, north > south
    corners = (
        (west, south, slice(None)),
        (east, south, wide),
        (west, north, tall),
        (east, north, wide & tall),
    )
    buckets = 1 << max(len(point).bit_length(), 8)
    keys = np.concatenate(
        [
            ((column[at] + row[at] * _ROW_STRIDE) & (buckets - 1)) << 32 | point[at]
            for column, row, at in corners
        ]
    )
    keys.sort()
    keys = keys[np.diff(keys, prepend=-1) > 0]
    listed = (keys & 0xFFFFFFFF).astype(np.int32)
    return SegmentGrid(
        starts_from_counts(np.bincount(keys >> 32, minlength=buckets)).astype(np.int32),
        listed,
        row_of_each(network.point_start).astype(np.int32)[listed],
        _plain(network.point_start),
        _plain(x),
        _plain(y),
        _plain(network.point_offset_m),
    )


def _plain(array: NDArray[Any]) -> NDArray[Any]:
    """Return an array that is contiguous and writable, as numba would compile again for any other kind."""
    return np.require(array, requirements=("C", "W"))


@kernel
def closest_points(grid: SegmentGrid, x: float, y: float, radius_m: float, found: NDArray[Any]) -> int:
    """Fill `found` with the places within the radius where a road comes closest, and return their number.

    Each local minimum of the distance counts, so a hairpin bend gives both its legs.
    """
    if not (abs(x) < 1e9 and abs(y) < 1e9):
        return 0
    count, mask = 0, len(grid.bucket_start) - 2
    xs, ys, offsets = grid.point_x, grid.point_y, grid.point_offset_m
    for row in range(math.floor((y - radius_m) / CELL_M), math.floor((y + radius_m) / CELL_M) + 1):
        for column in range(math.floor((x - radius_m) / CELL_M), math.floor((x + radius_m) / CELL_M) + 1):
            bucket = (column + row * _ROW_STRIDE) & mask
            for entry in range(grid.bucket_start[bucket], grid.bucket_start[bucket + 1]):
                a, edge = grid.segment[entry], grid.segment_edge[entry]
                east, north = xs[a + 1] - xs[a], ys[a + 1] - ys[a]
                share = ((x - xs[a]) * east + (y - ys[a]) * north) / (east * east + north * north)
                if share >= 1.0 and a + 2 < grid.point_start[edge + 1]:
                    continue  # the next segment comes at least as close
                share = min(max(share, 0.0), 1.0)
                near_x, near_y = xs[a] + share * east, ys[a] + share * north
                squared = (x - near_x) * (x - near_x) + (y - near_y) * (y - near_y)
                # A segment is listed in many cells: only the one that holds its closest point reports it.
                at_home = math.floor(near_x / CELL_M) == column and math.floor(near_y / CELL_M) == row
                if squared > radius_m * radius_m or not at_home or count == len(found):
                    continue
                if share == 0.0 and a > grid.point_start[edge]:
                    onward = (x - xs[a]) * (xs[a] - xs[a - 1]) + (y - ys[a]) * (ys[a] - ys[a - 1])
                    if onward < -1e-6:
                        continue  # the segment before comes closer
                place = found[count]
                place.edge, place.x, place.y, place.distance_m = edge, near_x, near_y, math.sqrt(squared)
                place.offset_m = offsets[a] + share * (offsets[a + 1] - offsets[a])
                count += 1
    return count
