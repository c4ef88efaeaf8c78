"""Cheapest paths over any directed graph: from one end, or from both.

The kernels call those of another file, the heap's: mind the note on caches in `roadpace.compiled`.
"""

import math
from typing import NamedTuple

import numpy as np

from roadpace.arrays import Floats, Ints, starts_from_counts
from roadpace.compiled import inner_kernel, lean_kernel
from roadpace.heap import Heap, pop, push

NOTHING = np.empty(0)
ROUNDING = 1e-9  # relative; sums of the same costs in another order differ by less


class Arcs(NamedTuple):
    """A directed graph. Row n lists the arcs out of node n. All three arrays are int64."""

    start: Ints
    tail: Ints
    head: Ints

    @classmethod
    def of(cls, node_count: int, tail: Ints, head: Ints) -> tuple["Arcs", Ints]:
        """Return the graph of these arcs, and where each of its arcs stood in the input."""
        start = starts_from_counts(np.bincount(tail, minlength=node_count))
        order = np.empty(len(tail), dtype=np.int64)
        _sort_by_tail(tail, start[:-1].copy(), order)
        return cls(start, tail[order], head[order]), order

    @property
    def node_count(self) -> int:
        """The number of nodes."""
        return len(self.start) - 1

    def reversed(self) -> tuple["Arcs", Ints]:
        """Return the graph with every arc turned round, and each of its arcs' number in this one."""
        return Arcs.of(self.node_count, self.head, self.tail)


class Seeds(NamedTuple):
    """Nodes at which a search begins, with the cost already spent at each."""

    nodes: Ints
    cost: Floats

    @classmethod
    def at(cls, node: int) -> "Seeds":
        """Return one node, at no cost."""
        return cls(np.array([node], dtype=np.int64), np.zeros(1))


class Slack(NamedTuple):
    """Which paths count as near the cheapest: those up to `stretch` times its cost, or up to `at_least`."""

    stretch: float
    at_least: float = 0.0
    known: float = math.inf  # the cost of a path found by other means


class _Front(NamedTuple):
    """A search in progress."""

    start: Ints
    head: Ints
    arc_cost: Floats
    to_go: Floats  # a floor under the cost on from each node, or empty
    cost: Floats  # infinite except at settled nodes
    offer: Floats  # the best cost seen so far; all infinite between searches
    parent: Ints
    order: Ints
    heap: Heap


