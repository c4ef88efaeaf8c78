"""The posterior of the pieces' expected times, for given weights and smoothing."""

import numpy as np
from scipy import sparse

from roadpace.arrays import Floats, sum_rows
from roadpace.errors import InputError
from roadpace.model.gaussian.factor import Factor
from roadpace.model.paper.line_graph import PieceGraph

# With the smoothing this many times the mean weight, the data vanish from Q in rounding.
_MOST_SMOOTHING = 1e14


class StreetPosterior:
    """The posterior with precision Q = W + smoothing * L and mean Q^-1 W x.

    The prior says nothing about the level of a component, so one without data is not `known`: its means are
    NaN and its variances infinite. Threads may share a field as long as none calls `refit`.
    """

    def __init__(self, graph: PieceGraph, averages: Floats, weights: Floats, smoothing: float) -> None:
        self.graph = graph
        self.averages = np.where(weights > 0, averages, 0.0)
        self._factor = Factor(graph.laplacian, smoothing, self._adopt(weights, smoothing))

    def refit(self, weights: Floats, smoothing: float) -> None:
        """Become the posterior for other weights on the same pieces, and another smoothing."""
        self._factor.refactor(smoothing, self._adopt(weights, smoothing))

    def thinnest_weight(self) -> float:
        """Return the lowest mean weight per piece of any component with data."""
        component = self.graph.component
        mean_weight = np.bincount(component, self.weights) / np.bincount(component)
        return float(mean_weight[mean_weight > 0].min())

    def mean(self) -> Floats:
        """Return each piece's posterior mean."""
        # Solving for the departure from each component's level keeps all digits under heavy smoothing.
        component = self.graph.component
        total = np.bincount(component, self.weights)[component]
        level = np.bincount(component, self.weights * self.averages)[component] / np.where(total, total, 1.0)
        departure = self._factor.solve(self.weights * (self.averages - level))
        return np.where(self.known, level + departure, np.nan)

    def piece_variances(self) -> Floats:
        """Return each piece's posterior variance."""
        return np.where(self.known, self._factor.inverse_diagonal(), np.inf)

    def edge_variances(self) -> Floats:
        """Return the posterior variance of each edge's total."""
        start = self.graph.piece_start
        return np.where(sum_rows(start, ~self.known) > 0, np.inf, self._factor.chain_variances(start))

    def variances(self, rows: sparse.csr_array, *, sampling: bool = False) -> Floats:
        """Return the posterior variance of each row's weighted sum, or the variance of its estimator."""
        factor = self._factor
        variances = factor.sampling_variances(rows, self.weights) if sampling else factor.variances(rows)
        return np.where(abs(rows) @ ~self.known > 0, np.inf, variances)

    def residuals(self) -> tuple[Floats, Floats]:
        """Return each piece's weighted squared residual, and its degrees of freedom 1 - H[p, p]."""
        seen = self.weights > 0
        squares = np.where(seen, self.weights * (self.averages - self.mean()) ** 2, 0.0)
        freedom = np.where(seen, 1.0 - self.weights * self._factor.inverse_diagonal(), 0.0)
        return squares, np.maximum(freedom, 0.0)

    def _adopt(self, weights: Floats, smoothing: float) -> Floats:
        """Take on the settings, and return Q's diagonal, in which unknown pieces get a stand-in weight."""
        self.weights, self.smoothing = weights, smoothing
        limit = _MOST_SMOOTHING * self.thinnest_weight()
        if smoothing > limit:
            raise InputError(
                f"smoothing={smoothing:g} is so large that the data are lost in rounding. "
                f"Give at most {limit / 10:.0e}, which already pools all joined pieces, or leave it out."
            )
        component = self.graph.component
        self.known = (np.bincount(component, weights)[component] if smoothing > 0 else weights) > 0
        return np.where(self.known, weights, smoothing or 1.0)
