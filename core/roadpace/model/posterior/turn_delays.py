"""The queue for one turn, which belongs to that turn and not to all who come the same way.

A piece's mean is that of all vehicles. Where the turns out of an edge clearly differ, a path takes the time
of the quickest turn on the edge, plus the delay of the turn that it makes. So no delay is negative, which
searches need.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from roadpace.arrays import Bools, Floats, Ints, row_of_each
from roadpace.matching.timing import Visits
from roadpace.model.posterior.variance import Drive
from roadpace.roads.network import Network
from roadpace.roads.paths import Paths

_APPROACH_M = 300.0  # how far back a queue for a turn is looked for: some 40 cars. A judgement


class Zones(NamedTuple):
    """The pieces whose time belongs to a turn. None belongs to two turns of one path."""

    approach: Bools  # before the turn, back through places where a road is only split
    exit: Bools  # after it: the first piece, into which sparse fixes smear a wait
    goes_on: Ints  # for each edge, the one that it merely continues as; -1 at a junction
    last_edge: Ints  # for each piece of an approach, the edge at whose end the turn is

    @classmethod
    def of(cls, network: Network) -> "Zones":
        """Return the zones of all pieces."""
        goes_on, last_edge = _goes_on(network), np.arange(network.edge_count)
        beyond_m = np.zeros(network.edge_count)
        while len(rows := np.flatnonzero((goes_on[last_edge] >= 0) & (beyond_m < _APPROACH_M))):
            last_edge[rows] = goes_on[last_edge[rows]]
            beyond_m[rows] += np.maximum(network.edge_length_m[last_edge[rows]], 1.0)
        piece, start, edge = np.arange(network.piece_count), network.piece_start, network.piece_edge
        ahead_m = (start[edge + 1] - 1 - piece) * network.piece_metres + beyond_m[edge]
        is_first = ~np.isin(np.arange(network.edge_count), goes_on)
        is_exit = (piece == start[edge]) & is_first[edge] & (ahead_m > 0)
        return cls(~is_exit & (ahead_m < _APPROACH_M), is_exit, goes_on, last_edge[edge])

    def on_approaches(self, values: Floats) -> Floats:
        """Return for each edge the sum of the pieces' values over the approach to its end."""
        return np.bincount(self.last_edge, values * self.approach, len(self.goes_on)).astype(np.float64)

    def totals(self, network: Network, values: Floats, key: Ints) -> Floats:
        """Return the sum of the pieces' values over the zone of each of these turns."""
        before, after = np.divmod(key, network.edge_count)
        return self.on_approaches(values)[before] + (values * self.exit)[network.piece_start[after]]

    def runs(self, paths: Paths) -> Ints:
        """Return a number for each entry of the paths, the same from one junction to the next."""
        is_first = np.append(True, self.goes_on[paths.edges[:-1]] != paths.edges[1:])
        is_first[paths.edge_start[:-1]] = True
        return np.cumsum(is_first)[: len(paths.edges)] - 1


def _goes_on(network: Network) -> Ints:
    edge, to_edge, count = row_of_each(network.turns.start), network.turns.to_edge, network.edge_count
    onward = network.edge_twin[edge] != to_edge
    edge, to_edge = edge[onward], to_edge[onward]
    is_only = (np.bincount(edge)[edge] == 1) & (np.bincount(to_edge)[to_edge] == 1)
    goes_on = np.full(count, -1)
    goes_on[edge[is_only]] = to_edge[is_only]
    return goes_on


def turn_keys(network: Network, paths: Paths) -> tuple[Ints, Ints]:
    """Return the entries of the paths that end in a turn at a junction, and those turns' keys."""
    turns = paths.leave_m > network.edge_length_m[paths.edges] - 1e-6
    turns[paths.edge_start[1:] - 1] = False
    entry = np.flatnonzero(turns)
    return entry, paths.edges[entry].astype(np.int64) * network.edge_count + paths.edges[entry + 1]


