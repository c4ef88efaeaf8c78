"""The moves that a route may make: the network with its one-ways, closures and bans built in."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from roadpace.arrays import Bools, Ints, row_of_each, take_rows
from roadpace.roads.network import Network
from roadpace.routing.graph.dijkstra import Arcs, Search, Seeds

_MAIN_PART_STATES = 1000  # a choice: a part this large is a town of its own, even beside a larger one


@dataclass(frozen=True, eq=False, repr=False)
class DrivingGraph:
    """States joined by legal turns.

    A state is an edge just driven. State e is edge e; each further state is an edge reached along the
    beginning of a ban of three or more edges, and so lacks the turn that would complete the ban.
    """

    network: Network
    state_edge: Ints
    forward: Arcs
    backward: Arcs
    backward_arc: Ints  # the forward arc that each backward arc mirrors

    def states_on(self, edges: Ints) -> tuple[Ints, Ints]:
        """Return every state on these edges, and for each the position of its edge among them."""
        extra, row = np.nonzero(self.state_edge[self.network.edge_count :, None] == edges)
        states = np.concatenate((edges, extra + self.network.edge_count))
        return states, np.concatenate((np.arange(len(edges)), row))

    def allows(self, edges: Ints) -> bool:
        """Return whether these edges are open and break no ban when driven in sequence."""
        network, driven = self.network, edges.tolist()
        bans = np.flatnonzero(np.isin(network.ban_edges[network.ban_start[:-1]], edges))
        for row in bans:
            ban = network.ban_edges[network.ban_start[row] : network.ban_start[row + 1]].tolist()
            if any(driven[first : first + len(ban)] == ban for first in np.flatnonzero(edges == ban[0])):
                return False
        return bool(network.edge_open[edges].all())

    @cached_property
    def leads_to_main(self) -> Bools:
        """For each edge, whether the main body of the network can be reached from it."""
        return self._joined_to_main(self.backward)[: self.network.edge_count]

    @cached_property
    def reached_from_main(self) -> Bools:
        """For each edge, whether it can be reached from the main body of the network."""
        reached = np.zeros(self.network.edge_count, dtype=np.bool_)
        reached[self.state_edge[self._joined_to_main(self.forward)]] = True
        return reached

    def _joined_to_main(self, arcs: Arcs) -> Bools:
        part = _strong_parts(arcs.node_count, arcs.tail, arcs.head)
        size = np.bincount(part)[part]
        main = np.flatnonzero(size >= np.clip(size.max(), 2, _MAIN_PART_STATES))
        return np.isfinite(Search(arcs).run(np.ones(len(arcs.head)), Seeds(main, np.zeros(len(main)))).cost)


def build_graph(network: Network) -> DrivingGraph:
    """Return the legal moves of a network."""
    bans = _long_bans(network)
    beginnings = sorted({ban[:length] for ban in bans for length in range(2, len(ban))})
    last_edges = np.array([beginning[-1] for beginning in beginnings], dtype=np.int64)
    state_edge = np.concatenate((np.arange(network.edge_count), last_edges))

    turns = network.turns
    start, turn = take_rows(turns.start, state_edge)
    tail, to_edge = row_of_each(start), turns.to_edge[turn].astype(np.int64)
    head = _follow_bans(bans, beginnings, network.edge_count, start, to_edge)
    from_edge = state_edge[tail]
    legal = (head >= 0) & ~turns.banned[turn] & network.edge_open[from_edge] & network.edge_open[to_edge]
    u_turn = network.edge_twin[from_edge] == to_edge
    kept = _without_needless_u_turns(len(state_edge), tail, head, legal & ~u_turn, legal & u_turn)

    forward, _ = Arcs.of(len(state_edge), tail[kept], head[kept])
    return DrivingGraph(network, state_edge, forward, *forward.reversed())


def _long_bans(network: Network) -> set[tuple[int, ...]]:
    start = network.ban_start
    rows = np.flatnonzero(np.diff(start) > 2)
    return {tuple(network.ban_edges[start[row] : start[row + 1]].tolist()) for row in rows}


def _follow_bans(
    bans: set[tuple[int, ...]], beginnings: list[tuple[int, ...]], edge_count: int, start: Ints, to_edge: Ints
) -> Ints:
    """Return the state that each turn leads to, or -1 where it completes a ban.

    Bans may overlap, so a state stands for the longest run of latest edges that begins any of them.
    """
    state_of = {beginning: edge_count + row for row, beginning in enumerate(beginnings)}
    head = to_edge.copy()
    for driven, state in ({ban[:1]: ban[0] for ban in bans} | state_of).items():
        for arc in range(start[state], start[state + 1]):
            runs = [(*driven[first:], int(to_edge[arc])) for first in range(len(driven))]
            if bans.isdisjoint(runs):
                head[arc] = next((state_of[run] for run in runs if run in state_of), to_edge[arc])
            else:
                head[arc] = -1
    return head


def _without_needless_u_turns(count: int, tail: Ints, head: Ints, onward: Bools, u_turn: Bools) -> Bools:
    """Keep a U-turn only at a dead end, or where no other way leads to the opposite lane and back."""
    dead_end = np.bincount(tail[onward], minlength=count) == 0
    kept = onward | (u_turn & dead_end[tail])
    part = _strong_parts(count, tail[kept], head[kept])
    return kept | (u_turn & (part[tail] != part[head]))


def _strong_parts(count: int, tail: Ints, head: Ints) -> Ints:
    joined = csr_array((np.ones(len(tail)), (tail, head)), shape=(count, count))
    return connected_components(joined, connection="strong")[1]
