"""The land that reached roads serve: what lies near them, and no nearer to a road that was not reached."""

import math

import numpy as np
import shapely
from contourpy import FillType, contour_generator
from scipy import ndimage
from scipy.spatial import KDTree

from roadpace.arrays import Bools, Floats, Ints, Objects, ranges
from roadpace.roads.geometry import positions
from roadpace.roads.network import Network
from roadpace.roads.paths import Paths
from roadpace.routing.graph.road_kinds import is_street

# All are choices of appearance.
_MARGIN_M = 60.0  # beside a street: the depth of a plot of land
_VERGE_M = 12.0  # beside a road that one cannot step onto
_CARRIAGEWAY_M = 4.0  # on each side of a road's line
_LEAST_HOLE_M2 = 250_000.0  # smaller ones are city blocks, unless they hold a road that was not reached
_STEP_M = 15.0  # between the points that stand for a road
_LEAST_CELL_M, _MOST_CELLS = 5.0, 2_000_000  # of the grid on which the margin is drawn; they bound the work
_LEAST_GAP_M = 1.0  # a shorter stretch of road is a matter of rounding
_JITTER_M = 0.05  # too little to see

_Spans = tuple[Ints, Floats, Floats]  # edges, and from where to where along each


def outline(network: Network, stretches: Paths, is_sought: Bools) -> shapely.MultiPolygon:
    """Return the area served by stretches of one edge each, in metres. Only sought edges can be missed."""
    reached, missed = _reached_and_missed(network, stretches, is_sought)
    if not len(reached[0]):
        return shapely.MultiPolygon()
    passed, span = _steps(network, reached, with_ends=True)
    lines = shapely.linestrings(passed, indices=span)
    missed = _take(missed, _may_come_near(network, missed[0], passed))
    on_street, missed_street = is_street(network, reached[0]), is_street(network, missed[0])
    unserved, _ = _steps(network, _take(missed, missed_street), with_ends=False)

    area, margin_m = _near(passed[on_street[span]], unserved)
    shapely.prepare(area)
    verges = shapely.buffer(shapely.simplify(lines[~on_street], _LEAST_GAP_M), _VERGE_M, quad_segs=2)
    area = shapely.union(area, shapely.union_all(verges[~shapely.contains(area, verges)]))
    shapely.prepare(area)

    # Homes beside a motorway belong to their streets, so it takes only its own width. A tunnel takes none.
    points, span = _steps(
        network, _take(missed, ~missed_street & ~network.edge_tunnel[missed[0]]), with_ends=True
    )
    fenced = shapely.simplify(shapely.linestrings(points, indices=span), _LEAST_GAP_M)
    taken = _carriageways(fenced[shapely.intersects(area, fenced)], lines)
    area = shapely.difference(area, shapely.union_all([taken, *_nearer_to(unserved, passed, area, margin_m)]))
    return _without_specks(area.simplify(_LEAST_GAP_M / 2), lines)


def _without_specks(area: shapely.Geometry, lines: Objects) -> shapely.MultiPolygon:
    """Return the parts of an area that hold a reached road; the others were cut off from theirs."""
    parts = shapely.get_parts(area)
    parts = parts[shapely.area(parts) > 0.0]
    return shapely.MultiPolygon(list(parts[np.unique(shapely.STRtree(lines).query(parts, "intersects")[0])]))


def _reached_and_missed(network: Network, stretches: Paths, is_sought: Bools) -> tuple[_Spans, _Spans]:
    """Return the parts of roads that were reached in either direction, and the rest, each road once."""
    length_m, twin = network.edge_length_m, network.edge_twin
    is_second = (twin >= 0) & (twin < np.arange(network.edge_count))
    edge, flip = stretches.edges, is_second[stretches.edges]
    from_m = np.where(flip, length_m[edge] - stretches.leave_m, stretches.enter_m)
    to_m = np.where(flip, length_m[edge] - stretches.enter_m, stretches.leave_m)
    edge = np.where(flip, twin[edge], edge)

    # Lay the roads end to end, and put an empty stretch at both ends of each: what is missed lies between.
    roads = np.flatnonzero(~is_second & (is_sought | (is_sought[twin] & (twin >= 0))))
    edge = np.concatenate((edge, roads, roads))
    before_m = (np.cumsum(length_m) - length_m)[edge]
    marks_m = np.concatenate((np.zeros(len(roads)), length_m[roads]))
    from_m, to_m = np.concatenate((from_m, marks_m)), np.concatenate((to_m, marks_m))
    order = np.lexsort((from_m, edge))
    edge, before_m, from_m, to_m = edge[order], before_m[order], from_m[order], to_m[order]
    so_far_m = np.maximum.accumulate(before_m + to_m) - before_m
    is_gap = (np.diff(edge) == 0) & (
        from_m[1:] - so_far_m[:-1] > np.minimum(_LEAST_GAP_M, length_m[edge[1:]] / 2)
    )
    first = np.flatnonzero(np.concatenate(([True], is_gap | (np.diff(edge) != 0))))
    reached = edge[first], from_m[first], so_far_m[np.append(first[1:], len(edge)) - 1]
    missed = _take((edge[1:], so_far_m[:-1], from_m[1:]), is_gap)
    return _take(reached, reached[2] - reached[1] > 1e-3), missed


