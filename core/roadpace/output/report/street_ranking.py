"""Well-observed edges, gathered into the streets that people know."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from roadpace.arrays import Columns, Floats, Ints
from roadpace.roads.modes.classes import ROAD_CLASSES
from roadpace.roads.network import Network

# Choices: below these, a few odd trips or one traffic light would put a street at the top of a ranking.
LEAST_TRIPS = 10
LEAST_LENGTH_M = 250.0


class Street(NamedTuple):
    """A connected run of edges of one name, with both directions together."""

    name: str
    road_class: str
    length_m: float
    trips: float  # on an average metre, in one direction
    speed_kph: float
    spread: float  # of one trip's time over a kilometre, as a share of it; edges are taken as independent


def observed_streets(network: Network, columns: Columns) -> list[Street]:
    """Return the streets that are long enough, and were driven often enough, to be ranked."""
    edges = np.flatnonzero(columns["trips"] >= LEAST_TRIPS)
    if not len(edges):
        return []
    street, metres = _street_of(network, edges), network.edge_length_m[edges]

    def total(values: Floats) -> Floats:
        return np.bincount(street, values).astype(np.float64)

    driven_m = total(metres)
    length_m = total(np.where(np.isin(network.edge_twin[edges], edges), metres / 2, metres))
    trips = total(columns["trips"][edges] * metres) / driven_m
    speed_kph = 3.6 * driven_m / total(columns["mean_s"][edges])
    sd_per_km_s = np.sqrt(total(columns["sd_s"][edges] ** 2) * 1000 / driven_m)
    spread = sd_per_km_s * speed_kph / 3600
    by_length = np.argsort(-metres, kind="stable")
    longest_edge = edges[by_length[np.unique(street[by_length], return_index=True)[1]]]
    return [
        Street(_name(network, edge), ROAD_CLASSES[network.edge_class[edge]], *figures)
        for edge, *figures in zip(longest_edge, length_m, trips, speed_kph, spread, strict=True)
        if figures[0] >= LEAST_LENGTH_M
    ]


def _street_of(network: Network, edges: Ints) -> Ints:
    """Return a number for each edge, shared by those that meet and have one name, or no name and one way."""
    name = network.edge_name[edges]
    identity = np.column_stack([name, np.where(name == 0, network.edge_way_id[edges], 0)])
    ends = [np.column_stack([identity, end[edges]]) for end in (network.edge_from, network.edge_to)]
    first, last = np.unique(np.vstack(ends), axis=0, return_inverse=True)[1].reshape(2, -1)
    size = max(first.max(), last.max()) + 1
    links = sparse.coo_array((np.ones(len(edges)), (first, last)), shape=(size, size))
    return connected_components(links, directed=False)[1][first]


def _name(network: Network, edge: int) -> str:
    return network.names[network.edge_name[edge]] or f"No name (way {network.edge_way_id[edge]})"
