import numpy as np
import pytest
import shapely
from shapely import LineString, MultiLineString

from roadpace.matching import place_lines as reasons
from roadpace.matching.place_lines import place_lines
from roadpace.roads.geometry import path_lines
from simulation.drives import random_corners
from simulation.toy_networks import grid_network, toy_network
from tests.matching.checks import check_paths, follows, in_degrees

GRID = grid_network(8, 200.0)
ROUTE = [(50, 200), (600, 200), (600, 800), (1130, 800)]


def place(*lines, network=GRID, threads=1):
    placed = place_lines(network, in_degrees(network, np.array(lines, dtype=object)), threads)
    check_paths(network, placed.paths)
    return placed


def test_lines_from_the_same_map_come_back_exactly():
    rng = np.random.default_rng(0)
    routes = [random_corners(rng, 8, 200.0, rng.integers(1, 30)) for _ in range(200)]
    placed = place(*map(LineString, routes), threads=2)
    assert follows(GRID, placed.paths, *routes, within_m=4)
    assert placed.paths.length_m == pytest.approx([200 * (len(route) - 1) for route in routes], abs=0.01)
    again = place_lines(GRID, path_lines(GRID, placed.paths))
    assert np.array_equal(again.paths.edges, placed.paths.edges)


@pytest.mark.parametrize(
    "line",
    [
        shapely.transform(shapely.segmentize(LineString(ROUTE), 3), lambda xy: xy + 9),
        LineString([(50, 225), (625, 180), (570, 815), (1130, 770)]),
        MultiLineString([ROUTE[:2], ROUTE[1:]]),
        MultiLineString([ROUTE[2:], ROUTE[:2], ROUTE[1:3]]),
        MultiLineString([[(50, 200), (590, 200)], [(600, 210), *ROUTE[2:]]]),
        LineString([ROUTE[0], ROUTE[0], *ROUTE, ROUTE[-1]]),
    ],
    ids=["another map", "rough", "parts", "shuffled parts", "parts with a gap", "repeated points"],
)
def test_the_forms_of_one_route(line):
    assert follows(GRID, place(line).paths, ROUTE)


def test_heights_are_ignored():
    line = shapely.force_3d(in_degrees(GRID, LineString(ROUTE)), 120.0)
    assert follows(GRID, place_lines(GRID, [line]).paths, ROUTE)


def test_two_points_take_the_road_between_them():
    bend = [(0, 0), (500, 400), (1000, 0)]
    network = toy_network([bend])
    assert follows(network, place(LineString([(5, -20), (1000, -20)]), network=network).paths, bend)


def test_a_line_may_turn_back_in_mid_street():
    dead_end = toy_network([[(0, 0), (560, 0)]])
    placed = place(LineString([(50, 0), (530, 0), (250, 0)]), network=dead_end)
    assert placed.paths.length_m == pytest.approx([760], abs=0.01)


def test_a_line_through_a_banned_turn_takes_that_turn():
    network = grid_network(3, bans=[[(0, 100), (100, 100), (100, 200)]])
    paths = place(LineString([(20, 100), (100, 100), (100, 180)]), network=network).paths
    assert paths.leave_m - paths.enter_m == pytest.approx([80, 80])


def test_each_line_that_cannot_be_placed_says_why():
    network = toy_network([[(0, 0), (2000, 0)], [(0, 1000), (2000, 1000)]], oneway=True)
    good = LineString([(100, 0), (900, 0)])
    cases = [
        (None, reasons.NO_GEOMETRY),
        (LineString(), reasons.NO_GEOMETRY),
        (good, ""),
        (shapely.Point(0, 0), reasons.NOT_A_LINE),
        (LineString([(5, 0), (5, 0)]), reasons.TOO_SHORT),
        (LineString([(0, 0), (6e6, 0)]), reasons.TOO_LONG),
        (LineString([(0, 500), (900, 500)]), reasons.OFF_THE_ROADS),
        (LineString([(0, 0), (1000, 0), (2000, 0), (3000, 0)]), reasons.END_OFF_THE_ROADS),
        (LineString([(0, 0), (900, 0), (900, 1000), (1800, 1000)]), reasons.BROKEN),
        (good.reverse(), reasons.BROKEN),
        (good, ""),
    ]
    placed = place(*(line for line, _ in cases), network=network)
    assert placed.reason.tolist() == [reason for _, reason in cases]
    assert placed.placed.tolist() == [not reason for _, reason in cases]
    assert placed.paths.length_m == pytest.approx([800, 800])


def test_projected_coordinates_and_no_lines_at_all():
    assert place_lines(GRID, [LineString([(5e5, 4e6), (5.1e5, 4e6)])]).reason == [reasons.BAD_COORDINATES]
    assert len(place_lines(GRID, []).paths) == 0
