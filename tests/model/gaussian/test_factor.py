import numpy as np
import pytest

from roadpace.arrays import starts_from_counts
from roadpace.model.gaussian.factor import Factor
from roadpace.model.gaussian.matrices import laplacian, sparse_rows


def random_field(seed):
    """A graph of broken chains and stray links, often in several parts, and its dense covariance."""
    rng = np.random.default_rng(seed)
    size = int(rng.integers(1, 90))
    chained = np.flatnonzero(rng.random(size - 1) < 0.8)
    stray = rng.integers(size, size=(2, rng.integers(size + 1)))
    first, second = np.r_[chained, stray[0]], np.r_[chained + 1, stray[1]]
    matrix = laplacian(size, first, second, rng.uniform(0.1, 2, len(first)))
    weights = rng.random(size) * (rng.random(size) < 0.5)
    covariance = np.linalg.inv(3 * matrix.toarray() + np.diag(weights + 0.01))
    return rng, matrix, weights, covariance


def random_rows(rng, size, count):
    start = starts_from_counts(rng.integers(12, size=count))
    return sparse_rows(size, start, rng.integers(size, size=start[-1]), rng.normal(size=start[-1]))


@pytest.mark.parametrize("seed", range(40))
def test_everything_equals_the_dense_inverse(seed):
    rng, matrix, weights, covariance = random_field(seed)
    size = len(weights)
    factor = Factor(matrix, 0.0, np.ones(size))
    np.testing.assert_allclose(factor.inverse_diagonal(), 1.0)
    factor.refactor(3.0, weights + 0.01)

    def check(got, expected):
        np.testing.assert_allclose(got, expected, rtol=1e-9, atol=1e-10)

    values = rng.normal(size=size)
    check(factor.solve(values), covariance @ values)
    check(factor.inverse_diagonal(), np.diag(covariance))

    start = np.r_[0, np.sort(rng.integers(size + 1, size=size // 4)), size]
    chains = sparse_rows(size, start, np.arange(size), values).toarray()
    check(factor.chain_variances(start, values), np.diag(chains @ covariance @ chains.T))

    rows = random_rows(rng, size, 9)
    solved = rows @ covariance
    check(factor.covariance(rows), solved @ rows.T)
    check(factor.variances(rows), np.diag(solved @ rows.T))
    check(factor.sampling_variances(rows, weights), solved**2 @ weights)


@pytest.mark.parametrize("seed", range(5))
def test_sampling_variances_of_many_rows(seed):
    rng, matrix, weights, covariance = random_field(seed)
    rows = random_rows(rng, len(weights), 200)
    got = Factor(matrix, 3.0, weights + 0.01).sampling_variances(rows, weights)
    np.testing.assert_allclose(got, (rows @ covariance) ** 2 @ weights, rtol=1e-5, atol=1e-6)


def test_no_rows_give_empty_answers():
    rng, matrix, weights, _ = random_field(0)
    factor, rows = Factor(matrix, 3.0, weights + 0.01), random_rows(rng, len(weights), 0)
    assert factor.variances(rows).shape == factor.sampling_variances(rows, weights).shape == (0,)
    assert factor.covariance(rows).shape == (0, 0)


def test_draws_have_the_covariance():
    rng, matrix, weights, covariance = random_field(1)
    draws = Factor(matrix, 3.0, weights + 0.01).draw(rng, 20_000)
    scale = np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))
    assert np.abs((draws.T @ draws / len(draws) - covariance) / scale).max() < 0.04


def test_an_indefinite_matrix_is_refused():
    factor = Factor(laplacian(2, np.array([0]), np.array([1])), 1.0, np.array([-0.9, 0.0]))
    with pytest.raises(np.linalg.LinAlgError):
        factor.inverse_diagonal()
