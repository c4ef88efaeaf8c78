"""All that a fit needs from the trips, as sums that add up across batches, machines and days."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from roadpace.arrays import Bools, Floats, Ints, row_of_each, sum_rows
from roadpace.clock.periods import DAY_S, MOST_PERIODS, WEEK_SLOTS
from roadpace.matching.matches import Matches
from roadpace.matching.timing import Timing, Visits, time_visits, visit_pieces
from roadpace.model.estimation.covariates import limit_times
from roadpace.model.observations.trip_ends import TripEnds
from roadpace.model.observations.trip_sample import FOLDS, TripSample, no_record
from roadpace.model.posterior.pace import slot_of
from roadpace.roads.network import Network
from roadpace.state import State, StateReader

if TYPE_CHECKING:
    from roadpace.model.estimation.pilot import Baseline

# A visit is a hold-up when it lasts longer than this many expected times plus this many dispersions.
_HOLD_UP_TIMES = 2.5
_HOLD_UP_DISPERSIONS = 2.5
_LEAST_SHARE = 0.2
_END_M = 60.0
_CHUNK_PIECES = 400_000
_MOST_CLEAR = 0.8  # of the expected time, so that every piece takes some of a delay
_LEAST_OF_CLEAR = 0.9
_STANDING_M = 25.0
_LONG_STAND_M = 400.0  # a stand is long if the trip could have driven this far instead
_LEAST_TESTED_M = 200.0
_LEAST_TESTED_TRUST = 0.8


class PieceSums(NamedTuple):
    """Sums over the visits to each piece. Times other than `raw_s` are divided by their hour's factor."""

    trips: Floats
    share: Floats  # of the piece's length
    exposure: Floats  # share times the trip's own slowness
    raw_s: Floats
    time_s: Floats
    square_s2: Floats  # time squared over share
    hold_ups: Floats
    hold_up_s: Floats  # what hold-ups add to `time_s`
    hold_up_s2: Floats  # and to `square_s2`


class SlotSums(NamedTuple):
    """Sums over the visits in each quarter hour of the week."""

    trips: Floats  # each trip counts once in all, shared among its slots
    time_s: Floats
    expected_s: Floats  # by the baseline, apart from the slot's factor
    cluster_s2: Floats  # expected time times that of the whole trip: how much rests on a few long trips
    step_s2: Floats  # expected time times the time between fixes

    @property
    def step_s(self) -> float:
        """The usual time between two fixes."""
        return float(self.step_s2.sum() / max(self.expected_s.sum(), 1e-100)) or 1.0


