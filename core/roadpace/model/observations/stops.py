"""Stops that a vehicle makes for its own reasons, such as a delivery, told from traffic by what others did.

Each trip is compared with the pilot's trips, and in an update with the earlier model's sample too. So its
verdict does not depend on its partition.
"""

from collections import Counter
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from roadpace.arrays import Bools, Floats, Ints, ranges, row_of_each, starts_from_counts
from roadpace.clock.local_time import Clock
from roadpace.clock.periods import DAY_S, WEEK_S
from roadpace.matching.matches import Matches
from roadpace.matching.stands import Stands, find_stands, laid_end_to_end, straightened
from roadpace.matching.timing import QUAY_M
from roadpace.model.observations.trip_sample import TripSample
from roadpace.roads.network import Network
from roadpace.roads.paths import Paths

# Judgements, tried in simulation. "Stops" in docs/method.md gives the rules in words.
_AROUND_M = 100.0  # a pass takes in this much before and after its edge, as a jam halts each car elsewhere
_FEWEST_PASSES = 3  # that were not held, to show that the road was clear
_CLEAR_QUANTILE, _SLOW_DRIVER = 0.25, 1.25  # of the passes' paces; and how much slower one may be unheld
_HELD_SHARE = 1 / 3  # a pass that lost this much of a stand's time was held too
_CHANCE = 0.01  # a run of held passes that is less likely than this is a jam
_FEWEST_IN_JAM = 3  # so many in a row are one too, if no other pass was held
_JAM_S = 3 * 3600.0  # passes further than this from a stand did not meet the same jam
_FEWEST_LASTING = 10  # so many held passes show a lasting hold-up, such as road works, however far apart
_ROUND_S = 5400.0  # clear passes no further apart in the day leave little room for a daily jam between them
_ROUND_SHARE = 1 / 3  # of that room; a round's stops keep within it, while a jam's fill it
_FEWEST_FOLLOWERS = 2  # that waited behind another, to show that the road gets blocked


class _Passes(NamedTuple):
    """Drives along an edge and a little beyond."""

    trip_key: Ints
    next_edge: Ints
    enter_m: Floats
    leave_m: Floats
    from_s: Floats
    until_s: Floats
    metres: Floats

    @classmethod
    def of(cls, matches: Matches) -> "_Passes":
        paths, line = matches.paths, laid_end_to_end(matches)
        trip, next_edge = row_of_each(paths.edge_start), np.roll(paths.edges, -1)
        next_edge[paths.edge_start[1:] - 1] = -1
        first_m, last_m = line.fix_m[matches.fix_start[trip]], line.fix_m[matches.fix_start[trip + 1] - 1]
        leave_m = line.entry_m + paths.leave_m - paths.enter_m
        from_m, until_m = np.clip((line.entry_m - _AROUND_M, leave_m + _AROUND_M), first_m, last_m)
        from_s, until_s = np.interp((from_m, until_m), line.fix_m, matches.time_s)
        metres = np.maximum(until_m - from_m, 1.0)
        return cls(matches.trip_key[trip], next_edge, paths.enter_m, paths.leave_m, from_s, until_s, metres)

    @property
    def dated(self) -> Bools:
        """Which have a true time. The others come from `undated_trips`."""
        return self.from_s > -WEEK_S

    def take(self, rows: Ints) -> "_Passes":
        return _Passes._make(values[rows] for values in self)


class Stops(NamedTuple):
    """The stops in some trips that other traffic did not make."""

    matches: Matches  # with no trust in the steps of those stops
    lost_s: Floats  # by each trip
    number: int


