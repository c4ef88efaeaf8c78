import gzip

import networkx as nx
import osmnx
import pytest

from roadpace.errors import InputError
from roadpace.roads.read import read_roads
from tests.roads.osm_maps import OsmMap, summary, town


def graph_of(osm, folder, **options):
    return osmnx.graph_from_xml(osm.write(folder / "for_osmnx.osm"), retain_all=True, **options)


@pytest.mark.parametrize("simplify", [False, True])
@pytest.mark.parametrize("projected", [False, True])
@pytest.mark.parametrize("form", ["graph", "undirected", "graphml", "graphml.gz", "table", "geopackage"])
def test_a_graph_gives_the_same_roads_as_the_file_it_came_from(tmp_path, simplify, projected, form):
    osm = town()
    osm.way([(0, 600), (0, 800)])  # so that osmnx merges no ways with different names
    osm.way([(50, 50), (150, 50), (150, 150)])
    osm.ways[-1]["tags"] = {"waterway": "stream"}
    source = graph_of(osm, tmp_path, simplify=simplify)
    source = osmnx.project_graph(source) if projected else source
    if form == "undirected":
        source = osmnx.convert.to_undirected(source)
    elif form == "table":
        source = osmnx.graph_to_gdfs(source, nodes=False)
    elif form == "geopackage":
        osmnx.save_graph_geopackage(source, source := tmp_path / "graph.gpkg")
    elif form.startswith("graphml"):
        osmnx.save_graphml(source, source := tmp_path / "graph.graphml")
        if form.endswith("gz"):
            source.write_bytes(gzip.compress(source.read_bytes()))
    network = read_roads(source)
    assert summary(osm, network) == summary(osm, osm.read(tmp_path))
    assert "OpenStreetMap" in network.credit


def test_an_unsimplified_graph_keeps_every_node_id_and_signal(tmp_path):
    osm = town()
    network, from_file = read_roads(graph_of(osm, tmp_path, simplify=False)), osm.read(tmp_path)
    assert sorted(network.point_osm_id) == sorted(from_file.point_osm_id)
    assert network.point_signal.sum() == 4


@pytest.mark.parametrize("tags", [{"highway": "motorway"}, {"junction": "circular"}])
def test_one_ways_that_osmnx_overlooks_are_still_one_way(tmp_path, tags):
    osm = OsmMap()
    osm.way([(0, 0), (100, 0), (100, 100)], tags)
    graph = graph_of(osm, tmp_path)
    assert graph.number_of_edges() == 2
    assert list(osm.edges(read_roads(graph))) == [((0, 0), (100, 0), (100, 100))]


@pytest.mark.parametrize("saved", [False, True])
def test_lists_of_merged_ways(tmp_path, saved):
    osm = OsmMap()
    osm.way([(0, 0), (100, 0)], {"name": "St. John's", "maxspeed": "30"})
    osm.way([(200, 0), (100, 0)], {"name": "The Mall", "maxspeed": "50", "highway": "tertiary"})
    source = graph_of(osm, tmp_path)
    if saved:
        osmnx.save_graphml(source, source := tmp_path / "graph.graphml")
    edges = read_roads(source).edges
    assert edges[["name", "limit_kph", "oneway"]].to_numpy().tolist() == [["St. John's", 40, False]] * 2


def test_a_plain_graph_with_a_named_crs():
    graph = nx.DiGraph([("a", "b")])
    nx.set_node_attributes(graph, {"a": {"x": 500_000, "y": 4e6}, "b": {"x": 500_300, "y": 4e6}})
    with pytest.raises(InputError, match="names no coordinate system"):
        read_roads(graph)
    assert read_roads(graph, crs=32629).edge_length_m == pytest.approx([300 / 0.9996], abs=0.01)


@pytest.mark.parametrize(
    ("graph", "message"), [(nx.DiGraph(), "no edges"), (nx.path_graph(2), "coordinates")]
)
def test_a_graph_that_is_no_map(graph, message):
    with pytest.raises(InputError, match=message):
        read_roads(graph)
