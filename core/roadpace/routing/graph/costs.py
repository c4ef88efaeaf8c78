"""What each stretch of road costs at one time of day, in the forms that searches add up."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from roadpace.arrays import Floats, Ints
from roadpace.model.fitted_model import PieceCosts
from roadpace.model.posterior.trip_times import TripDistribution
from roadpace.roads.network import Network
from roadpace.routing.graph.states import DrivingGraph


class Stretches(NamedTuple):
    """Parts of edges, each with the edge that the route turns into it from, or -1 if it does not turn."""

    edge: Ints
    enter_m: Floats
    leave_m: Floats
    from_edge: Ints

    def take(self, rows: Ints) -> "Stretches":
        """Return the chosen stretches."""
        return Stretches(self.edge[rows], self.enter_m[rows], self.leave_m[rows], self.from_edge[rows])


def join_stretches(parts: Iterable[Stretches]) -> Stretches:
    """Return the stretches of all the parts, in order."""
    return Stretches(*map(np.concatenate, zip(*parts, strict=True)))


class Additive:
    """A quantity of the pieces that adds up along a road, evenly within each piece."""

    def __init__(self, network: Network, per_piece: Floats) -> None:
        self._network = network
        self._per_piece = per_piece
        self._before = np.concatenate(([0.0], np.cumsum(per_piece, dtype=np.float64)))
        self.per_edge = np.diff(self._before[network.piece_start])

    def up_to(self, edge: Ints, offset_m: Floats) -> Floats:
        """Return the amount between the start of each edge and a place on it."""
        first, end = self._network.piece_start[edge], self._network.piece_start[edge + 1]
        place = first + offset_m / self._network.edge_length_m[edge] * (end - first)
        piece = np.minimum(place.astype(np.int64), end - 1)
        return self._before[piece] - self._before[first] + (place - piece) * self._per_piece[piece]

    def over(self, stretches: Stretches) -> Floats:
        """Return the amount on each stretch."""
        edge, enter_m, leave_m, _ = stretches
        amount = self.per_edge[edge]
        cut = np.flatnonzero(leave_m - enter_m < self._network.edge_length_m[edge])
        amount[cut] = np.maximum(
            self.up_to(edge[cut], leave_m[cut]) - self.up_to(edge[cut], enter_m[cut]), 0.0
        )
        return amount


class DrivingTime(Additive):
    """Expected seconds: those on the pieces, and the delay of the turn into each stretch."""

    def __init__(self, network: Network, pieces: PieceCosts) -> None:
        super().__init__(network, pieces.mean_s)
        self._pieces = pieces

    def turning(self, from_edge: Ints, to_edge: Ints) -> Floats:
        """Return the delay of these turns."""
        factor = self._pieces.factor[self._network.piece_start[from_edge + 1] - 1]
        return factor * self._pieces.turns.delay_s(from_edge, to_edge)

    def over(self, stretches: Stretches) -> Floats:
        """Return the time on each stretch, with the turn into it."""
        time_s, turns = (
            super().over(stretches),
            np.flatnonzero((stretches.from_edge >= 0) & (stretches.enter_m == 0)),
        )
        time_s[turns] += self.turning(stretches.from_edge[turns], stretches.edge[turns])
        return time_s


@dataclass(frozen=True, eq=False, repr=False)
class Costs:
    """A model's piece costs, laid on the driving graph. Each form is worked out when first needed."""

    graph: DrivingGraph
    at_s: float | None
    pieces: PieceCosts
    shape: TripDistribution  # of one trip's time
    piece_trips: Floats
    _variances: dict[str, Additive] = field(default_factory=dict)

    def with_means(self, mean_s: Floats) -> "Costs":
        """Return the costs if the pieces' expected times were these."""
        return replace(self, pieces=self.pieces._replace(mean_s=mean_s))

    @cached_property
    def time(self) -> DrivingTime:
        """Expected seconds of driving."""
        return DrivingTime(self.graph.network, self.pieces)

    @cached_property
    def unseen_time(self) -> Additive:
        """Expected seconds on pieces that no trip was seen on."""
        return Additive(self.graph.network, self.pieces.mean_s * (self.piece_trips == 0))

    def variance(self, kind: str) -> Additive:
        """Return the additive stand-in for the "posterior", "sampling" or "trip" variance."""
        if kind not in self._variances:
            self._variances[kind] = Additive(self.graph.network, getattr(self.pieces, f"{kind}_var"))
        return self._variances[kind]

    @cached_property
    def edge_speed_kph(self) -> Floats:
        """Each edge's length over its expected time."""
        return 3.6 * self.graph.network.edge_length_m / self.time.per_edge

    @cached_property
    def forward_s(self) -> Floats:
        """For each arc of the graph, the time for its turn and on the edge that it leads into."""
        from_edge, edge = (
            self.graph.state_edge[end] for end in (self.graph.forward.tail, self.graph.forward.head)
        )
        return self.time.per_edge[edge] + self.time.turning(from_edge, edge)

    @cached_property
    def backward_s(self) -> Floats:
        """The same, for the arcs of the reversed graph."""
        return self.forward_s[self.graph.backward_arc]

    @cached_property
    def longest_edge_s(self) -> float:
        """The most that one edge takes, with the turn into it."""
        return float(self.forward_s.max(initial=self.time.per_edge.max()))