@dataclass(frozen=True, eq=False)
class OtherTraffic:
    """The pilot's passes, by edge and then by time."""

    start: Ints  # row e is the passes of edge e
    passes: _Passes

    @classmethod
    def of(cls, network: Network, pilot: Matches) -> "OtherTraffic":
        """Return what these trips did on each edge."""
        pilot = straightened(network, pilot)
        passes, edges = _Passes.of(pilot), pilot.paths.edges
        start = starts_from_counts(np.bincount(edges, minlength=network.edge_count))
        return cls(start, passes.take(np.lexsort((passes.from_s, edges))))

    def own_stops(self, network: Network, matches: Matches) -> Stands:
        """Return the stands of these trips that are not traffic."""
        matches = straightened(network, matches)
        stands = find_stands(network, matches)
        passes = _Passes.of(matches).take(stands.entry)
        is_own = np.zeros(len(stands.entry), dtype=np.bool_)
        for stand, edge in enumerate(matches.paths.edges[stands.entry].tolist()):
            others = _Passes._make(values[self.start[edge] : self.start[edge + 1]] for values in self.passes)
            at_m = stands.offset_m[stand]
            alike = (others.trip_key != passes.trip_key[stand]) & (others.enter_m <= at_m)
            alike &= at_m <= others.leave_m
            if stands.near_junction[stand]:  # the queue may be for one turn only
                alike &= others.next_edge == passes.next_edge[stand]
            others = others.take(np.flatnonzero(alike))
            is_own[stand] = _is_own(others, passes.from_s[stand], passes.until_s[stand], stands.lost_s[stand])
        is_own &= ~_wait_for_ferry(network, matches.paths, stands)
        return Stands._make(values[is_own] for values in stands)


def undated_trips(sample: TripSample, clock: Clock, now_s: float) -> Matches:
    """Return a model's sample as trips with a fix at each junction.

    It keeps no dates, so they are put weeks before 1970, at the time of day that they would have now.
    """
    sample = sample.take(np.flatnonzero(sample.placed))
    paths, count = sample.paths, len(sample)
    fix_start = paths.edge_start + np.arange(count + 1)
    trip = row_of_each(fix_start)
    along_m, taken_s = (
        (total := np.cumsum(np.insert(steps, paths.edge_start[:-1], 0.0))) - total[fix_start[trip]]
        for steps in (paths.leave_m - paths.enter_m, sample.edge_time_s)
    )
    monday_s = (now_s - clock.week_s(np.array([now_s]))[0]) % DAY_S - 4 * WEEK_S
    time_s, ones = monday_s + sample.week_s[trip] + taken_s, np.ones(len(trip))
    of_trips = np.full(count, "", dtype=object), ~np.zeros(count, dtype=np.uint64), np.ones(count)
    return Matches(paths, *of_trips, fix_start, time_s, along_m, 0 * ones, ones, Counter())


def set_stops_aside(network: Network, others: OtherTraffic | None, matches: Matches) -> Stops:
    """Find the trips' own stops. With no other traffic to compare, there are none."""
    if others is None or not len(matches):
        return Stops(matches, np.zeros(len(matches)), 0)
    stops, weight = others.own_stops(network, matches), matches.step_weight.copy()
    weight[ranges(stops.first_fix, stops.last_fix - stops.first_fix)] = 0.0
    lost_s = np.bincount(stops.trip, stops.lost_s, len(matches)).astype(np.float64)
    return Stops(replace(matches, step_weight=weight), lost_s, len(stops.trip))


def _wait_for_ferry(network: Network, paths: Paths, stands: Stands) -> Bools:
    """Mark the stands on a ferry or its quay. Waits differ there, but none is by choice."""
    afloat, driven_m = np.flatnonzero(network.edge_ferry[paths.edges]), paths.leave_m - paths.enter_m
    ferry = np.append(afloat, len(driven_m))[np.searchsorted(afloat, stands.entry)]
    before_m = np.concatenate(([0.0], np.cumsum(driven_m)))
    to_go_m = before_m[ferry] - before_m[stands.entry] - (stands.offset_m - paths.enter_m[stands.entry])
    return (ferry < paths.edge_start[stands.trip + 1]) & (to_go_m <= QUAY_M)


