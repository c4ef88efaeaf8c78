"""Driveways and parking aisles. They are very many, so only those that join roads are kept."""

from dataclasses import replace

import numpy as np

from roadpace.arrays import Bools, Ints, row_of_each
from roadpace.roads.assembly.ways import Ways
from roadpace.roads.connectivity import groups_of_linked, without_loose_ends


def without_needless_driveways(ways: Ways) -> Ways:
    """Return the ways with only the driveways that join roads which nothing else joins."""
    directions = [[each for each in kind if each] for kind in ways.kinds]
    is_driveway = np.array([any(each.driveway for each in kind) for kind in directions])[ways.way_kind]
    if not is_driveway.any():
        return ways
    is_usable = np.array([any(each.open or each.ends_only for each in kind) for kind in directions])
    is_usable = is_usable[ways.way_kind]
    kept = _joining(ways, is_usable & ~is_driveway, is_usable & is_driveway)
    dropped = is_driveway & ~kept
    note = f"Driveways and parking aisles: {dropped.sum():,} left out"
    note += f", and {kept.sum():,} kept as the only way to other roads." if kept.any() else "."
    return replace(
        ways,
        way_kind=np.where(dropped, len(ways.kinds), ways.way_kind),
        way_name=np.where(dropped, "", ways.way_name),
        kinds=[*ways.kinds, (None, None)],
        notes=(*ways.notes, note),
    )


def _joining(ways: Ways, is_road: Bools, is_driveway: Bools) -> Bools:
    way, node, count = row_of_each(ways.point_start), ways.point_node, len(ways.node_x)

    def node_parts(chosen: Bools) -> Ints:
        known = np.isfinite(ways.node_x)[node]
        step = np.flatnonzero((way[:-1] == way[1:]) & chosen[way[:-1]] & known[:-1] & known[1:])
        return groups_of_linked(node[step], node[step + 1], count)

    on_road = np.bincount(node[is_road[way]], minlength=count) > 0
    road_part, cluster = node_parts(is_road), node_parts(is_driveway)
    meeting = node[is_driveway[way] & on_road[node]]
    touched = np.unique(cluster[meeting] * count + road_part[meeting]) // count
    points = np.flatnonzero(is_driveway[way] & (np.bincount(touched, minlength=count) > 1)[cluster[node]])
    return without_loose_ends(way[points], node[points], on_road, len(is_road))
