"""Sparse matrices that describe a field: who neighbours whom, and which values are summed."""

import numpy as np
from scipy import sparse

from roadpace.arrays import Floats, Ints


def laplacian(size: int, first: Ints, second: Ints, weights: Floats | float = 1.0) -> sparse.csc_array:
    """Return L such that x'Lx is the sum of weights[k] * (x[first[k]] - x[second[k]])**2.

    A pair that is listed twice counts twice, and a value paired with itself counts for nothing.
    """
    apart = first != second
    first, second = first[apart], second[apart]
    pull = np.broadcast_to(np.asarray(weights, dtype=np.float64), apart.shape)[apart]
    degree = np.bincount(first, pull, size) + np.bincount(second, pull, size)
    own = np.arange(size)
    rows, columns = np.concatenate((first, second, own)), np.concatenate((second, first, own))
    return sparse.csc_array((np.concatenate((-pull, -pull, degree)), (rows, columns)), shape=(size, size))


def sparse_rows(size: int, start: Ints, index: Ints, weights: Floats | float = 1.0) -> sparse.csr_array:
    """Return a ragged array of weighted positions as a matrix, one sum per row. Repeats add up."""
    values = np.broadcast_to(weights, index.shape).astype(np.float64)
    return sparse.csr_array((values, index, start), shape=(len(start) - 1, size), copy=True)
