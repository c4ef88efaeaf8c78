import copy

import numpy as np
import pytest

from roadpace.errors import InputError, RoadpaceWarning
from roadpace.model.paper.smooth import smooth
from tests.model.paper.dense import dense_gcv, dense_laplacian, dense_posterior, edge_sums, random_graph

ROAD = [(vertex, vertex + 1) for vertex in range(20)]


def wavy_road(seed, counts=50, variances=400.0):
    """The true means and the averages on ROAD with 10 pieces to an edge."""
    truth = 40 + 8 * np.sin(np.arange(200) / 8)
    return truth, np.random.default_rng(seed).normal(truth, np.sqrt(variances / counts))


@pytest.mark.parametrize("seed", range(60))
def test_it_equals_the_dense_formulas(seed):
    rng = np.random.default_rng(seed)
    edges, pieces = random_graph(rng)
    laplacian, size, strength = dense_laplacian(edges, pieces), pieces.sum(), 10 ** rng.uniform(-3, 3)
    averages, variances = rng.normal(40, 9, size), rng.uniform(5, 500, size)
    counts = rng.integers(1, 200, size) * (rng.random(size) < 0.6)
    counts[np.linalg.matrix_power(np.abs(laplacian) + np.eye(size) > 0, size) @ counts == 0] = 3
    mean, covariance = dense_posterior(laplacian, averages, counts / variances, strength)

    posterior = smooth(edges, pieces, averages, counts, variances, strength)
    sums, path = edge_sums(pieces), rng.integers(len(edges), size=6)
    along = sums[path].sum(axis=0)
    for got, expected in [
        (posterior.mean, mean),
        (posterior.se**2, np.diag(covariance)),
        (posterior.edge_mean, sums @ mean),
        (posterior.edge_se**2, np.diag(sums @ covariance @ sums.T)),
        (posterior.path_mean(path), along @ mean),
        (posterior.path_variance(path), along @ covariance @ along),
        (posterior.path_variance(path, sampling=True), (covariance @ along) ** 2 @ (counts / variances)),
    ]:
        np.testing.assert_allclose(got, expected, rtol=1e-8)


@pytest.mark.parametrize("seed", range(4))
def test_with_given_variances_the_smoothing_minimises_gcv(seed):
    counts = np.random.default_rng(seed).integers(0, 60, 200) if seed % 2 else np.full(200, 50)
    _, averages = wavy_road(seed, np.maximum(counts, 1))
    laplacian = dense_laplacian(ROAD, [10] * 20)
    chosen = smooth(ROAD, 10, averages, counts, 400.0).smoothing
    scores = [dense_gcv(laplacian, averages, counts / 400, at) for at in [chosen, *np.logspace(-4, 4, 60)]]
    assert scores[0] <= min(scores) * 1.0001


def test_intervals_cover_when_counts_differ_widely():
    covered = []
    for seed in range(20):
        counts = np.rint(10 ** np.random.default_rng(seed + 99).uniform(0.5, 3, 200))
        truth, averages = wavy_road(seed, counts)
        posterior = smooth(ROAD, 10, averages, counts)
        covered.append(np.abs(posterior.mean - truth) < 1.96 * posterior.se)
    assert 0.9 < np.mean(covered) < 0.99


def test_estimated_variances_tell_noisy_edges_from_quiet_ones():
    variances = np.repeat([100.0, 900.0], 400)
    averages = np.random.default_rng(0).normal(40, np.sqrt(variances / 25))
    estimated = smooth(ROAD[:4], 200, averages, 25).variances
    np.testing.assert_allclose(estimated, variances, rtol=0.35)


def test_what_was_estimated_can_be_given_back():
    _, averages = wavy_road(0)
    first = smooth(ROAD, 10, averages, 50)
    for given in [
        {"smoothing": first.smoothing},
        {"smoothing": first.smoothing, "variances": first.variances},
    ]:
        again = smooth(ROAD, 10, averages, 50, **given)
        np.testing.assert_allclose([again.mean, again.se], [first.mean, first.se])


@pytest.mark.parametrize("unit", [1e-6, 1 / 3600, 1e6])
def test_the_unit_of_time_does_not_matter(unit):
    _, averages = wavy_road(1)
    seconds, other = smooth(ROAD, 10, averages, 50), smooth(ROAD, 10, averages * unit, 50)
    np.testing.assert_allclose([other.mean / unit, other.se / unit], [seconds.mean, seconds.se], rtol=1e-6)


