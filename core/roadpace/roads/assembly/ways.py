"""Roads as every source hands them to the builder: lines over shared nodes, not yet cut at junctions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from roadpace.arrays import Floats, Ints, Objects
from roadpace.roads.modes.tags import Directions
from roadpace.roads.modes.timetables import Timetable
from roadpace.roads.projection import Projection

OSM_CREDIT = "© OpenStreetMap contributors, ODbL (https://www.openstreetmap.org/copyright)"


class Restriction(NamedTuple):
    """Nodes in driving order: a banned move or, if `only`, the one move allowed after the first step."""

    nodes: tuple[int, ...]
    only: bool = False
    timetable: Timetable = b""  # CLOSED while it holds


@dataclass(frozen=True, eq=False)
class Ways:
    """Lines that meet wherever they share a node."""

    projection: Projection
    node_x: Floats  # NaN for a node that the source names but lacks
    node_y: Floats
    node_osm_id: Ints  # 0 where the source has none

    point_start: Ints  # row w is the points of way w
    point_node: Ints
    point_mark: Ints  # uint8 flags of tags.Mark

    way_id: Ints
    way_name: Objects
    way_kind: Ints  # position in kinds
    kinds: Sequence[Directions]

    restrictions: Sequence[Restriction] = ()
    credit: str = ""
    notes: tuple[str, ...] = ()
