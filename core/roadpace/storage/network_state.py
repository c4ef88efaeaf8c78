"""A network as it is saved, and the checks across entries that it passes on its way back."""

import numpy as np

from roadpace.roads import limits
from roadpace.roads.modes.classes import ROAD_CLASSES
from roadpace.roads.network import Network
from roadpace.roads.projection import Projection
from roadpace.state import State, StateReader
from roadpace.storage.codec import decode, encode
from roadpace.storage.entries import NETWORK


def network_state(network: Network) -> State:
    """Return all that makes up a network."""
    return encode(network, NETWORK)


def network_from_state(state: StateReader) -> Network:
    """Return the saved network, or raise ModelFileError if compiled code could not trust it."""
    saved = decode(state, NETWORK, classes=len(ROAD_CLASSES), names=len(state.value("names", list)))
    state.require(saved["names"][:1] == [""], "names")
    saved |= {name: tuple(saved[name]) for name in ("names", "notes")}
    network = Network(projection=Projection(**saved.pop("projection")), **saved)
    for name, junction in (("edge_from", network.edge_from), ("edge_to", network.edge_to)):
        state.require(len(junction) > 0 and junction.max() < 2 * len(junction), name)
    _check_geometry(state, network)
    _check_topology(state, network)
    with state.parsing("piece_length_m"):
        limits.check_piece_count(network.edge_length_m, network.piece_length_m)
    return network


def _check_geometry(state: StateReader, network: Network) -> None:
    advances = np.diff(network.point_offset_m) > 0
    advances[network.point_start[1:-1] - 1] = True
    state.require(advances.all(), "point_x")

    junction = np.concatenate((network.edge_from, network.edge_to))
    end = np.concatenate((network.point_start[:-1], network.point_start[1:] - 1))
    some_end = np.zeros(network.junction_count, dtype=np.int64)
    some_end[junction] = end
    for name, values in (("point_x", network.point_x), ("point_y", network.point_y)):
        state.require((values[end] == values[some_end[junction]]).all(), name)


def _check_topology(state: StateReader, network: Network) -> None:
    for name, junction in (("edge_from", network.edge_from), ("edge_to", network.edge_to)):
        state.require(np.bincount(junction).max() <= limits.MOST_ARMS, name)

    edge = np.flatnonzero(network.edge_twin >= 0)
    twin = network.edge_twin[edge]
    length_m = network.point_offset_m[network.point_start[1:] - 1]
    mutual = (network.edge_twin[twin] == edge) & (twin != edge)
    opposite = (network.edge_from[twin] == network.edge_to[edge]) & (
        abs(length_m[twin] - length_m[edge]) < 0.01
    )
    points = np.diff(network.point_start)
    state.require((mutual & opposite & (points[twin] == points[edge])).all(), "edge_twin")

    for name, start, edges in (
        ("ban_edges", network.ban_start, network.ban_edges),
        ("timed_ban_edges", network.timed_ban_start, network.timed_ban_edges),
    ):
        joined = network.edge_to[edges[:-1]] == network.edge_from[edges[1:]]
        joined[start[1:-1] - 1] = True
        state.require(joined.all(), name)
