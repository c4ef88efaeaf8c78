"""The network as a graph that osmnx takes as one of its own."""

import math
from pathlib import Path

import networkx as nx
import numpy as np

from roadpace.arrays import Bools, Ints
from roadpace.model.fitted_model import FittedModel
from roadpace.output.exports.edge_times import EdgeTimes
from roadpace.output.markup import FORBIDDEN_IN_XML
from roadpace.roads.attributes import edge_attributes
from roadpace.roads.geometry import edge_lines
from roadpace.roads.network import Network


def to_osmnx(
    fit: FittedModel, *, period: str | None = None, quantile: float | None = None, min_trips: int = 0
) -> nx.MultiDiGraph:
    """Return the roads that are open to cars, with `travel_time` in seconds and `speed_kph` on each edge."""
    return _graph(EdgeTimes(fit, period, quantile, min_trips))


def write_graphml(path: Path, times: EdgeTimes) -> int:
    """Write the graph for `osmnx.load_graphml`. Return the number of edges."""
    import osmnx  # slow to import, and the graph itself does not need it

    graph = _graph(times)
    osmnx.save_graphml(graph, path)
    return graph.number_of_edges()


def _graph(times: EdgeTimes) -> nx.MultiDiGraph:
    network = times.fit.network
    graph = nx.MultiDiGraph(crs="epsg:4326", simplified=True, credit=FORBIDDEN_IN_XML.sub("", network.credit))
    edges, node = np.flatnonzero(network.edge_through), _add_nodes(graph, network)
    twin, mapped = network.edge_twin, edge_attributes(network)
    two_way = _two_way(network)
    columns = {
        "edge_id": mapped["edge_id"],
        "osmid": mapped["way_id"],
        "highway": mapped["road_class"],
        "oneway": ~two_way,
        "reversed": two_way & (twin < mapped["edge_id"]),
        "length": mapped["length_m"],
        "travel_time": times.routable_s,
        "speed_kph": times.speed_kph(times.routable_s),
        "basis": times.columns()["basis"],
        "geometry": edge_lines(network),
        "name": mapped["name"],
        "maxspeed": mapped["limit_kph"],
    }
    ends = node[np.column_stack((network.edge_from, network.edge_to))[edges]].tolist()
    rows = zip(*(values[edges].tolist() for values in columns.values()), strict=True)
    for (origin, target), row in zip(ends, rows, strict=True):
        attributes = dict(zip(columns, row, strict=True))
        if name := FORBIDDEN_IN_XML.sub("", attributes.pop("name")):
            attributes["name"] = name
        if not math.isnan(limit_kph := attributes.pop("maxspeed")):
            attributes["maxspeed"] = f"{limit_kph:g}"  # text, as the OSM tag that osmnx expects
        graph.add_edge(origin, target, **attributes)
    return graph


def _add_nodes(graph: nx.MultiDiGraph, network: Network) -> Ints:
    """Add the open roads' junctions. Return each one's node: its OSM id, if all have their own."""
    ends, point = np.concatenate((network.edge_from, network.edge_to)), _junction_points(network)
    streets = np.bincount(ends, np.tile(network.edge_through * np.where(_two_way(network), 0.5, 1.0), 2))
    used, node = np.flatnonzero(streets), network.point_osm_id[point]
    if not node[used].all() or len(np.unique(node[used])) < len(used):
        node = np.arange(network.junction_count)
    lon, lat = network.projection.to_degrees(network.point_x[point], network.point_y[point])
    rows = zip(*(values[used].tolist() for values in (node, lon, lat, streets)), strict=True)
    graph.add_nodes_from((at, {"x": x, "y": y, "street_count": round(number)}) for at, x, y, number in rows)
    return node


def _junction_points(network: Network) -> Ints:
    """Return a point at each junction. Where nodes were merged, it is the one with the lowest OSM id."""
    ends = np.concatenate((network.edge_from, network.edge_to))
    end_point = np.concatenate((network.point_start[:-1], network.point_start[1:] - 1))
    osm_id = network.point_osm_id[end_point]
    order = np.lexsort((osm_id, osm_id == 0))
    junction, first = np.unique(ends[order], return_index=True)
    point = np.zeros(network.junction_count, dtype=np.int64)
    point[junction] = end_point[order[first]]
    return point


def _two_way(network: Network) -> Bools:
    return (network.edge_twin >= 0) & network.edge_through[network.edge_twin]
