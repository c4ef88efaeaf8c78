"""OpenStreetMap's elements as Overpass sends them, in JSON."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from roadpace.arrays import starts_from_counts
from roadpace.errors import InputError
from roadpace.roads.modes.ferries import is_ferry
from roadpace.roads.modes.tags import WAY_KEYS
from roadpace.roads.osm.elements import Elements
from roadpace.roads.osm.restrictions import Member, Relation
from roadpace.tables.files.unpacking import open_unpacked

MALFORMED = (KeyError, TypeError, ValueError, AttributeError, IndexError, OverflowError, RecursionError)
"""What JSON of the wrong shape raises."""

_TAG_KEYS = frozenset(WAY_KEYS)


def read_json_elements(path: Path) -> Elements:
    """Return the highways in a saved answer of Overpass."""
    try:
        with open_unpacked(path) as file:
            answer = json.load(file)
        remark, elements = answer.get("remark"), elements_from_json(answer["elements"])
    except MALFORMED as error:
        raise InputError(
            f"{path} cannot be read as an answer of Overpass: {error}. Download it again."
        ) from error
    if remark:
        raise InputError(f"{path} is incomplete; Overpass remarked: {remark}. Download a smaller area.")
    return elements


def elements_from_json(items: Iterable[dict[str, Any]]) -> Elements:
    """Return the highways among these elements, which may come in any order and more than once."""
    places: dict[int, tuple[float, float]] = {}
    node_tags, ways, relations = {}, {}, {}
    for item in items:
        tags = {key: str(value) for key, value in item.get("tags", {}).items()}
        if item["type"] == "node":
            places[item["id"]] = (item["lon"], item["lat"])
            if tags:
                node_tags[int(item["id"])] = tags
        elif item["type"] == "way" and ("highway" in tags or is_ferry(tags)):
            ways[item["id"]] = (item["nodes"], tags)
            drawn = zip(item["nodes"], item.get("geometry", ()), strict=False)  # what `out geom` gives
            places.update((node, (place["lon"], place["lat"])) for node, place in drawn if place)
        elif item["type"] == "relation":
            members = [Member(each["type"][0], int(each["ref"]), each["role"]) for each in item["members"]]
            relations[item["id"]] = Relation(tags, members)

    kinds: dict[frozenset[tuple[str, str]], int] = {}
    looks = (frozenset(tag for tag in tags.items() if tag[0] in _TAG_KEYS) for _, tags in ways.values())
    way_kind = np.array([kinds.setdefault(look, len(kinds)) for look in looks], dtype=np.int64)
    point_id = [node for nodes, _ in ways.values() for node in nodes]
    lon, lat = (
        np.array([places.get(node, (np.nan, np.nan)) for node in point_id], np.float64).reshape(-1, 2).T
    )
    if (np.abs(lon) > 180).any() or (np.abs(lat) > 90).any() or (np.isnan(lon) != np.isnan(lat)).any():
        raise ValueError("a node lies off the Earth")
    return Elements(
        way_id=np.array(list(ways), dtype=np.int64),
        way_name=np.array([tags.get("name", tags.get("ref", "")) for _, tags in ways.values()], dtype=object),
        way_kind=way_kind,
        kind_tags=[dict(look) for look in kinds],
        point_start=starts_from_counts([len(nodes) for nodes, _ in ways.values()]),
        point_id=np.array(point_id, dtype=np.int64),
        point_lon=lon,
        point_lat=lat,
        node_tags=node_tags,
        relations=list(relations.values()),
    )
