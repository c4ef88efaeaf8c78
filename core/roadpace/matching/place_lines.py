"""Put lines that have no times, from another router or drawn by hand, on the network."""

from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike

from roadpace.arrays import Bools, Floats, Ints, Objects, starts_from_counts, sum_rows
from roadpace.matching.batches import map_batches
from roadpace.matching.hmm.key_fixes import ProjectedFixes
from roadpace.matching.hmm.road_costs import RoadCosts, Tolerances
from roadpace.matching.matcher import Matcher
from roadpace.matching.matches import join_paths
from roadpace.matching.parts import match_parts
from roadpace.roads.nearby import SegmentGrid, build_grid, nearest_edges
from roadpace.roads.network import Network
from roadpace.roads.paths import Paths

LONGEST_LINE_M = 5_000_000.0  # the width of the largest network; it bounds the points taken along a line
_SHORTEST_LINE_M = 1.0  # a judgement: anything shorter shows no direction
_NO_HURRY_S = 1e5  # between points, so that no rule about speed applies

NO_GEOMETRY = "no geometry"
NOT_A_LINE = "not a line"
BAD_COORDINATES = "coordinates are not longitude and latitude"
TOO_SHORT = "shorter than 1 m"
TOO_LONG = "longer than 5,000 km"
OFF_THE_ROADS = "not along any road of the network"
END_OFF_THE_ROADS = "begins or ends away from the roads"
BROKEN = "leaves the roads, or runs against a one-way street"


class PlacedLines(NamedTuple):
    """`paths` has one path for each line that is `placed`. `reason` is empty for those, else says why not."""

    paths: Paths
    placed: Bools
    reason: Objects


class _Precision(NamedTuple):
    """A guess at how carefully a line was drawn, and how well a path must fit to bear it out."""

    error_m: float
    step_m: float  # between the points taken along the line
    farthest_m: float
    least_near_share: float
    longest_ratio: float  # of the path's length to the line's
    u_turn_cost: float
    winding: float  # how much longer than the line the path may be between two points

    def tolerances(self) -> Tolerances:
        """Return the matcher's settings. A line is meant to be driven whole, so leaving it costs much."""
        return Tolerances(
            error_m=self.error_m,
            radius_m=max(6.0 * self.error_m, 30.0),
            spacing_m=2.0 * self.error_m,
            break_cost=30.0,
            end_cost=20.0,
            lost_cost_per_m=0.2,
            u_turn_cost=self.u_turn_cost,
            winding=self.winding,
        )


# Tried in this order. The figures are judgements.
_PRECISIONS = (
    _Precision(2.0, 25.0, 8.0, 0.99, 1.05, 1.5, 1.5),  # made from this map
    _Precision(6.0, 40.0, 25.0, 0.98, 1.1, 3.0, 1.5),  # from another map, or traced with care
    _Precision(15.0, 100.0, 50.0, 0.95, 1.2, 5.0, 2.0),  # drawn quickly
    _Precision(25.0, LONGEST_LINE_M, 150.0, 0.9, 2.5, 8.0, np.inf),  # only its vertices are on the route
)


def place_lines(roads: Network | Matcher, lines: ArrayLike, threads: int = 1) -> PlacedLines:
    """Return the path that each WGS 84 line follows, from its first point to its last.

    A line is first read as exact, then ever more loosely, until one unbroken path fits it.
    """
    matcher = roads if isinstance(roads, Matcher) else Matcher(roads)
    flat, reason = _flat_lines(matcher.network, np.asarray(lines, dtype=object))
    waiting = np.flatnonzero(reason == "")
    found, found_rows = [], [waiting[:0]]
    for precision in _PRECISIONS:
        place = partial(_place_rows, build_grid(matcher.network), matcher.roads, precision, flat[waiting])
        points = shapely.length(flat[waiting]) // precision.step_m + shapely.get_num_points(flat[waiting])
        batches = map_batches(place, starts_from_counts(points.astype(np.int64)), threads)
        found += [paths for paths, _ in batches]
        found_rows += [waiting[rows] for _, rows in batches]
        waiting = np.setdiff1d(waiting, np.concatenate(found_rows))
    reason[waiting] = _why_not(matcher.network, flat[waiting])
    return PlacedLines(join_paths(found).take(np.argsort(np.concatenate(found_rows))), reason == "", reason)


