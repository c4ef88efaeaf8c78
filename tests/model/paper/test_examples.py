"""The paper's examples with few samples. benchmarks/paper_examples.py runs them in full."""

from dataclasses import replace

import numpy as np
import pytest

from simulation.paper_cases import BLOCKS, JUMP, SQUARE, TRAPEZOID, Case, star
from simulation.paper_figures import draw


@pytest.fixture(scope="module")
def steady():
    return BLOCKS.errors(runs=150)


def test_the_lattice_is_the_papers():
    np.testing.assert_allclose(BLOCKS.truth(), np.tile([[40], [432]], 36))


def test_1_errors_are_within_the_papers_and_intervals_cover(steady):
    for errors in (steady, SQUARE.errors(runs=500)):
        assert errors.piece.max() < 0.53e-3
        assert 0.90 < errors.cover < 0.99


def test_2_a_tenth_of_the_data_gives_ten_times_the_error(steady):
    assert 8 < replace(BLOCKS, count=10).errors(runs=150).piece.mean() / steady.piece.mean() < 12


def test_3_smoothing_beats_none_and_more_neighbours_help(steady):
    raw = replace(BLOCKS, smoothing=0.0, known_variances=True).errors(runs=150)
    assert raw.piece.mean() == pytest.approx(432 / 100 / 40**2, rel=0.05)
    assert raw.piece.max() > 5 * steady.piece.max()
    few, many = (Case("star", star(arms)).errors(runs=80).piece.mean() for arms in (4, 8))
    assert many < few


def test_4_finer_pieces_confine_a_jump_to_its_junction():
    coarse, fine = JUMP.errors(runs=80), replace(JUMP, pieces_per_km=9, count=34).errors(runs=80)
    outwards = fine.piece.reshape(4, 9).mean(axis=0)
    assert outwards[0] > 2 * outwards[3:].mean()
    assert fine.square_s2 < coarse.square_s2 / 4


def test_5_finer_pieces_follow_a_trapezoid():
    case = replace(TRAPEZOID, pieces_per_km=15)
    mean_s, variance = case.truth()
    flat, raw = np.var(mean_s), np.mean(variance / case.count)
    assert case.errors(runs=20).square_s2 < 0.7 * min(flat, raw)


def test_6_gamma_data_do_as_well_as_normal(steady):
    errors = replace(BLOCKS, gamma=True).errors(runs=150)
    assert errors.piece.mean() == pytest.approx(steady.piece.mean(), rel=0.4)
    assert 0.90 < errors.cover < 0.99


def test_the_figure_is_drawn(steady, tmp_path):
    draw("1", [(BLOCKS, steady)] * 2, tmp_path / "figure.png")
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")
