"""The roads to and from car ferries. A passenger is the customer that their signs and gates admit."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from roadpace.arrays import row_of_each
from roadpace.roads.assembly.bans import Ban
from roadpace.roads.connectivity import groups_of_linked, in_largest_part
from roadpace.roads.network import Network

_RESTRICTED_M = 1e6  # added for each restricted edge or gate, so that any public way to the ferry comes first


def with_public_ramps(network: Network, gate_turns: set[Ban]) -> tuple[Network, set[Ban]]:
    """Open to all the shortest ways between each ferry and the public roads. Return the other gates too."""
    is_ferry, count = network.edge_ferry & network.edge_open, network.edge_count
    if not is_ferry.any():
        return network, gate_turns
    turns = network.turns
    tail, head = row_of_each(turns.start), turns.to_edge
    at_gate = np.isin(tail * count + head, [edge * count + onward for edge, onward in gate_turns])
    legal = ~turns.banned & network.edge_open[tail] & network.edge_open[head]
    on_land, is_street = legal & ~is_ferry[tail] & ~is_ferry[head], network.edge_through & ~is_ferry
    public = on_land & ~at_gate & is_street[tail] & is_street[head]
    part = groups_of_linked(tail[public], head[public], count, "strong")
    shore = groups_of_linked(tail[on_land], head[on_land], count)
    main = np.flatnonzero(is_street & in_largest_part(part, shore, network.edge_length_m * is_street))

    ends_only, passed = network.edge_ends_only & ~is_ferry, set[Ban]()
    for near, far, order in ((tail, head, -1), (head, tail, 1)):  # boarding, then landing
        cost_m = network.edge_length_m[far] + _RESTRICTED_M * (at_gate | network.edge_ends_only[far])
        kept = legal & ~is_ferry[near]
        moves = csr_array((cost_m[kept], (near[kept], far[kept])), shape=(count, count))
        inland = dijkstra(moves, indices=main, min_only=True, return_predecessors=True)[1]
        for ferry in np.flatnonzero(is_ferry).tolist():
            path = [ferry]
            while inland[path[-1]] >= 0:
                path.append(int(inland[path[-1]]))
            ends_only[path] = False
            passed.update(pairwise(path[::order]))
    return replace(network, edge_ends_only=ends_only), gate_turns - passed
