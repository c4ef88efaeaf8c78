import pyogrio

from roadpace.output.geopackage.writing import write_layers
from roadpace.output.layers.road_layers import ROAD_LAYERS, road_layers
from simulation.toy_networks import toy_network
from tests.output.geopackages import layers_in, sql


def test_each_direction_has_a_row_and_the_credit_travels_along(tmp_path):
    network = toy_network([[(0, 0), (50, 0), (150, 0)], [(150, 0), (150, 50)]], oneway=[False, True])
    path = write_layers(tmp_path / "roads.gpkg", road_layers(network))
    assert layers_in(path) == set(ROAD_LAYERS)
    edges, pieces = (pyogrio.read_dataframe(path, layer=name) for name in ROAD_LAYERS)
    assert edges["osm_nodes"].tolist() == ["1 2 3", "3 2 1", "3 4"]
    assert pieces["edge_id"].tolist() == [0, 0, 0, 1, 1, 1, 2]
    [(description,)] = sql(path, "SELECT description FROM gpkg_contents WHERE table_name = 'edges'")
    assert description.endswith(network.credit)
