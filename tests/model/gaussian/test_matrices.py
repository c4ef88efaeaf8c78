import numpy as np
import pytest

from roadpace.model.gaussian.matrices import laplacian, sparse_rows


def test_laplacian_gives_the_weighted_sum_of_squared_steps():
    rng = np.random.default_rng(0)
    first, second = rng.integers(6, size=(2, 30))  # with repeated pairs, and values paired with themselves
    weights, values = rng.random(30), rng.normal(size=7)
    matrix = laplacian(7, first, second, weights).toarray()
    assert values @ matrix @ values == pytest.approx((weights * (values[first] - values[second]) ** 2).sum())
    np.testing.assert_allclose(matrix, matrix.T)


def test_repeats_in_a_row_add_up():
    rows = sparse_rows(3, np.array([0, 3, 3]), np.array([2, 0, 2]), np.array([1.0, 0.5, 0.25]))
    assert rows.toarray().tolist() == [[0.5, 0, 1.25], [0, 0, 0]]
