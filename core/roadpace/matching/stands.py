"""Where matched vehicles stood in mid-street, with no signal or junction to explain it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from roadpace.arrays import Bools, Floats, Ints, ranges, row_of_each, sum_rows
from roadpace.matching.matches import Matches
from roadpace.roads.network import Network
from roadpace.roads.paths import Paths

# Judgements, tried in simulation. "Stops" in docs/method.md gives the rules in words.
_STILL_M, _STILL_S = 25.0, 25.0  # a vehicle stands if it gains no more in this time
_LONGEST_M = 100.0  # more than GPS error feigns: a longer stand is a queue that creeps
_LEAST_S = 45.0  # a shorter stand may be for anything, such as a pedestrian
_END_M = 60.0  # so near a trip's end, a stand belongs to the time at the ends
_PAST_M = 15.0  # GPS error may put a waiting vehicle this far past its stop line
_AT_JUNCTION_M, _AT_SIGNAL_M = 30.0, 100.0  # any wait so near is traffic
_QUEUE_M, _LONGEST_RED_S = 150.0, 150.0  # and so is one within a queue's length that a red light explains


class Line(NamedTuple):
    """Distances along all paths, as if each began a little after the end of the one before."""

    trip_m: Floats  # where each path begins
    entry_m: Floats  # where each entry of `Paths.edges` begins
    fix_m: Floats


class Stands(NamedTuple):
    """One value for each stand, in the order of the fixes."""

    trip: Ints
    first_fix: Ints  # the last before the stand
    last_fix: Ints  # the first after it
    entry: Ints  # of `Paths.edges`
    offset_m: Floats  # along that edge
    lost_s: Floats
    near_junction: Bools


def laid_end_to_end(matches: Matches) -> Line:
    """Return distances that rise through all trips, so that one search serves them all."""
    paths, gap_m = matches.paths, 2 * _QUEUE_M
    driven_m = paths.leave_m - paths.enter_m
    entry_m = np.cumsum(driven_m) - driven_m + gap_m * row_of_each(paths.edge_start)
    trip_m = entry_m[paths.edge_start[:-1]]
    return Line(trip_m, entry_m, trip_m[row_of_each(matches.fix_start)] + matches.along_m)


def straightened(network: Network, matches: Matches) -> Matches:
    """Return the matches without short runs back and forth on one street, which a wandering GPS feigns."""
    paths, line = matches.paths, laid_end_to_end(matches)
    turns_back = network.edge_twin[paths.edges] == np.roll(paths.edges, -1)
    turns_back[paths.edge_start[1:] - 1] = False
    between_turns = turns_back & np.roll(turns_back, 1) & (paths.leave_m - paths.enter_m < _LONGEST_M)
    joins = between_turns | np.roll(between_turns, 1)  # the entry before it
    run = np.cumsum(~joins) - 1
    joins &= np.bincount(run)[run] % 2 == 1  # after an odd number of turns it does go the other way
    if not joins.any():
        return matches
    first, merged = np.flatnonzero(~joins), np.cumsum(~joins) - 1
    enter_m = paths.enter_m[first]
    leave_m = np.maximum(paths.leave_m[np.append(first[1:], len(joins)) - 1], enter_m)
    straight = Paths(np.searchsorted(first, paths.edge_start), paths.edges[first], enter_m, leave_m)
    straight_line = laid_end_to_end(replace(matches, paths=straight))

    entry = np.searchsorted(line.entry_m, line.fix_m, "right") - 1
    edge, onto = paths.edges[entry], merged[entry]
    offset_m = line.fix_m - line.entry_m[entry] + paths.enter_m[entry]
    offset_m = np.where(edge == straight.edges[onto], offset_m, network.edge_length_m[edge] - offset_m)
    fix_m = straight_line.entry_m[onto] + np.clip(offset_m, enter_m[onto], leave_m[onto]) - enter_m[onto]
    along_m = np.maximum.accumulate(fix_m) - straight_line.trip_m[row_of_each(matches.fix_start)]
    return replace(matches, paths=straight, along_m=along_m)


def find_stands(network: Network, matches: Matches) -> Stands:
    """Return the stands that may be a vehicle's own."""
    line, paths, time_s = laid_end_to_end(matches), matches.paths, matches.time_s
    still = _still_steps(line.fix_m, time_s)
    # A single step between two stands is a leap of the GPS, or a car's length gained.
    still[1:-1] |= still[:-2] & still[2:] & (np.diff(line.fix_m)[1:-1] < _LONGEST_M)
    change = np.diff(still.astype(np.int8), prepend=0, append=0)
    first, last = np.flatnonzero(change > 0), np.flatnonzero(change < 0)
    trip = row_of_each(matches.fix_start)[first]
    inside = (matches.along_m[first] > _END_M) & (matches.along_m[last] < paths.length_m[trip] - _END_M)
    inside &= line.fix_m[last] - line.fix_m[first] <= _LONGEST_M
    first, last, trip = first[inside] - 1, last[inside] + 1, trip[inside]

    # The steps into and out of a stand hold some of it.
    moving_s, moving_m = (
        sum_rows(matches.fix_start, np.diff(values, append=0.0) * _moving_steps(matches, still))
        for values in (time_s, matches.along_m)
    )
    pace = moving_s[trip] / np.maximum(moving_m[trip], 1.0)
    lost_s = time_s[last] - time_s[first] - pace * (line.fix_m[last] - line.fix_m[first])
    at_m = line.fix_m[(first + last) // 2]
    entry = np.searchsorted(line.entry_m, at_m, "right") - 1
    junction_m, signal_m = (
        np.append(spots_m, np.inf)[np.searchsorted(spots_m, at_m - _PAST_M)] - at_m
        for spots_m in _junctions_and_signals_m(network, matches, line)
    )
    near_junction = np.minimum(junction_m, signal_m) < _QUEUE_M
    unexplained = (junction_m > _AT_JUNCTION_M) & (signal_m > _AT_SIGNAL_M)
    unexplained &= lost_s > np.where(near_junction, _LONGEST_RED_S, _LEAST_S)
    offset_m = at_m - line.entry_m[entry] + paths.enter_m[entry]
    stands = Stands(trip, first, last, entry, offset_m, lost_s, near_junction)
    return Stands._make(values[unexplained] for values in stands)


def _still_steps(fix_m: Floats, time_s: Floats) -> Bools:
    """Mark the steps, from each fix to the next, that lie in a spell with next to no headway."""
    reach = np.searchsorted(fix_m, fix_m + _STILL_M, "right") - 1
    covered_to = np.maximum.accumulate(np.where(time_s[reach] - time_s >= _STILL_S, reach, 0))
    return (covered_to > np.arange(len(fix_m)))[:-1]


def _moving_steps(matches: Matches, still: Bools) -> Bools:
    """Mark, for each fix, whether the step to the next of its trip is clear of any stand."""
    beside = np.pad(still, (1, 2))
    moving = ~(beside[:-2] | beside[1:-1] | beside[2:])[: len(matches.time_s)]
    moving[matches.fix_start[1:] - 1] = False
    return moving


def _junctions_and_signals_m(network: Network, matches: Matches, line: Line) -> tuple[Floats, Floats]:
    """Return where along the line the paths meet other roads, and where they meet signals; both rising."""
    paths = matches.paths
    origin_m = line.entry_m - paths.enter_m
    # A two-way road counts once at each end, by one of its twins. Two arms are only a change of name.
    once = network.edge_twin < np.arange(network.edge_count)
    arms = np.bincount(np.append(network.edge_from[once], network.edge_to[once]))
    meets = (arms[network.edge_to[paths.edges]] > 2) & (
        paths.leave_m > network.edge_length_m[paths.edges] - 1
    )
    signal = np.flatnonzero(network.point_signal)
    signal_start = np.searchsorted(signal, network.point_start)
    counts = np.diff(signal_start)[paths.edges]
    entry = np.repeat(np.arange(len(counts)), counts)
    offset_m = network.point_offset_m[signal[ranges(signal_start[paths.edges], counts)]]
    passed = (paths.enter_m[entry] <= offset_m) & (offset_m <= paths.leave_m[entry] + _QUEUE_M)
    return (origin_m + paths.leave_m)[meets], np.sort((origin_m[entry] + offset_m)[passed])
