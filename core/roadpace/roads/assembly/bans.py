"""Turn restrictions and barriers, as sequences of edges that cars must not drive."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby, pairwise

import numpy as np

from roadpace.arrays import Bools, Ints
from roadpace.roads.assembly.ways import Restriction
from roadpace.roads.network import Network

Ban = tuple[int, ...]


def restriction_bans(network: Network, point_node: Ints, restrictions: Sequence[Restriction]) -> set[Ban]:
    """Return the bans that restrictions imply. One that names an impossible move implies none."""
    edge_of_step = _edges_of_steps(network, point_node, restrictions)
    bans: set[Ban] = set()
    allowed_after: dict[Ban, set[int]] = defaultdict(set)
    for nodes, only, _ in restrictions:
        edges = tuple(edge for edge, _ in groupby(edge_of_step.get(step, -1) for step in pairwise(nodes)))
        if len(edges) < 2 or -1 in edges:
            continue
        if only:
            for driven in range(1, len(edges)):
                allowed_after[edges[:driven]].add(edges[driven])
        else:
            bans.add(edges)
    # Mappers do put two "only" restrictions on one approach; they mean that either way on is allowed.
    for approach, allowed in allowed_after.items():
        bans.update((*approach, edge) for edge in _onward_edges(network, approach[-1]) if edge not in allowed)
    return bans


def barrier_bans(network: Network, point_node: Ints, barrier: Bools, clear: set[tuple[int, int]]) -> set[Ban]:
    """Return bans on every way on but turning back, at the nodes with a barrier.

    The road stays open on both sides, so a route can still begin or end beside a bollard. Turns between two
    arms that are `clear`, each given as the node and its neighbour, do not pass the barrier.
    """
    first, last = network.point_start[:-1], network.point_start[1:] - 1
    return {
        (edge, onward)
        for edge in np.flatnonzero(barrier[point_node[last]]).tolist()
        for onward in _onward_edges(network, edge)
        if onward != network.edge_twin[edge]
        and not clear.issuperset(
            (point_node[last[edge]], point_node[beside]) for beside in (last[edge] - 1, first[onward] + 1)
        )
    }


def _onward_edges(network: Network, edge: int) -> list[int]:
    turns = network.turns
    return turns.to_edge[turns.start[edge] : turns.start[edge + 1]].tolist()


def _edges_of_steps(
    network: Network, point_node: Ints, restrictions: Sequence[Restriction]
) -> dict[tuple[int, int], int]:
    named = np.isin(point_node, [node for restriction in restrictions for node in restriction.nodes])
    point = np.flatnonzero(named[:-1] & named[1:])
    edge = np.searchsorted(network.point_start, point, side="right") - 1
    inside = point + 1 < network.point_start[edge + 1]
    steps = zip(point_node[point[inside]].tolist(), point_node[point[inside] + 1].tolist(), strict=True)
    return dict(zip(steps, edge[inside].tolist(), strict=True))
