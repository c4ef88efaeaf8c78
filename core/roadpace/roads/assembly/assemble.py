"""From ways to the directed network: the one builder behind every source."""

from dataclasses import replace
from itertools import chain, groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from roadpace.arrays import Bools, Floats, Ints, starts_from_counts, sum_rows, take_rows
from roadpace.clock.periods import WEEK_SLOTS
from roadpace.errors import InputError
from roadpace.roads import limits
from roadpace.roads.assembly.bans import Ban, barrier_bans, restriction_bans
from roadpace.roads.assembly.chains import link_into_chains
from roadpace.roads.assembly.driveways import without_needless_driveways
from roadpace.roads.assembly.ferry_ramps import with_public_ramps
from roadpace.roads.assembly.gates import arms_clear_of_gates, behind_gates
from roadpace.roads.assembly.half_edges import HalfEdges, merge_coincident, split_into_half_edges
from roadpace.roads.assembly.ways import Restriction, Ways
from roadpace.roads.modes.classes import CLASS_SPEED_KPH, FERRY, ROAD_CLASSES
from roadpace.roads.modes.ferries import FASTEST_FERRY_KPH
from roadpace.roads.modes.tags import Carriageway, Mark
from roadpace.roads.modes.timetables import Timetable
from roadpace.roads.network import Network


def build_network(ways: Ways, piece_length_m: float, source: str) -> Network:
    """Return the network of these ways. `source` names them in errors.

    Edges run from junction to junction, and also end where the name, class, limit or any other attribute
    changes. Every component is kept, however small.
    """
    merged_node = merge_coincident(ways)
    clear = arms_clear_of_gates(ways, merged_node)
    ways = without_needless_driveways(ways)
    half_edges = split_into_half_edges(ways, merged_node)
    if not len(half_edges.tail):
        raise InputError(
            f"{source} holds no road that a vehicle could drive. Check its area and its content."
        )
    _check_shape(ways, half_edges, source)

    restrictions = [
        Restriction(tuple(node for node, _ in groupby(merged_node[list(nodes)].tolist())), only, timetable)
        for nodes, only, timetable in ways.restrictions
    ]
    barrier = _marked(ways, merged_node, Mark.BARRIER)
    junction = barrier | _marked(ways, merged_node, Mark.JUNCTION)
    junction[[nodes[end] for nodes, _, _ in restrictions if len(nodes) > 2 for end in (1, -2)]] = True
    # A point inside an edge has one OSM id. Where nodes were merged, each side must keep its own for OSRM.
    ends = np.column_stack((half_edges.tail, half_edges.head))
    junction[ends[half_edges.osm_ids != ways.node_osm_id[ends]]] = True

    timed: list[Carriageway | Restriction] = [*half_edges.carriageways, *restrictions]
    timetables = sorted({each.timetable for each in timed if each.timetable})
    network, point_node = _join_into_edges(ways, half_edges, junction, timetables, piece_length_m)
    limits.check_piece_count(network.edge_length_m, piece_length_m)
    admits = _marked(ways, merged_node, Mark.ADMITS)
    bans = restriction_bans(network, point_node, [each for each in restrictions if not each.timetable])
    bans |= barrier_bans(network, point_node, barrier & ~admits, clear)
    gate_turns = barrier_bans(network, point_node, admits, clear)
    network, gate_turns = with_public_ramps(_with_bans(network, bans), gate_turns)
    if gate_turns:
        ends_only = network.edge_ends_only | behind_gates(network, gate_turns)
        network = replace(network, edge_ends_only=ends_only)
        # A gate between two public roads could serve only as a short cut.
        bans |= {turn for turn in gate_turns if not ends_only[list(turn)].any()}
    timed_bans = [
        (ban, row)
        for row, timetable in enumerate(timetables)
        if (holding := [each for each in restrictions if each.timetable == timetable])
        for ban in sorted(restriction_bans(network, point_node, holding) - bans)
    ]
    return replace(
        _with_bans(network, bans),
        timed_ban_start=starts_from_counts([len(ban) for ban, _ in timed_bans]),
        timed_ban_edges=np.array([edge for ban, _ in timed_bans for edge in ban], dtype=np.int32),
        timed_ban_timetable=np.array([row for _, row in timed_bans], dtype=np.int32),
    )


def _unread_notes(ways: Ways) -> tuple[str, ...]:
    unread = np.array([any(each.has_unread_condition for each in kind if each) for kind in ways.kinds])
    if count := unread[ways.way_kind].sum():
        return (f"Roads with a condition that cannot be read, such as a season, and is ignored: {count:,}.",)
    return ()


def _with_bans(network: Network, unordered: set[Ban]) -> Network:
    bans = sorted(unordered)
    return replace(
        network,
        ban_start=starts_from_counts([len(ban) for ban in bans]),
        ban_edges=np.fromiter(chain.from_iterable(bans), dtype=np.int32),
    )


def _check_shape(ways: Ways, half_edges: HalfEdges, source: str) -> None:
    if np.hypot(ways.node_x, ways.node_y)[half_edges.tail].max() > limits.FARTHEST_FROM_CENTRE_M:
        raise InputError(
            f"{source} has roads more than {limits.FARTHEST_FROM_CENTRE_M / 1000:,.0f} km from its centre, "
            "too far for one flat map. Cut it into regions, or remove stray points such as 0,0."
        )
    arms = int(np.bincount(half_edges.tail).max())
    if arms > limits.MOST_ARMS:
        raise InputError(
            f"{source} has {arms:,} lines that meet at one point, and the limit is {limits.MOST_ARMS}. "
            "Give road centre lines, not origin-destination lines."
        )


