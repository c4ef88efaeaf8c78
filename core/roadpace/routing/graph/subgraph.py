"""The part of the network that a good route between given waypoints can use, as a small graph of its own.

A search of the whole graph from both ends finds it. All objectives, alternatives and draws work inside it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from roadpace.arrays import Floats, Ints, row_of_each, starts_from_counts, take_rows
from roadpace.roads.paths import Paths
from roadpace.routing.graph.costs import Costs, Stretches, join_stretches
from roadpace.routing.graph.dead_ends import ways_on
from roadpace.routing.graph.dijkstra import Arcs, Search, Seeds, Slack
from roadpace.routing.graph.router import EdgePoints, Router
from roadpace.routing.graph.waypoints import Waypoint

SOURCE, SINK = 0, 1
ArcPath = Ints
"""A route inside a subgraph: its arcs from SOURCE to SINK."""


@dataclass(frozen=True, eq=False, repr=False)
class Subgraph:
    """A graph whose arcs are stretches of road, and whose paths from SOURCE to SINK are legal routes."""

    costs: Costs
    arcs: Arcs
    stretches: Stretches
    backward: Arcs
    backward_arc: Ints  # the forward arc that each backward arc mirrors

    @cached_property
    def mean_s(self) -> Floats:
        """Each arc's expected time."""
        return self.costs.time.over(self.stretches)

    @cached_property
    def length_m(self) -> Floats:
        """Each arc's length."""
        return self.stretches.leave_m - self.stretches.enter_m

    @cached_property
    def edge_changes(self) -> Floats:
        """1 for an arc that begins with a turn into another edge, else 0."""
        return (self.stretches.from_edge >= 0).astype(np.float64)

    @cached_property
    def speed_change(self) -> Floats:
        """The squared change of expected speed, in (km/h)^2, at the turn into each arc."""
        speed_kph, (edge, _, _, from_edge) = self.costs.edge_speed_kph, self.stretches
        return self.edge_changes * (speed_kph[edge] - speed_kph[from_edge]) ** 2

    @cached_property
    def quickest_on(self) -> Search:
        """The tree of least expected times from every node to the sink."""
        return self.tree_to_sink(self.mean_s)

    @cached_property
    def fastest(self) -> ArcPath:
        """The route of least expected time."""
        return self.backward_arc[self.quickest_on.path_to(SOURCE)[::-1]]

    @property
    def fastest_s(self) -> float:
        """Its expected time; infinite if there is no route."""
        return float(self.quickest_on.cost[SOURCE])

    def tree_to_sink(self, weights: Floats) -> Search:
        """Return the cheapest paths to the sink, as a search of the reversed graph."""
        return Search(self.backward).run(weights[self.backward_arc], Seeds.at(SINK))

    def cheapest(self, weights: Floats, floor: Floats) -> ArcPath:
        """Return the route of least weight, given a floor under the weight from each node to the sink."""
        return Search(self.arcs).run(weights, Seeds.at(SOURCE), goal=SINK, to_go=floor).path_to(SINK)

    def paths(self, arc_paths: Sequence[ArcPath]) -> Paths:
        """Return routes as paths through the network."""
        route = np.repeat(np.arange(len(arc_paths)), [len(arc_path) for arc_path in arc_paths])
        return paths_of(self.stretches.take(np.concatenate(arc_paths)), route, len(arc_paths))


def paths_of(stretches: Stretches, route: Ints, count: int) -> Paths:
    """Return the paths made of these stretches, joining those that a via point cut in two."""
    edge, enter_m, leave_m, from_edge = stretches
    turns = (from_edge >= 0) | (np.diff(edge, prepend=-1) != 0)  # the latter, round at a via point
    begins = np.flatnonzero(turns | (np.diff(route, prepend=-1) != 0))
    ends = np.append(begins[1:], len(edge)) - 1
    start = starts_from_counts(np.bincount(route[begins], minlength=count))
    return Paths(start, edge[begins].astype(np.int32), enter_m[begins], leave_m[ends])


class _Leg(NamedTuple):
    start: EdgePoints
    end: EdgePoints
    states: Ints  # sorted: all that lie on a route within the limit
    least_s: float