class Search:
    """A tree of cheapest paths that can be grown again and again, paying only for the nodes it visits.

    Afterwards, `order` lists the nodes reached, parents first; `cost` is infinite at all others; and `parent`
    is the arc into each, or -1 - i at seed i. No cost may be negative. One thread may use it at a time.
    """

    def __init__(self, arcs: Arcs) -> None:
        count = arcs.node_count
        self.arcs = arcs
        self.cost, self._offer = np.full((2, count), np.inf)
        self.parent, self._order = np.empty((2, count), dtype=np.int64)
        self._heap = Heap.with_room(2 * len(arcs.head) + count)  # `rerun` may try an arc twice
        self.order = self._order[:0]
        self._was_interrupted = False

    def run(
        self,
        arc_cost: Floats,
        seeds: Seeds,
        *,
        most: float = math.inf,
        goal: int = -1,
        to_go: Floats = NOTHING,
    ) -> "Search":
        """Grow the tree up to a cost, or until it holds the goal. With `to_go`, this is A*."""
        front = self._begin(arc_cost, seeds, to_go)
        self._finish(_grow(front, min(float(most), 1e300), goal))
        return self

    def rerun(self, arc_cost: Floats, seeds: Seeds, *, most: float = math.inf) -> "Search":
        """Do as `run`, by mending the last tree, which had the same seed nodes. Quick if few paths change."""
        earlier, most = self.order.copy(), min(float(most), 1e300)
        front = self._begin(arc_cost, seeds, NOTHING)
        _offer_old_paths(front, self.arcs.tail, earlier, most)
        offered = np.flatnonzero(self._offer < np.inf)  # in the order of their arcs in memory
        _offer_shortcuts(front, offered, self._offer[offered], most)
        mended = self._order[: _grow(front, most, -1)]
        kept = earlier[np.isfinite(self._offer[earlier])]  # settling a node takes away its offer
        self.cost[kept] = self._offer[kept]
        count = len(kept) + len(mended)
        self._order[:count] = np.concatenate((kept, mended))  # all that follows a mended node is mended
        self._finish(count)
        return self

    def meet(
        self,
        arc_cost: Floats,
        seeds: Seeds,
        other: "Search",
        other_cost: Floats,
        other_seeds: Seeds,
        slack: Slack,
    ) -> tuple[float, Ints]:
        """Grow towards a search of the reversed graph. Return the least cost, and the nodes within slack."""
        fronts = self._begin(arc_cost, seeds, NOTHING), other._begin(other_cost, other_seeds, NOTHING)
        count, other_count, least, most = _grow_both(*fronts, Slack(*map(float, slack)))
        self._finish(count)
        other._finish(other_count)
        return least, self.order[self.cost[self.order] + other.cost[self.order] <= most]

    def arcs_to(self, nodes: Ints) -> tuple[Ints, Ints, Ints]:
        """Return the arcs from its seed to each reached node, as a ragged array, and that seed's number."""
        start = np.zeros(len(nodes) + 1, dtype=np.int64)
        seed = np.empty(len(nodes), dtype=np.int64)
        _count_steps(self.arcs.tail, self.parent, nodes, start, seed)
        arcs = np.empty(start[-1], dtype=np.int64)
        _list_steps(self.arcs.tail, self.parent, nodes, start, arcs)
        return start, arcs, seed

    def path_to(self, node: int) -> Ints:
        """Return the arcs from its seed to one reached node."""
        return self.arcs_to(np.array([node], dtype=np.int64))[1]

    def totals(self, values: Floats, carry: Floats = NOTHING) -> Floats:
        """Sum a value of the arcs along the path to each node. Where `carry` is 0 the sum begins anew."""
        totals = np.full(len(self.cost), np.nan)
        _add_along(self.arcs.tail, self.parent, self.order, values, carry, totals)
        return totals

    def _begin(self, arc_cost: Floats, seeds: Seeds, to_go: Floats) -> _Front:
        if self._was_interrupted:  # by Ctrl-C, say, which left labels that no list names
            self.cost[:] = self._offer[:] = np.inf
        self._was_interrupted = True
        self.cost[self.order] = np.inf
        self._heap.size[0] = 0
        labels = self.cost, self._offer, self.parent, self._order
        front = _Front(self.arcs.start, self.arcs.head, arc_cost, to_go, *labels, self._heap)
        _sow(front, seeds)
        return front

    def _finish(self, count: int) -> None:
        self.order = self._order[:count]
        self._offer[self.order] = self._offer[self._heap.item[: self._heap.size[0]]] = np.inf
        self._was_interrupted = False


@lean_kernel
def _sow(front: _Front, seeds: Seeds) -> None:
    for seed in range(len(seeds.nodes)):
        node = seeds.nodes[seed]
        if seeds.cost[seed] < front.offer[node]:
            front.offer[node], front.parent[node] = seeds.cost[seed], -1 - seed
    for seed in range(len(seeds.nodes)):
        if front.parent[seeds.nodes[seed]] == -1 - seed:
            push(front.heap, seeds.cost[seed], seeds.nodes[seed])


@inner_kernel
def _settle(front: _Front, node: int, most: float) -> None:
    """Fix a node's cost, and offer its neighbours a way through it."""
    cost = front.cost[node] = front.offer[node]
    front.offer[node] = -np.inf
    for arc in range(front.start[node], front.start[node + 1]):
        head, reached = front.head[arc], cost + front.arc_cost[arc]
        # A tie counts on the arc that made the offer: when mending, rounding can hide a gain.
        if reached < front.offer[head] or (reached == front.offer[head] and front.parent[head] == arc):
            key = reached + (front.to_go[head] if len(front.to_go) else 0.0)
            if key <= most:
                front.offer[head], front.parent[head] = reached, arc
                push(front.heap, key, head)


