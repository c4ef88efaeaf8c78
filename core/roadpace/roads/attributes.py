"""What the map says about each edge and piece, as table columns."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from roadpace.arrays import Columns, Objects
from roadpace.roads.modes.access import Access, access_of
from roadpace.roads.modes.classes import ROAD_CLASSES
from roadpace.roads.modes.timetables import access_text, hours_text
from roadpace.roads.network_arrays import NetworkArrays

_SHARED_WITH_PIECES = ("edge_id", "way_id", "name", "road_class", "oneway", "open_to_cars", "limit_kph")


def edge_attributes(network: NetworkArrays) -> Columns:
    """Return one row for each edge. `twin_id` is -1, `limit_kph` NaN and `lanes` 0 where there is none."""
    return {
        "edge_id": np.arange(network.edge_count),
        "from_junction": network.edge_from,
        "to_junction": network.edge_to,
        "twin_id": network.edge_twin,
        "way_id": network.edge_way_id,
        "name": np.array(network.names, dtype=object)[network.edge_name],
        "road_class": np.array(ROAD_CLASSES, dtype=object)[network.edge_class],
        "oneway": network.edge_twin < 0,
        "open_to_cars": network.edge_open,
        "ends_only": network.edge_ends_only,
        "timed_access": _timed_access(network),
        "limit_kph": network.edge_limit_kph,
        "crossing_s": np.where(network.edge_ferry, network.edge_crossing_s, np.nan),
        "lanes": network.edge_lanes.astype(np.int32),
        "tunnel": network.edge_tunnel,
        "bridge": network.edge_bridge,
        "roundabout": network.edge_roundabout,
        "signals": np.add.reduceat(network.point_signal, network.point_start[:-1], dtype=np.int32),
        "signals_at_m": _signals_at_m(network),
        "banned_turns": _banned_turns(network),
        "timed_turns": _timed_turns(network),
        "length_m": network.edge_length_m,
    }


def osm_node_column(network: NetworkArrays) -> Columns:
    """Return each edge's OSM nodes as text, or no column if there are none. It is large, so kept apart."""
    if not network.point_osm_id.any():
        return {}
    ids = list(map(str, network.point_osm_id.tolist()))
    rows = [" ".join(ids[first:end]) for first, end in pairwise(network.point_start.tolist())]
    return {"osm_nodes": np.array(rows, dtype=object)}


def piece_attributes(network: NetworkArrays) -> Columns:
    """Return one row for each piece. `offset_m` is where it begins on its edge."""
    edge, of_edges = network.piece_edge, edge_attributes(network)
    piece = np.arange(network.piece_count)
    return {
        "piece_id": piece,
        **{name: of_edges[name][edge] for name in _SHARED_WITH_PIECES},
        "offset_m": (piece - network.piece_start[edge]) * network.piece_metres,
        "length_m": network.piece_metres,
    }


def _signals_at_m(network: NetworkArrays) -> Objects:
    point = np.flatnonzero(network.point_signal)
    edge = np.searchsorted(network.point_start, point, side="right") - 1
    offsets = (f"{offset_m:.2f}" for offset_m in network.point_offset_m[point])
    return _listed(network, zip(edge.tolist(), offsets, strict=True))


def _banned_turns(network: NetworkArrays) -> Objects:
    """Return texts such as `12, 15>18`: from this edge, neither edge 12, nor 15 and then 18."""
    bans = (network.ban_edges[first:end].tolist() for first, end in pairwise(network.ban_start))
    return _listed(network, ((edge, ">".join(map(str, onward))) for edge, *onward in bans))


def _timed_access(network: NetworkArrays) -> Objects:
    """Return conditional tags such as `no @ (Mo,Tu 07:00-19:00)`."""
    timed = np.flatnonzero(network.edge_timetable >= 0)
    usual = access_of(network.edge_open[timed], network.edge_ends_only[timed])
    rules = list(zip(network.edge_timetable[timed].tolist(), usual.tolist(), strict=True))
    texts = {(row, level): access_text(network.timetables[row], Access(level)) for row, level in set(rules)}
    return _listed(network, zip(timed.tolist(), map(texts.__getitem__, rules), strict=True))


def _timed_turns(network: NetworkArrays) -> Objects:
    """Return texts such as `12 @ (Mo 07:00-09:00); 15>18 @ (Sa 10:00-16:00)`."""
    items = []
    for (first, end), row in zip(pairwise(network.timed_ban_start), network.timed_ban_timetable, strict=True):
        edge, *onward = network.timed_ban_edges[first:end].tolist()
        hours = hours_text(network.timetables[row], Access.CLOSED)
        items.append((edge, f"{'>'.join(map(str, onward))} @ ({hours})"))
    return _listed(network, items, "; ")


def _listed(network: NetworkArrays, items: Iterable[tuple[int, str]], separator: str = ", ") -> Objects:
    by_edge = defaultdict(list)
    for edge, text in items:
        by_edge[edge].append(text)
    column = np.full(network.edge_count, "", dtype=object)
    column[list(by_edge)] = [separator.join(texts) for texts in by_edge.values()]
    return column
