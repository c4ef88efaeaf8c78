"""Roads from an osmnx graph or its GraphML file: simplified or not, projected or not."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import shapely

from roadpace.arrays import Floats, Ints, row_of_each, starts_from_counts
from roadpace.errors import InputError
from roadpace.roads.assembly.crs import to_wgs84
from roadpace.roads.assembly.tag_text import as_id, as_tag_value, as_tag_values
from roadpace.roads.assembly.ways import OSM_CREDIT, Ways
from roadpace.roads.modes.tags import (
    HIGHWAY_CLASSES,
    ONEWAY_VALUES,
    WAY_KEYS,
    Directions,
    carriageways,
)
from roadpace.roads.osm.elements import osm_node_mark
from roadpace.roads.projection import Projection
from roadpace.tables.argument_types import CrsLike
from roadpace.tables.files.unpacking import open_unpacked

_TAG_KEYS = frozenset(WAY_KEYS)


def read_graphml(path: Path) -> nx.MultiDiGraph:
    """Return the graph in a GraphML file, with its attributes as they were written."""
    try:
        with open_unpacked(path) as file:
            return nx.read_graphml(file, force_multigraph=True)
    except (SyntaxError, nx.NetworkXError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} cannot be read as GraphML: {error}. Save it again with osmnx.") from error


def ways_from_graph(graph: nx.Graph, crs: CrsLike | None, source: str) -> Ways:
    """Return the roads of a graph whose nodes have `x` and `y`. `crs` overrides the graph's own."""
    position = {node: row for row, node in enumerate(graph)}
    kinds: dict[tuple[Any, ...], int] = {}
    edges = list(graph.edges(data=True))
    if not edges:
        raise InputError(f"{source} has no edges. Download it again for a larger area.")
    if not graph.is_directed():  # osmnx then keeps a one-way's direction in `from` and `to`
        edges = [(v, u, data) if str(data.get("from")) == str(v) else (u, v, data) for u, v, data in edges]
    way_kind = np.array([kinds.setdefault(_attribute_key(data), len(kinds)) for _, _, data in edges])
    # In a graph of a whole OSM file, what has no `highway` is a building or a river.
    untagged = "" if any("highway" in data for *_, data in edges) else "road"
    directions = [_directions(attribute_key, untagged, graph.is_directed()) for attribute_key in kinds]
    ends = np.array([(position[u], position[v]) for u, v, _ in edges])
    start, point_node, xy = _points(_node_places(graph, source), ends, _shapes(edges, source))

    lon, lat = to_wgs84(xy[:, 0], xy[:, 1], graph.graph.get("crs") if crs is None else crs, source)
    projection = Projection.around(lon, lat)
    node_x, node_y = projection.to_metres(lon, lat)
    bends = len(xy) - len(position)
    marks = [osm_node_mark(_node_tags(data)) for _, data in graph.nodes(data=True)]
    is_osm = any("osmid" in data for _, _, data in edges)
    has_osm_nodes = is_osm and not any("osmid_original" in data for _, data in graph.nodes(data=True))
    left_out = int(np.array([not any(kind) for kind in directions])[way_kind].sum())
    notes = ["A graph holds no turn restrictions. An OpenStreetMap file or a download does."]
    notes += [f"Edges that are not roads, such as paths: {left_out:,} left out."] if left_out else []
    return Ways(
        projection=projection,
        node_x=node_x,
        node_y=node_y,
        node_osm_id=np.pad([as_id(node) if has_osm_nodes else 0 for node in graph], (0, bends)),
        point_start=start,
        point_node=point_node,
        point_mark=np.pad(np.array(marks, dtype=np.uint8), (0, bends))[point_node],
        way_id=np.array([as_id(data.get("osmid", row)) for row, (_, _, data) in enumerate(edges)]),
        way_name=np.array(
            [as_tag_value(data.get("name")) or as_tag_value(data.get("ref")) for *_, data in edges], object
        ),
        way_kind=way_kind,
        kinds=directions,
        credit=as_tag_value(graph.graph.get("credit", OSM_CREDIT if is_osm else "")),
        notes=tuple(notes),
    )


