"""What searches on one model share, kept from one query to the next."""

import threading
from collections.abc import Callable
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np

from roadpace.arrays import Floats, Ints, row_of_each, take_rows
from roadpace.clock.periods import SLOT_S
from roadpace.model.fitted_model import FittedModel
from roadpace.model.posterior.pace import slot_of
from roadpace.roads.nearby import build_grid
from roadpace.roads.network import Network
from roadpace.routing.graph.costs import Costs, Stretches
from roadpace.routing.graph.dijkstra import Search, Seeds
from roadpace.routing.graph.states import DrivingGraph, build_graph
from roadpace.routing.schedule import Schedule
from roadpace.routing.timed_rules import as_it_stands
from roadpace.threads import both

_SLOTS_KEPT = 4  # quarter hours whose costs are cached; a choice, as each holds several values a piece
_RULES_KEPT = 3  # states of the timed rules whose graphs are cached; a choice, as each is large
_LONG_TRIP_S = 1200.0  # a choice: beyond this, a trip is searched at the speeds of its middle, not its start


class EdgePoints(NamedTuple):
    """Points on edges, at which a route can begin, pause or end: a state, and metres along its edge."""

    state: Ints
    offset_m: Floats


class Router:
    """A fitted model made ready for searches. Threads may share it."""

    def __init__(self, fit: FittedModel, network: Network | None = None) -> None:
        self.fit = fit
        self.network = network or fit.network
        self._is_prepared = False
        self._per_thread = threading.local()

    def __reduce__(self) -> tuple[type["Router"], tuple[FittedModel]]:
        return Router, (self.fit,)  # a copy of a model, as for another process, prepares itself anew

    def at(self, schedule: Schedule) -> "Router":
        """Return the router for the roads as they stand when a trip sets out, or else when it must arrive."""
        timetables = self.fit.network.timetables
        if not len(timetables):
            return self
        moment_s = schedule.midway_s(np.ones(1))
        if moment_s is None:
            return self._under_rules(None)
        return self._under_rules(timetables[:, slot_of(self.fit.clock.week_s(moment_s))[0]].tobytes())

    @cached_property
    def _under_rules(self) -> Callable[[bytes | None], "Router"]:
        return lru_cache(_RULES_KEPT)(partial(_router_under, self.fit))

    def prepared(self, threads: int = 2) -> "Router":
        """Return the router with what a first answer needs: the roads' indices and the posterior's factor."""
        if not self._is_prepared:
            both(lambda: (build_grid(self.network), self.graph), lambda: self.fit.field.factor, threads)
            self._is_prepared = True
        return self

    @cached_property
    def graph(self) -> DrivingGraph:
        """The legal moves."""
        return build_graph(self.network)

    def costs(self, slot_s: float | None) -> Costs:
        """Return the costs at a moment that `search_slots_s` gave, or over the whole day."""
        return self._costs_in_slot(slot_s)

    def costs_for(self, schedule: Schedule, driving_s: float = 0.0) -> Costs:
        """Return the costs by which a trip's route is chosen. See `search_slots_s`."""
        slots_s = search_slots_s(schedule, np.array([driving_s]))
        return self.costs(None if slots_s is None else float(slots_s[0]))

    @cached_property
    def _costs_in_slot(self) -> Callable[[float | None], Costs]:
        return lru_cache(_SLOTS_KEPT)(partial(_costs_at, self.fit, self.graph))

    @property
    def searches(self) -> tuple[Search, Search]:
        """The calling thread's searches, with and against the direction of travel."""
        if not hasattr(self._per_thread, "searches"):
            self._per_thread.searches = Search(self.graph.forward), Search(self.graph.backward)
        return self._per_thread.searches

    def first_stretches(self, points: EdgePoints) -> Stretches:
        """Return the stretch from each point to the end of its edge."""
        edge = self.graph.state_edge[points.state]
        return Stretches(edge, points.offset_m, self.network.edge_length_m[edge], np.full(len(edge), -1))

    def last_stretches(self, points: EdgePoints) -> tuple[Stretches, Ints, Ints]:
        """Return every way to turn into a point's edge and reach it, with the state before and the point."""
        graph = self.graph
        start, arcs = take_rows(graph.backward.start, points.state)
        point, before = row_of_each(start), graph.backward.head[arcs]
        edge, from_edge = graph.state_edge[points.state[point]], graph.state_edge[before]
        return Stretches(edge, np.zeros(len(point)), points.offset_m[point], from_edge), before, point

    def direct_stretches(self, start: EdgePoints, end: EdgePoints) -> tuple[Stretches, Ints, Ints]:
        """Return the stretches that join two points without a turn, with their start and end points."""
        ahead = (start.state[:, None] == end.state) & (start.offset_m[:, None] <= end.offset_m)
        first, last = np.nonzero(ahead)
        edge = self.graph.state_edge[start.state[first]]
        return Stretches(edge, start.offset_m[first], end.offset_m[last], np.full(len(edge), -1)), first, last

    def whole_stretches(self, arcs: Ints) -> Stretches:
        """Return the whole edge that each arc of the graph leads into."""
        graph = self.graph
        edge, from_edge = (
            graph.state_edge[states[arcs]] for states in (graph.forward.head, graph.forward.tail)
        )
        return Stretches(edge, np.zeros(len(edge)), self.network.edge_length_m[edge], from_edge)

    def setting_out(self, points: EdgePoints, costs: Costs) -> Seeds:
        """Return the points' states, with the time from each point to the end of its edge."""
        return Seeds(points.state, costs.time.over(self.first_stretches(points)))


def search_slots_s(schedule: Schedule, driving_s: Floats) -> Floats | None:
    """Return the middle of the quarter hour whose speeds choose each trip's route; None for the whole day.

    `driving_s` is what the trips take at the speeds of the departure, or of the arrival if that is set.
    Routes, matrices and reach agree because they all ask here. The route found is then timed at its own
    departure.
    """
    midway_s = schedule.midway_s(np.where(driving_s > _LONG_TRIP_S, driving_s, 1.0))
    return None if midway_s is None else (np.floor(midway_s / SLOT_S) + 0.5) * SLOT_S


def _router_under(fit: FittedModel, access: bytes | None) -> Router:
    return Router(fit, as_it_stands(fit.network, None if access is None else np.frombuffer(access, np.uint8)))


def _costs_at(fit: FittedModel, graph: DrivingGraph, at_s: float | None) -> Costs:
    pieces = fit.piece_costs(at_s)
    return Costs(
        graph, at_s, pieces, fit.distribution._replace(trip_effect=pieces.trip_effect), fit.pieces.trips
    )
