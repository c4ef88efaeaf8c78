"""A bounded sample of whole trips, on which a fit tests and calibrates itself."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from roadpace.arrays import Bools, Floats, Ints, row_of_each, starts_from_counts, sum_rows, take_rows
from roadpace.clock.periods import SLOT_S, WEEK_S
from roadpace.matching.timing import visit_pieces
from roadpace.model.observations.outcomes import Outcomes
from roadpace.model.posterior.pace import Pace
from roadpace.roads.network import Network
from roadpace.roads.paths import Paths

FOLDS = 5  # the usual number; it is part of the file's format
FEWEST_TRIPS = 30  # to choose, calibrate or score anything on. A judgement

_MOST_EDGES = 500_000  # in all the sample; it bounds the file's size and the fit's time
_HIDDEN_END_M = 250.0  # a few blocks, so that no door can be told. A judgement
_MOST_STRETCH = 4.0  # of the time on an edge that was driven in part, when it counts as driven whole. A guard
# Time at the ends is modelled if its mean is this many standard errors and this share of a trip, once the
# longest waits are capped at this quantile. Judgements.
_ENDS_Z, _ENDS_SHARE, _ENDS_QUANTILE = 3.0, 0.01, 0.98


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
    has_ends: Bools  # False once a trip is trimmed
    record: Outcomes  # of the whole trips; NaN for one that was never held out
    inner_mean_s: Floats  # the part of `record.mean_s` that belongs to the inner path
    rank_limit: float = 1.0

    def __len__(self) -> int:
        return len(self.rank)

    @classmethod
    def empty(cls) -> "TripSample":
        """Return a sample of no trips."""
        none = np.zeros(0)
        paths = Paths(np.zeros(1, dtype=np.int64), np.zeros(0, dtype=np.int32), none, none)
        return cls(
            paths, none, none, none, np.zeros(0, dtype=np.int64), none, none > 0, Outcomes.unknown(0), none
        )

    def __add__(self, other: "TripSample") -> "TripSample":
        paths = Paths(
            np.concatenate((self.paths.edge_start, other.paths.edge_start[1:] + len(self.paths.edges))),
            np.concatenate((self.paths.edges, other.paths.edges)),
            np.concatenate((self.paths.enter_m, other.paths.enter_m)),
            np.concatenate((self.paths.leave_m, other.paths.leave_m)),
        )
        names = ("edge_time_s", "extra_s", "week_s", "fold", "rank", "has_ends", "inner_mean_s")
        joined: dict[str, Any] = {
            name: np.concatenate((getattr(self, name), getattr(other, name))) for name in names
        }
        record = Outcomes(*np.hstack((self.record, other.record)))
        return TripSample(paths, record=record, **joined).bounded(min(self.rank_limit, other.rank_limit))

    @property
    def ends_matter(self) -> bool:
        """Whether the trips clearly take extra time, as taxis do to take on and set down their fares."""
        if len(self) < FEWEST_TRIPS:
            return False
        extra_s = np.minimum(self.extra_s, np.quantile(self.extra_s, _ENDS_QUANTILE))
        return bool(
            extra_s.mean()
            > max(
                _ENDS_Z * extra_s.std() / np.sqrt(len(self)), _ENDS_SHARE * self.edge_time_s.sum() / len(self)
            )
        )

    @property
    def placed(self) -> Bools:
        """Which trips have some of their path."""
        return np.diff(self.paths.edge_start) > 0

    @property
    def recorded(self) -> Outcomes:
        """How the whole trips fared, of those that have been held out."""
        return self.record.take(np.isfinite(self.inner_mean_s))

    def retested(self, now: Outcomes, inner_mean_s: Floats) -> "TripSample":
        """Return the sample with its record brought up to date by new predictions for its paths.

        Ends that were cut off cannot be predicted again. They are taken to change as the inner parts do.
        """
        known = ~self.has_ends & (self.inner_mean_s > 0)
        change = now.mean_s[known].sum() / self.inner_mean_s[known].sum() if known.any() else 1.0
        rescaled = self.record.with_mean(
            now.mean_s + change * np.maximum(self.record.mean_s - self.inner_mean_s, 0)
        )
        record = Outcomes(*np.where(self.has_ends, now, rescaled))
        return replace(
            self, record=record, inner_mean_s=np.where(np.isnan(record.mean_s), np.nan, inner_mean_s)
        )

    def take(self, rows: Ints) -> "TripSample":
        """Return the chosen trips."""
        edge_time_s = self.edge_time_s[take_rows(self.paths.edge_start, rows)[1]]
        chosen = self.extra_s[rows], self.week_s[rows], self.fold[rows], self.rank[rows], self.has_ends[rows]
        return TripSample(
            self.paths.take(rows),
            edge_time_s,
            *chosen,
            self.record.take(rows),
            self.inner_mean_s[rows],
            self.rank_limit,
        )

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
            self.inner_mean_s,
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


def _even_ranks(count: int, limit: float) -> Floats:
    return (np.arange(count) + 0.5) * limit / max(count, 1)
