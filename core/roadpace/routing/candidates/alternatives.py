"""Routes that are truly different from those already chosen, and still sensible.

Each node gives a route: the cheapest way to it, then the cheapest way on. Where the two trees run together
over a long stretch, a plateau, that route has no local detour and is one that a driver might choose.
"""

from collections.abc import Sequence

import numpy as np

from roadpace.arrays import Floats, Ints
from roadpace.routing.candidates.enumeration import has_needless_loop
from roadpace.routing.graph.dijkstra import ROUNDING, Search, Seeds
from roadpace.routing.graph.subgraph import SINK, SOURCE, ArcPath, Subgraph

# All are choices, not measurements: no data say which alternatives drivers would accept.
MOST_SHARED = 0.75  # of the shorter route's length, with any other route of the answer
_LEAST_PLATEAU = 0.15  # of the length that a route has to itself
_OVERLAP_COST = 0.3  # sharing a tenth more is as bad as 3% more weight
_PLATEAU_GAIN = 0.1  # a plateau a tenth of the route longer is as good as 1% less weight
_TRIES = 12  # for each route wanted, as some turn out to have a needless loop


class ViaRoutes:
    """For each node of a subgraph, the cheapest route through it."""

    def __init__(self, subgraph: Subgraph, weights: Floats) -> None:
        self._subgraph = subgraph
        self._mirrored = subgraph.backward_arc
        self._there = Search(subgraph.arcs).run(weights, Seeds.at(SOURCE))
        self._on = subgraph.quickest_on if weights is subgraph.mean_s else subgraph.tree_to_sink(weights)
        self.weight = self._there.cost + self._on.cost

    def totals(self, values: Floats) -> Floats:
        """Sum a value of the arcs over each node's route; NaN where it has none."""
        return self._there.totals(values) + self._on.totals(values[self._mirrored])

    def path(self, node: int) -> ArcPath:
        """Return the route through a node."""
        return np.concatenate((self._there.path_to(node), self._mirrored[self._on.path_to(node)[::-1]]))

    def plateaus(self) -> tuple[Ints, Floats]:
        """Return one node for each distinct route, and the length of its plateau."""
        arcs = self._subgraph.arcs
        nodes = self._there.order[1:]
        on_both = np.zeros(len(arcs.head))
        on_both[self._mirrored[self._on.parent[self._on.order[1:]]]] = 1.0
        into = self._there.parent[nodes]
        is_last = np.isfinite(self.weight)
        is_last[arcs.tail[into[on_both[into] > 0]]] = is_last[SOURCE] = False
        last = np.flatnonzero(is_last)
        return last, self._there.totals(self._subgraph.length_m, carry=on_both)[last]


def different_paths(
    subgraph: Subgraph, weights: Floats, chosen: Sequence[ArcPath], count: int, most_s: float
) -> list[ArcPath]:
    """Return up to `count` good routes that differ from the chosen ones and from each other."""
    via = ViaRoutes(subgraph, weights)
    nodes, plateau_m = via.plateaus()
    length_m = via.totals(subgraph.length_m)[nodes]
    usable = via.totals(subgraph.mean_s)[nodes] <= most_s * (1.0 + ROUNDING)
    merit = via.weight[nodes] / max(via.weight[SINK], 1e-9) - _PLATEAU_GAIN * plateau_m / length_m

    found: list[ArcPath] = []
    shared = np.zeros(len(nodes))
    uncounted = list(chosen)
    for _ in range(count * _TRIES):
        for path in uncounted:
            common_m = via.totals(_length_on(subgraph, path))[nodes]
            shared = np.maximum(shared, common_m / np.minimum(length_m, subgraph.length_m[path].sum()))
        usable &= (shared <= MOST_SHARED) & (plateau_m >= _LEAST_PLATEAU * (1.0 - shared) * length_m)
        if not usable.any():
            break
        pick = np.argmin(np.where(usable, merit + _OVERLAP_COST * shared, np.inf))
        usable[pick] = False
        path = via.path(nodes[pick])
        uncounted = [] if has_needless_loop(subgraph, path) else [path]
        found += uncounted
        if len(found) == count:
            break
    return found


def are_different(subgraph: Subgraph, path: ArcPath, other: ArcPath) -> bool:
    """Return whether two routes share little enough to be offered side by side."""
    shorter_m = min(subgraph.length_m[path].sum(), subgraph.length_m[other].sum())
    common = np.isin(subgraph.arcs.head[path], subgraph.arcs.head[other])
    return bool(subgraph.length_m[path[common]].sum() <= MOST_SHARED * shorter_m)


def _length_on(subgraph: Subgraph, path: ArcPath) -> Floats:
    """Return each arc's length if it drives a stretch of this route, by whatever turn, and else 0."""
    on_path = np.zeros(subgraph.arcs.node_count)
    on_path[subgraph.arcs.head[path]] = 1.0
    return subgraph.length_m * on_path[subgraph.arcs.head]
