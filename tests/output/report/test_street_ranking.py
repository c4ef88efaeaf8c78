import numpy as np
import pytest

from roadpace.output.report.street_ranking import observed_streets
from simulation.toy_networks import toy_network


def test_streets_join_by_name_only_where_they_meet():
    lines = [
        [(0, 0), (200, 0)],
        [(200, 0), (500, 0)],
        [(0, 900), (400, 900)],
        [(200, 0), (200, 100)],
        [(500, 0), (900, 0)],
    ]
    network = toy_network(lines, name=["High", "High", "High", "Short", "Quiet"], oneway=[False] + [True] * 4)
    columns = {
        "trips": np.array([20, 20, 20, 10, 99, 9]),
        "mean_s": np.array([20.0, 20, 30, 20, 9, 9]),
        "sd_s": np.array([2.0, 3, 6, 2, 9, 9]),
    }
    streets = sorted(observed_streets(network, columns), key=lambda street: street.speed_kph)
    assert [street.name for street in streets] == ["High", "High"]
    assert streets[0][2:] == pytest.approx((500, 20, 36, 7 / np.sqrt(0.7) / 100))
    assert streets[1][2:] == pytest.approx((400, 10, 72, 2 / np.sqrt(0.4) / 50))
