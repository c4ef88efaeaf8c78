from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from roadpace.errors import NoRouteError
from roadpace.routing.graph.dijkstra import Search, Seeds
from roadpace.routing.graph.states import build_graph
from simulation.toy_networks import grid_lines, toy_network
from tests.routing.access_maps import EAST, LONG_M, MIDDLE, SHORT_M, WEST, short_and_long, town_of

PRIVATE_GATE = {"barrier": "gate", "access": "private"}


@pytest.mark.parametrize("access", ["destination", "customers", "delivery", "private"])
def test_such_a_road_holds_an_end_or_a_via_point_but_is_no_short_cut(access, tmp_path):
    town = town_of(short_and_long({"access": access}), tmp_path)
    assert town.length_m(WEST, EAST) == LONG_M
    assert town.length_m((0, 0), (1000, 0)) == LONG_M - 200
    assert town.length_m(WEST, MIDDLE) == town.length_m(MIDDLE, EAST) == 600
    assert town.length_m((0, 0), MIDDLE) == town.length_m(MIDDLE, (0, 0)) == 500
    assert town.length_m(WEST, EAST, via=[MIDDLE]) == SHORT_M
    assert "500 m are on roads that are private" in town.between(WEST, MIDDLE).best.note
    assert not any("private" in (route.note or "") for route in town.between(WEST, EAST))


def test_reach_enters_such_a_road_and_does_not_come_out_of_it(tmp_path):
    town = town_of(short_and_long({"access": "destination"}), tmp_path)
    reached = town.reach(town.at(*WEST), 2, probability=0.5).to_frame()
    assert reached.total_bounds[2] == pytest.approx(town.at(1000, 0)[0], abs=1e-5)


def test_a_one_way_street_that_leads_only_into_such_a_road_opens_no_short_cut(tmp_path):
    osm = short_and_long({"highway": "footway"})
    osm.way([(0, 0), (300, 0)], {"oneway": "yes"})
    osm.way([(300, 0), (1000, 0)], {"access": "destination"})
    town = town_of(osm, tmp_path)
    assert (town.length_m(WEST, EAST), town.length_m((100, 0), EAST)) == (LONG_M, 1000)


def test_a_village_behind_such_a_road_is_reached_and_has_no_short_cuts_itself(tmp_path):
    osm = short_and_long()
    osm.way([(1200, 0), (1500, 0)], {"access": "destination"})
    osm.way([(1500, 0), (1600, 0), (1600, 200), (1700, 200), (1700, 0), (1800, 0)])
    osm.way([(1600, 0), (1700, 0)], {"access": "private"})
    town = town_of(osm, tmp_path)
    assert town.length_m(EAST, (1750, 0)) == town.length_m((1750, 0), EAST) == 1050


def test_an_estate_with_two_private_gates_is_entered_but_not_crossed(tmp_path):
    osm = short_and_long({"highway": "footway"})
    osm.way([(0, 0), (100, 0), (900, 0), (1000, 0)])
    for gate in ((100, 0), (900, 0)):
        osm.node(gate, PRIVATE_GATE)
    town = town_of(osm, tmp_path)
    assert (town.length_m(WEST, EAST), town.length_m(WEST, MIDDLE)) == (LONG_M, 600)
    assert "400 m are on roads that are private" in town.between(MIDDLE, WEST).best.note


def test_a_private_gate_between_two_streets_stays_shut(tmp_path):
    osm = short_and_long()
    osm.node(MIDDLE, PRIVATE_GATE)
    assert town_of(osm, tmp_path).length_m(WEST, EAST) == LONG_M


def test_a_locked_gate_admits_nobody(tmp_path):
    osm = short_and_long()
    osm.way([(1200, 0), (1300, 0), (2000, 0)])
    osm.node((1300, 0), PRIVATE_GATE | {"locked": "yes"})
    with pytest.raises(NoRouteError, match="locked gate"):
        town_of(osm, tmp_path).between(WEST, (1900, 0))


@pytest.mark.parametrize("side", [{"highway": "service"}, {}, {"highway": "service", "service": "driveway"}])
def test_a_gate_on_a_junction_belongs_to_the_side_road(side, tmp_path):
    osm = short_and_long()
    osm.way([MIDDLE, (500, 300)], side)
    osm.ways[2]["nodes"].insert(2, osm.node((500, 300)))
    osm.node(MIDDLE, {"barrier": "gate", "locked": "yes"})
    town = town_of(osm, tmp_path)
    assert (town.length_m(WEST, EAST), town.length_m((400, 0), (490, 300))) == (SHORT_M, 1190)


def test_a_short_driveway_is_kept_only_if_it_joins_a_yard(tmp_path):
    osm, driveway = short_and_long(), {"highway": "service", "service": "driveway"}
    osm.way([MIDDLE, (500, -40), (500, -200)], driveway)
    osm.way([(500, -40), (450, -40)], driveway)
    osm.way([(0, 0), (0, -50)], driveway)
    osm.way([(0, 300), (-200, 0)], driveway)
    osm.way([(500, -200), (600, -200)], {"highway": "service"})
    town = town_of(osm, tmp_path)
    assert set(town.network.edge_way_id[town.network.edge_ends_only]) == {1005}
    assert "3 left out, and 1 kept" in " ".join(town.network.notes)
    assert town.length_m(WEST, (550, -200)) == town.length_m((550, -200), WEST) == 850


def test_a_long_driveway_leads_to_its_house_and_its_short_branches_go(tmp_path):
    osm, driveway = short_and_long(), {"highway": "service", "service": "driveway"}
    osm.way([MIDDLE, (500, 30), (500, 80)], driveway)
    osm.way([(500, 80), (500, 250)], driveway)
    osm.way([(500, 30), (520, 30)], driveway)
    osm.way([(0, -500), (900, -500)], driveway)
    town = town_of(osm, tmp_path)
    assert town.length_m(WEST, (500, 250)) == town.length_m((500, 250), WEST) == 850
    assert "2 left out, and 2 kept" in " ".join(town.network.notes)


@pytest.mark.parametrize("seed", range(5))
def test_the_graph_gives_the_shortest_of_all_paths_with_such_roads_at_their_ends_only(seed):
    rng, lines = np.random.default_rng(seed), grid_lines(5)
    network = toy_network(lines)
    # Every eastward street stays public, as does the western side, so the public roads hang together.
    ends_only = ((rng.random(len(lines)) < 0.6) & (np.arange(len(lines)) >= 24))[network.edge_way_id]
    graph = build_graph(replace(network, edge_ends_only=ends_only))
    phases = nx.DiGraph()
    for junction in range(network.junction_count):
        phases.add_weighted_edges_from(((junction, phase), (junction, phase + 1), 0) for phase in (0, 1))
    for tail, head, special in zip(network.edge_from, network.edge_to, ends_only, strict=True):
        phases.add_weighted_edges_from(((tail, at), (head, at), 1) for at in ((0, 2) if special else (1,)))
    for origin in range(network.junction_count):
        out = np.flatnonzero(network.edge_from == origin)
        cost = Search(graph.forward).run(np.ones(len(graph.forward.head)), Seeds(out, np.ones(len(out)))).cost
        found = np.full(network.junction_count, np.inf)
        np.minimum.at(found, network.edge_to[graph.state_edge], cost)
        found[origin] = 0
        least = nx.single_source_dijkstra_path_length(phases, (origin, 0))
        assert found.tolist() == [least[junction, 2] for junction in range(network.junction_count)]
