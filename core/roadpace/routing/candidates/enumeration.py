"""Routes through a subgraph in order of weight, leaving out those with a needless loop.

A loop is needless if the route could have gone straight from before it to after it. Where no turn is banned,
the routes without one are the simple paths; a loop that gets round a ban stays.
"""

from typing import NamedTuple

import numpy as np

from roadpace.arrays import Floats, Ints, row_of_each, take_rows
from roadpace.compiled import inner_kernel, lean_kernel
from roadpace.heap import Heap, pop, push
from roadpace.routing.graph.dijkstra import ROUNDING, Arcs
from roadpace.routing.graph.subgraph import SINK, SOURCE, ArcPath, Subgraph

_MOST_STEPS = 100_000  # a choice: bounds the work to a few milliseconds
_MOST_DIVES = _MOST_STEPS // 20  # likewise, as each dive first retraces its beginning


class _Guide(NamedTuple):
    weight: Floats  # of each arc
    weight_to_go: Floats  # from each node, at least
    best_arc: Ints  # the first arc of that cheapest way on
    time_s: Floats
    time_to_go_s: Floats


class _Steps(NamedTuple):
    """A tree of the beginnings of routes: each step is an arc that follows an earlier step."""

    arc: Ints
    before: Ints
    weight: Floats  # so far
    time_s: Floats


def cheapest_paths(subgraph: Subgraph, weights: Floats, count: int, most_s: float) -> list[ArcPath]:
    """Return the cheapest routes whose expected time is within the limit; fewer if the work runs out."""
    tree = subgraph.tree_to_sink(weights)
    best_arc = np.full(subgraph.arcs.node_count, -1)
    best_arc[tree.order[1:]] = subgraph.backward_arc[tree.parent[tree.order[1:]]]
    guide = _Guide(weights, tree.cost, best_arc, subgraph.mean_s, subgraph.quickest_on.cost)

    room = _MOST_STEPS + len(weights)  # a dive that has begun can finish
    steps = _Steps(np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room), np.empty(room))
    last_steps = np.full(count, -1)
    passed = np.zeros(subgraph.arcs.node_count, dtype=np.int64)
    limit_s = min(most_s * (1.0 + ROUNDING), 1e300)
    _enumerate(subgraph.arcs, guide, limit_s, steps, Heap.with_room(room), passed, last_steps)
    path = np.empty(subgraph.arcs.node_count, dtype=np.int64)
    return [path[_trace_back(steps, step, path) :].copy() for step in last_steps[last_steps >= 0]]


def has_needless_loop(subgraph: Subgraph, path: ArcPath) -> bool:
    """Return whether some arc leads from a node of the route to a later one than the next."""
    arcs = subgraph.arcs
    position = np.zeros(arcs.node_count, dtype=np.int64)
    position[arcs.head[path]] = np.arange(len(path))
    start, leaving = take_rows(arcs.start, arcs.tail[path])
    return bool((position[arcs.head[leaving]] > row_of_each(start)).any())


@lean_kernel
def _enumerate(
    arcs: Arcs, guide: _Guide, most_s: float, steps: _Steps, heap: Heap, passed: Ints, last_steps: Ints
) -> None:
    # Take the most promising beginning and dive along its cheapest way on, noting each side road as another
    # beginning. A node that the route has visited, or could have turned into, gets the dive's number.
    used = heap.size[0]
    found, step, dive = 0, -1, 1
    while True:
        node = SOURCE if step < 0 else arcs.head[steps.arc[step]]
        onward = -1
        for arc in range(arcs.start[node], arcs.start[node + 1]):
            head = arcs.head[arc]
            time_s = guide.time_s[arc] + (steps.time_s[step] if step >= 0 else 0.0)
            if passed[head] != dive and time_s + guide.time_to_go_s[head] <= most_s:
                steps.arc[used], steps.before[used], steps.time_s[used] = arc, step, time_s
                steps.weight[used] = guide.weight[arc] + (steps.weight[step] if step >= 0 else 0.0)
                if arc == guide.best_arc[node]:
                    onward = used
                else:
                    push(heap, steps.weight[used] + guide.weight_to_go[head], used)
                used += 1
        _mark_options(arcs, node, passed, dive)
        if onward >= 0:
            step = onward
            continue
        if node == SINK:
            last_steps[found] = step
            found += 1
        if found == len(last_steps) or not heap.size[0] or used > _MOST_STEPS or dive > _MOST_DIVES:
            return
        step = earlier = pop(heap)
        dive += 1
        while earlier >= 0:
            _mark_options(arcs, arcs.tail[steps.arc[earlier]], passed, dive)
            earlier = steps.before[earlier]


@inner_kernel
def _mark_options(arcs: Arcs, node: int, passed: Ints, dive: int) -> None:
    for arc in range(arcs.start[node], arcs.start[node + 1]):
        passed[arcs.head[arc]] = dive


@lean_kernel
def _trace_back(steps: _Steps, step: int, path: Ints) -> int:
    first = len(path)
    while step >= 0:
        first -= 1
        path[first], step = steps.arc[step], steps.before[step]
    return first