@dataclass(frozen=True, eq=False)
class SufficientStatistics:
    """Sums for each piece, period and fold that has data; sums for each fold and slot; a sample of trips."""

    cell_key: Ints  # int64, rising: (piece * MOST_PERIODS + period) * FOLDS + fold
    cell_sums: Floats  # float32; a row for each field of PieceSums
    slot_sums: Floats  # (fields of SlotSums, folds, slots)
    sample: TripSample
    ends: TripEnds
    trip_marks: Ints  # uint64, by which an update knows a trip that it has had before

    @classmethod
    def empty(cls) -> "SufficientStatistics":
        """Return the evidence of no trips."""
        cell_sums = np.zeros((len(PieceSums._fields), 0), dtype=np.float32)
        sums = np.zeros(0, dtype=np.int64), cell_sums, np.zeros(_SLOT_SHAPE)
        return cls(*sums, TripSample.empty(), TripEnds.of(np.zeros(0)), _NO_MARKS)

    @property
    def trips(self) -> float:
        """The number of trips; those that have faded count in part."""
        return float(self.by_slot().trips.sum())

    @property
    def cell_piece(self) -> Ints:
        """Each cell's piece."""
        return self.cell_key // (MOST_PERIODS * FOLDS)

    def __add__(self, other: "SufficientStatistics") -> "SufficientStatistics":
        place = np.searchsorted(self.cell_key, other.cell_key)
        new = np.append(self.cell_key, -1)[place] != other.cell_key
        cell_key = np.insert(self.cell_key, place[new], other.cell_key[new])
        cell_sums = np.insert(self.cell_sums, place[new], 0.0, axis=1)
        cell_sums[:, place + np.cumsum(new) - new] += other.cell_sums
        return SufficientStatistics(
            cell_key,
            cell_sums,
            self.slot_sums + other.slot_sums,
            self.sample + other.sample,
            self.ends + other.ends,
            np.append(self.trip_marks, other.trip_marks),
        )

    def weight_at(self, moment_s: float, half_life_days: float) -> float:
        """Return what the trips count for at this moment, if they fade from their end on."""
        return 0.5 ** (max(moment_s - self.ends.latest_s, 0.0) / (half_life_days * DAY_S))

    def faded(self, until_s: float, half_life_days: float) -> "SufficientStatistics":
        """Return the evidence as it stands at this moment."""
        weight = self.weight_at(until_s, half_life_days)
        if weight == 1:
            return self
        cell_sums = self.cell_sums * np.float32(weight)
        kept = cell_sums[0] > 1e-6
        sums = self.cell_key[kept], cell_sums[:, kept], self.slot_sums * weight
        return SufficientStatistics(
            *sums, self.sample.thinned(weight), self.ends.as_of(until_s, weight), self.trip_marks
        )

    def trimmed(self, network: Network) -> "SufficientStatistics":
        """Return the evidence with no trip's ends, date or exact times."""
        ends = self.ends.as_of(self.ends.latest_s)
        return replace(
            self, sample=self.sample.trimmed(network), ends=ends, trip_marks=np.sort(self.trip_marks)
        )

    def by_piece(self, piece_count: int, *, period: int | None = None) -> PieceSums:
        """Return the sums for every piece, over the whole week or one period."""
        chosen = slice(None) if period is None else self.cells_in(period)
        piece = self.cell_piece[chosen]
        return PieceSums(
            *(np.bincount(piece, sums[chosen], piece_count).astype(float) for sums in self.cell_sums)
        )

    def cells_in(self, period: int) -> Bools:
        """Return which cells belong to a period."""
        return self.cell_key // FOLDS % MOST_PERIODS == period

    def by_slot(self, *, without_fold: int | None = None) -> SlotSums:
        """Return the sums for every quarter hour of the week."""
        return SlotSums(*self.slot_sums[:, np.arange(FOLDS) != without_fold].sum(axis=1))

    def to_state(self) -> State:
        """Return the evidence as named arrays."""
        return {
            "cell_key_step": np.diff(self.cell_key, prepend=0),
            **{f"cell_{name}": sums for name, sums in zip(PieceSums._fields, self.cell_sums, strict=True)},
            **{f"slot_{name}": sums for name, sums in zip(SlotSums._fields, self.slot_sums, strict=True)},
            "trip_marks": self.trip_marks,
            **self.ends.to_state(),
            **self.sample.to_state(),
        }

    @classmethod
    def from_state(cls, network: Network, state: StateReader) -> "SufficientStatistics":
        """Return the evidence that `to_state` saved."""
        key_count = network.piece_count * MOST_PERIODS * FOLDS
        step = state.array("cell_key_step", np.int64, low=0, high=key_count)
        state.require((step[1:] > 0).all() and step.sum() < key_count, "cell_key_step")
        return cls(
            np.cumsum(step),
            np.array(
                [state.array(f"cell_{name}", np.float32, len(step), low=0) for name in PieceSums._fields]
            ),
            np.array(
                [state.array(f"slot_{name}", np.float64, _SLOT_SHAPE[1:], low=0) for name in SlotSums._fields]
            ),
            TripSample.from_state(network, state),
            TripEnds.from_state(state),
            state.array("trip_marks", np.uint64),
        )


_SLOT_SHAPE = (len(SlotSums._fields), FOLDS, WEEK_SLOTS)
_NO_MARKS = np.zeros(0, dtype=np.uint64)


class _Passes(NamedTuple):
    """The visits to pieces that count as evidence."""

    trip: Ints
    piece: Ints
    slot: Ints
    share: Floats
    raw_s: Floats


