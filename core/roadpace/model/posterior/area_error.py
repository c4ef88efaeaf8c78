"""The error in the prior of an area: alike on roads that lie close together, and less so with distance."""

import numpy as np
from scipy import sparse

from roadpace.arrays import Floats, Ints
from roadpace.model.gaussian.matrices import sparse_rows
from roadpace.roads.network import Network

# The correlation falls by a factor of e over this distance. Set by simulation, so that differences between
# routes are covered; the towns there are at most 3 km wide.
_RANGE_M = 5000.0
_CELL_M = 150.0  # small beside the range, and it spares work where edges are short
_WAVES = 32  # enough for a sum of cosines to be close to normal


def area_covariance(network: Network, start: Ints, edge: Ints, se_s: Floats) -> Floats:
    """Return the covariance of paths, given each visit's edge and standard error, which add up."""
    places, cell = _cells(network, edge)
    rows: sparse.csr_array = sparse_rows(len(places), start, cell, se_s)
    nearness = rows @ (rows @ np.exp(-np.abs(places[:, None] - places) / _RANGE_M)).T
    scale = rows.sum(axis=1) / np.sqrt(np.maximum(np.diag(nearness), 1e-300))
    return nearness * np.outer(scale, scale)


def draw_area_errors(network: Network, rng: np.random.Generator, count: int) -> Floats:
    """Return `count` rows with an error of unit variance for each edge."""
    places, cell = _cells(network, np.arange(network.edge_count))
    draws = np.empty((count, len(places)))
    for draw in draws:
        # Waves with Cauchy wave numbers and any phase have an exponential correlation.
        east, north = rng.standard_normal((2, _WAVES)) / (_RANGE_M * np.abs(rng.standard_normal(_WAVES)))
        phase = np.outer(places.real, east) + np.outer(places.imag, north) + rng.uniform(0, 2 * np.pi, _WAVES)
        draw[:] = np.cos(phase.astype(np.float32)).sum(axis=1) * np.sqrt(2 / _WAVES)
    return draws[:, cell]


def _cells(network: Network, edges: Ints) -> tuple[Floats, Ints]:
    """Return the places, as x + iy, of the cells that hold these edges, and each edge's cell."""
    ends = network.point_start[edges], network.point_start[edges + 1] - 1
    middle = sum(network.point_x[point] + 1j * network.point_y[point] for point in ends) / 2
    return np.unique(np.round(middle / _CELL_M) * _CELL_M, return_inverse=True)
