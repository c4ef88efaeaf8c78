"""What a road means to a point beside it: whether one can step onto it, and whether it is a tiny island."""

from weakref import WeakKeyDictionary

import numpy as np

from roadpace.arrays import Bools, Ints
from roadpace.roads.connectivity import groups_of_linked
from roadpace.roads.modes.classes import ROAD_CLASSES
from roadpace.roads.network import Network
from roadpace.routing.graph.states import DrivingGraph

_FENCED_CLASSES = {"motorway": "motorway", "motorway_link": "ramp", "trunk_link": "ramp", "ferry": "ferry"}
_IS_FENCED = np.isin(ROAD_CLASSES, list(_FENCED_CLASSES))
_TINY_ISLAND_M = 2000.0  # of road, each direction counted; a choice: a yard or a car park, but no village

_tiny_islands: WeakKeyDictionary[DrivingGraph, Bools] = WeakKeyDictionary()


def takes_points(graph: DrivingGraph, edges: Ints) -> Bools:
    """Return whether a trip may begin or end on each edge. A private road that is cut off serves nobody."""
    is_open = graph.network.edge_open[edges]
    is_private = graph.network.edge_ends_only[edges] & ~is_open
    if not is_private.any():  # saves two searches of the whole graph
        return is_open
    return is_open | (is_private & graph.leads_to_main[edges] & graph.reached_from_main[edges])


def is_street(network: Network, edges: Ints) -> Bools:
    """Return whether one can step onto each edge from the land beside it."""
    return ~(_IS_FENCED[network.edge_class[edges]] | network.edge_tunnel[edges] | network.edge_bridge[edges])


def kind_of_road(network: Network, edge: int) -> str:
    """Return what messages call an edge that is no street."""
    if network.edge_tunnel[edge]:
        return "tunnel"
    return _FENCED_CLASSES.get(ROAD_CLASSES[network.edge_class[edge]], "bridge")


def on_tiny_island(graph: DrivingGraph, edges: Ints) -> Bools:
    """Return whether each edge is among a few roads that are cut off from the main network both ways."""
    if graph not in _tiny_islands:
        network = graph.network
        apart = ~(graph.leads_to_main | graph.reached_from_main)
        apart &= takes_points(graph, np.arange(network.edge_count))
        ends = network.edge_from[apart], network.edge_to[apart]
        island = groups_of_linked(*ends, network.junction_count)[network.edge_from]
        length_m = np.bincount(island, network.edge_length_m * apart)
        _tiny_islands[graph] = apart & (length_m[island] <= _TINY_ISLAND_M)
    return _tiny_islands[graph][edges]
