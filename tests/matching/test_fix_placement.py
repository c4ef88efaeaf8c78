import numpy as np
import pytest
from scipy.optimize import isotonic_regression

from roadpace.matching.matcher import Matcher
from simulation.drives import drive, trips_of
from simulation.toy_networks import toy_network


def test_places_are_the_isotonic_regression_of_the_projections():
    network = toy_network([[(x, 0), (x + 70, 0)] for x in range(0, 700, 70)], oneway=True)
    fixes = drive([(20, 0), (280, 0), (650, 0)], speed=5, waits={1: 60}, noise_m=4)
    matches = Matcher(network).match(trips_of(network, fixes))
    assert matches.paths.enter_m[0] + matches.along_m == pytest.approx(
        isotonic_regression(fixes[:, 1]).x, abs=0.05
    )
    assert matches.off_road_m == pytest.approx(np.abs(fixes[:, 2]), abs=0.1)