def _marked(ways: Ways, merged_node: Ints, mark: Mark) -> Bools:
    marked = np.zeros(len(merged_node), dtype=np.bool_)
    marked[merged_node[ways.point_node[ways.point_mark & int(mark) > 0]]] = True
    return marked


def _crossing_s(ways: Ways, half_edges: HalfEdges) -> Floats:
    """Return each half-edge's share of its ferry's time afloat; 0 on land."""
    crossing_s = np.zeros(len(half_edges.tail))
    is_ferry = np.array([*(each.road_class == "ferry" for each in half_edges.carriageways), False])
    afloat = np.flatnonzero(is_ferry[half_edges.carriageway])
    tail, head, way = half_edges.tail[afloat], half_edges.head[afloat], half_edges.way[afloat]
    step_m = np.hypot(ways.node_x[head] - ways.node_x[tail], ways.node_y[head] - ways.node_y[tail])
    step = np.unique(way * len(crossing_s) + afloat // 2, return_index=True)[1]  # once, if it runs both ways
    way_m = np.bincount(way[step], step_m[step])[way]
    way_s = np.array([each.duration_s for each in half_edges.carriageways])[half_edges.carriageway[afloat]]
    is_plausible = 3.6 * way_m <= FASTEST_FERRY_KPH * way_s
    crossing_s[afloat] = step_m * np.where(is_plausible, way_s / way_m, 3.6 / CLASS_SPEED_KPH[FERRY])
    return crossing_s


def _join_into_edges(
    ways: Ways, half_edges: HalfEdges, junction: Bools, timetables: list[Timetable], piece_length_m: float
) -> tuple[Network, Ints]:
    """Return the network without its bans, and the node at each of its points."""
    names = {name: row for row, name in enumerate(dict.fromkeys(["", *ways.way_name]))}
    way_name = np.array([names[name] for name in ways.way_name], dtype=np.int32)
    attribute_key = np.where(
        half_edges.carriageway < 0, -1, half_edges.carriageway * len(names) + way_name[half_edges.way]
    )
    chain_start, chain_half_edges = link_into_chains(
        half_edges, attribute_key, junction, ways.node_x, ways.node_y
    )

    drivable = half_edges.carriageway[chain_half_edges[chain_start[:-1]]] >= 0
    chains = np.flatnonzero(drivable)
    edge_of_chain = np.where(drivable, np.cumsum(drivable) - 1, -1)
    half_edge_start, kept = take_rows(chain_start, chains)
    half_edge = chain_half_edges[kept]
    first, last = half_edge[half_edge_start[:-1]], half_edge[half_edge_start[1:] - 1]
    # An edge may join several ways. It is named after the one at its middle, which its twin shares.
    middle = half_edge[(half_edge_start[:-1] + half_edge_start[1:] - chains % 2) // 2]

    ends = np.unique(np.column_stack((half_edges.tail[first], half_edges.head[last])), return_inverse=True)[1]
    edge_from, edge_to = ends.reshape(-1, 2).T.astype(np.int32, order="C")
    point_node = np.insert(half_edges.head[half_edge], half_edge_start[:-1], half_edges.tail[first])
    carriageway = half_edges.carriageway[first]

    def of_edges(field: str, dtype: type = np.bool_) -> NDArray[Any]:
        return np.array([getattr(each, field) for each in half_edges.carriageways], dtype)[carriageway]

    row_of_timetable = {timetable: row for row, timetable in enumerate(timetables)}
    rows = [row_of_timetable.get(each.timetable, -1) for each in half_edges.carriageways]
    classes = [ROAD_CLASSES.index(each.road_class) for each in half_edges.carriageways]
    network = Network(
        projection=ways.projection,
        piece_length_m=float(piece_length_m),
        credit=ways.credit,
        names=tuple(names),
        edge_from=edge_from,
        edge_to=edge_to,
        edge_twin=edge_of_chain[chains ^ 1].astype(np.int32),
        edge_way_id=ways.way_id[half_edges.way[middle]].astype(np.int64),
        edge_class=np.array(classes, dtype=np.uint8)[carriageway],
        edge_name=way_name[half_edges.way[first]],
        edge_limit_kph=of_edges("limit_kph", np.float64),
        edge_crossing_s=sum_rows(half_edge_start, _crossing_s(ways, half_edges)[half_edge]),
        edge_lanes=of_edges("lanes", np.uint8),
        edge_open=of_edges("open"),
        edge_ends_only=of_edges("ends_only"),
        edge_timetable=np.array(rows, dtype=np.int32)[carriageway],
        edge_tunnel=of_edges("tunnel"),
        edge_bridge=of_edges("bridge"),
        edge_roundabout=of_edges("roundabout"),
        point_start=half_edge_start + np.arange(len(half_edge_start)),
        point_x=ways.node_x[point_node],
        point_y=ways.node_y[point_node],
        point_osm_id=np.insert(
            half_edges.osm_ids[half_edge, 1], half_edge_start[:-1], half_edges.osm_ids[first, 0]
        ),
        point_signal=np.insert(half_edges.signal[half_edge], half_edge_start[:-1], False),
        ban_start=np.zeros(1, dtype=np.int64),
        ban_edges=np.zeros(0, dtype=np.int32),
        timetables=np.frombuffer(b"".join(timetables), dtype=np.uint8).reshape(-1, WEEK_SLOTS),
        timed_ban_start=np.zeros(1, dtype=np.int64),
        timed_ban_edges=np.zeros(0, dtype=np.int32),
        timed_ban_timetable=np.zeros(0, dtype=np.int32),
        notes=(*ways.notes, *_unread_notes(ways)),
    )
    return network, point_node