def _is_own(others: _Passes, from_s: float, until_s: float, lost_s: float) -> bool:
    """Return whether a pass between these times, which lost so long in a stand, could have driven on."""
    if len(others.from_s) < _FEWEST_PASSES:
        return False
    taken_s = others.until_s - others.from_s
    clear_s = others.metres * np.quantile(taken_s / others.metres, _CLEAR_QUANTILE)
    held = taken_s > _SLOW_DRIVER * clear_s + _HELD_SHARE * lost_s
    # If all were slow alike, none seems held. Then the stand does not make this pass much the slower.
    if np.count_nonzero(~held) < _FEWEST_PASSES or until_s - from_s < np.median(clear_s) + lost_s / 2:
        return False
    if (~held & (others.from_s > from_s) & (others.until_s < until_s - _HELD_SHARE * lost_s)).any():
        return True  # it was overtaken
    held_lately = np.count_nonzero(held & others.dated) + 1
    return not (
        2 * (np.count_nonzero(held) + 1) >= len(held)
        or (held_lately >= _FEWEST_LASTING and 2 * held_lately >= np.count_nonzero(others.dated))
        or _blocks_the_road(others, held & others.dated, taken_s - clear_s)
        or _is_jam(others, held, from_s)
        or _is_daily_jam(others.from_s, held, from_s)
    )


def _blocks_the_road(passes: _Passes, held: Bools, delay_s: Floats) -> bool:
    """Return whether those who come upon a held vehicle wait too, as at a level crossing."""
    met = held[:-1] & (np.diff(passes.from_s) < (1 - _HELD_SHARE) * delay_s[:-1])
    passed = np.count_nonzero(met & (np.diff(passes.until_s) < -_HELD_SHARE / 2 * delay_s[:-1]))
    waited = np.count_nonzero(met) - passed
    return bool(waited >= _FEWEST_FOLLOWERS and waited > 2 * passed)


def _is_jam(passes: _Passes, held: Bools, at_s: float) -> bool:
    """Return whether too many passes in a row were held around this moment."""
    since_s, until_s = _clear_around(passes.from_s[~held], at_s)
    run_s = passes.from_s[passes.dated & (since_s < passes.from_s) & (passes.from_s < until_s)]
    if len(run_s) + 1 < _FEWEST_LASTING:
        run_s = run_s[np.abs(run_s - at_s) < _JAM_S]
    return _is_beyond_chance(len(run_s) + 1, held)


def _is_daily_jam(time_s: Floats, held: Bools, at_s: float) -> bool:
    """Return whether too many passes in a row were held around this time of day, and not on a round."""
    of_day_s = time_s % DAY_S
    since_s, until_s = _clear_around(of_day_s[~held], at_s % DAY_S)
    run_s = np.append(time_s[(since_s < of_day_s) & (of_day_s < until_s)], at_s)
    once_a_day = len(np.unique(run_s // DAY_S)) == len(run_s)
    punctual = np.ptp(run_s % DAY_S) < _ROUND_SHARE * (until_s - since_s)
    is_round = once_a_day and punctual and until_s - since_s <= _ROUND_S
    return not is_round and _is_beyond_chance(len(run_s), held)


def _clear_around(clear_s: Floats, at_s: float) -> tuple[float, float]:
    """Return the last of these times up to a moment, and the first after it."""
    return clear_s[clear_s <= at_s].max(initial=-np.inf), clear_s[clear_s > at_s].min(initial=np.inf)


def _is_beyond_chance(in_run: int, held: Bools) -> bool:
    """Return whether chance fails to explain so many held passes in a row, the vehicle's own among them."""
    in_all = np.count_nonzero(held) + 1
    if in_run == in_all:
        return in_run >= _FEWEST_IN_JAM
    # Such a run may begin after any clear pass, or before the first.
    drawn, starts = np.arange(in_run), np.count_nonzero(~held) + 1
    return bool(starts * np.prod((in_all - drawn) / (len(held) + 1 - drawn)) < _CHANCE)
