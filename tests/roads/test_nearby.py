import numpy as np
import pytest
import shapely

from roadpace.roads.geometry import positions
from roadpace.roads.nearby import nearest_edges
from simulation.toy_networks import grid_network, toy_network


def random_network(rng):
    walks = rng.uniform(-600, 600, (40, 1, 2)) + np.cumsum(rng.normal(0, 90, (40, 6, 2)), axis=1)
    lines = [[tuple(point) for point in walk] for walk in walks] + [[(-30_000, -20_000), (30_000, 20_000)]]
    return toy_network(lines, oneway=rng.random(len(lines)) < 0.5)


@pytest.mark.parametrize("radius_m", [10.5, 70.5, 900.5])
@pytest.mark.parametrize("on_cell_borders", [False, True])
def test_equals_brute_force(radius_m, on_cell_borders):
    rng = np.random.default_rng(0)
    network = grid_network(6, 128.0) if on_cell_borders else random_network(rng)
    x, y = rng.integers(-20, 20, (2, 150)) * 32.0 if on_cell_borders else rng.uniform(-700, 700, (2, 150))
    edge_of_point = np.repeat(np.arange(network.edge_count), np.diff(network.point_start))
    lines = shapely.linestrings(network.point_x, network.point_y, indices=edge_of_point)
    true_m = shapely.distance(shapely.points(x, y)[:, None], lines)

    near = nearest_edges(network, x, y, radius_m)
    point = np.repeat(np.arange(len(x)), np.diff(near.start))
    assert sorted(zip(point, near.edge, strict=True)) == list(
        zip(*np.nonzero(true_m <= radius_m), strict=True)
    )
    assert near.distance_m == pytest.approx(true_m[point, near.edge], abs=1e-6)
    near_x, near_y = positions(network, near.edge, near.offset_m)
    assert np.hypot(near_x - x[point], near_y - y[point]) == pytest.approx(near.distance_m, abs=1e-6)
    assert (np.diff(near.distance_m)[np.diff(point) == 0] >= 0).all()


def test_points_that_are_nowhere_have_no_edges():
    network = grid_network(2)
    assert nearest_edges(network, [np.nan, np.inf, 1e7], [0, 0, 0], 50).start.tolist() == [0, 0, 0, 0]
    assert nearest_edges(network, [], [], 50).start.tolist() == [0]
