"""Match trips to the roads."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from roadpace.arrays import Bools, Ints, ranges, row_of_each, starts_from_counts
from roadpace.matching.batches import map_batches
from roadpace.matching.habits import with_habits
from roadpace.matching.hmm.key_fixes import ProjectedFixes
from roadpace.matching.hmm.road_costs import RoadCosts, Tolerances, greedy, road_costs, trace_tolerances
from roadpace.matching.matches import Matches
from roadpace.matching.parts import match_parts
from roadpace.matching.trust import step_weights
from roadpace.roads.nearby import build_grid
from roadpace.roads.network import Network
from roadpace.traces.trips import Trips

OUTLIER, OFF_NETWORK, STANDING = "outlier", "off the road network", "not moving"

_MEDIAN_OF_ERROR = 0.6745  # the median of |z| for a standard normal z, here the distance across the road

# Judgements, not measurements.
DEFAULT_ERROR_M, LEAST_ERROR_M, MOST_ERROR_M = 7.0, 4.0, 50.0  # the GPS error until measured, and its bounds
_HIDDEN_RATIO = 1.3  # an error this much above the one assumed has hidden the worst fixes: measure again
_SAMPLE_STRETCHES, _STRETCH_S = 32, 180.0  # the driving on which the error is measured
# A trip with most of its fixes `_NOISY_ERRORS` off the road is matched again, with a larger error.
_NOISY_ERRORS, _NOISY_FACTOR, _NOISY_LEAST_FIXES = 1.5, 2.5, 8
# Habits cost a pass of their own, and matter only where sparse fixes leave the path in doubt.
_HABIT_INTERVAL_S, _HABIT_LEAST_TRIPS, _HABIT_MOST_FIXES = 20.0, 50, 100_000


class _Attempt(NamedTuple):
    """Stretches of fixes matched with one GPS error."""

    matches: Matches
    stretch: Ints  # of each part
    standing: Ints  # for each stretch: its fixes in parts that went nowhere


@dataclass(frozen=True, eq=False, init=False)
class Matcher:
    """A hidden Markov matcher for one network. It is immutable, and threads may share it."""

    network: Network
    gps_error_m: float  # the standard deviation along each axis
    roads: RoadCosts

    def __init__(
        self, network: Network, gps_error_m: float = DEFAULT_ERROR_M, roads: RoadCosts | None = None
    ) -> None:
        vars(self).update(network=network, gps_error_m=float(gps_error_m), roads=roads or road_costs(network))

    def tuned(self, sample: Trips, threads: int = 1) -> "Matcher":
        """Return a matcher that knows these trips' GPS error and, if their fixes are sparse, their habits."""
        if not len(sample):
            return self
        interval_s = sample.median_step_s
        if interval_s < _HABIT_INTERVAL_S or len(sample) < _HABIT_LEAST_TRIPS:
            return replace(self, gps_error_m=self._measure_error_m(sample, interval_s))
        start = sample.fix_start[: max(int(np.searchsorted(sample.fix_start, _HABIT_MOST_FIXES)), 1) + 1]
        pilot = replace(self, roads=greedy(self.roads))._match_first(sample, start, threads)
        error_m = _error_shown_m(pilot, self.gps_error_m)
        if error_m > _HIDDEN_RATIO * self.gps_error_m:
            return replace(self, gps_error_m=error_m).tuned(sample, threads)
        return Matcher(self.network, error_m, with_habits(self.network, self.roads, pilot.paths))

    def match(self, trips: Trips, threads: int = 1) -> Matches:
        """Return the trips' paths and the places of their fixes. Threads and batching change nothing."""
        return self._match_first(trips, trips.fix_start, threads)

    def _match_first(self, trips: Trips, fix_start: Ints, threads: int) -> Matches:
        build_grid(self.network)  # once, before the threads want it
        return Matches.join(map_batches(partial(self._match_rows, trips), fix_start, threads))

    def _measure_error_m(self, trips: Trips, interval_s: float) -> float:
        """Match a few short stretches from all over the trips, and see how far their fixes are off road."""
        size = int(np.clip(_STRETCH_S / interval_s, 8, 120))
        first = np.arange(0, len(trips.time_s), max(len(trips.time_s) // _SAMPLE_STRETCHES, size))
        end = trips.fix_start[np.searchsorted(trips.fix_start, first, "right")]
        first, counts = first[end - first > 1], np.minimum(end - first, size)[end - first > 1]
        assumed_m = self.gps_error_m
        while True:
            matches = self._attempt(trips, first, counts, trace_tolerances(assumed_m)).matches
            error_m = _error_shown_m(matches, assumed_m)
            if error_m <= _HIDDEN_RATIO * assumed_m:
                return error_m
            assumed_m = error_m

    def _match_rows(self, trips: Trips, first_row: int, end_row: int) -> Matches:
        """Match quickly, and then again, with more care, the trips that came out badly."""
        waiting = [(np.arange(first_row, end_row), trace_tolerances(self.gps_error_m))]
        settled, settled_rows, standing = [], [], 0
        while waiting:
            rows, tolerances = waiting.pop()
            first = trips.fix_start[rows]
            attempt = self._attempt(trips, first, trips.fix_start[rows + 1] - first, tolerances)
            done = np.ones(len(rows), bool)
            for again, retry in _second_tries(attempt, tolerances):
                waiting += [(rows[again], retry)] if again.any() else []
                done &= ~again
            kept = np.flatnonzero(done[attempt.stretch])
            settled.append(attempt.matches.take(kept))
            settled_rows.append(rows[attempt.stretch[kept]])
            standing += int(attempt.standing[done].sum())

        matches = Matches.join(settled).take(np.argsort(np.concatenate(settled_rows), kind="stable"))
        spanned = round((np.diff(matches.fix_start) / matches.used_share).sum())
        total = int(trips.fix_start[end_row] - trips.fix_start[first_row])
        dropped = {
            OUTLIER: spanned - len(matches.time_s),
            STANDING: standing,
            OFF_NETWORK: total - spanned - standing,
        }
        return replace(matches, dropped=+Counter(dropped))

    def _attempt(self, trips: Trips, first: Ints, counts: Ints, tolerances: Tolerances) -> _Attempt:
        """Match the stretches of `counts` fixes that begin at `first`. Each lies within one trip."""
        rows, start, error_m = ranges(first, counts), starts_from_counts(counts), tolerances.error_m
        x, y = self.network.projection.to_metres(trips.lon[rows], trips.lat[rows])
        fixes = ProjectedFixes(start, x, y, trips.time_s[rows].astype(np.float64))
        parts = match_parts(build_grid(self.network), self.roads, tolerances, fixes, 2.0 * error_m)

        places, trip = parts.places, np.searchsorted(trips.fix_start, first[parts.trace], "right") - 1
        used = np.diff(places.start)
        weight = step_weights(self.network, fixes, parts, error_m)
        weight[np.repeat(np.isin(trip, trips.untimed), used)] = 0.0
        matches = Matches(
            paths=parts.paths,
            trip_id=trips.trip_id[trip],
            trip_key=trips.trip_key[trip],
            used_share=used / (places.fix[places.start[1:] - 1] - places.fix[places.start[:-1]] + 1),
            fix_start=places.start,
            time_s=fixes.time_s[places.fix],
            along_m=places.along_m,
            off_road_m=places.off_road_m,
            step_weight=weight,
            dropped=Counter(),
        )
        return _Attempt(matches, parts.trace, np.diff(np.searchsorted(parts.standing, start)))


def _error_shown_m(matches: Matches, assumed_m: float) -> float:
    """Return the GPS error that the fixes' distances from their paths point to, if there are enough."""
    if len(matches.off_road_m) < 20:
        return assumed_m
    return float(np.clip(np.median(matches.off_road_m) / _MEDIAN_OF_ERROR, LEAST_ERROR_M, MOST_ERROR_M))


def _second_tries(attempt: _Attempt, tolerances: Tolerances) -> list[tuple[Bools, Tolerances]]:
    """Return which stretches to match again, and how."""
    stretches, error_m = len(attempt.standing), tolerances.error_m
    of_fix = attempt.stretch[row_of_each(attempt.matches.fix_start)]
    matched = np.bincount(of_fix, minlength=stretches)
    far = np.bincount(of_fix, attempt.matches.off_road_m > _NOISY_ERRORS * error_m, stretches)
    # A receiver far worse than the fleet's needs a larger error.
    noisy = (2 * far > matched) & (matched >= _NOISY_LEAST_FIXES) & (_NOISY_FACTOR * error_m <= MOST_ERROR_M)
    # A break may only mean that the true road, beside a likelier one for a long way, fell out of the beam.
    broken = (np.bincount(attempt.stretch, minlength=stretches) > 1) & ~noisy & (not tolerances.thorough)
    return [(noisy, trace_tolerances(_NOISY_FACTOR * error_m)), (broken, tolerances._replace(thorough=True))]
