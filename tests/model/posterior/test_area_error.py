import numpy as np
import pytest

from roadpace.matching.timing import visit_pieces
from roadpace.model.posterior.area_error import area_covariance, draw_area_errors
from simulation.toy_networks import toy_network
from simulation.traffic import whole_edges

NORTH_M = np.array([0, 600, 3000, 12_000])
NETWORK = toy_network([[(0, y), (100, y)] for y in NORTH_M], oneway=True)


def test_the_covariance_and_the_draws_fall_off_with_distance():
    north_m = NETWORK.point_y[NETWORK.point_start[:-1]]
    expected = np.exp(-np.abs(north_m - north_m[:, None]) / 5000)
    visits = visit_pieces(NETWORK, whole_edges(NETWORK))
    edge, se_s = NETWORK.piece_edge[visits.piece], np.full(len(visits.piece), 0.5)
    assert area_covariance(NETWORK, visits.start, edge, se_s) == pytest.approx(expected, abs=0.04)
    draws = draw_area_errors(NETWORK, np.random.default_rng(0), 8000)
    assert np.cov(draws.T) == pytest.approx(expected, abs=0.06)