def _why_not(network: Network, lines: Objects) -> Objects:
    """Return the reason why each of these lines found no path."""
    shares = np.linspace(0.0, 1.0, 9)
    x, y = shapely.get_coordinates(shapely.line_interpolate_point(lines[:, None], shares, normalized=True)).T
    near = (
        np.diff(nearest_edges(network, x, y, _PRECISIONS[-1].farthest_m).start).reshape(-1, len(shares)) > 0
    )
    causes = [~near.any(axis=1), ~(near[:, 0] & near[:, -1])]
    return np.select(causes, [OFF_THE_ROADS, END_OFF_THE_ROADS], BROKEN).astype(object)


def _flat_lines(network: Network, lines: Objects) -> tuple[Objects, Objects]:
    """Return each geometry as one line in metres, or the reason why it is none."""
    kind = shapely.get_type_id(lines)
    kinds = shapely.GeometryType
    reason = np.full(len(lines), "", dtype=object)
    reason[~np.isin(kind, (kinds.LINESTRING, kinds.LINEARRING, kinds.MULTILINESTRING))] = NOT_A_LINE
    reason[(kind == kinds.MISSING) | shapely.is_empty(lines)] = NO_GEOMETRY
    degrees, row = shapely.get_coordinates(lines, return_index=True)
    x, y = network.projection.to_metres(*degrees.T)
    bad = row[~((np.abs(degrees[:, 0]) <= 360.0) & np.isfinite(x) & np.isfinite(y))]
    reason[bad[reason[bad] == ""]] = BAD_COORDINATES

    lines = lines.copy()
    lines[reason != ""] = None
    for multiple in np.flatnonzero(shapely.get_num_geometries(lines) > 1):
        lines[multiple] = _in_driving_order(lines[multiple])
    degrees, row = shapely.get_coordinates(lines, return_index=True)
    flat = np.full(len(lines), None, dtype=object)
    if len(row):
        shapely.linestrings(*network.projection.to_metres(*degrees.T), indices=row, out=flat)
    reason[shapely.length(flat) < _SHORTEST_LINE_M] = TOO_SHORT
    reason[shapely.length(flat) > LONGEST_LINE_M] = TOO_LONG
    return flat, reason


def _in_driving_order(multiple: shapely.MultiLineString) -> shapely.Geometry:
    """Keep parts that follow on from each other. Otherwise join them up, as after a dissolve, if they do."""
    parts = [shapely.get_coordinates(part) for part in multiple.geoms if not part.is_empty]
    if all((before[-1] == after[0]).all() for before, after in pairwise(parts)):
        return multiple
    merged = shapely.line_merge(multiple, directed=True)
    return merged if isinstance(merged, shapely.LineString) else multiple


def _place_rows(
    grid: SegmentGrid, roads: RoadCosts, precision: _Precision, lines: Objects, first: int, end: int
) -> tuple[Paths, Ints]:
    """Return the paths of the lines that fit this precision, and the rows of those lines."""
    lines = lines[first:end]
    xy, row = shapely.get_coordinates(shapely.segmentize(lines, precision.step_m), return_index=True)
    start = starts_from_counts(np.bincount(row))
    points = ProjectedFixes(
        start, xy[:, 0].copy(), xy[:, 1].copy(), _NO_HURRY_S * (np.arange(len(row)) - start[row])
    )
    parts = match_parts(grid, roads, precision.tolerances(), points, 0.5 * _SHORTEST_LINE_M)

    places, line = parts.places, parts.trace
    near_share = sum_rows(places.start, places.off_road_m <= precision.farthest_m) / np.diff(start)[line]
    end_gap_m = np.maximum(
        _apart_m(points, places.fix[places.start[:-1]], start[line]),
        _apart_m(points, places.fix[places.start[1:] - 1], start[line + 1] - 1),
    )
    fits = (
        (np.bincount(line)[line] == 1)
        & (near_share >= precision.least_near_share)
        & (end_gap_m <= precision.farthest_m)
        & (
            parts.paths.length_m
            <= precision.longest_ratio * shapely.length(lines)[line] + precision.farthest_m
        )
    )
    return parts.paths.take(np.flatnonzero(fits)), first + line[fits]


def _apart_m(points: ProjectedFixes, one: Ints, other: Ints) -> Floats:
    return np.hypot(points.x[one] - points.x[other], points.y[one] - points.y[other])
