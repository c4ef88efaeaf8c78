from dataclasses import replace

import numpy as np
import pytest

from roadpace.errors import InputError, RoadpaceWarning
from roadpace.model import edge_tables
from roadpace.output.exports.export import export
from roadpace.output.exports.osmnx_graph import to_osmnx
from roadpace.roads.paths import Paths
from roadpace.roads.read import read_roads
from simulation.traffic import City, fitted
from tests.output.exports.town import MAIN, NETWORK, town_fit
from tests.roads.osm_maps import OsmMap


def speeds(fit, folder, **options):
    done = export(fit, folder / "speeds.csv", format="osrm", **options)
    rows = [tuple(map(int, line.split(","))) for line in done.path.read_text().splitlines()]
    assert len(rows) == done.rows == len({row[:2] for row in rows})
    return {(first, second): speed for first, second, speed in rows}


def with_nodes(node_ids):
    return replace(town_fit(), network=replace(NETWORK, point_osm_id=node_ids))


def test_each_open_direction_of_each_segment_has_its_edges_speed(tmp_path):
    written = speeds(town_fit(), tmp_path)
    two_way = {(1, 2), (2, 3), (3, 4), (3, 6), (3, 7), (1, 9)}
    assert set(written) == two_way | {pair[::-1] for pair in two_way} | {(4, 5), (5, 3)}
    assert written[1, 2] == written[2, 3] == round(edge_tables.edge_columns(town_fit())["speed_kph"][MAIN])


def test_no_speed_is_zero_which_would_close_the_road(tmp_path):
    fit = town_fit()
    crawling = replace(fit, pace=fit.pace._replace(mean_s=1000 * fit.pace.mean_s))
    assert set(speeds(crawling, tmp_path).values()) == {1}


def test_withheld_segments_are_left_out(tmp_path):
    assert set(speeds(town_fit(), tmp_path, min_trips=5)) == {(1, 2), (2, 3), (3, 4)}
    with pytest.warns(RoadpaceWarning, match="no estimate at all"):
        assert speeds(town_fit(), tmp_path, min_trips=99) == {}


def test_a_segment_that_two_ways_share_gets_the_faster_speed(tmp_path):
    apart = speeds(town_fit(), tmp_path)
    shared = speeds(with_nodes(np.where(NETWORK.point_osm_id == 7, 6, NETWORK.point_osm_id)), tmp_path)
    assert shared[3, 6] == max(apart[3, 6], apart[3, 7])


def test_segments_without_node_ids_are_counted(tmp_path):
    with pytest.warns(RoadpaceWarning, match="4 of 14 road segments"):
        written = speeds(with_nodes(np.where(NETWORK.point_osm_id == 2, 0, NETWORK.point_osm_id)), tmp_path)
    assert len(written) == 10


def test_roads_without_any_are_refused(tmp_path):
    with pytest.raises(InputError, match="OSM nodes"):
        speeds(with_nodes(0 * NETWORK.point_osm_id), tmp_path)
    assert not list(tmp_path.iterdir())


def test_two_nodes_in_one_place_each_keep_their_own_segment(tmp_path):
    osm = OsmMap()
    osm.way([(0, 0), (100, 0), (100, 0, "again"), (200, 0)])
    network = osm.read(tmp_path)
    fit = fitted(
        network,
        City(network).drive(5, paths=Paths.of_whole_edges(network, np.arange(6), np.zeros(5, np.int32))),
    )
    assert set(speeds(fit, tmp_path)) == {(1, 2), (2, 1), (3, 4), (4, 3)}
    assert set(to_osmnx(fit)) == {1, 2, 4}
    assert set(read_roads(network.edges).point_osm_id) == {0, 1, 4}  # a layer has one node in one place
