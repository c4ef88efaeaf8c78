"""Driveways and parking aisles. They are very many, so only those that a route needs are kept."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from roadpace.arrays import Bools, Ints, row_of_each
from roadpace.roads.assembly.ways import Ways
from roadpace.roads.connectivity import groups_of_linked, without_loose_ends

_LONG_M = 100.0  # a choice: up to this far along a driveway, its street serves a house well enough


def without_needless_driveways(ways: Ways) -> Ways:
    """Return the ways with only the driveways that are long, or join roads which no other road joins."""
    directions = [[each for each in kind if each] for kind in ways.kinds]
    is_driveway = np.array([any(each.driveway for each in kind) for kind in directions])[ways.way_kind]
    if not is_driveway.any():
        return ways
    is_usable = np.array([any(each.open or each.ends_only for each in kind) for kind in directions])
    is_usable = is_usable[ways.way_kind]
    is_ferry = np.array([any(each.road_class == "ferry" for each in kind) for kind in directions])
    kept = _needed(ways, is_usable & ~is_driveway, is_usable & is_driveway, is_ferry[ways.way_kind])
    dropped = is_driveway & ~kept
    note = f"Driveways and parking aisles: {dropped.sum():,} left out"
    note += f", and {kept.sum():,} kept that are long or the only way to other roads." if kept.any() else "."
    return replace(
        ways,
        way_kind=np.where(dropped, len(ways.kinds), ways.way_kind),
        way_name=np.where(dropped, "", ways.way_name),
        kinds=[*ways.kinds, (None, None)],
        notes=(*ways.notes, note),
    )


def _needed(ways: Ways, is_road: Bools, is_driveway: Bools, is_ferry: Bools) -> Bools:
    way, node, count = row_of_each(ways.point_start), ways.point_node, len(ways.node_x)

    def steps(chosen: Bools) -> tuple[Ints, Ints]:
        known = np.isfinite(ways.node_x)[node]
        step = np.flatnonzero((way[:-1] == way[1:]) & chosen[way[:-1]] & known[:-1] & known[1:])
        return node[step], node[step + 1]

    on_road = np.bincount(node[is_road[way]], minlength=count) > 0
    tail, head = steps(is_driveway)
    road_part = groups_of_linked(*steps(is_road & ~is_ferry), count)  # so a ferry's end is a part of its own
    cluster = groups_of_linked(tail, head, count)
    meeting = node[is_driveway[way] & on_road[node]]
    touched = np.unique(cluster[meeting] * count + road_part[meeting]) // count

    step_m = np.hypot(ways.node_x[head] - ways.node_x[tail], ways.node_y[head] - ways.node_y[tail])
    links = csr_array((step_m, (tail, head)), shape=(count, count))
    from_road_m = dijkstra(links, directed=False, indices=np.unique(meeting), min_only=True)
    is_far = np.isfinite(from_road_m) & (from_road_m > _LONG_M)

    is_needed = (np.bincount(touched, minlength=count) > 1) | (np.bincount(cluster, is_far, count) > 0)
    points = np.flatnonzero(is_driveway[way] & is_needed[cluster[node]])
    return without_loose_ends(way[points], node[points], on_road | is_far, len(is_road))
