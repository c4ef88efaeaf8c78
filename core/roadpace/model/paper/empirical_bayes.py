"""The two things that the estimator learns from the averages: the smoothing, and the variances."""

import warnings
from functools import cache

import numpy as np

from roadpace.arrays import Floats, Ints, sum_rows
from roadpace.errors import InputError, RoadpaceWarning
from roadpace.model.paper.line_graph import PieceGraph
from roadpace.model.paper.street_posterior import StreetPosterior

POOLED_FREEDOM = 10.0
"""An edge's variance is shrunk as if it had this many more residuals, of the usual size. A judgement."""

_DECADE_TOLERANCE = 0.01  # of the search for the smoothing: about 2%
_LEAST_RESIDUAL_SHARE = 0.05  # of the degrees of freedom, below which the user is warned. A judgement


def tuned_field(
    graph: PieceGraph, averages: Floats, counts: Floats, variances: Floats | None, smoothing: float | None
) -> tuple[StreetPosterior, Floats]:
    """Return the posterior and the variances of one observation, estimating whatever is None."""
    if (variances is None or smoothing is None) and not spare_averages(graph, counts):
        raise InputError(
            "No two joined pieces have data, so nothing can be learnt about noise or smoothness. "
            "Give both `variances` and `smoothing`."
        )
    if variances is None:
        field = StreetPosterior(graph, averages, counts, 0.0)
        variances, fitting = _estimate_variances(field)
        field.refit(counts / variances, fitting if smoothing is None else smoothing)
        return field, variances
    field = StreetPosterior(graph, averages, counts / np.where(counts > 0, variances, 1.0), smoothing or 0.0)
    if smoothing is None:
        field.refit(field.weights, _choose_smoothing(field))
    return field, variances


def spare_averages(graph: PieceGraph, counts: Floats) -> int:
    """Return how many averages are left once each component has used one to find its level."""
    return int((counts > 0).sum()) - len(np.unique(graph.component[counts > 0]))


def edge_variances(piece_start: Ints, squares: Floats, freedom: Floats, pooled: float) -> Floats:
    """Return for each piece its edge's mean square, shrunk towards the pooled variance."""
    total = sum_rows(piece_start, squares) + POOLED_FREEDOM * pooled
    return np.repeat(total / (sum_rows(piece_start, freedom) + POOLED_FREEDOM), np.diff(piece_start))


def _choose_smoothing(field: StreetPosterior, *, slack: float = 0.0) -> float:
    """Return the smoothing with the lowest generalised cross-validation score. The field is refitted freely.

    With `slack`, return the largest smoothing whose score, on the scale of a deviance, is no further than
    that above the lowest.
    """
    from scipy import optimize  # slow to import, and a loaded model never needs it

    count, floor = spare_averages(field.graph, field.weights), _rounding_noise(field)

    @cache
    def score(decade: float) -> float:
        field.refit(field.weights, 10.0**decade)
        squares, freedom = field.residuals()
        return float(count * np.log(max(squares.sum(), floor) / freedom.sum() ** 2))

    grid = _decades(field)
    scores = np.array([score(decade) for decade in grid])
    lowest = int(scores.argmin())
    best = grid[lowest]
    if 0 < lowest < len(grid) - 1:
        bounds = grid[lowest - 1], grid[lowest + 1]
        found = optimize.minimize_scalar(score, bounds=bounds, options={"xatol": _DECADE_TOLERANCE})
        best = min(best, found.x, key=score)
    if slack:
        allowed = score(best) + slack
        best = max([best, *grid[scores <= allowed]])
        if best < grid[-1]:
            beyond = grid[grid > best][0]
            best = optimize.brentq(lambda at: score(at) - allowed, best, beyond, xtol=_DECADE_TOLERANCE)
    return float(10.0**best)


def _estimate_variances(field: StreetPosterior) -> tuple[Floats, float]:
    """Return each piece's variance of one observation, and the smoothing that goes with those variances.

    The field's weights must be the counts: a working variance of 1. This is one step of the paper's
    Corollary 1, on each edge's rows of the full residual; further steps would drive some variances to zero.
    """
    # On few pieces the score often dips by chance near no smoothing, where the residuals and with them all
    # intervals collapse. Passing over dips of less than one unit of deviance cures that.
    smoothing = _choose_smoothing(field, slack=1.0)
    field.refit(field.weights, smoothing)
    squares, freedom = field.residuals()
    if freedom.sum() < _LEAST_RESIDUAL_SHARE * spare_averages(field.graph, field.weights):
        warnings.warn(
            "The averages' noise cannot be told from real differences between neighbours, so the standard "
            "errors may be far too small. Give `variances` if you know them.",
            RoadpaceWarning,
            stacklevel=4,
        )
    pooled = max(squares.sum(), _rounding_noise(field)) / freedom.sum()
    variances = edge_variances(field.graph.piece_start, squares, freedom, pooled)
    # Estimating the variance widens the posterior by about 2 / freedom, as Student's t widens the normal.
    # As much again is allowed for estimating the smoothing.
    widening = 1.0 + 4.0 / max(freedom.sum(), 1.0)
    return variances * widening, float(smoothing / (pooled * widening))


def _decades(field: StreetPosterior) -> Floats:
    """Return powers of ten from hardly any smoothing to pooling whole components, or the limit of floats."""
    weights = field.weights[field.weights > 0]
    longest_chain = float(np.bincount(field.graph.component).max())
    high = np.log10(min(100.0 * longest_chain**2 * weights.max(), 1e9 * field.thinnest_weight()))
    low = min(np.log10(1e-4 * np.quantile(weights, 0.05)), high - 2.0)
    return np.linspace(low, high, int(np.ceil(high - low)) + 1)


def _rounding_noise(field: StreetPosterior) -> float:
    """Return a sum of squared residuals too small to mean anything, such as equal averages give."""
    return 1e-24 * float((field.weights * field.averages**2).sum()) or 1e-24