@dataclass(frozen=True, eq=False)
class TurnDelays:
    """Every turn that was driven out of the edges whose turns clearly differ."""

    key: Ints  # rising: the edge turned from * the number of edges + the edge turned into
    trips: Floats
    delay_s: Floats  # over the quickest turn out of that edge, at no particular time
    se_s: Floats
    spread: Floats  # the standard deviation of its vehicles' times, over that of all on the edge

    @classmethod
    def none(cls) -> "TurnDelays":
        """Return those of a model in which no turn differs."""
        return cls(np.zeros(0, dtype=np.int64), *np.zeros((4, 0)))


class TurnCosts:
    """Turn delays laid on a network whose pieces have these means."""

    def __init__(self, delays: TurnDelays, network: Network, mean_s: Floats) -> None:
        self._delays, self._network = delays, network
        edge, count = delays.key // network.edge_count, network.edge_count
        trips, delay_s = (
            np.bincount(edge, values, count) for values in (delays.trips, delays.trips * delays.delay_s)
        )
        self._usual_s = delay_s / np.maximum(trips, 1e-9)  # also that of a turn that nobody made
        self.through_share = np.ones(network.piece_count)  # of each piece's mean, for the quickest turn
        if len(edge):
            self._zones = Zones.of(network)
            self._approach = self._zones.approach & (self._usual_s > 0)[self._zones.last_edge]
            self.through_share[self._approach] -= self._queue_share(mean_s[self._approach])

    def _queue_share(self, mean_s: Floats) -> Floats:
        """Return the share of each approach piece's mean that is the usual delay: most on slow ones."""
        edges, edge = np.unique(self._zones.last_edge[self._approach], return_inverse=True)
        metres, usual_s = self._network.piece_metres[self._approach], self._usual_s[edges]
        clear_pace = np.maximum(np.bincount(edge, mean_s) - usual_s, 1e-3) / np.bincount(edge, metres)
        np.minimum.at(clear_pace, edge, mean_s / metres)
        excess_s = mean_s - clear_pace[edge] * metres
        return (
            excess_s * np.minimum(usual_s / np.maximum(np.bincount(edge, excess_s), 1e-9), 1.0)[edge] / mean_s
        )

    def delay_s(self, from_edge: Ints, to_edge: Ints) -> Floats:
        """Return the delay of each turn, at no particular time."""
        key = from_edge.astype(np.int64) * self._network.edge_count + to_edge
        return self._looked_up(key, self._delays.delay_s, self._usual_s[from_edge])

    def applied(self, drive: Drive, paths: Paths, visits: Visits) -> Drive:
        """Return the drive with the times, and the spreads, of the turns that its paths make."""
        if not len(self._delays.key):
            return drive
        (entry, key), delays = turn_keys(self._network, paths), self._delays
        last = visits.entry_start[entry + 1] - 1
        factor = np.broadcast_to(drive.factor, drive.time_s.shape)[last]
        time_s, turn_var = drive.time_s * self.through_share[visits.piece], np.zeros(len(drive.time_s))
        time_s[last] += factor * self.delay_s(paths.edges[entry], paths.edges[entry + 1])
        turn_var[last] = (factor * self._looked_up(key, delays.se_s, self._usual_s[paths.edges[entry]])) ** 2
        run, spread = self._zones.runs(paths), np.ones(len(paths.edges))
        np.multiply.at(spread, run[entry], self._looked_up(key, delays.spread, np.ones(len(key))))
        spread = np.where(self._approach[visits.piece], spread[run[row_of_each(visits.entry_start)]], 1.0)
        return replace(drive, time_s=time_s, turn_var=turn_var, turn_spread=spread)

    def _looked_up(self, key: Ints, values: Floats, otherwise: Floats) -> Floats:
        known = np.append(self._delays.key, -1)
        row = np.searchsorted(known[:-1], key)
        return np.where(known[row] == key, np.append(values, 0.0)[row], otherwise)
