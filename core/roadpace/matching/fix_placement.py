"""Where along its path the vehicle was at each fix. Travel times come from these places."""

import math
from typing import NamedTuple

import numpy as np

from roadpace.arrays import Floats, Ints
from roadpace.compiled import inner_kernel, lean_kernel
from roadpace.matching.hmm.decoding import PlacedKeys
from roadpace.matching.hmm.key_fixes import FOLLOWER, ProjectedFixes
from roadpace.roads.nearby import SegmentGrid
from roadpace.roads.paths import Paths

# Judgements, not measurements. `_ERRORS` are multiples of the GPS error.
_OUTLIER_ERRORS = 6.0  # a follower this far from the path is dropped
_SLACK_ERRORS = 4.0  # how far along the path a fix may lie beyond its keys
_PULL = 0.02  # towards the place expected from the time: only enough to choose between an out and a back leg


class Legs(NamedTuple):
    """`Paths` as kernels take them."""

    start: Ints
    edge: Ints
    enter_m: Floats
    leave_m: Floats
    begin_m: Floats  # distance along the path at which the leg begins


class Places(NamedTuple):
    """The matched fixes. Row i is those of path i."""

    start: Ints
    fix: Ints
    leg: Ints
    along_m: Floats
    off_road_m: Floats

    def select(self, start: Ints, kept: Ints | slice) -> "Places":
        """Return some of the fixes, in new rows."""
        return Places(start, self.fix[kept], self.leg[kept], self.along_m[kept], self.off_road_m[kept])


def place_fixes(
    grid: SegmentGrid, paths: Paths, keys: PlacedKeys, fixes: ProjectedFixes, role: Ints, error_m: float
) -> tuple[Legs, Places]:
    """Project the keys and their followers onto the paths, in an order that never goes back."""
    legs = Legs(paths.edge_start, paths.edges, paths.enter_m, paths.leave_m, np.empty(len(paths.edges)))
    room = len(fixes.x)
    start, fix, leg = (np.zeros(size, np.int64) for size in (len(paths) + 1, room, room))
    places = Places(start, fix, leg, np.empty(room), np.empty(room))
    _place(grid, legs, keys, fixes, role, error_m, places)
    return legs, places.select(start, slice(start[-1]))


@lean_kernel
def _place(
    grid: SegmentGrid,
    legs: Legs,
    keys: PlacedKeys,
    fixes: ProjectedFixes,
    role: Ints,
    error_m: float,
    places: Places,
) -> None:
    count = places.start[0]
    for path in range(len(legs.start) - 1):
        first_leg, end_leg, length_m = legs.start[path], legs.start[path + 1], 0.0
        for leg in range(first_leg, end_leg):
            legs.begin_m[leg] = length_m
            length_m += legs.leave_m[leg] - legs.enter_m[leg]

        for key in range(keys.start[path], keys.start[path + 1]):
            onward = min(key + 1, keys.start[path + 1] - 1)
            leg, to_leg, from_fix, to_fix = keys.leg[key], keys.leg[onward], keys.fix[key], keys.fix[onward]
            from_m = legs.begin_m[leg] + keys.offset_m[key] - legs.enter_m[leg]
            to_m = legs.begin_m[to_leg] + keys.offset_m[onward] - legs.enter_m[to_leg]
            low_m, span_s = from_m - _SLACK_ERRORS * error_m, fixes.time_s[to_fix] - fixes.time_s[from_fix]
            while leg > first_leg and legs.begin_m[leg] > low_m:
                leg -= 1
            for fix in range(from_fix, max(to_fix, from_fix + 1)):
                if fix > from_fix and role[fix] != FOLLOWER:
                    continue
                share = (fixes.time_s[fix] - fixes.time_s[from_fix]) / span_s if fix > from_fix else 0.0
                high_m = (to_m if fix > from_fix else from_m) + _SLACK_ERRORS * error_m
                window = (low_m, from_m + share * (to_m - from_m), high_m)
                along_m, off_road_m = _project(grid, legs, leg, end_leg, window, fixes.x[fix], fixes.y[fix])
                if fix == from_fix or off_road_m < _OUTLIER_ERRORS * error_m:
                    places.fix[count], places.along_m[count], places.off_road_m[count] = (
                        fix,
                        along_m,
                        off_road_m,
                    )
                    count += 1

        places.start[path + 1], leg = count, first_leg
        _make_monotone(places.along_m, places.start[path], count, places.leg)
        for place in range(places.start[path], count):
            while leg + 1 < end_leg and legs.begin_m[leg + 1] <= places.along_m[place]:
                leg += 1
            places.leg[place] = leg


@inner_kernel
def _project(
    grid: SegmentGrid,
    legs: Legs,
    first_leg: int,
    end_leg: int,
    window: tuple[float, float, float],
    x: float,
    y: float,
) -> tuple[float, float]:
    """Return the path's nearest place within a window (lowest, expected, highest), and its distance."""
    low_m, expected_m, high_m = window
    best, best_m, best_squared = math.inf, expected_m, 0.0
    xs, ys, offsets = grid.point_x, grid.point_y, grid.point_offset_m
    for leg in range(first_leg, end_leg):
        if legs.begin_m[leg] > high_m:
            break
        shift_m = legs.begin_m[leg] - legs.enter_m[leg]
        from_m, to_m = max(legs.enter_m[leg], low_m - shift_m), min(legs.leave_m[leg], high_m - shift_m)
        for a in range(grid.point_start[legs.edge[leg]], grid.point_start[legs.edge[leg] + 1] - 1):
            if offsets[a + 1] < from_m:
                continue
            if offsets[a] > to_m or from_m > to_m:
                break
            per_m = 1.0 / max(offsets[a + 1] - offsets[a], 1e-9)
            east, north = (xs[a + 1] - xs[a]) * per_m, (ys[a + 1] - ys[a]) * per_m
            offset_m = offsets[a] + (x - xs[a]) * east + (y - ys[a]) * north
            offset_m = min(max(offset_m, from_m, offsets[a]), to_m, offsets[a + 1])
            off_x, off_y = (
                xs[a] + (offset_m - offsets[a]) * east - x,
                ys[a] + (offset_m - offsets[a]) * north - y,
            )
            squared, surprise_m = off_x * off_x + off_y * off_y, offset_m + shift_m - expected_m
            if squared + _PULL * surprise_m * surprise_m < best:
                best, best_m, best_squared = (
                    squared + _PULL * surprise_m * surprise_m,
                    offset_m + shift_m,
                    squared,
                )
    return best_m, math.sqrt(best_squared)


@inner_kernel
def _make_monotone(values: Floats, first: int, end: int, block_start: Ints) -> None:
    """Replace values[first:end] by their isotonic regression: pool each fall with the values before it.

    A running maximum would instead push a standing car forwards by its largest error.
    """
    for last in range(first, end):
        start, mean = last, values[last]
        while start > first and values[start - 1] > mean:
            earlier = block_start[start - 1]
            mean += (values[start - 1] - mean) * (start - earlier) / (last + 1 - earlier)
            start = earlier
        values[last], block_start[last] = mean, start
    last = end - 1
    while last >= first:
        for member in range(block_start[last], last):
            values[member] = values[last]
        last = block_start[last] - 1