def test_nan_zero_count_and_mask_all_mean_no_data():
    _, averages = wavy_road(2)
    hidden = np.arange(200) % 3 == 0
    by_nan = smooth(ROAD, 10, np.where(hidden, np.nan, averages), 50)
    by_count = smooth(ROAD, 10, np.where(hidden, np.inf, averages), np.where(hidden, 0, 50))
    by_mask = smooth(ROAD, 10, np.ma.array(averages, mask=hidden), 50)
    assert np.isfinite(by_nan.se).all()
    for other in (by_count, by_mask):
        np.testing.assert_array_equal([other.mean, other.se], [by_nan.mean, by_nan.se])


def test_a_component_without_data_is_unknown_and_changes_nothing_else():
    _, averages = wavy_road(3)
    alone = smooth(ROAD, 10, averages, 50)
    posterior = smooth([*ROAD, (50, 51)], 10, np.r_[averages, np.full(10, np.nan)], 50)
    np.testing.assert_allclose([posterior.mean[:200], posterior.se[:200]], [alone.mean, alone.se])
    assert np.isnan([*posterior.mean[200:], posterior.edge_mean[20], posterior.path_mean([0, 20])]).all()
    assert np.isposinf([*posterior.se[200:], posterior.edge_se[20], posterior.path_variance([0, 20])]).all()
    assert posterior.path_mean([0, 1]) == pytest.approx(alone.edge_mean[:2].sum())


def test_no_smoothing_leaves_the_averages():
    posterior = smooth([(0, 1)], 3, [30, np.nan, 50], 4, variances=[16, np.nan, 36], smoothing=0)
    np.testing.assert_allclose([posterior.mean, posterior.se], [[30, np.nan, 50], [2, np.inf, 3]])


def test_heavy_smoothing_gives_the_weighted_mean():
    posterior = smooth([(0, 1)], 3, [30, 40, 60], [1, 1, 2], variances=4, smoothing=1e11)
    np.testing.assert_allclose(posterior.mean, 47.5, rtol=1e-9)
    np.testing.assert_allclose(posterior.se, 1, rtol=1e-4)


@pytest.mark.parametrize("value", [0.0, 0.1, 40.0])
def test_equal_averages_come_back_with_no_error(value):
    posterior = smooth(ROAD, 2, value, 7)
    np.testing.assert_allclose(posterior.mean, value)
    assert (posterior.se < 1e-9).all()


def test_it_warns_when_the_averages_hide_their_noise():
    with pytest.warns(RoadpaceWarning, match="Give `variances`"):
        smooth(ROAD, 10, wavy_road(0)[0], 50)


def test_a_posterior_can_be_copied():
    posterior = smooth(ROAD, 10, wavy_road(0)[1], 50)
    assert copy.deepcopy(posterior).path_variance([2, 3]) == pytest.approx(posterior.path_variance([2, 3]))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"edges": []}, "`edges` has shape"),
        ({"edges": [(0, 1, 2)]}, "`edges` has shape"),
        ({"edges": [(0, 1), (1,)]}, "`edges` is not a regular array"),
        ({"edges": [("a", "b"), ("b", "c")]}, "`edges` is not a regular array"),
        ({"edges": [(0, 1), (1, 2.5)]}, "`edges` holds 2.5"),
        ({"pieces_per_edge": [2, 0]}, "at least one piece"),
        ({"pieces_per_edge": [2, 1, 1]}, "the graph has 2 edges"),
        ({"pieces_per_edge": np.nan}, "whole numbers"),
        ({"averages": [1, 2, 3]}, "the graph has 4 pieces"),
        ({"averages": [1, 2, np.inf, 3]}, "`averages` holds inf at position 2"),
        ({"averages": np.nan}, "No piece has data"),
        ({"counts": 0}, "No piece has data"),
        ({"counts": [1, -1, 1, 1]}, "`counts` holds -1"),
        ({"counts": [1, np.nan, 1, 1]}, "`counts` holds nan"),
        ({"counts": [1, 0, 0, 0]}, "Give both `variances` and `smoothing`"),
        ({"variances": [1, 1, 0, 1]}, "`variances` holds 0"),
        ({"variances": np.nan}, "`variances` holds nan"),
        ({"smoothing": -1}, "`smoothing` is -1"),
        ({"smoothing": np.inf}, "`smoothing` is inf"),
        ({"smoothing": [1, 2]}, "one finite number"),
        ({"smoothing": 1e30}, "lost in rounding"),
    ],
)
def test_bad_arguments_are_named(change, message):
    good = {"edges": [(0, 1), (1, 2)], "pieces_per_edge": 2, "averages": [4, 6, 5, 4], "counts": 9}
    with pytest.raises(InputError, match=message):
        smooth(**good | change)


@pytest.mark.parametrize("path", [[1], [-1], [[0]], [0.5]])
def test_a_bad_path_is_refused(path):
    with pytest.raises(InputError, match="`path`"):
        smooth([(0, 1)], 1, 40, 1, 1, 1).path_variance(path)
