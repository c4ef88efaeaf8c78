"""The moves that a route may make: the network with its one-ways, closures and bans built in."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roadpace.arrays import Bools, Ints, row_of_each, take_rows
from roadpace.roads.connectivity import groups_of_linked
from roadpace.roads.network import Network
from roadpace.routing.graph.dijkstra import Arcs, Search, Seeds
from roadpace.routing.graph.ends_only import without_short_cuts

_MAIN_PART_STATES = 1000  # a choice: a part this large is a town of its own, even beside a larger one


@dataclass(frozen=True, eq=False, repr=False)
class DrivingGraph:
    """States joined by legal turns.

    A state is an edge just driven. State e is edge e; each further state is an edge reached along the
    beginning of a ban of three or more edges, and so lacks the turn that would complete the ban. Last
    come the copies of states for routes that have turned off the main network: see `ends_only`.
    """

    network: Network
    state_edge: Ints
    forward: Arcs
    backward: Arcs
    backward_arc: Ints  # the forward arc that each backward arc mirrors
    copied: Ints  # rising: the state that each copy stands for

    def states_on(self, edges: Ints) -> tuple[Ints, Ints]:
        """Return every state on these edges, and for each the position of its edge among them."""
        extra, row = np.nonzero(self.state_edge[self.network.edge_count :, None] == edges)
        states = np.concatenate((edges, extra + self.network.edge_count))
        return states, np.concatenate((np.arange(len(edges)), row))

    def setting_out_anew(self, states: Ints) -> Ints:
        """Return the states in which a route goes on from a via point, free to return to the main network."""
        return np.concatenate((np.arange(self._first_copy), self.copied))[states]

    def leaving_junction(self, edges: Ints) -> Ints:
        """Return the states that begin on a junction's edges. One on the main network turns off at once."""
        is_copied = np.isin(edges, self.copied)
        if is_copied.all():
            return edges
        turns_off = is_copied & self.network.edge_ends_only[edges]
        return np.where(turns_off, self._first_copy + np.searchsorted(self.copied, edges), edges)

    def reaching_junction(self, edges: Ints) -> Ints:
        """Return the states that end on a junction's edges. One on the main network takes no short cut."""
        states, row = self.states_on(edges)
        if np.isin(edges, self.copied).all():
            return states
        return states[(states < self._first_copy) | ~self.network.edge_ends_only[edges[row]]]

    @property
    def _first_copy(self) -> int:
        return len(self.state_edge) - len(self.copied)

    def allows(self, edges: Ints) -> bool:
        """Return whether these edges are usable and break no ban when driven in sequence."""
        network, driven = self.network, edges.tolist()
        bans = np.flatnonzero(np.isin(network.ban_edges[network.ban_start[:-1]], edges))
        for row in bans:
            ban = network.ban_edges[network.ban_start[row] : network.ban_start[row + 1]].tolist()
            if any(driven[first : first + len(ban)] == ban for first in np.flatnonzero(edges == ban[0])):
                return False
        return bool(network.edge_usable[edges].all())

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
        part = groups_of_linked(arcs.tail, arcs.head, arcs.node_count, "strong")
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
    legal = (head >= 0) & ~turns.banned[turn] & network.edge_usable[from_edge] & network.edge_usable[to_edge]
    u_turn = network.edge_twin[from_edge] == to_edge
    kept = _without_needless_u_turns(len(state_edge), tail, head, legal & ~u_turn, legal & u_turn)
    ends_only = network.edge_ends_only[state_edge]
    if ends_only.any():  # to through traffic, a street that goes on as a private road is a dead end
        public = legal & ~ends_only[tail] & ~ends_only[head]
        kept |= _without_needless_u_turns(len(state_edge), tail, head, public & ~u_turn, public & u_turn)

    tail, head, copied = without_short_cuts(
        tail[kept], head[kept], ends_only, network.edge_length_m[state_edge]
    )
    state_edge = np.concatenate((state_edge, state_edge[copied]))
    forward, _ = Arcs.of(len(state_edge), tail, head)
    return DrivingGraph(network, state_edge, forward, *forward.reversed(), copied)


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
    part = groups_of_linked(tail[kept], head[kept], count, "strong")
    return kept | (u_turn & (part[tail] != part[head]))
