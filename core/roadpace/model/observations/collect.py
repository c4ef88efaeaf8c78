"""From matched fixes to times on pieces, and from those to sums."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from roadpace.arrays import Bools, Floats, Ints, row_of_each, sum_rows
from roadpace.clock.periods import MOST_PERIODS, WEEK_SLOTS
from roadpace.hashing import mixed
from roadpace.matching.matches import Matches
from roadpace.matching.timing import Timing, Visits, time_visits, visit_pieces
from roadpace.model.observations.baseline import Baseline
from roadpace.model.observations.outcomes import Outcomes
from roadpace.model.observations.stops import set_stops_aside
from roadpace.model.observations.sums import PieceSums, SlotSums, SufficientStatistics
from roadpace.model.observations.trip_dates import TripDates
from roadpace.model.observations.trip_sample import FOLDS, TripSample
from roadpace.model.observations.turn_sums import collect_turns
from roadpace.model.posterior.pace import slot_of

# A visit is a hold-up when it lasts longer than this many expected times plus this many dispersions.
# Tuned by hand.
_HOLD_UP_TIMES, _HOLD_UP_DISPERSIONS = 2.5, 2.5
_LEAST_SHARE = 0.2  # of a piece, for a visit to count; a sliver's variance is unbounded. A judgement
_LEAST_TURN_SHARE = 0.5  # of each piece round a junction, for the turn to be timed. A judgement
# Sharing a step's time. Both are set by simulation, so that the pieces beside a queue keep their speed.
_MOST_CLEAR = 0.8  # of the expected time, so that every piece takes some of a delay
_LEAST_OF_CLEAR = 0.9  # of the time on a clear road, below which no piece is expected to fall
# A trip's ends. All three are tuned by hand, with taxis in mind.
_END_M = 60.0  # steps this near an end are trusted less
_STANDING_M = 25.0  # a vehicle this near an end has not left it yet, or has arrived
_LONG_STAND_M = 400.0  # a stand is long if the trip could have driven this far instead
# The trips that predictions are tested on. Both are definitions, in docs/accuracy.md.
_LEAST_TESTED_M = 200.0
_LEAST_TESTED_TRUST = 0.8  # of the trip's time, and of its fixes
_CHUNK_PIECES = 400_000  # visits handled at once; it bounds the memory used


class _Passes(NamedTuple):
    """The visits to pieces that count."""

    trip: Ints
    piece: Ints
    slot: Ints
    share: Floats
    raw_s: Floats


def collect(baseline: Baseline, matches: Matches) -> SufficientStatistics:
    """Return the sums of a batch of matched trips."""
    # Sparse fixes stand for many pieces each, so memory is bounded by length, not by the number of fixes.
    chunk = np.cumsum(matches.paths.length_m) // (_CHUNK_PIECES * baseline.network.piece_length_m)
    chunks = (matches.take(np.flatnonzero(chunk == number)) for number in np.unique(chunk))
    return sum((_collect_chunk(baseline, trips) for trips in chunks), SufficientStatistics.empty())


def _collect_chunk(baseline: Baseline, matches: Matches) -> SufficientStatistics:
    network, pace, start = baseline.network, baseline.pace, matches.paths.edge_start
    visits = visit_pieces(network, matches.paths)
    week_s = baseline.clock.week_s(matches.time_s[matches.fix_start[:-1]])
    piece_s = pace.mean_s[visits.piece] * pace.drive(visits, week_s)[0]
    # Beside a queue, sharing by the last round's times would make quick pieces quicker round after round.
    clear_s = baseline.clear_ratio * network.piece_limit_s[visits.piece]
    shared_s = np.maximum(piece_s, _LEAST_OF_CLEAR * clear_s)
    expected_s = sum_rows(visits.start, visits.share * piece_s)
    stops = set_stops_aside(network, baseline.others, matches)
    weighed = _with_ends_weighed(stops.matches, expected_s, baseline.noise.end_weight)
    timing = time_visits(network, weighed, visits, shared_s, np.minimum(_MOST_CLEAR * shared_s, clear_s))

    fold, rank = deal_trips(matches)
    duration_s = sum_rows(visits.start, timing.time_s)
    step_s = duration_s / (np.diff(matches.fix_start) - 1)
    sums = _add_up(baseline, _passes(visits, timing, week_s), fold, step_s)
    is_timed = timing.trusted_share >= _LEAST_TURN_SHARE
    hour_factor = baseline.level * piece_s / pace.mean_s[visits.piece]
    whole_s = timing.trusted_s / np.where(is_timed, timing.trusted_share * hour_factor, np.nan)
    turns = collect_turns(network, matches, visits, whole_s, fold)

    # The paper's method has no time at the ends of trips, so there all time stays on the edges.
    driving_s = timing.time_s
    if baseline.settings.method != "paper":
        untrusted_share = np.maximum(visits.share - timing.trusted_share, 0.0)
        driving_s = timing.trusted_s + untrusted_share * piece_s * baseline.drift
    edge_time_s = sum_rows(visits.entry_start, driving_s)
    extra_s, has_ends = duration_s - sum_rows(start, edge_time_s), np.ones(len(matches), dtype=np.bool_)
    sample = TripSample(
        matches.paths,
        edge_time_s,
        extra_s - stops.lost_s,
        week_s,
        fold,
        rank,
        has_ends,
        Outcomes.unknown(len(matches)),
        np.full(len(matches), np.nan),
    )
    ends = TripDates.of(matches.time_s[matches.fix_start[1:] - 1])
    return SufficientStatistics(
        *sums, turns, sample.take(np.flatnonzero(fit_to_test(matches))), ends, np.zeros(0, dtype=np.uint64)
    )


def _passes(visits: Visits, timing: Timing, week_s: Floats) -> _Passes:
    trip, passed_s = row_of_each(visits.start), np.cumsum(timing.time_s) - timing.time_s
    slot = slot_of((week_s - passed_s[visits.start[:-1]])[trip] + passed_s + timing.time_s / 2)
    # A sliver of a piece says too little, above all with a stand on it.
    ample = timing.trusted_share * timing.time_s >= _LEAST_SHARE * timing.trusted_s
    used = np.flatnonzero(ample & (timing.trusted_s > 0))
    return _Passes(
        trip[used], visits.piece[used], slot[used], timing.trusted_share[used], timing.trusted_s[used]
    )


def _add_up(baseline: Baseline, passes: _Passes, fold: Ints, step_s: Floats) -> tuple[Ints, Floats, Floats]:
    """Return the cells' keys, their sums and the slots' sums. `fold` and `step_s` are given for each trip."""
    pace, noise, (trip, piece, slot, share, raw_s) = baseline.pace, baseline.noise, passes
    hour_factor = pace.slot_factor[slot] * baseline.level
    time_s, expected_s = (
        raw_s / hour_factor,
        share * pace.mean_s[piece] * pace.factor_at(piece, slot) / hour_factor,
    )
    usual_s = np.minimum(time_s, _HOLD_UP_TIMES * expected_s + _HOLD_UP_DISPERSIONS * noise.dispersion_s)
    trip_s, trip_expected_s = (
        np.bincount(trip, values).astype(float)[trip] for values in (usual_s, expected_s)
    )
    cells = PieceSums(
        trips=np.ones(len(trip)),
        share=share,
        exposure=share * noise.slowness(trip_s, trip_expected_s),
        raw_s=raw_s,
        time_s=time_s,
        square_s2=time_s**2 / share,
        hold_ups=(time_s > usual_s).astype(float),
        hold_up_s=time_s - usual_s,
        hold_up_s2=(time_s**2 - usual_s**2) / share,
    )
    slots = SlotSums(
        trips=expected_s / trip_expected_s,
        time_s=usual_s * hour_factor,
        expected_s=expected_s,
        cluster_s2=expected_s * trip_expected_s,
        step_s2=expected_s * step_s[trip],
    )
    key = (piece * MOST_PERIODS + pace.slot_period[slot]) * FOLDS + fold[trip]
    (cell_key, cell), fold_slot = np.unique(key, return_inverse=True), fold[trip] * WEEK_SLOTS + slot
    cell_sums = np.array([np.bincount(cell, values, len(cell_key)) for values in cells], dtype=np.float32)
    slot_sums = np.array(
        [np.bincount(fold_slot, values, FOLDS * WEEK_SLOTS) for values in slots], dtype=float
    )
    return cell_key, cell_sums, slot_sums.reshape(-1, FOLDS, WEEK_SLOTS)


def _with_ends_weighed(matches: Matches, expected_s: Floats, end_weight: float) -> Matches:
    """Return the matches with less trust in the steps at their ends, and none in a stand there.

    Where the ends are otherwise trusted, only a long stand is left out.
    """
    trip = row_of_each(matches.fix_start)
    length_m, reached_m = matches.paths.length_m[trip], np.roll(matches.along_m, -1)
    at_end = np.minimum(matches.along_m, length_m - reached_m) < _END_M
    weight = matches.step_weight * np.where(at_end, end_weight, 1.0)
    step_s, long_s = _step_times(matches), _LONG_STAND_M * expected_s[trip] / np.maximum(length_m, 1e-9)
    for standing in (reached_m < _STANDING_M, length_m - matches.along_m < _STANDING_M):
        weight[standing & (np.bincount(trip, step_s * standing)[trip] >= long_s * (end_weight == 1))] = 0.0
    return replace(matches, step_weight=weight)


def _step_times(matches: Matches) -> Floats:
    """Return the time from each fix to the next of its trip, and 0 for the last."""
    step_s = np.diff(matches.time_s, append=0.0)
    step_s[matches.fix_start[1:] - 1] = 0.0
    return step_s


def deal_trips(matches: Matches) -> tuple[Ints, Floats]:
    """Return each trip's fold, and its rank between 0 and 1. The parts of a trip get the same."""
    bits = mixed(np.ones_like(matches.trip_key), matches.trip_key)
    return (bits % np.uint64(FOLDS)).astype(np.int64), (bits >> np.uint64(11)) / 2.0**53


def fit_to_test(matches: Matches) -> Bools:
    """Return which trips are long enough, and matched well enough, to test predictions on."""
    step_s = _step_times(matches)
    trusted_s = sum_rows(matches.fix_start, step_s * (matches.step_weight > 0))
    trusted = np.minimum(trusted_s / sum_rows(matches.fix_start, step_s), matches.used_share)
    return (matches.paths.length_m >= _LEAST_TESTED_M) & (trusted >= _LEAST_TESTED_TRUST)
