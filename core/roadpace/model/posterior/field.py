"""The Gaussian Markov random field that holds the joint uncertainty of the pieces' expected times."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from roadpace.arrays import Floats, Ints
from roadpace.model.gaussian.factor import Factor
from roadpace.model.gaussian.matrices import laplacian


@dataclass(frozen=True, eq=False)
class Field:
    """The error in piece p's expected time is scale_s[p] * x[entry[p]], where x has the precision Q.

    Q = W + lambda L + kappa M, here diag(weight) + the links' weighted Laplacian + diag(ridge).
    """

    entry: Ints
    scale_s: Floats
    weight: Floats
    ridge: Floats
    link_first: Ints
    link_span: Ints  # from each link's first entry to its second, which is mostly 1
    link_weight: Floats

    @property
    def link_second(self) -> Ints:
        """Each link's second entry."""
        return self.link_first + self.link_span

    @cached_property
    def factor(self) -> Factor:
        """The factor of Q, made on first use."""
        graph = laplacian(len(self.weight), self.link_first, self.link_second, self.link_weight)
        return Factor(graph, 1.0, self.weight + self.ridge)

    def sampling_se_s(self, rows: sparse.csr_array, level_se_s: Floats) -> Floats:
        """Return how much these sums would vary between sets of traces, whose level has an error too."""
        return np.sqrt(self.factor.sampling_variances(rows, self.weight) + level_se_s**2)


class Marginals(NamedTuple):
    """What a field implies for single pieces and edges. It is saved, so that tables need no factor."""

    piece_var: Floats
    edge_var: Floats
    route_var: Floats  # for each piece, such that its sum along a route is near the route's variance
    data_weight: Floats  # Q^-1 W 1: the share of each piece's estimate that comes from data, not the prior
