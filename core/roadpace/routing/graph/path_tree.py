"""The fastest routes from one stop to many places at once."""

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from roadpace.arrays import Floats, Ints, row_of_each
from roadpace.roads.paths import Paths
from roadpace.routing.distribution import Schedule
from roadpace.routing.graph.costs import Costs, Stretches, joined
from roadpace.routing.graph.router import Gates, Router, search_slots_s
from roadpace.routing.graph.subgraph import paths_of
from roadpace.routing.graph.waypoints import Stop

_BATCH = 256
_SLOWER_LATER = 1.3  # a first guess at how much longer a trip takes at other speeds; it only saves time


class Targets(NamedTuple):
    """Places to be reached, each by any of its gates."""

    gates: Gates
    gate_place: Ints

    def among(self, places: Ints) -> "Targets":
        """Return the chosen places."""
        wanted = np.isin(self.gate_place, places)
        return Targets(Gates(self.gates.state[wanted], self.gates.offset_m[wanted]), self.gate_place[wanted])


class Arrivals(NamedTuple):
    """How each place that can be reached is reached soonest."""

    place: Ints  # rising
    mean_s: Floats
    last: Stretches
    before: Ints  # the state before the last stretch, or -1 if that is the whole route

    def take(self, rows: Ints) -> "Arrivals":
        """Return the chosen arrivals."""
        return Arrivals(self.place[rows], self.mean_s[rows], self.last.take(rows), self.before[rows])


class Fan:
    """A tree of fastest routes. It lasts until its thread's next search."""

    def __init__(
        self, router: Router, origin: Stop, costs: Costs, most_s: float, *, follows: bool = False
    ) -> None:
        """Grow the tree. If it `follows` another from this origin, it is made from that one, much sooner."""
        self._router = router
        self._start = origin.leaving
        self.origin, self.costs = origin, costs
        grow = router.searches[0].rerun if follows else router.searches[0].run
        self.tree = grow(costs.forward_s, router.setting_out(self._start, costs), most=most_s)
        # Nothing was left out if even the longest edge, after the latest arrival, would have been in time.
        self.is_complete = self.tree.cost[self.tree.order].max(initial=0.0) + costs.longest_edge_s <= most_s

    def arrivals(self, targets: Targets) -> Arrivals:
        """Return the soonest arrival at each place, by any of its gates, that passes no junction too late."""
        gates, gate_place = targets
        turning, before, gate = self._router.last_stretches(gates)
        direct, _, direct_gate = self._router.direct_stretches(self._start, gates)
        last = joined((turning, direct))
        mean_s = self.costs.time.over(last)
        mean_s[: len(before)] += self.tree.cost[before]
        place = gate_place[np.concatenate((gate, direct_gate))]
        order = np.lexsort((mean_s, place))
        soonest = order[(np.diff(place[order], prepend=-1) > 0) & np.isfinite(mean_s[order])]
        return Arrivals(place, mean_s, last, np.concatenate((before, np.full(len(direct_gate), -1)))).take(
            soonest
        )

    def batches(self, arrivals: Arrivals) -> Iterator[tuple[Ints, Paths]]:
        """Yield rows of the arrivals with their routes, a few at a time so that memory stays small."""
        for first in range(0, len(arrivals.place), _BATCH):
            rows = np.arange(first, min(first + _BATCH, len(arrivals.place)))
            yield rows, self._paths(arrivals.take(rows))

    def _paths(self, arrivals: Arrivals) -> Paths:
        router, count = self._router, len(arrivals.place)
        turning = np.flatnonzero(arrivals.before >= 0)
        start, arcs, seed = self.tree.arcs_to(arrivals.before[turning])
        parts = (router.first_stretches(self._start).take(seed), router.whole_stretches(arcs), arrivals.last)
        route = np.concatenate((turning, turning[row_of_each(start)], np.arange(count)))
        order = np.argsort(route, kind="stable")
        return paths_of(joined(parts).take(order), route[order], count)


class Fans:
    """Makes the fans for trips that set out at one moment. Threads may share it."""

    def __init__(self, router: Router, schedule: Schedule) -> None:
        self._router, self.schedule = router, schedule
        self.first_costs = router.costs_for(schedule)
        self._costs = cache(router.costs)  # each origin may need more quarter hours than the router keeps

    def covering(self, origin: Stop, targets: Targets, likely_s: float) -> tuple[Fan, Arrivals]:
        """Return a fan at `first_costs` to every target that can be reached, trying `likely_s` first."""
        return self._completed(Fan(self._router, origin, self.first_costs, likely_s), targets, likely_s)

    def at_own_speeds(self, fan: Fan, targets: Targets, arrivals: Arrivals) -> Iterator[tuple[Fan, Arrivals]]:
        """Split arrivals at `first_costs` into groups, and search the long trips again as `route` does.

        Each fan must be used before the next is asked for.
        """
        slots_s = search_slots_s(self.schedule, arrivals.mean_s)
        if slots_s is None:
            yield fan, arrivals
            return
        is_short = slots_s == fan.costs.at_s
        yield fan, arrivals.take(np.flatnonzero(is_short))
        for slot_s in np.unique(slots_s[~is_short]).tolist():
            group = slots_s == slot_s
            likely_s = _SLOWER_LATER * arrivals.mean_s[group].max()
            later = Fan(self._router, fan.origin, self._costs(slot_s), likely_s, follows=True)
            yield self._completed(later, targets.among(arrivals.place[group]), likely_s)

    def _completed(self, fan: Fan, targets: Targets, most_s: float) -> tuple[Fan, Arrivals]:
        """Return the fan with its arrivals, or a boundless one if it may have stopped short of a target."""
        arrivals = fan.arrivals(targets)
        if fan.is_complete or np.count_nonzero(arrivals.mean_s <= most_s) == len(
            np.unique(targets.gate_place)
        ):
            return fan, arrivals
        fan = Fan(self._router, fan.origin, fan.costs, math.inf, follows=True)
        return fan, fan.arrivals(targets)
