"""Ways taken apart into steps: the straight lines between neighbouring nodes, each held once.

A step has two half-edges, one a direction. Those of step s are 2s and 2s + 1, so `^ 1` gives the reverse.
"""

from typing import NamedTuple

import numpy as np

from roadpace.arrays import Bools, Ints, row_of_each
from roadpace.roads.assembly.ways import Ways
from roadpace.roads.connectivity import groups_of_linked
from roadpace.roads.modes.classes import ROAD_CLASSES
from roadpace.roads.modes.tags import Carriageway, Mark

SHORTEST_STEP_M = 0.02  # closer nodes are merged; a judgement: about twice the precision of OSM's coordinates


class HalfEdges(NamedTuple):
    """Both directions of every step, drivable or not."""

    tail: Ints  # the node it leaves
    head: Ints  # the node it reaches
    osm_ids: Ints  # rows of two: the ids of its tail and head in its own way, before nodes were merged
    way: Ints
    carriageway: Ints  # position in `carriageways`; -1 where nothing drives
    signal: Bools  # a signal faces it at its head
    carriageways: list[Carriageway]


def merge_coincident(ways: Ways) -> Ints:
    """Return the node that stands for each node, so that no step is of zero length."""
    point = _step_points(ways)
    tail, head = ways.point_node[point], ways.point_node[point + 1]
    merged_node = np.arange(len(ways.node_x))
    while True:  # a merge moves a node a little, which may shorten another step
        tail, head = merged_node[tail], merged_node[head]
        step_m = np.hypot(ways.node_x[head] - ways.node_x[tail], ways.node_y[head] - ways.node_y[tail])
        short = (step_m < SHORTEST_STEP_M) & (tail != head)
        if not short.any():
            return merged_node
        group = groups_of_linked(tail[short], head[short], len(merged_node))
        merged_node = np.unique(group, return_index=True)[1][group[merged_node]]


def split_into_half_edges(ways: Ways, merged_node: Ints) -> HalfEdges:
    """Return the half-edges of all steps between two known nodes, in the order of the ways."""
    point = _step_points(ways)
    node = merged_node[ways.point_node]
    known = np.isfinite(ways.node_x)[node]
    point = point[known[point] & known[point + 1] & (node[point] != node[point + 1])]
    way = row_of_each(ways.point_start)[point]

    table = list(dict.fromkeys(each for kind in ways.kinds for each in kind if each))
    position: dict[Carriageway | None, int] = {each: row for row, each in enumerate(table)}
    of_kind = np.array([[position.get(each, -1) for each in kind] for kind in ways.kinds], dtype=np.int64)
    signal_ahead = ways.point_mark[point + 1] & int(Mark.SIGNAL_FORWARD)
    signal_behind = ways.point_mark[point] & int(Mark.SIGNAL_BACKWARD)
    osm_ids = ways.node_osm_id[ways.point_node[point[:, None] + (0, 1, 1, 0)]]
    half_edges = HalfEdges(
        tail=np.column_stack((node[point], node[point + 1])).ravel(),
        head=np.column_stack((node[point + 1], node[point])).ravel(),
        osm_ids=osm_ids.reshape(-1, 2),
        way=np.repeat(way, 2),
        carriageway=of_kind[ways.way_kind[way]].ravel(),
        signal=np.column_stack((signal_ahead, signal_behind)).ravel() > 0,
        carriageways=table,
    )
    return _without_overlaps(half_edges, len(merged_node))


def _step_points(ways: Ways) -> Ints:
    """Return the first point of each step of the ways that are roads."""
    way = row_of_each(ways.point_start)
    is_road = np.array([any(kind) for kind in ways.kinds], dtype=np.bool_)[ways.way_kind]
    return np.flatnonzero((way[:-1] == way[1:]) & is_road[way[:-1]])


def _without_overlaps(half_edges: HalfEdges, node_count: int) -> HalfEdges:
    """Make one step of those that join the same two nodes, with the best carriageway in each direction.

    So a street that is drawn once for each direction becomes one two-way street.
    """
    tail, head = half_edges.tail[::2], half_edges.head[::2]
    pair = np.minimum(tail, head) * node_count + np.maximum(tail, head)
    _, first, step = np.unique(pair, return_index=True, return_inverse=True)
    if len(first) == len(pair):
        return half_edges
    kept = np.repeat(first[step], 2) * 2
    slot = kept + (half_edges.tail != half_edges.tail[kept])

    ranks = [ROAD_CLASSES.index(each.road_class) + 100 * (not each.open) for each in half_edges.carriageways]
    count = len(slot)
    preference = np.array([*ranks, 1000])[half_edges.carriageway] * count + np.arange(count)
    best = preference.copy()
    np.minimum.at(best, slot, preference)
    chosen = best.reshape(-1, 2)[np.sort(first)].ravel() % count
    return HalfEdges(
        half_edges.tail[chosen],
        half_edges.head[chosen],
        half_edges.osm_ids[chosen],
        half_edges.way[chosen],
        half_edges.carriageway[chosen],
        half_edges.signal[chosen],
        half_edges.carriageways,
    )
