"""A network as it is saved, and the checks that it passes on its way back."""

from typing import Any

import numpy as np

from roadpace.errors import InputError
from roadpace.roads import limits
from roadpace.roads.modes.classes import ROAD_CLASSES
from roadpace.roads.network import Network
from roadpace.roads.projection import Projection
from roadpace.state import State, StateReader

_ARRAY_TYPES = {
    **dict.fromkeys(["edge_from", "edge_to", "edge_twin", "edge_name", "ban_edges"], np.int32),
    **dict.fromkeys(["edge_way_id", "point_start", "point_osm_id", "ban_start"], np.int64),
    **dict.fromkeys(["edge_class", "edge_lanes"], np.uint8),
    **dict.fromkeys(["edge_open", "edge_tunnel", "edge_roundabout", "point_signal"], np.bool_),
    **dict.fromkeys(["edge_limit_kph", "point_x", "point_y"], np.float64),
}


def network_state(network: Network) -> State:
    """Return all that makes up a network."""
    return {
        "centre_lon": float(network.projection.centre_lon),
        "centre_lat": float(network.projection.centre_lat),
        "piece_length_m": float(network.piece_length_m),
        "credit": network.credit,
        "names": list(network.names),
        "road_notes": list(network.notes),
        **{name: np.asarray(getattr(network, name), dtype=dtype) for name, dtype in _ARRAY_TYPES.items()},
    }


def network_from_state(state: StateReader) -> Network:
    """Return the saved network, or raise ModelFileError if compiled code could not trust it."""
    centre_lon, centre_lat = state.value("centre_lon", float), state.value("centre_lat", float)
    state.require(abs(centre_lon) <= 180, "centre_lon")
    state.require(abs(centre_lat) <= 90, "centre_lat")
    names = _texts(state, "names")
    state.require(names[:1] == ("",), "names")
    network = Network(
        projection=Projection(centre_lon, centre_lat),
        piece_length_m=state.value("piece_length_m", float),
        credit=state.value("credit", str),
        names=names,
        notes=_texts(state, "road_notes"),
        **_arrays(state, len(names)),
    )
    _check_geometry(state, network)
    _check_topology(state, network)
    try:
        limits.check_piece_count(network.edge_length_m, network.piece_length_m)
    except InputError:
        state.require(False, "piece_length_m")
    return network


def _texts(state: StateReader, name: str) -> tuple[str, ...]:
    texts = tuple(state.value(name, list))
    state.require(all(isinstance(text, str) for text in texts), name)
    return texts


def _arrays(state: StateReader, name_count: int) -> dict[str, Any]:
    edges, points = state.value("edge_from", np.ndarray).size, state.value("point_x", np.ndarray).size
    state.require(edges > 0, "edge_from")
    reach_m = limits.FARTHEST_FROM_CENTRE_M
    ranges = {
        **dict.fromkeys(["edge_from", "edge_to"], (0, 2 * edges - 1)),
        **dict.fromkeys(["point_x", "point_y"], (-reach_m, reach_m)),
        "edge_twin": (-1, edges - 1),
        "edge_class": (0, len(ROAD_CLASSES) - 1),
        "edge_name": (0, name_count - 1),
        "edge_limit_kph": (1, 1000),
        "ban_edges": (0, edges - 1),
    }
    arrays: dict[str, Any] = {}
    for name, dtype in _ARRAY_TYPES.items():
        if not name.endswith("_start"):
            low, high = ranges.get(name, (-np.inf, np.inf))
            size = {"edge": edges, "point": points}.get(name.split("_")[0])
            arrays[name] = state.array(
                name, dtype, size, low=low, high=high, allow_nan=name == "edge_limit_kph"
            )
    arrays["point_start"] = state.starts("point_start", total=points, rows=edges, shortest=2)
    arrays["ban_start"] = state.starts("ban_start", total=len(arrays["ban_edges"]), shortest=2)
    return arrays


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

    joined = network.edge_to[network.ban_edges[:-1]] == network.edge_from[network.ban_edges[1:]]
    joined[network.ban_start[1:-1] - 1] = True
    state.require(joined.all(), "ban_edges")
