"""Gates: which of a junction's roads one stands on, and which roads lie behind a private one."""

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from roadpace.arrays import Bools, Ints, row_of_each
from roadpace.roads.assembly.bans import Ban
from roadpace.roads.assembly.ways import Ways
from roadpace.roads.connectivity import groups_of_linked, in_largest_part
from roadpace.roads.modes.classes import CLASS_SPEED_KPH, ROAD_CLASSES
from roadpace.roads.modes.tags import Directions, Mark
from roadpace.roads.network import Network

_CLASS_KPH = dict(zip(ROAD_CLASSES, CLASS_SPEED_KPH.tolist(), strict=True))
# A judgement: on lesser roads than this, a gate at the end of a footpath may well close the road.
_NEVER_GATED_KPH = _CLASS_KPH["tertiary"]


class _Arm(NamedTuple):
    rank: float
    way: int
    name: str


def arms_clear_of_gates(ways: Ways, merged_node: Ints) -> set[tuple[int, int]]:
    """Return the through roads of junctions that have a gate on their node, as the node and its neighbour.

    Mappers often put the gate of a side road there, where it would cut the through road too.
    """
    node, arms = merged_node[ways.point_node], defaultdict[int, dict[int, _Arm]](dict)
    points = np.flatnonzero(ways.point_mark & int(Mark.GATE))
    for point, way in zip(points.tolist(), row_of_each(ways.point_start)[points].tolist(), strict=True):
        arm, here = _Arm(_rank(ways.kinds[ways.way_kind[way]]), way, ways.way_name[way]), int(node[point])
        for beside in (point - 1, point + 1):
            if ways.point_start[way] <= beside < ways.point_start[way + 1] and node[beside] != here:
                arms[here][int(node[beside])] = max(arm, arms[here].get(int(node[beside]), arm))
    return {(here, beside) for here, around in arms.items() for beside in _through_road(around)}


def behind_gates(network: Network, gate_turns: set[Ban]) -> Bools:
    """Return the edges that can be reached, or left, only by one of these turns."""
    turns, count = network.turns, network.edge_count
    tail, head = row_of_each(turns.start), turns.to_edge
    at_gate = np.isin(tail * count + head, [edge * count + onward for edge, onward in gate_turns])
    legal = ~turns.banned & network.edge_usable[tail] & network.edge_usable[head]
    public = legal & ~at_gate & network.edge_through[tail] & network.edge_through[head]
    part, whole = (groups_of_linked(tail[kept], head[kept], count, "strong") for kept in (public, legal))
    # Weighing by speed too tells the streets from an estate that has more road than a small map of them.
    weight = network.edge_length_m * CLASS_SPEED_KPH[network.edge_class] * network.edge_through
    apart = ~in_largest_part(part, whole, weight)
    inner = legal & apart[tail] & apart[head]
    estate = groups_of_linked(tail[inner], head[inner], count)
    gated = np.concatenate((tail[at_gate & legal], head[at_gate & legal]))
    return apart & np.isin(estate, estate[gated])


def _rank(directions: Directions) -> float:
    """Return a way's standing: 0 for a path, 1 for a road without through traffic, and else by its class."""
    ranks = (
        _CLASS_KPH[each.road_class] if each.open and not each.ends_only else 1.0
        for each in directions
        if each
    )
    return max(ranks, default=0.0)


def _through_road(arms: dict[int, _Arm]) -> list[int]:
    """Return the arms that outrank the least. Among equals, return the one road that runs on, if any."""
    if max(arm.rank for arm in arms.values()) < _NEVER_GATED_KPH:
        arms = {beside: arm for beside, arm in arms.items() if arm.rank}
    if len(arms) < 3:
        return []
    least = min(arm.rank for arm in arms.values())
    if greater := [beside for beside, arm in arms.items() if arm.rank > least]:
        return greater
    for field in ("way", "name"):
        counts = Counter(getattr(arm, field) for arm in arms.values())
        pairs = [value for value, count in counts.items() if count == 2]
        if len(pairs) == 1:
            return [beside for beside, arm in arms.items() if getattr(arm, field) == pairs[0]]
    return []