def find_subgraph(
    router: Router, waypoints: Sequence[Waypoint], costs: Costs, stretch: float
) -> Subgraph | None:
    """Return a subgraph with every route whose expected time is at most `stretch` times the least."""
    onward = [ways_on(router, waypoint.arriving) for waypoint in waypoints[1:-1]]
    starts = [waypoints[0].leaving, *(points for points, _ in onward)]
    follows = [arrival for _, arrival in onward]

    def legs_within(at_least_s: Floats) -> list[_Leg]:
        ends = zip(starts, waypoints[1:], at_least_s, strict=True)
        return [_search_leg(router, costs, start, end.arriving, stretch, leg_s) for start, end, leg_s in ends]

    legs = legs_within(np.zeros(len(waypoints) - 1))
    alone_s = np.array([leg.least_s for leg in legs])
    if not np.isfinite(alone_s).all():
        return None
    subgraph = _assemble(router, costs, legs, follows)
    if len(legs) == 1:
        return subgraph

    # A route drives on through a via point, so the legs' own best may not join up, and any one leg may use
    # up the slack of all.
    others_s = alone_s.sum() - alone_s
    # The first limit is a guess that saves searching the whole network.
    for total_s in (2.0 * alone_s.sum() + 300.0, math.inf):
        if math.isinf(subgraph.fastest_s):
            subgraph = _assemble(router, costs, legs_within(total_s - others_s), follows)
    if math.isinf(subgraph.fastest_s):
        return None
    return _assemble(router, costs, legs_within(stretch * subgraph.fastest_s - others_s), follows)


def _search_leg(
    router: Router, costs: Costs, start: EdgePoints, end: EdgePoints, stretch: float, at_least_s: float
) -> _Leg:
    forward, backward = router.searches
    last, before, _ = router.last_stretches(end)
    direct_s = costs.time.over(router.direct_stretches(start, end)[0]).min(initial=math.inf)
    least_s, states = forward.meet(
        costs.forward_s,
        router.setting_out(start, costs),
        backward,
        costs.backward_s,
        Seeds(before, costs.time.over(last)),
        Slack(stretch, at_least_s, direct_s),
    )
    return _Leg(start, end, np.sort(states), least_s)


def _assemble(router: Router, costs: Costs, legs: Sequence[_Leg], follows: Sequence[Ints]) -> Subgraph:
    """Join the legs. The nodes are the source, the sink, then each leg's states and the points at its end.

    `follows` holds, for each via point, the arrival that each of the next leg's starting points goes on from.
    """
    parts: list[tuple[Ints, Ints, Stretches]] = []
    start_node: Ints = np.full(len(legs[0].start.state), SOURCE)
    count = SINK + 1
    for leg, arrival in zip(legs, [*follows, np.arange(len(legs[-1].end.state))], strict=True):
        end_node = count + len(leg.states) + np.arange(len(leg.end.state))
        parts += _leg_arcs(router, leg, start_node, count, end_node, is_last=leg is legs[-1])
        start_node, count = end_node[arrival], count + len(leg.states) + len(end_node)
    standing = router.first_stretches(legs[-1].end)._replace(leave_m=legs[-1].end.offset_m)
    parts.append((start_node, np.full(len(start_node), SINK), standing))

    tails, heads, stretches = zip(*parts, strict=True)
    arcs, order = Arcs.of(count, np.concatenate(tails), np.concatenate(heads))
    return Subgraph(costs, arcs, join_stretches(stretches).take(order), *arcs.reversed())


def _leg_arcs(
    router: Router, leg: _Leg, start_node: Ints, first_node: int, end_node: Ints, *, is_last: bool
) -> list[tuple[Ints, Ints, Stretches]]:
    graph = router.graph
    node_of = np.empty(graph.forward.node_count, dtype=np.int64)  # only the entries asked for are touched
    start, arcs = take_rows(graph.forward.start, leg.states)
    heads = graph.forward.head[arcs]
    last, before, last_point = router.last_stretches(leg.end)
    direct, direct_from, direct_to = router.direct_stretches(leg.start, leg.end)
    node_of[heads] = node_of[before] = node_of[leg.start.state] = -1
    node_of[leg.states] = first_node + np.arange(len(leg.states))

    first_head, last_tail = node_of[leg.start.state], node_of[before]
    if is_last:  # never drive past the destination
        first_head[direct_from] = node_of[leg.end.state] = -1
    whole_head = node_of[heads]
    first, whole, ending = (np.flatnonzero(nodes >= 0) for nodes in (first_head, whole_head, last_tail))
    return [
        (start_node[first], first_head[first], router.first_stretches(leg.start).take(first)),
        (first_node + row_of_each(start)[whole], whole_head[whole], router.whole_stretches(arcs[whole])),
        (last_tail[ending], end_node[last_point[ending]], last.take(ending)),
        (start_node[direct_from], end_node[direct_to], direct),
    ]
