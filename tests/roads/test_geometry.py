import numpy as np
import pytest
import shapely
from shapely.ops import substring

from roadpace.roads.geometry import edge_lines, path_lines, piece_lines, positions
from roadpace.roads.paths import Paths
from simulation.toy_networks import toy_network


def in_metres(network, line):
    return np.column_stack(network.projection.to_metres(*shapely.get_coordinates(line).T))


def test_pieces_and_positions_agree_with_shapely():
    walks = np.random.default_rng(0).normal(0, 40, (5, 9, 2)).cumsum(axis=1)
    network = toy_network(walks.tolist(), piece_length_m=30)
    whole = [shapely.LineString(in_metres(network, line)) for line in edge_lines(network)]
    for row in network.pieces.itertuples():
        expected = substring(whole[row.edge_id], row.offset_m, row.offset_m + row.length_m)
        np.testing.assert_allclose(in_metres(network, row.geometry), expected.coords, atol=0.002)
        start = positions(network, np.array([row.edge_id]), np.array([row.offset_m]))
        np.testing.assert_allclose(np.ravel(start), expected.coords[0], atol=0.002)


def test_the_cached_degrees_of_twins_are_their_own():
    network = toy_network(
        [[(0, 0), (50, 0), (50, 90)], [(0, 0), (-70, 0)], [(9, 9), (0, 70)]], oneway=[0, 1, 0]
    )
    expected = network.projection.to_degrees(network.point_x, network.point_y)
    np.testing.assert_array_equal(network.point_degrees.T, expected)


def test_pieces_across_the_180th_meridian_stay_short():
    network = toy_network([[(-90, 0), (110, 0)]], centre=(180.0, 0.0))
    assert shapely.length(piece_lines(network)) == pytest.approx([50 / 111_319.5] * 8)


def test_chosen_rows_equal_those_of_the_whole():
    network, rows = toy_network([[(0, 0), (50, 0), (50, 50)], [(0, 0), (-70, 0)]]), np.array([3, 0])
    for lines in (edge_lines, piece_lines):
        assert lines(network, rows).tolist() == lines(network)[rows].tolist()
        assert len(lines(network, rows[:0])) == 0


@pytest.mark.parametrize(
    ("legs", "expected"),
    [
        ([(0, 30, 100), (2, 0, 70)], [(30, 0), (100, 0), (100, 50), (120, 50)]),
        ([(0, 0, 60), (1, 40, 90)], [(0, 0), (60, 0), (10, 0)]),
        ([(0, 100, 100), (2, 0, 50)], [(100, 0), (100, 50)]),
        ([(0, 20, 20)], [(20, 0), (20, 0)]),
    ],
)
def test_paths_are_cut_where_they_begin_turn_and_end(legs, expected):
    network = toy_network([[(0, 0), (100, 0)], [(100, 0), (100, 50), (200, 50)]])
    edges, enter_m, leave_m = np.array(legs * 2).T
    paths = Paths(np.arange(3) * len(legs), edges, enter_m * 1.0, leave_m * 1.0)
    for line in path_lines(network, paths):
        np.testing.assert_allclose(in_metres(network, line), expected, atol=0.002)
