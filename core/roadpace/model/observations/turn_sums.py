"""The time that trips took round each junction, by the turn that they made there."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from roadpace.arrays import Floats, Ints, row_of_each
from roadpace.matching.matches import Matches
from roadpace.matching.timing import Visits
from roadpace.model.observations.trip_sample import FOLDS
from roadpace.model.posterior.turn_delays import Zones, turn_keys
from roadpace.roads.network import Network


class TurnTotals(NamedTuple):
    """Sums over the trips that made a turn. Times are those in its zone, at no particular hour."""

    passes: Floats
    timed: Floats  # those that were seen, and trusted, all through the zone
    time_s: Floats
    square_s2: Floats
    breaks: Floats  # trips whose match ended on the one edge and began again on the other


@dataclass(frozen=True, eq=False)
class TurnSums:
    """The totals for each turn and fold that has data."""

    key: Ints  # int64, rising: the turn's key * FOLDS + fold
    sums: Floats  # a row for each field of TurnTotals

    @classmethod
    def of(cls, key: Ints, sums: Floats) -> "TurnSums":
        """Add up the columns that have the same key."""
        keys, column = np.unique(key, return_inverse=True)
        return cls(keys, np.array([np.bincount(column, row, len(keys)) for row in sums], dtype=np.float64))

    @classmethod
    def empty(cls) -> "TurnSums":
        """Return the sums of no trips."""
        return cls(np.zeros(0, dtype=np.int64), np.zeros((len(TurnTotals._fields), 0)))

    def __add__(self, other: "TurnSums") -> "TurnSums":
        return TurnSums.of(np.append(self.key, other.key), np.hstack((self.sums, other.sums)))

    @property
    def totals(self) -> TurnTotals:
        """The sums, by name."""
        return TurnTotals(*self.sums)

    def by_turn(self, without_fold: int | None = None) -> tuple[Ints, TurnTotals]:
        """Return the turns' keys and their totals, over all folds or all but one."""
        kept = self.key % FOLDS != without_fold
        merged = TurnSums.of(self.key[kept] // FOLDS, self.sums[:, kept])
        return merged.key, merged.totals


def collect_turns(
    network: Network, matches: Matches, visits: Visits, piece_s: Floats, fold: Ints
) -> TurnSums:
    """Return the sums of these trips. `piece_s` is each visit's time for its whole piece; NaN if unknown."""
    paths = matches.paths
    zones, (entry, key) = Zones.of(network), turn_keys(network, paths)
    first = visits.entry_start[:-1]
    approach_s, approach_pieces, exit_s, exit_pieces = (
        np.add.reduceat(np.where(in_zone[visits.piece], values, 0.0), first)
        for in_zone in (zones.approach, zones.exit)
        for values in (piece_s, np.ones(len(piece_s)))
    )
    whole_pieces = zones.totals(network, np.ones(network.piece_count), key)
    run = zones.runs(paths)
    zone_s = np.bincount(run, approach_s)[run[entry]] + exit_s[entry + 1]
    pieces = np.bincount(run, approach_pieces)[run[entry]] + exit_pieces[entry + 1]
    timed = np.isfinite(zone_s) & (pieces == whole_pieces) & (zones.goes_on[paths.edges[entry]] < 0)
    time_s = np.where(timed, zone_s, 0.0).astype(np.float64)
    trip = row_of_each(paths.edge_start)[entry]
    totals = TurnTotals(np.ones(len(key)), timed, time_s, time_s**2, np.zeros(len(key)))
    return TurnSums.of(key * FOLDS + fold[trip], np.array(totals)) + _breaks(network, matches, fold)


def _breaks(network: Network, matches: Matches, fold: Ints) -> TurnSums:
    part = np.flatnonzero(matches.trip_key[1:] == matches.trip_key[:-1]) + 1
    entry, edges = matches.paths.edge_start[part], matches.paths.edges.astype(np.int64)
    key = (edges[entry - 1] * network.edge_count + edges[entry]) * FOLDS + fold[part]
    none = np.zeros(len(key))
    return TurnSums.of(key, np.array(TurnTotals(none, none, none, none, breaks=np.ones(len(key)))))
