from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from roadpace.output.geopackage.writing import write_layers
from roadpace.output.layers.road_layers import road_layers
from roadpace.roads.modes.classes import ROAD_CLASSES
from roadpace.roads.read import read_roads
from simulation.toy_networks import toy_network
from tests.roads.layers import layer
from tests.roads.osm_maps import town

HELSINKI = Path(__file__).parents[3] / "sample_regions/helsinki/roads.osm.pbf"


def test_the_edges_layer_gives_back_the_same_network(tmp_path):
    original = read_roads(HELSINKI)
    for source in (original.edges, write_layers(tmp_path / "roads.gpkg", road_layers(original))):
        again = read_roads(source)
        exact = ["edge_id", "twin_id", "way_id", "name", "road_class", "open_to_cars", "limit_kph", "lanes"]
        exact += ["tunnel", "bridge", "ends_only", "roundabout", "banned_turns", "signals"]
        pd.testing.assert_frame_equal(again.edges[exact], original.edges[exact])
        np.testing.assert_array_equal(again.point_signal, original.point_signal)
        assert again.edge_length_m == pytest.approx(original.edge_length_m, abs=1e-3)
        assert again.credit == original.credit
    np.testing.assert_array_equal(read_roads(original.edges).point_osm_id, original.point_osm_id)


@pytest.mark.parametrize("is_open", [True, False])
def test_every_class_comes_back_open_or_closed(is_open):
    lines = [[(0, 100 * row), (200, 100 * row)] for row in range(len(ROAD_CLASSES))]
    edges = toy_network(lines, road_class=ROAD_CLASSES, is_open=is_open).edges
    columns = ["road_class", "open_to_cars", "twin_id"]
    pd.testing.assert_frame_equal(read_roads(edges).edges[columns], edges[columns])


def test_edits_count(tmp_path):
    osm = town()
    original = osm.read(tmp_path)
    at, edges = osm.edges(original), original.edges
    edges.loc[at[(0, 0), (200, 0)], "limit_kph"] = 70
    edges.loc[at[(0, 0), (0, 200)], "banned_turns"] = f"{at[(0, 200), (200, 200)]}, 9999"
    new_street = layer([[(100, 200.3), (100, 300)]]).to_crs(4326)
    network = read_roads(pd.concat([edges.drop(at[(200, 0), (0, 0)]), new_street]))

    now = osm.edges(network)
    assert ((200, 0), (0, 0)) not in now
    assert network.edge_limit_kph[now[(0, 0), (200, 0)]] == 70
    assert network.edge_twin[now[(100, 200), (100, 300)]] >= 0
    assert osm.bans(network) == {((0, 0), (200, 0), (200, 200)), ((0, 0), (0, 200), (100, 200))}
    assert "no longer meet: 1 left out" in network.notes[-1]
