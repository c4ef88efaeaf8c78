"""From traces in metres to matched parts: the steps of the matcher, in order."""

from typing import NamedTuple

import numpy as np

from roadpace.arrays import Floats, Ints, ranges, row_of_each, starts_from_counts, take_rows
from roadpace.matching.fix_placement import Legs, Places, place_fixes
from roadpace.matching.hmm.decoding import decode_paths
from roadpace.matching.hmm.key_fixes import ProjectedFixes, assign_roles
from roadpace.matching.hmm.road_costs import RoadCosts, Tolerances
from roadpace.roads.nearby import SegmentGrid
from roadpace.roads.paths import Paths


class Parts(NamedTuple):
    """Unbroken paths, each cut at its first and last matched fix."""

    paths: Paths
    trace: Ints  # the trace that each part comes from
    places: Places
    standing: Ints  # fixes that fit a road, but in a part that goes nowhere


def match_parts(
    grid: SegmentGrid, roads: RoadCosts, tolerances: Tolerances, fixes: ProjectedFixes, shortest_m: float
) -> Parts:
    """Return the parts, of at least this length, that explain the traces best."""
    role = np.empty(len(fixes.x), np.int8)
    assign_roles(fixes, tolerances, role)
    paths, keys = decode_paths(grid, roads, tolerances, fixes, role)
    legs, places = place_fixes(grid, paths, keys, fixes, role, tolerances.error_m)

    first, last = places.start[:-1], places.start[1:] - 1
    moves = places.along_m[last] - places.along_m[first] >= shortest_m
    standing = places.fix[np.repeat(~moves & (last > first), np.diff(places.start))]
    start, kept = take_rows(places.start, np.flatnonzero(moves))
    paths, places = _cut_at_ends(legs, places.select(start, kept))
    return Parts(paths, np.searchsorted(fixes.start, places.fix[start[:-1]], "right") - 1, places, standing)


def _cut_at_ends(legs: Legs, places: Places) -> tuple[Paths, Places]:
    """Return the paths from first to last place, without legs of no length, and the places on them."""
    first, last = places.start[:-1], places.start[1:] - 1
    counts = places.leg[last] - places.leg[first] + 1
    leg, part = ranges(places.leg[first], counts), np.repeat(np.arange(len(first)), counts)
    shift_m = legs.enter_m[leg] - legs.begin_m[leg]
    enter_m = _unless_close(
        legs.enter_m[leg], np.maximum(legs.enter_m[leg], places.along_m[first][part] + shift_m)
    )
    leave_m = _unless_close(
        legs.leave_m[leg], np.minimum(legs.leave_m[leg], places.along_m[last][part] + shift_m)
    )
    # Only at a path's ends: an empty leg in the middle is a U-turn at a junction, and joins its neighbours.
    driven = (leave_m > enter_m) | ((leg > places.leg[first][part]) & (leg < places.leg[last][part]))
    edge_start = starts_from_counts(np.bincount(part[driven], minlength=len(first)))
    paths = Paths(edge_start, legs.edge[leg[driven]], enter_m[driven], leave_m[driven])

    row, length_m = row_of_each(places.start), paths.length_m
    along_m = np.minimum(places.along_m - places.along_m[first][row], length_m[row])
    along_m[last] = length_m
    place_leg = np.clip(np.searchsorted(leg[driven], places.leg), edge_start[row], edge_start[row + 1] - 1)
    return paths, places._replace(leg=place_leg, along_m=along_m)


def _unless_close(exact_m: Floats, cut_m: Floats) -> Floats:
    """Keep rounding from leaving a path a hair short of a junction."""
    return np.where(np.abs(cut_m - exact_m) < 1e-6, exact_m, cut_m)