def _may_come_near(network: Network, edges: Ints, points: Floats) -> Bools:
    """Return which edges may matter to the land round these points. It only saves time."""
    first = network.point_start[edges]
    starts = np.column_stack((network.point_x[first], network.point_y[first]))
    beyond_m = np.maximum(points.min(axis=0) - starts, starts - points.max(axis=0)).max(axis=1)
    return beyond_m <= network.edge_length_m[edges] + 3 * _grid_for(points)[1]


def _take(spans: _Spans, rows: Bools) -> _Spans:
    return spans[0][rows], spans[1][rows], spans[2][rows]


def _steps(network: Network, spans: _Spans, *, with_ends: bool) -> tuple[Floats, Ints]:
    """Return the ends or else the middles of even steps along the spans, and the span of each."""
    edge, from_m, to_m = spans
    steps = np.ceil((to_m - from_m) / _STEP_M).astype(np.int64)
    span = np.repeat(np.arange(len(edge)), steps + with_ends)
    share = (ranges(np.zeros_like(steps), steps + with_ends) + (0.0 if with_ends else 0.5)) / steps[span]
    return np.column_stack(positions(network, edge[span], from_m[span] + share * (to_m - from_m)[span])), span


def _grid_for(points: Floats) -> tuple[float, float]:
    """Return the side of a cell, and the margin, which a coarse grid must widen."""
    cell_m = max(_LEAST_CELL_M, math.sqrt(np.prod(np.ptp(points, axis=0) + 2 * _MARGIN_M) / _MOST_CELLS))
    return cell_m, max(_MARGIN_M, 1.5 * cell_m)


def _near(served: Floats, unserved: Floats) -> tuple[shapely.Geometry, float]:
    """Return the land within the margin of the served points, with city blocks filled in, and that margin."""
    if not len(served):
        return shapely.MultiPolygon(), _MARGIN_M
    cell_m, margin_m = _grid_for(served)
    corner = served.min(axis=0) - margin_m - 3 * cell_m
    shape = np.ceil((served.max(axis=0) + margin_m - corner) / cell_m).astype(np.int64) + 4
    is_empty = np.ones(shape, dtype=np.bool_)
    is_empty[*np.rint((served - corner) / cell_m).astype(np.int64).T] = False
    distance_m = cell_m * ndimage.distance_transform_edt(is_empty)

    hole, _ = ndimage.label(distance_m > margin_m, np.ones((3, 3)))
    is_block = np.bincount(hole.ravel()) * cell_m**2 < _LEAST_HOLE_M2
    cells = np.clip(np.rint((unserved - corner) / cell_m).astype(np.int64), 0, shape - 1)
    is_block[hole[*cells.T]] = False
    is_block[0] = is_block[hole[0, 0]] = False  # the land near the roads, and that around it all
    depth_m = ndimage.gaussian_filter(np.where(is_block[hole], cell_m, margin_m - distance_m), 0.7)
    x, y = (start + cell_m * np.arange(count) for start, count in zip(corner, shape, strict=True))
    parts = contour_generator(x, y, depth_m.T, fill_type=FillType.OuterOffset).filled(0.0, math.inf)
    rings = (np.split(points, start[1:-1]) for points, start in zip(*parts, strict=True))
    area = shapely.MultiPolygon([shapely.Polygon(outer, inner) for outer, *inner in rings])
    return shapely.make_valid(area.simplify(cell_m / 4), method="structure", keep_collapsed=False), margin_m


def _nearer_to(unserved: Floats, passed: Floats, area: shapely.Geometry, margin_m: float) -> Objects:
    """Return patches of the area that are nearer an unserved point than any point passed."""
    range_m = 1.25 * margin_m  # the margin is drawn only to within a cell
    unserved = unserved[_are_within(unserved, passed, 2 * range_m)]
    if not len(unserved):
        return np.empty(0, dtype=object)
    sites = np.concatenate((passed[_are_within(passed, unserved, 3 * range_m)], unserved))
    # Points that coincide, or lie on one circle as in a grid of streets, would give broken cells.
    sites += np.random.default_rng(0).uniform(-_JITTER_M, _JITTER_M, sites.shape)
    cells = shapely.voronoi_polygons(shapely.multipoints(sites), extend_to=area, ordered=True)
    cells, (x, y) = shapely.convex_hull(shapely.get_parts(cells)[-len(unserved) :]), unserved.T
    # Further out, a cell may cover points passed that were left out above.
    patches = shapely.intersection(cells, shapely.box(x - range_m, y - range_m, x + range_m, y + range_m))
    return patches[shapely.intersects(area, patches)]


def _are_within(points: Floats, others: Floats, distance_m: float) -> Bools:
    tree = KDTree(others, balanced_tree=False)
    return np.isfinite(tree.query(points, distance_upper_bound=distance_m)[0])


def _carriageways(lines: Objects, spared: Objects) -> shapely.Geometry:
    """Return the ground that the lines' roads take up, except where the spared lines cross or join them."""
    strips = shapely.buffer(lines, _CARRIAGEWAY_M, quad_segs=1)
    crossing = spared[np.unique(shapely.STRtree(spared).query(strips, "intersects")[1])]
    kept = shapely.buffer(crossing, _CARRIAGEWAY_M / 2, quad_segs=1)
    return shapely.difference(shapely.union_all(strips), shapely.union_all(kept))