def _attribute_key(data: Mapping[str, Any]) -> tuple[Any, ...]:
    """Return an edge's tags that matter, each with all its values: simplifying makes lists of them."""
    return tuple(
        (key, as_tag_values(value)) for key, value in data.items() if key in _TAG_KEYS or key == "reversed"
    )


def _directions(attribute_key: tuple[Any, ...], untagged: str, directed: bool) -> Directions:
    values = {key: texts for key, texts in attribute_key if texts}
    tags = {key: ";".join(texts) if key == "maxspeed" else texts[0] for key, texts in values.items()}
    highways = values.get("highway", (untagged,))
    tags["highway"] = next((name for name in highways if name in HIGHWAY_CLASSES), highways[0])
    if not set(highways) <= set(HIGHWAY_CLASSES):  # a road that was merged with a path leads nowhere
        tags["motorcar"] = "no"
    sides = {ONEWAY_VALUES.get(text.lower()) for text in values.get("reversed", ())}
    if ONEWAY_VALUES.get(tags.get("oneway", "").lower()):
        tags["oneway"], sides = "yes", {0}
    elif len(sides) == 1 and directed and tags["highway"] != "motorway_link":
        tags.pop(
            "oneway", None
        )  # osmnx writes False for a motorway or junction=circular that has no such tag
    else:
        tags["oneway"] = "no"
    forward, backward = carriageways(tags)
    if not directed:
        return forward, backward
    return (backward if sides == {1} else forward), None


def _node_tags(data: Mapping[str, Any]) -> dict[str, str]:
    """Return a node's tags, without a signal's direction: that refers to a way, which the graph has lost."""
    return {key: value for key, value in data.items() if isinstance(value, str) and "direction" not in key}


def _node_places(graph: nx.Graph, source: str) -> Floats:
    try:
        return np.array([(float(data["x"]), float(data["y"])) for _, data in graph.nodes(data=True)])
    except (KeyError, ValueError, TypeError) as error:
        raise InputError(
            f"{source} has nodes without coordinates. Give every node numbers x and y."
        ) from error


def _shapes(edges: list[Any], source: str) -> np.ndarray:
    shapes = np.array([data.get("geometry") for *_, data in edges], dtype=object)
    is_text = np.array([isinstance(shape, str) for shape in shapes])
    try:
        shapes[is_text] = shapely.from_wkt(shapes[is_text])
    except shapely.errors.ShapelyError as error:
        raise InputError(f"{source} has an edge with a broken geometry: {error}. Save it again.") from error
    return np.where(shapely.is_geometry(shapes), shapes, np.array(None))


def _points(node_xy: Floats, ends: Ints, shapes: np.ndarray) -> tuple[Ints, Ints, Floats]:
    """Return each edge's row of nodes, and their places: the graph's own nodes, then one for each bend."""
    xy = shapely.get_coordinates(shapes)
    drawn = starts_from_counts(shapely.get_num_coordinates(shapes))
    edge, point = row_of_each(drawn), np.arange(len(xy))
    first, last = drawn[:-1][edge], drawn[1:][edge] - 1
    origin = node_xy[ends[edge, 0]]
    backward = np.hypot(*(xy[last] - origin).T) < np.hypot(*(xy[first] - origin).T)
    is_bend = (point > first) & (point < last)
    xy, edge = xy[np.where(backward, first + last - point, point)][is_bend], edge[is_bend]

    # The two directions of a street share their bends; a bridge shares none with the road below.
    bends, bend = np.unique(np.column_stack((np.sort(ends[edge]), xy)), axis=0, return_inverse=True)
    start = starts_from_counts(np.bincount(edge, minlength=len(ends)) + 2)
    point_node = np.empty(start[-1], dtype=np.int64)
    point_node[start[:-1]], point_node[start[1:] - 1] = ends.T
    point_node[np.arange(len(edge)) + 2 * edge + 1] = len(node_xy) + bend.ravel()
    return start, point_node, np.concatenate((node_xy, bends[:, 2:]))
