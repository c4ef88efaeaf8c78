"""Where a route turns round at a via point: in a dead end, which it must leave by the way it came."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from roadpace.arrays import Ints
from roadpace.roads.network import Network
from roadpace.routing.graph.router import EdgePoints, Router


def ways_on(router: Router, arrived: EdgePoints) -> tuple[EdgePoints, Ints]:
    """Return the points from which a route goes on from a via point, and the arrival that each follows."""
    network, edge = router.network, router.graph.state_edge[arrived.state]
    rest_m = network.edge_length_m[edge] - arrived.offset_m
    turning = np.flatnonzero(
        [
            _leads_into_dead_end(network, each) and (rest > 0.0 or _may_turn_at_end(network, each))
            for each, rest in zip(edge.tolist(), rest_m.tolist(), strict=True)
        ]
    )
    points = EdgePoints(
        np.concatenate((router.graph.setting_out_anew(arrived.state), network.edge_twin[edge[turning]])),
        np.concatenate((arrived.offset_m, rest_m[turning])),
    )
    return points, np.concatenate((np.arange(len(edge)), turning))


def _leads_into_dead_end(network: Network, edge: int) -> bool:
    """Return whether the opposite lane is the only way back from the end of an edge."""
    twin = network.edge_twin[edge]
    usable = network.edge_usable if network.edge_ends_only[edge] else network.edge_through
    if twin < 0 or not usable[twin]:
        return False
    others = usable.copy()
    others[twin] = False
    ends = network.edge_from[others], network.edge_to[others]
    roads = csr_array((np.ones(len(ends[0])), ends), shape=(network.junction_count,) * 2)
    beyond = breadth_first_order(roads, network.edge_to[edge], return_predecessors=False)
    return network.edge_from[edge] not in beyond


def _may_turn_at_end(network: Network, edge: int) -> bool:
    turns = network.turns
    own = slice(turns.start[edge], turns.start[edge + 1])
    return not turns.banned[own][turns.to_edge[own] == network.edge_twin[edge]].any()
