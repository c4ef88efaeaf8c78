"""All that a fit needs from the trips, as sums that add up across batches, machines and days."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from roadpace.arrays import Bools, Floats, Ints
from roadpace.clock.periods import MOST_PERIODS, WEEK_SLOTS
from roadpace.model.observations.trip_dates import TripDates
from roadpace.model.observations.trip_sample import FOLDS, TripSample
from roadpace.model.observations.turn_sums import TurnSums
from roadpace.roads.network import Network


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
    """Sums for each piece, period and fold that has data; for each slot and turn; and a sample of trips."""

    cell_key: Ints  # int64, rising: (piece * MOST_PERIODS + period) * FOLDS + fold
    cell_sums: Floats  # float32; a row for each field of PieceSums
    slot_sums: Floats  # (fields of SlotSums, folds, slots)
    turns: TurnSums
    sample: TripSample
    dates: TripDates
    trip_marks: Ints  # uint64, by which an update knows a trip that it has had before

    @classmethod
    def empty(cls) -> "SufficientStatistics":
        """Return the sums of no trips."""
        cell_sums = np.zeros((len(PieceSums._fields), 0), dtype=np.float32)
        sums = np.zeros(0, dtype=np.int64), cell_sums, np.zeros((len(SlotSums._fields), FOLDS, WEEK_SLOTS))
        return cls(
            *sums,
            TurnSums.empty(),
            TripSample.empty(),
            TripDates.of(np.zeros(0)),
            np.zeros(0, dtype=np.uint64),
        )

    @property
    def trips(self) -> float:
        """The number of trips; those that have faded count in part."""
        return float(self.by_slot().trips.sum())

    @property
    def cells(self) -> PieceSums:
        """The cells' sums, by name."""
        return PieceSums(*self.cell_sums)

    @property
    def slots(self) -> SlotSums:
        """The folds' and slots' sums, by name."""
        return SlotSums(*self.slot_sums)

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
            self.turns + other.turns,
            self.sample + other.sample,
            self.dates + other.dates,
            np.append(self.trip_marks, other.trip_marks),
        )

    def faded(self, weight: float, until_s: float) -> "SufficientStatistics":
        """Return the sums at a later moment, when every trip counts for `weight` of what it did."""
        cell_sums = self.cell_sums * np.float32(weight)
        kept = cell_sums[0] > 1e-6
        sums = self.cell_key[kept], cell_sums[:, kept], self.slot_sums * weight
        return SufficientStatistics(
            *sums,
            TurnSums(self.turns.key, self.turns.sums * weight),
            self.sample.thinned(weight),
            TripDates(self.dates.hour_s, self.dates.trips * weight, until_s),
            self.trip_marks,
        )

    def trimmed(self, network: Network) -> "SufficientStatistics":
        """Return the sums with no trip's ends or exact times."""
        return replace(self, sample=self.sample.trimmed(network), trip_marks=np.sort(self.trip_marks))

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
