import numpy as np
import pytest

from roadpace.output.styles.carriageways import driving_side
from simulation.toy_networks import grid_network, toy_network


@pytest.mark.parametrize(("side", "misleading_zone"), [(1, "Europe/London"), (-1, "UTC")])
def test_roundabouts_tell_the_driving_side(side, misleading_zone):
    angles = side * np.radians(np.arange(0, 360, 30))
    ring = list(zip(20 * np.cos(angles), 20 * np.sin(angles), strict=True))
    lines = [[*ring, ring[0]], [ring[0], (90, 0)], [ring[6], (-90, 0)]]
    network = toy_network(lines, oneway=[True, False, False], roundabout=[True, False, False])
    assert driving_side(network, misleading_zone) == side


@pytest.mark.parametrize(
    ("zone", "side"), [("Europe/Lisbon", 1), ("", 1), ("Asia/Tokyo", -1), ("Australia/Perth", -1)]
)
def test_without_roundabouts_the_time_zone_tells(zone, side):
    assert driving_side(grid_network(2), zone) == side
