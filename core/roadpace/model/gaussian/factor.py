"""A factorised precision matrix, and all that can be asked of it."""

import numpy as np
import qdldl
from scipy import sparse

from roadpace.arrays import Floats, Ints
from roadpace.model.gaussian.matrices import sparse_rows
from roadpace.model.gaussian.triangle import (
    Triangle,
    Vectors,
    local_variances,
    selected_inverse,
    solve_transposed,
    whiten,
)

# For more rows than this, a second factorisation is cheaper than a full solve per row.
_MOST_FULL_SOLVES = 48
_NUDGE = 1e-6  # the step of a numerical derivative, which then has about six digits


class Factor:
    """The precision Q = smoothing * laplacian + diag(diagonal) of a field, which must be positive definite.

    Threads may share a factor as long as none calls `refactor`. Wherever a method takes `rows`, that is a
    sparse matrix with one weighted sum of the field's values, such as a path, in each row.
    """

    def __init__(self, laplacian: sparse.sparray, smoothing: float, diagonal: Floats) -> None:
        self.size = len(diagonal)
        self._upper = _upper_with_diagonal(laplacian)
        self._couplings = self._upper.data.copy()
        self._fill(smoothing, diagonal)
        self._solver = qdldl.Solver(self._upper, upper=True)

    def __reduce__(self) -> tuple[type["Factor"], tuple[sparse.sparray, float, Floats]]:
        # The solver cannot be copied to another process, so the copy factorises again.
        return Factor, (self._upper, 1.0, np.zeros(self.size))

    def refactor(self, smoothing: float, diagonal: Floats) -> None:
        """Become the factor of another Q on the same graph, at a fifth of the cost of a new one."""
        self._fill(smoothing, diagonal)
        self._solver.update(self._upper, upper=True)

    def solve(self, values: Floats) -> Floats:
        """Return Q^-1 times a vector."""
        return self._solver.solve(values)

    def inverse_diagonal(self) -> Floats:
        """Return the diagonal of Q^-1: each value's variance."""
        return self._inverse().diagonal[self._factors()[1]]

    def chain_variances(self, start: Ints, weights: Floats | float = 1.0) -> Floats:
        """Return the variance of the weighted sum of each run of values start[i]:start[i + 1].

        Exact for any runs, and about as cheap as `inverse_diagonal` when they are chains of neighbours.
        """
        return self.local_variances(sparse_rows(self.size, start, np.arange(self.size), weights))

    def local_variances(self, rows: sparse.sparray) -> Floats:
        """Return what `variances` does, far faster for very many rows that each span a few neighbours."""
        return local_variances(self._factors()[0], self._inverse(), self._vectors(rows))

    def variances(self, rows: sparse.sparray) -> Floats:
        """Return a'Q^-1 a for each row a."""
        return whiten(self._factors()[0], self._vectors(rows), False)[0]

    def covariance(self, rows: sparse.sparray) -> Floats:
        """Return the dense matrix of a'Q^-1 b for all rows a and b."""
        _, start, index, value = whiten(self._factors()[0], self._vectors(rows), True)
        white = sparse_rows(self.size, start, np.array(index, dtype=np.int64), np.array(value))
        return (white @ white.T).toarray()

    def sampling_variances(self, rows: sparse.sparray, weights: Floats) -> Floats:
        """Return a'Q^-1 W Q^-1 a for each row a, where W = diag(weights) is the data's part of Q.

        That is also the rate at which a'Q^-1 a falls as W grows, which gives it for many rows at once, to
        about six digits.
        """
        rows = sparse.csr_array(rows)
        if rows.shape[0] <= _MOST_FULL_SOLVES:
            solved = (self.solve(rows[[row]].toarray()[0]) for row in range(rows.shape[0]))
            return np.array([(weights * values**2).sum() for values in solved])
        nudged = Factor(self._upper, 1.0, _NUDGE * weights)
        return np.maximum(self.variances(rows) - nudged.variances(rows), 0.0) / _NUDGE

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Return `count` rows, each a draw with mean zero and covariance Q^-1."""
        factor, position = self._factors()
        draws = rng.standard_normal((count, self.size))
        draws /= np.sqrt(factor.diagonal)
        for draw in draws:
            solve_transposed(factor, draw)
            draw[:] = draw[position]
        return draws

    def _fill(self, smoothing: float, diagonal: Floats) -> None:
        np.multiply(self._couplings, smoothing, out=self._upper.data)
        self._upper.data[self._upper.indptr[1:] - 1] += diagonal
        self._known_factors: tuple[Triangle, Ints] | None = None
        self._known_inverse: Triangle | None = None

    def _factors(self) -> tuple[Triangle, Ints]:
        """Return L and D, and each value's position in them. Copying them out costs as much as `refactor`."""
        if self._known_factors is None:
            lower, pivot, order = self._solver.factors()
            if not (pivot > 0).all():
                raise np.linalg.LinAlgError("The precision matrix is not positive definite.")
            position = np.empty(self.size, dtype=np.int64)
            position[order] = np.arange(self.size)
            self._known_factors = Triangle(lower.indptr, lower.indices, lower.data, pivot), position
        return self._known_factors

    def _inverse(self) -> Triangle:
        if self._known_inverse is None:
            self._known_inverse = selected_inverse(self._factors()[0])
        return self._known_inverse

    def _vectors(self, rows: sparse.sparray) -> Vectors:
        rows = sparse.csr_array(rows)
        position = self._factors()[1]
        return Vectors(rows.indptr.astype(np.int64), position[rows.indices], rows.data.astype(np.float64))


def _upper_with_diagonal(matrix: sparse.sparray) -> sparse.csc_matrix:
    """Return the upper triangle, with an entry on the diagonal, even a zero, at the end of every column."""
    upper = sparse.csc_matrix(sparse.triu(matrix, k=1, format="csc") + sparse.eye_array(matrix.shape[0]))
    upper.sum_duplicates()
    upper.data[upper.indptr[1:] - 1] = matrix.diagonal()
    return upper