def collect(baseline: "Baseline", matches: Matches) -> SufficientStatistics:
    """Return the evidence of a batch of matched trips."""
    # Sparse fixes stand for many pieces each, so memory is bounded by length, not by the number of fixes.
    chunk = np.cumsum(matches.paths.length_m) // (_CHUNK_PIECES * baseline.network.piece_length_m)
    chunks = (matches.take(np.flatnonzero(chunk == number)) for number in np.unique(chunk))
    return sum((_collect_chunk(baseline, trips) for trips in chunks), SufficientStatistics.empty())


def _collect_chunk(baseline: "Baseline", matches: Matches) -> SufficientStatistics:
    network, pace, start = baseline.network, baseline.pace, matches.paths.edge_start
    visits = visit_pieces(network, matches.paths)
    week_s = baseline.clock.week_s(matches.time_s[matches.fix_start[:-1]])
    piece_s = pace.mean_s[visits.piece] * pace.drive(visits, week_s)[0]
    # Beside a queue, sharing by the last round's times would make quick pieces quicker round after round.
    clear_s = baseline.clear_ratio * limit_times(network, visits.piece)
    shared_s = np.maximum(piece_s, _LEAST_OF_CLEAR * clear_s)
    expected_s = sum_rows(visits.start, visits.share * piece_s)
    weighed = _with_ends_weighed(matches, expected_s, baseline.noise.end_weight)
    timing = time_visits(network, weighed, visits, shared_s, np.minimum(_MOST_CLEAR * shared_s, clear_s))

    fold, rank = deal_trips(matches)
    duration_s = sum_rows(visits.start, timing.time_s)
    step_s = duration_s / (np.diff(matches.fix_start) - 1)
    sums = _add_up(baseline, _passes(visits, timing, week_s), fold, step_s)

    # The paper's method has no time at the ends of trips, so there all time stays on the edges.
    driving_s = timing.time_s
    if baseline.settings.method != "paper":
        untrusted_share = np.maximum(visits.share - timing.trusted_share, 0.0)
        driving_s = timing.trusted_s + untrusted_share * piece_s * baseline.drift
    edge_time_s = sum_rows(visits.entry_start, driving_s)
    extra_s, has_ends = duration_s - sum_rows(start, edge_time_s), np.ones(len(matches), dtype=np.bool_)
    sample = TripSample(
        matches.paths, edge_time_s, extra_s, week_s, fold, rank, has_ends, no_record(len(matches))
    )
    ends = TripEnds.of(matches.time_s[matches.fix_start[1:] - 1])
    return SufficientStatistics(*sums, sample.take(np.flatnonzero(fit_to_test(matches))), ends, _NO_MARKS)


def _passes(visits: Visits, timing: Timing, week_s: Floats) -> _Passes:
    trip, passed_s = row_of_each(visits.start), np.cumsum(timing.time_s) - timing.time_s
    slot = slot_of((week_s - passed_s[visits.start[:-1]])[trip] + passed_s + timing.time_s / 2)
    # A sliver of a piece says too little, above all with a stand on it.
    ample = timing.trusted_share * timing.time_s >= _LEAST_SHARE * timing.trusted_s
    used = np.flatnonzero(ample & (timing.trusted_s > 0))
    return _Passes(
        trip[used], visits.piece[used], slot[used], timing.trusted_share[used], timing.trusted_s[used]
    )


def _add_up(baseline: "Baseline", passes: _Passes, fold: Ints, step_s: Floats) -> tuple[Ints, Floats, Floats]:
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
    return cell_key, cell_sums, slot_sums.reshape(_SLOT_SHAPE)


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
    mixed = matches.trip_key.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):  # SplitMix64
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(multiplier)
    mixed ^= mixed >> np.uint64(31)
    return (mixed % np.uint64(FOLDS)).astype(np.int64), (mixed >> np.uint64(11)) / 2.0**53


def fit_to_test(matches: Matches) -> Bools:
    """Return which trips are long enough, and matched well enough, to test predictions on."""
    step_s = _step_times(matches)
    trusted_s = sum_rows(matches.fix_start, step_s * (matches.step_weight > 0))
    trusted = np.minimum(trusted_s / sum_rows(matches.fix_start, step_s), matches.used_share)
    return (matches.paths.length_m >= _LEAST_TESTED_M) & (trusted >= _LEAST_TESTED_TRUST)
