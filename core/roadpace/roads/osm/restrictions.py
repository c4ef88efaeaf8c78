"""OpenStreetMap's turn restrictions, traced node by node along the ways that they name."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from roadpace.roads.assembly.ways import Restriction, Ways
from roadpace.roads.modes.access import Tags
from roadpace.roads.modes.turns import has_unread_condition, restriction_kinds

_MOST_MEMBERS = 50  # a judgement that bounds the work; a usual restriction has three


class Member(NamedTuple):
    """A member of a relation."""

    kind: str  # "n", "w" or "r"
    osm_id: int
    role: str


class Relation(NamedTuple):
    """A relation that may be a turn restriction."""

    tags: Tags
    members: Sequence[Member]


class _Road(NamedTuple):
    nodes: list[int]
    forward: bool
    backward: bool

    def neighbours(self, node: int, *, arriving: bool) -> set[int]:
        """Return the nodes from which one can drive to this node, or else to which one can drive from it."""
        earlier, later = (self.forward, self.backward) if arriving else (self.backward, self.forward)
        places = [place for place, each in enumerate(self.nodes) if each == node]
        sides = [place - 1 for place in places if earlier] + [place + 1 for place in places if later]
        return {self.nodes[side] for side in sides if 0 <= side < len(self.nodes)} - {node}


def trace_restrictions(ways: Ways, relations: Sequence[Relation]) -> Ways:
    """Return the ways with the restrictions that hold for cars, and a note of the unusable ones."""
    binding = [(kind, members) for tags, members in relations for kind in restriction_kinds(tags).items()]
    named = [member.osm_id for _, members in binding for member in members if member.kind == "w"]
    roads = {}
    for way in np.flatnonzero(np.isin(ways.way_id, named)):
        forward, backward = ways.kinds[ways.way_kind[way]]
        nodes = ways.point_node[ways.point_start[way] : ways.point_start[way + 1]].tolist()
        if nodes and (forward or backward):
            roads[int(ways.way_id[way])] = _Road(nodes, forward is not None, backward is not None)

    traced = [
        [move._replace(timetable=timetable) for move in _trace(kind, members, roads, ways)]
        for (kind, timetable), members in binding
    ]
    notes = ways.notes
    if unusable := sum(not moves for moves in traced):
        notes += (
            f"Turn restrictions: {unusable:,} of {len(traced):,} left out, "
            "as their roads are missing, do not meet, or cannot be driven that way.",
        )
    if unread := sum(has_unread_condition(tags) for tags, _ in relations):
        notes += (f"Turn restrictions with a condition that cannot be read, and is ignored: {unread:,}.",)
    return replace(ways, restrictions=[move for moves in traced for move in moves], notes=notes)


def _trace(kind: str, members: Sequence[Member], roads: dict[int, _Road], ways: Ways) -> list[Restriction]:
    def in_role(role: str) -> list[_Road]:
        ids = [member.osm_id for member in members if member.kind == "w" and member.role == role]
        return [roads[osm_id] for osm_id in ids if osm_id in roads]

    via = [member for member in members if member.role == "via"]
    if len(members) > _MOST_MEMBERS:
        return []
    moves = []
    for origin, target in product(in_role("from"), in_role("to")):  # no_entry and no_exit have several
        if len(via) == 1 and via[0].kind == "n":
            middles = [[node] for node in set(origin.nodes) if ways.node_osm_id[node] == via[0].osm_id]
        elif via and len(via) == len(in_role("via")):
            middles = [_walk(start, in_role("via")) for start in set(origin.nodes)]
        else:
            continue
        found = [
            (before, *middle, after)
            for middle in filter(None, middles)
            for before in origin.neighbours(middle[0], arriving=True)
            for after in target.neighbours(middle[-1], arriving=False)
        ]
        if len(found) == 1:  # a way that runs on through the junction leaves the approach in doubt
            moves.append(Restriction(found[0], only=kind.startswith("only_")))
    return moves


def _walk(start: int, roads: list[_Road]) -> list[int]:
    """Return the nodes along all these roads, end to end in any order; none if they do not line up."""
    nodes, remaining = [start], list(roads)
    while remaining:
        road = next((road for road in remaining if nodes[-1] in (road.nodes[0], road.nodes[-1])), None)
        if road is None:
            return []
        remaining.remove(road)
        nodes += road.nodes[1:] if road.nodes[0] == nodes[-1] else road.nodes[-2::-1]
    return nodes
