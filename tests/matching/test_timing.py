from dataclasses import replace

import numpy as np
import pytest

from roadpace.arrays import sum_rows
from roadpace.matching.timing import time_visits, visit_pieces
from roadpace.roads.paths import Paths
from simulation.toy_networks import toy_network
from simulation.traffic import City, matches_of, taken_s, town

STREET = toy_network([[(0, 0), (200, 0)]], oneway=True)  # four pieces


def stretch(enter_m, leave_m):
    return Paths(
        np.array([0, 1]), np.zeros(1, dtype=np.int32), np.array([enter_m], float), np.array([leave_m], float)
    )


def timed(time_s, along_m, expected_s=(5, 5, 5, 5), clear_s=0.0, weight=1.0):
    paths = stretch(0, STREET.edge_length_m[0])
    matches = replace(
        matches_of(STREET, paths, np.ones(4), [0.0]),
        fix_start=np.array([0, len(time_s)]),
        time_s=np.array(time_s, float),
        along_m=np.array(along_m, float),
        step_weight=np.ones(len(time_s)) * weight,
    )
    return time_visits(
        STREET, matches, visit_pieces(STREET, paths), np.array(expected_s, float), np.full(4, clear_s)
    )


@pytest.mark.parametrize(
    ("enter_m", "leave_m", "pieces", "shares"),
    [(25, 110, [0, 1, 2], [0.5, 1, 0.2]), (60, 70, [1], [0.2]), (70, 70, [1], [0]), (200, 200, [3], [0])],
)
def test_a_path_in_mid_edge_takes_shares_of_pieces(enter_m, leave_m, pieces, shares):
    visits = visit_pieces(STREET, stretch(enter_m, leave_m))
    assert visits.piece.tolist() == pieces
    assert visits.share == pytest.approx(shares, abs=1e-6)


def test_a_step_is_shared_in_proportion_to_expected_time():
    assert timed([0, 20], [0, 200], expected_s=(1, 2, 3, 4)).time_s == pytest.approx([2, 4, 6, 8])


def test_delay_goes_where_it_is_expected():
    queue = {"expected_s": (5, 5, 25, 5), "clear_s": 4.0}
    assert timed([0, 16], [0, 200], **queue).time_s == pytest.approx([4, 4, 4, 4])
    assert timed([0, 64], [0, 200], **queue).time_s == pytest.approx([6, 6, 46, 6])
    assert timed([0, 8], [0, 200], **queue).time_s == pytest.approx([2, 2, 2, 2])


def test_a_wait_stays_on_its_piece():
    assert timed([0, 12, 42, 50], [0, 120, 120, 200]).time_s == pytest.approx([5, 5, 35, 5])


def test_a_doubted_step_gives_neither_time_nor_length():
    timing = timed([0, 7.5, 100], [0, 75, 200], weight=np.array([1, 0, 0]))
    assert timing.trusted_s == pytest.approx([5, 2.5, 0, 0])
    assert timing.trusted_share == pytest.approx([1, 0.5, 0, 0])


@pytest.mark.parametrize("fix_s", [1, 15, 120])
def test_no_time_or_length_is_lost(fix_s):
    network = town(6)
    matches = City(network).drive(40, fix_s=fix_s)
    visits = visit_pieces(network, matches.paths)
    expected_s = np.random.default_rng(0).uniform(1, 9, len(visits.piece))
    timing = time_visits(network, matches, visits, expected_s, np.full(len(expected_s), 0.9))
    assert sum_rows(visits.start, timing.time_s) == pytest.approx(taken_s(matches))
    assert timing.trusted_share == pytest.approx(visits.share, abs=1e-6)
