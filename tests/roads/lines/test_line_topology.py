import numpy as np
import pytest
import shapely

from roadpace.roads.read import read_roads
from simulation.toy_networks import grid_lines
from tests.roads.layers import layer

MAIN = [(0, 0), (200, 0)]


def lengths(lines, **fields):
    """Return the length of each street, counted once."""
    network = read_roads(layer(lines, **fields))
    return sorted(np.rint(network.edge_length_m[network.edge_twin < np.arange(network.edge_count)]))


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        pytest.param(
            [[(0, 0), (80, 0), (200, 0)], [(80, -30), (80, 0), (80, 40)]], [30, 40, 80, 120], id="vertex"
        ),
        pytest.param([MAIN, [(80, -30), (80, 40)]], [70, 200], id="bridge"),
        pytest.param([MAIN, [(80, 0), (80, 40)]], [40, 80, 120], id="T without a vertex"),
        pytest.param([MAIN, [(80, 0.4), (80, 40)]], [40, 80, 120], id="undershoot"),
        pytest.param([MAIN, [(80, -0.4), (80, 40)]], [40, 80, 120], id="overshoot"),
        pytest.param([MAIN, [(80, 3), (80, 40)]], [37, 200], id="a real gap"),
        pytest.param([MAIN, [(200.3, 0.3), (300, 0)]], [300], id="near ends"),
        pytest.param(
            [MAIN, MAIN[::-1], [(80, 0.4), (80, 40)]], [40, 80, 120], id="T on a street drawn twice"
        ),
        pytest.param([[(n / 4, 0), (n / 4 + 0.25, 0)] for n in range(400)], [100], id="tiny lines"),
        pytest.param([MAIN, [(200, 0), (200, 0)], None, shapely.Point(0, 0)], [200], id="no lines"),
        pytest.param([shapely.MultiLineString([MAIN, [(300, 0), (350, 0)]])], [50, 200], id="multi-line"),
        pytest.param([[(0, 0, 9), (200, 0, 9)], [(200, 0, 20), (300, 0, 0)]], [300], id="heights at ends"),
        pytest.param(
            [[(0, 0, 9), (80, 0, 9), (200, 0, 9)], [(80, -30, 15), (80, 0, 15), (80, 40, 15)]],
            [70, 200],
            id="flyover",
        ),
    ],
)
def test_where_lines_meet(lines, expected):
    assert lengths(lines) == expected


def test_opposite_one_way_lines_become_one_street_with_a_limit_each_way():
    line = [(0, 0), (100, 20), (200, 0)]
    network = read_roads(layer([line, line[::-1]], oneway=["yes", "yes"], maxspeed=[50, 30]))
    assert network.edge_twin.tolist() == [1, 0]
    assert network.edge_limit_kph.tolist() == [50, 30]


def test_chains_are_joined_only_while_their_attributes_agree():
    lines = [[(x, 0), (x + 10, 0)] for x in range(0, 60, 10)]
    assert lengths(lines, name=["A"] * 4 + ["B"] * 2, maxspeed=[30] + [50] * 5) == [10, 20, 30]


def test_a_layer_whose_lines_only_cross_is_joined_there_except_at_bridges():
    lines = [[(-10, y), (110, y)] for y in (0, 100)] + [[(x, -10), (x, 110)] for x in (0, 100, 50)]
    assert lengths(lines, bridge=[0, 0, 0, 0, 1]) == [10] * 8 + [100] * 4 + [120]


@pytest.mark.parametrize("seed", range(20))
def test_a_sloppily_drawn_grid_has_the_junctions_of_the_true_one(seed):
    rng = np.random.default_rng(seed)
    error_m = rng.choice([1e-6, 0.03, 0.3])
    lines = np.array(grid_lines(5)) + rng.uniform(-error_m, error_m, (40, 2, 2))
    network = read_roads(layer([line[:: rng.choice([1, -1])].tolist() for line in rng.permutation(lines)]))
    assert np.bincount(np.bincount(network.edge_from)).tolist() == [0, 0, 0, 12, 9]
    assert network.edge_length_m.sum() == pytest.approx(8000, abs=20)