@lean_kernel
def _grow(front: _Front, most: float, goal: int) -> int:
    count = 0
    while front.heap.size[0] > 0:
        node = pop(front.heap)
        if front.cost[node] == np.inf:
            _settle(front, node, most)
            front.order[count] = node
            count += 1
            if node == goal:
                break
    return count


@lean_kernel
def _offer_old_paths(front: _Front, tail: Ints, earlier: Ints, most: float) -> None:
    """Offer each node of an earlier tree the path that it had, and leave the heap empty."""
    front.heap.size[0] = 0
    for node in earlier:
        arc = front.parent[node]
        if arc >= 0 and front.offer[tail[arc]] + front.arc_cost[arc] <= most:
            front.offer[node] = front.offer[tail[arc]] + front.arc_cost[arc]


@lean_kernel
def _offer_shortcuts(front: _Front, nodes: Ints, cost: Floats, most: float) -> None:
    """Put on the heap each node that one arc from these nodes reaches more cheaply."""
    for row in range(len(nodes)):
        for arc in range(front.start[nodes[row]], front.start[nodes[row] + 1]):
            head, reached = front.head[arc], cost[row] + front.arc_cost[arc]
            if reached < front.offer[head] and reached <= most:
                front.offer[head], front.parent[head] = reached, arc
                push(front.heap, reached, head)


@inner_kernel
def _advance(front: _Front, other: _Front, count: int, most: float) -> int:
    """Settle the next node, unless every path through it is too dear. Return the count of nodes met."""
    node = pop(front.heap)
    if front.offer[node] == -np.inf:
        return count
    # What the other search has not yet settled lies beyond its front.
    to_go = min(other.cost[node], other.heap.key[0]) if other.heap.size[0] else other.cost[node]
    if front.offer[node] + to_go > most:
        front.offer[node] = -np.inf  # closed for good, and left without a cost
    else:
        _settle(front, node, most)
    front.order[count] = node
    return count + 1


@lean_kernel
def _grow_both(forward: _Front, backward: _Front, slack: Slack) -> tuple[int, int, float, float]:
    # Two balls grow until their radii add up to the limit. From then on each spreads only inside the other.
    least = slack.known
    ahead = behind = len(forward.to_go)  # zero, but not a constant that the callee is compiled again for
    while True:
        most = min(max(slack.stretch * least, slack.at_least) * (1.0 + ROUNDING), 1e300)
        if forward.heap.size[0] and (ahead <= behind or not backward.heap.size[0]):
            node = forward.heap.item[0]
            ahead = _advance(forward, backward, ahead, most)
        elif backward.heap.size[0]:
            node = backward.heap.item[0]
            behind = _advance(backward, forward, behind, most)
        else:
            return ahead, behind, least, most
        least = min(least, forward.cost[node] + backward.cost[node])


@lean_kernel
def _sort_by_tail(tail: Ints, free: Ints, order: Ints) -> None:
    for arc in range(len(tail)):
        order[free[tail[arc]]] = arc
        free[tail[arc]] += 1


@lean_kernel
def _count_steps(tail: Ints, parent: Ints, nodes: Ints, start: Ints, seed: Ints) -> None:
    for row in range(len(nodes)):
        arc, steps = parent[nodes[row]], 0
        while arc >= 0:
            arc, steps = parent[tail[arc]], steps + 1
        start[row + 1], seed[row] = start[row] + steps, -1 - arc


@lean_kernel
def _list_steps(tail: Ints, parent: Ints, nodes: Ints, start: Ints, arcs: Ints) -> None:
    for row in range(len(nodes)):
        node = nodes[row]
        for at in range(start[row + 1] - 1, start[row] - 1, -1):
            arcs[at] = parent[node]
            node = tail[parent[node]]


@lean_kernel
def _add_along(tail: Ints, parent: Ints, order: Ints, values: Floats, carry: Floats, totals: Floats) -> None:
    for node in order:
        arc = parent[node]
        if arc < 0:
            totals[node] = 0.0
        else:
            totals[node] = values[arc] + totals[tail[arc]] * (carry[arc] if len(carry) else 1.0)
