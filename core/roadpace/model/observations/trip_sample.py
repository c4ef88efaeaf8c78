"""A bounded sample of whole trips, on which a fit tests and calibrates itself."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from roadpace.arrays import Bools, Floats, Ints, row_of_each, starts_from_counts, sum_rows, take_rows
from roadpace.clock.periods import SLOT_S, WEEK_S
from roadpace.matching.timing import visit_pieces
from roadpace.model.observations.outcomes import HeldOut, Outcomes
from roadpace.model.posterior.pace import Pace
from roadpace.roads.network import Network
from roadpace.roads.paths import Paths
from roadpace.state import State, StateReader

FOLDS = 5
FEWEST_TRIPS = 30  # to choose, calibrate or score anything on

_MOST_EDGES = 500_000
_HIDDEN_END_M = 250.0
_MOST_STRETCH = 4.0  # of the time on an edge that was driven in part, when it counts as driven whole
_RECORD_COLUMNS = len(Outcomes._fields) + 1


@dataclass(frozen=True, eq=False)
class TripSample:
    """Every trip whose rank, a hash between 0 and 1, is below `rank_limit`, in order of rank.

    The limit falls as trips are added, so the sample does not depend on the order in which they came.

    A model keeps only the inner part of each trip, which for a short one is nothing. That alone would make
    trips look less predictable than they are, so `record` keeps how the whole trip fared, without a place.
    """

    paths: Paths
    edge_time_s: Floats  # for each entry of `paths.edges`
    extra_s: Floats  # what each trip took besides: at its ends, and in steps that the matcher doubted
    week_s: Floats  # each trip's departure, in local seconds since Monday 00:00
    fold: Ints
    rank: Floats
    has_ends: Bools  # False once a trip is disguised
    record: Floats  # a row for each trip: its `Outcomes`, then its inner part's mean; NaN if never held out
    rank_limit: float = 1.0

    def __len__(self) -> int:
        return len(self.rank)

    @classmethod
    def empty(cls) -> "TripSample":
        """Return a sample of no trips."""
        none = np.zeros(0)
        paths = Paths(np.zeros(1, dtype=np.int64), np.zeros(0, dtype=np.int32), none, none)
        return cls(paths, none, none, none, np.zeros(0, dtype=np.int64), none, none > 0, no_record(0))

    def __add__(self, other: "TripSample") -> "TripSample":
        paths = Paths(
            np.concatenate((self.paths.edge_start, other.paths.edge_start[1:] + len(self.paths.edges))),
            np.concatenate((self.paths.edges, other.paths.edges)),
            np.concatenate((self.paths.enter_m, other.paths.enter_m)),
            np.concatenate((self.paths.leave_m, other.paths.leave_m)),
        )
        names = ("edge_time_s", "extra_s", "week_s", "fold", "rank", "has_ends", "record")
        joined: dict[str, Any] = {
            name: np.concatenate((getattr(self, name), getattr(other, name))) for name in names
        }
        return TripSample(paths, **joined).bounded(min(self.rank_limit, other.rank_limit))

    @property
    def ends_matter(self) -> bool:
        """Whether the trips clearly take extra time, as taxis do to take on and set down their fares."""
        if len(self) < FEWEST_TRIPS:
            return False
        extra_s = np.minimum(self.extra_s, np.quantile(self.extra_s, 0.98))
        return bool(
            extra_s.mean()
            > max(3 * extra_s.std() / np.sqrt(len(self)), 0.01 * self.edge_time_s.sum() / len(self))
        )

    @property
    def placed(self) -> Bools:
        """Which trips have some of their path."""
        return np.diff(self.paths.edge_start) > 0

    @property
    def outcomes(self) -> Outcomes:
        """How the whole trips fared, of those that have been held out."""
        return Outcomes(*self.record[np.isfinite(self.record[:, -1]), :-1].T)

    def retested(self, held_out: HeldOut) -> "TripSample":
        """Return the sample with its record brought up to date by new predictions.

        Ends that were cut off cannot be predicted again. They are taken to change as the inner parts do.
        """
        now, then, inner_then_s = held_out.trips, Outcomes(*self.record.T[:-1]), self.record[:, -1]
        known = ~self.has_ends & (inner_then_s > 0)
        change = now.mean_s[known].sum() / inner_then_s[known].sum() if known.any() else 1.0
        rescaled = then.with_mean(now.mean_s + change * np.maximum(then.mean_s - inner_then_s, 0.0))
        record = np.vstack((np.where(self.has_ends, now, rescaled), held_out.inner_mean_s)).T
        return replace(self, record=np.where(np.isnan(record).any(axis=1, keepdims=True), np.nan, record))

    def take(self, rows: Ints) -> "TripSample":
        """Return the chosen trips."""
        edge_time_s = self.edge_time_s[take_rows(self.paths.edge_start, rows)[1]]
        chosen = self.extra_s[rows], self.week_s[rows], self.fold[rows], self.rank[rows], self.has_ends[rows]
        return TripSample(self.paths.take(rows), edge_time_s, *chosen, self.record[rows], self.rank_limit)

    def expected_s(self, network: Network, pace: Pace) -> Floats:
        """Return the time that a pace expects for each entry of `edge_time_s`."""
        visits = visit_pieces(network, self.paths)
        factor, _ = pace.drive(visits, self.week_s)
        return sum_rows(visits.entry_start, visits.share * pace.mean_s[visits.piece] * factor)

    def bounded(self, rank_limit: float = 1.0) -> "TripSample":
        """Return the trips below a rank, lowered further if they would be too many."""
        order = np.lexsort((self.week_s, self.rank))
        excess = order[np.cumsum(np.maximum(np.diff(self.paths.edge_start), 1)[order]) > _MOST_EDGES]
        rank_limit = float(self.rank[excess].min(initial=rank_limit))
        return replace(self.take(order[self.rank[order] < rank_limit]), rank_limit=rank_limit)

    def thinned(self, share: float) -> "TripSample":
        """Return this share of the trips, so that newer ones outnumber them."""
        return replace(self, rank=self.rank / max(share, 1e-12)).bounded(self.rank_limit)

    def inner_weight(self, network: Network) -> Floats:
        """Return, for each entry of `edge_time_s`, how many times its time a model keeps: 0 near the ends.

        After a U-turn in mid-street, which may be a call at a door, the edge counts as driven whole.
        """
        driven_m = self.paths.leave_m - self.paths.enter_m
        near_start, near_end = self._near_ends()
        whole = network.edge_length_m[self.paths.edges] / np.maximum(driven_m, 1e-9)
        return np.minimum(whole, _MOST_STRETCH) * (~near_start & ~near_end & (driven_m > 0))

    def trimmed(self, network: Network) -> "TripSample":
        """Return the sample as it may be shared.

        Trips lose their ends, up to the first junction past a margin. Departures are rounded to a quarter
        hour of the week, and ranks no longer follow from ids.
        """
        start, weight = self.paths.edge_start, self.inner_weight(network)
        inner = weight > 0
        counts = np.bincount(row_of_each(start)[inner], minlength=len(self))
        skipped_s = sum_rows(start, self.edge_time_s * self._near_ends()[0])
        return TripSample(
            Paths.of_whole_edges(network, starts_from_counts(counts), self.paths.edges[inner]),
            np.round((self.edge_time_s * weight)[inner], 1).astype(np.float32).astype(np.float64),
            np.round(self.extra_s),
            (self.week_s + skipped_s) % WEEK_S // SLOT_S * SLOT_S + SLOT_S / 2,
            self.fold,
            _even_ranks(len(self), self.rank_limit),
            np.zeros(len(self), dtype=np.bool_),
            self.record,
            self.rank_limit,
        )

    def _near_ends(self) -> tuple[Bools, Bools]:
        """Return which entries lie within the hidden margin of their trip's start, and of its end."""
        start, trip = self.paths.edge_start, row_of_each(self.paths.edge_start)
        passed_m = np.concatenate(([0.0], np.cumsum(self.paths.leave_m - self.paths.enter_m)))
        before_m, after_m = (
            passed_m[:-1] - passed_m[start[:-1]][trip],
            passed_m[start[1:]][trip] - passed_m[1:],
        )
        margin_m = (self.has_ends * _HIDDEN_END_M)[trip]
        return before_m < margin_m, after_m < margin_m

    def to_state(self) -> State:
        """Return the sample as named arrays."""
        return {
            "sample_edge_start": self.paths.edge_start,
            "sample_edges": self.paths.edges,
            "sample_enter_m": self.paths.enter_m,
            "sample_leave_m": self.paths.leave_m,
            "sample_edge_time_s": self.edge_time_s,
            "sample_extra_s": self.extra_s,
            "sample_week_s": self.week_s,
            "sample_fold": self.fold,
            "sample_rank": self.rank,
            "sample_has_ends": self.has_ends,
            "sample_record": self.record,
            "sample_rank_limit": self.rank_limit,
        }

    @classmethod
    def from_state(cls, network: Network, state: StateReader) -> "TripSample":
        """Return the sample that `to_state` saved."""
        edges = state.array("sample_edges", np.int32, low=0, high=network.edge_count - 1)
        start = state.starts("sample_edge_start", total=len(edges))
        enter_m, leave_m, time_s = (
            state.array(f"sample_{name}", np.float64, len(edges), low=0)
            for name in ("enter_m", "leave_m", "edge_time_s")
        )
        trips, rank_limit = len(start) - 1, state.value("sample_rank_limit", float)
        state.require(0 <= rank_limit <= 1, "sample_rank_limit")
        return cls(
            Paths(start, edges, enter_m, leave_m),
            time_s,
            state.array("sample_extra_s", np.float64, trips),
            state.array("sample_week_s", np.float64, trips, low=0, high=WEEK_S),
            state.array("sample_fold", np.int64, trips, low=0, high=FOLDS - 1),
            state.array("sample_rank", np.float64, trips, low=0, high=1),
            state.array("sample_has_ends", np.bool_, trips),
            state.array("sample_record", np.float64, (trips, _RECORD_COLUMNS), low=0, allow_nan=True),
            rank_limit,
        )


def no_record(trips: int) -> Floats:
    """Return the `TripSample.record` of trips that have not been held out."""
    return np.full((trips, _RECORD_COLUMNS), np.nan)


def _even_ranks(count: int, limit: float) -> Floats:
    return (np.arange(count) + 0.5) * limit / max(count, 1)
