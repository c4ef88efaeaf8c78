"""OpenStreetMap's elements, from a file or a download, turned into ways."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from roadpace.arrays import Bools, Floats, Ints, Objects, row_of_each
from roadpace.errors import InputError
from roadpace.roads.assembly.ways import OSM_CREDIT, Ways
from roadpace.roads.connectivity import without_loose_ends
from roadpace.roads.modes.access import Tags
from roadpace.roads.modes.ferries import is_ferry
from roadpace.roads.modes.tags import Mark, carriageways, has_conditions, node_mark
from roadpace.roads.osm.restrictions import Relation, trace_restrictions
from roadpace.roads.projection import Projection


class Elements(NamedTuple):
    """Ways that may be roads, with the nodes and relations that bear on them."""

    way_id: Ints
    way_name: Objects
    way_kind: Ints  # position in kind_tags
    kind_tags: Sequence[Tags]  # each distinct set of tags, once
    point_start: Ints
    point_id: Ints
    point_lon: Floats  # NaN for a node that is missing
    point_lat: Floats
    node_tags: Mapping[int, Tags]
    relations: Sequence[Relation]


def ways_from_elements(elements: Elements, source: str) -> Ways:
    """Return the roads among these elements."""
    kinds = [carriageways(tags) for tags in elements.kind_tags]
    is_road = np.array([any(kind) for kind in kinds], dtype=np.bool_)[elements.way_kind]
    ferry = np.array([is_ferry(tags) for tags in elements.kind_tags], dtype=np.bool_)[elements.way_kind]
    car_ferry = ferry & is_road
    landed = _landed(elements, car_ferry, is_road & ~ferry)
    is_road &= landed | ~ferry
    on_road = is_road[row_of_each(elements.point_start)]
    known = np.isfinite(elements.point_lon)
    if not (on_road & known).any():
        lack = "has roads but none of their nodes" if on_road.any() else "holds no roads for motor vehicles"
        raise InputError(
            f"{source} {lack}. Use an extract with the highway ways of your area and their nodes."
        )

    node_id, point, point_node = np.unique(elements.point_id, return_index=True, return_inverse=True)
    projection = Projection.around(elements.point_lon[on_road & known], elements.point_lat[on_road & known])
    x, y = projection.to_metres(elements.point_lon[point], elements.point_lat[point])
    x[~known[point]] = y[~known[point]] = np.nan

    ways = Ways(
        projection=projection,
        node_x=x,
        node_y=y,
        node_osm_id=node_id,
        point_start=elements.point_start,
        point_node=point_node,
        point_mark=_node_marks(node_id, elements.node_tags)[point_node],
        way_id=elements.way_id,
        way_name=np.where(is_road, elements.way_name, ""),
        way_kind=np.where(is_road, elements.way_kind, len(kinds)),
        kinds=[*kinds, (None, None)],
        credit=OSM_CREDIT,
        notes=(
            *_notes(int((~is_road & ~ferry).sum()), len(np.unique(elements.point_id[on_road & ~known]))),
            *_ferry_notes(ferry, car_ferry, landed),
        ),
    )
    timed = [node for node, tags in elements.node_tags.items() if has_conditions(tags)]
    if count := np.isin(timed, elements.point_id[on_road]).sum():
        note = f"Barriers with hours or conditions, which are ignored: {count:,}."
        ways = replace(ways, notes=(*ways.notes, note))
    return trace_restrictions(ways, elements.relations)


def _landed(elements: Elements, is_car_ferry: Bools, is_road: Bools) -> Bools:
    """Return the ferries that join these roads. One to a far country would stretch the map for nothing."""
    if not is_car_ferry.any():
        return is_car_ferry
    way = row_of_each(elements.point_start)
    afloat = is_car_ferry[way] & np.isfinite(elements.point_lon)
    node_id, node = np.unique(elements.point_id[afloat], return_inverse=True)
    ashore = np.isin(node_id, elements.point_id[is_road[way]])
    return without_loose_ends(way[afloat], node, ashore, len(is_road))


def _ferry_notes(ferry: Bools, car_ferry: Bools, landed: Bools) -> list[str]:
    counts = {
        "kept": landed.sum(),
        "left out that do not say that they carry cars": (ferry & ~car_ferry).sum(),
        "left out that do not join two roads of this map": (car_ferry & ~landed).sum(),
    }
    told = ", ".join(f"{count:,} {fate}" for fate, count in counts.items() if count)
    return [f"Ferries: {told}."] if told else []


def osm_node_mark(tags: Tags) -> Mark:
    """Return a node's mark. A level crossing holds traffic as a signal does, in both directions."""
    is_crossing = tags.get("railway") == "level_crossing"
    return node_mark(tags) | (Mark.SIGNAL_FORWARD | Mark.SIGNAL_BACKWARD if is_crossing else Mark.NOTHING)


def _node_marks(node_id: Ints, node_tags: Mapping[int, Tags]) -> Ints:
    tagged = np.fromiter(node_tags, dtype=np.int64)
    node = np.minimum(np.searchsorted(node_id, tagged), len(node_id) - 1)
    node = node[node_id[node] == tagged]
    marks = np.full(len(node_id), Mark.NOTHING, dtype=np.uint8)
    marks[node] = [osm_node_mark(node_tags[osm_id]) for osm_id in node_id[node].tolist()]
    return marks


def _notes(not_roads: int, missing_nodes: int) -> tuple[str, ...]:
    notes = []
    if not_roads:
        notes.append(f"Paths and other ways that are not roads: {not_roads:,} left out.")
    if missing_nodes:
        notes.append(
            f"Points of roads that the source lacks, as at its rim: {missing_nodes:,}. Roads are cut there."
        )
    return tuple(notes)
