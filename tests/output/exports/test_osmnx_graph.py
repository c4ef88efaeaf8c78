from dataclasses import replace

import numpy as np
import osmnx as ox
import pytest

from roadpace.model import edge_tables
from roadpace.output.exports.export import export
from roadpace.output.exports.osmnx_graph import to_osmnx
from tests.output.exports.town import MAIN, NETWORK, ODD_NAME, ONWARD, town_fit


@pytest.fixture(params=["in memory", "from a file"])
def graph(request, tmp_path):
    if request.param == "in memory":
        return to_osmnx(town_fit(), quantile=0.8)
    return ox.load_graphml(export(town_fit(), tmp_path / "town.graphml", quantile=0.8).path)


def test_osmnx_routes_by_the_models_times(graph):
    route = ox.routing.shortest_path(graph, 1, 4, weight="travel_time")
    legs = ox.routing.route_to_gdf(graph, route, weight="travel_time")
    assert route == [1, 3, 4]
    np.testing.assert_allclose(
        legs.travel_time, edge_tables.edge_times(town_fit(), None, 0.8)[[MAIN, ONWARD]]
    )
    recomputed = ox.graph_to_gdfs(ox.routing.add_edge_travel_times(graph.copy()), nodes=False)
    np.testing.assert_allclose(recomputed.travel_time, ox.graph_to_gdfs(graph, nodes=False).travel_time)


def test_the_graph_has_the_open_roads_as_osmnx_describes_them(graph):
    edges = ox.graph_to_gdfs(ox.project_graph(graph), nodes=False)
    assert set(edges.name) == {
        "main",
        "onward",
        "one-way",
        "north lane",
        "south lane",
        ODD_NAME.replace("\a", ""),
    }
    assert edges.name[edges.oneway].tolist() == ["one-way"]
    np.testing.assert_allclose(edges.geometry.length, edges["length"], rtol=1e-3)
    assert dict(graph.nodes(data="street_count")) == ox.stats.count_streets_per_node(graph)
    assert len(ox.convert.to_undirected(graph).edges) == 6
    assert (graph.nodes[1]["x"], graph.nodes[1]["y"]) == pytest.approx((-8.6, 41.15))


def test_junctions_are_numbered_where_the_roads_have_no_osm_ids():
    graph = to_osmnx(replace(town_fit(), network=replace(NETWORK, point_osm_id=0 * NETWORK.point_osm_id)))
    assert graph.edges[NETWORK.edge_from[MAIN], NETWORK.edge_to[MAIN], 0]["edge_id"] == MAIN
    assert len(graph) == 6


def test_withheld_edges_stay_routable_and_all_look_alike():
    edges = ox.graph_to_gdfs(to_osmnx(town_fit(), min_trips=5), nodes=False).set_index("edge_id")
    withheld = edges.drop([MAIN, ONWARD])
    assert set(withheld.basis) == {"withheld"}
    assert np.ptp(withheld.speed_kph) < 1e-9


def test_osmnx_finds_the_maps_speed_limits_in_a_file(tmp_path):
    limit_kph = np.full(NETWORK.edge_count, np.nan)
    limit_kph[[MAIN, ONWARD]] = 50, 48.28
    fit = replace(town_fit(), network=replace(NETWORK, edge_limit_kph=limit_kph))
    graph = ox.load_graphml(export(fit, tmp_path / "town.graphml").path, edge_dtypes={"edge_id": int})
    edges = ox.graph_to_gdfs(ox.routing.add_edge_speeds(graph), nodes=False).set_index("edge_id")
    assert edges.maxspeed.dropna().to_dict() == {MAIN: "50", ONWARD: "48.28"}
    assert edges.speed_kph[[MAIN, ONWARD]].tolist() == pytest.approx([50, 48.28], abs=0.05)


def test_roads_for_the_ends_of_routes_only_are_not_offered_as_through_roads():
    ends_only = np.arange(NETWORK.edge_count) == MAIN
    graph = to_osmnx(replace(town_fit(), network=replace(NETWORK, edge_ends_only=ends_only)))
    edges = {edge for *_, edge in graph.edges(data="edge_id")}
    assert (MAIN in edges, ONWARD in edges) == (False, True)
