"""The fastest routes from one waypoint to many places at once."""

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from roadpace.arrays import Floats, Ints, row_of_each
from roadpace.roads.paths import Paths
from roadpace.routing.graph.costs import Costs, Stretches, join_stretches
from roadpace.routing.graph.router import EdgePoints, Router, search_slots_s
from roadpace.routing.graph.subgraph import paths_of
from roadpace.routing.graph.waypoints import Waypoint
from roadpace.routing.schedule import Schedule

_BATCH = 256  # routes timed at once; a choice that bounds the memory
_SLOWER_LATER = 1.3  # a first guess at how much longer a trip takes at other speeds; it only saves time


class Targets(NamedTuple):
    """Places to be reached, each at any of its edge points."""

    points: EdgePoints
    point_place: Ints

    def among(self, places: Ints) -> "Targets":
        """Return the chosen places."""
        wanted = np.isin(self.point_place, places)
        return Targets(
            EdgePoints(self.points.state[wanted], self.points.offset_m[wanted]), self.point_place[wanted]
        )


class Arrivals(NamedTuple):
    """How each place that can be reached is reached soonest."""

    place: Ints  # rising
    mean_s: Floats
    last: Stretches
    before: Ints  # the state before the last stretch, or -1 if that is the whole route

    def take(self, rows: Ints) -> "Arrivals":
        """Return the chosen arrivals."""
        return Arrivals(self.place[rows], self.mean_s[rows], self.last.take(rows), self.before[rows])


class PathTree:
    """A tree of fastest routes. It lasts until its thread's next search."""

    def __init__(
        self, router: Router, origin: Waypoint, costs: Costs, most_s: float, *, follows: bool = False
    ) -> None:
        """Grow the tree. If it `follows` another from this origin, it is made from that one, much sooner."""
        self._router = router
        self._start = origin.leaving
        self.origin, self.costs = origin, costs
        grow = router.searches[0].rerun if follows else router.searches[0].run
        self.search = grow(costs.forward_s, router.setting_out(self._start, costs), most=most_s)
        # Nothing was left out if even the longest edge, after the latest arrival, would have been in time.
        self.is_complete = (
            self.search.cost[self.search.order].max(initial=0.0) + costs.longest_edge_s <= most_s
        )

    def arrivals(self, targets: Targets) -> Arrivals:
        """Return the soonest arrival at each place, at any of its points, passing no junction too late."""
        points, point_place = targets
        turning, before, point = self._router.last_stretches(points)
        direct, _, direct_point = self._router.direct_stretches(self._start, points)
        last = join_stretches((turning, direct))
        mean_s = self.costs.time.over(last)
        mean_s[: len(before)] += self.search.cost[before]
        place = point_place[np.concatenate((point, direct_point))]
        order = np.lexsort((mean_s, place))
        soonest = order[(np.diff(place[order], prepend=-1) > 0) & np.isfinite(mean_s[order])]
        return Arrivals(place, mean_s, last, np.concatenate((before, np.full(len(direct_point), -1)))).take(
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
        start, arcs, seed = self.search.arcs_to(arrivals.before[turning])
        parts = (router.first_stretches(self._start).take(seed), router.whole_stretches(arcs), arrivals.last)
        route = np.concatenate((turning, turning[row_of_each(start)], np.arange(count)))
        order = np.argsort(route, kind="stable")
        return paths_of(join_stretches(parts).take(order), route[order], count)


class PathTrees:
    """Makes the trees for trips that set out at one moment. Threads may share it."""

    def __init__(self, router: Router, schedule: Schedule) -> None:
        self._router, self.schedule = router, schedule
        self.first_costs = router.costs_for(schedule)
        self._costs = cache(router.costs)  # each origin may need more quarter hours than the router keeps

    def covering(self, origin: Waypoint, targets: Targets, likely_s: float) -> tuple[PathTree, Arrivals]:
        """Return a tree at `first_costs` to every target that can be reached, trying `likely_s` first."""
        return self._completed(PathTree(self._router, origin, self.first_costs, likely_s), targets, likely_s)

    def at_own_speeds(
        self, tree: PathTree, targets: Targets, arrivals: Arrivals
    ) -> Iterator[tuple[PathTree, Arrivals]]:
        """Split arrivals at `first_costs` into groups, and search the long trips again as `route` does.

        Each tree must be used before the next is asked for.
        """
        slots_s = search_slots_s(self.schedule, arrivals.mean_s)
        if slots_s is None:
            yield tree, arrivals
            return
        is_short = slots_s == tree.costs.at_s
        yield tree, arrivals.take(np.flatnonzero(is_short))
        for slot_s in np.unique(slots_s[~is_short]).tolist():
            group = slots_s == slot_s
            likely_s = _SLOWER_LATER * arrivals.mean_s[group].max()
            later = PathTree(self._router, tree.origin, self._costs(slot_s), likely_s, follows=True)
            yield self._completed(later, targets.among(arrivals.place[group]), likely_s)

    def _completed(self, tree: PathTree, targets: Targets, most_s: float) -> tuple[PathTree, Arrivals]:
        """Return the tree with its arrivals, or a boundless one if it may have stopped short of a target."""
        arrivals = tree.arrivals(targets)
        if tree.is_complete or np.count_nonzero(arrivals.mean_s <= most_s) == len(
            np.unique(targets.point_place)
        ):
            return tree, arrivals
        tree = PathTree(self._router, tree.origin, tree.costs, math.inf, follows=True)
        return tree, tree.arrivals(targets)
