import numpy as np
import pytest

from roadpace.model.estimation.covariates import piece_covariates, piece_links, piece_middles
from simulation.toy_networks import edge_between, toy_network

WEST, MIDDLE, EAST, NORTH, CORNER = (0, 0), (200, 0), (400, 0), (200, 100), (300, 100)
LINES = [[WEST, MIDDLE], [MIDDLE, EAST], [MIDDLE, NORTH], [NORTH, CORNER]]


def test_pieces_link_straight_on_and_round_forced_corners():
    network = toy_network(LINES)
    links = piece_links(network)
    pairs = {
        tuple(pair) for pair in network.piece_edge[np.column_stack(links[:2])[links.at_junction]].tolist()
    }
    through = [(WEST, MIDDLE, EAST), (EAST, MIDDLE, WEST), (MIDDLE, NORTH, CORNER), (CORNER, NORTH, MIDDLE)]
    assert pairs == {(edge_between(network, a, b), edge_between(network, b, c)) for a, b, c in through}


def test_middles_follow_a_bent_edge():
    x, y = piece_middles(toy_network([[(0, 0), (100, 0), (100, 100)]], oneway=True))
    assert x - x[0] == pytest.approx([0, 50, 75, 75], abs=0.01)
    assert y - y[0] == pytest.approx([0, 0, 25, 75], abs=0.01)


def test_a_signal_marks_the_pieces_that_lead_to_it():
    network = toy_network(LINES[:2], oneway=True, signals=[(400, 0)])
    order = np.argsort(piece_middles(network)[0])
    assert piece_covariates(network)[-1][order].tolist() == [4, 4, 4, 4, 3, 3, 2, 0]
