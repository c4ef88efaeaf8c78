"""The paper's estimator on any undirected graph, with no geography."""

from dataclasses import dataclass
from dataclasses import field as attribute

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from roadpace.arrays import Floats, sum_rows, take_rows
from roadpace.errors import InputError
from roadpace.model.gaussian.matrices import sparse_rows
from roadpace.model.paper.checks import checked_data, checked_graph, checked_smoothing, whole_numbers
from roadpace.model.paper.empirical_bayes import tuned_field
from roadpace.model.paper.line_graph import piece_graph
from roadpace.model.paper.street_posterior import StreetPosterior


@dataclass(frozen=True, eq=False)
class Posterior:
    """The Gaussian posterior of the expected times, as `smooth` returns it.

    Where no data reach a piece, its mean is NaN and its standard error is infinite.

    Attributes
    ----------
    mean, se
        Each piece's posterior mean and standard deviation.
    edge_mean, edge_se
        The same for each edge's total, with the covariances among its pieces.
    variances
        Each piece's variance of one observation, as given or estimated.
    smoothing
        Lambda, as given or estimated.
    """

    mean: Floats
    se: Floats
    edge_mean: Floats
    edge_se: Floats
    variances: Floats
    smoothing: float
    _field: StreetPosterior = attribute(repr=False)

    def path_mean(self, path: ArrayLike) -> float:
        """Find the posterior mean of the total over a path, given as row numbers of `edges`.

        Returns
        -------
        float
            The mean, in the unit of the averages.

        Examples
        --------
        >>> posterior = roadpace.smooth([(0, 1), (1, 2)], 1, [30.0, 50.0], 10, variances=40.0, smoothing=0.25)
        >>> round(posterior.path_mean([0, 1]), 1)
        80.0
        """
        return float((self._row(path) @ self.mean)[0])

    def path_variance(self, path: ArrayLike, *, sampling: bool = False) -> float:
        """Find the exact posterior variance a'Q^-1 a of the total over a path.

        Parameters
        ----------
        path
            Row numbers of `edges`, in any order. An edge that is listed twice counts twice.
        sampling
            Return instead a'Q^-1 W Q^-1 a, the variance of `path_mean` over repeated samples of the data.

        Returns
        -------
        float
            The variance, with the covariances among the path's pieces.

        Examples
        --------
        >>> posterior = roadpace.smooth([(0, 1), (1, 2)], 1, [30.0, 50.0], 10, variances=40.0, smoothing=0.25)
        >>> round(posterior.path_variance([0, 1]), 1)
        8.0
        """
        return float(self._field.variances(self._row(path), sampling=sampling)[0])

    def _row(self, path: ArrayLike) -> sparse.csr_array:
        edges, count = np.atleast_1d(whole_numbers("path", path)), len(self.edge_mean)
        if edges.ndim != 1 or ((edges < 0) | (edges >= count)).any():
            raise InputError(f"`path` must list row numbers of `edges`, from 0 to {count - 1}.")
        pieces = take_rows(self._field.graph.piece_start, edges)[1]
        return sparse_rows(len(self.mean), np.array([0, len(pieces)]), pieces)


def smooth(
    edges: ArrayLike,
    pieces_per_edge: ArrayLike,
    averages: ArrayLike,
    counts: ArrayLike,
    variances: ArrayLike | None = None,
    smoothing: float | None = None,
) -> Posterior:
    """Estimate the expected time on each piece of a graph, letting neighbouring pieces inform each other.

    With x the averages, W = diag(counts / variances) and L the Laplacian of the graph in which pieces that
    share an end are neighbours, the posterior has precision Q = W + smoothing * L and mean Q^-1 W x
    (Kamphuis, Mandjes and Serra, "Road traffic estimation and distribution-based route selection").
    The pieces should be about equally long, and their averages independent.

    Parameters
    ----------
    edges
        A (q, 2) array of vertex numbers. Loops, parallel edges and separate components are allowed.
    pieces_per_edge
        How many pieces each edge is cut into. Pieces are ordered edge by edge, from each edge's first vertex
        to its second. Here and in the next three arguments, a single number stands for all.
    averages
        Each piece's average observed time, or NaN where there is none.
    counts
        The number of observations behind each average, or 0 where there is none.
    variances
        Each piece's variance of one observation. By default each edge's is estimated from the averages, by
        empirical Bayes. If you have the single observations, their own scatter is the better source.
    smoothing
        The paper's lambda: one over the variance that the prior expects of a step between neighbours.
        0 leaves the averages as they are. By default it is chosen by generalised cross-validation.

    Returns
    -------
    Posterior
        The mean and standard error of each piece and edge, and those of any path on request.

    Raises
    ------
    InputError
        If an argument is malformed, or something is left to be estimated and no two joined pieces have data.

    Examples
    --------
    >>> averages = [30.0, float("nan"), 50.0]  # on one edge of three pieces
    >>> posterior = roadpace.smooth([(0, 1)], 3, averages, counts=10, variances=40.0, smoothing=0.25)
    >>> posterior.mean.round(1).tolist()
    [35.0, 40.0, 45.0]
    >>> posterior.edge_se.round(2).tolist()
    [4.47]
    """
    pairs, pieces = checked_graph(edges, pieces_per_edge)
    averages, counts, variances = checked_data(int(pieces.sum()), averages, counts, variances)
    smoothing, graph = checked_smoothing(smoothing), piece_graph(pairs, pieces)
    field, variances = tuned_field(graph, averages, counts, variances, smoothing)
    mean = field.mean()
    return Posterior(
        mean=mean,
        se=np.sqrt(field.piece_variances()),
        edge_mean=sum_rows(graph.piece_start, mean),
        edge_se=np.sqrt(field.edge_variances()),
        variances=np.array(variances),
        smoothing=field.smoothing,
        _field=field,
    )
