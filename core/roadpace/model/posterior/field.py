"""The joint uncertainty of the pieces' expected times."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from roadpace.arrays import Floats, Ints
from roadpace.matching.timing import Visits
from roadpace.model.gaussian.factor import Factor
from roadpace.model.gaussian.matrices import laplacian, sparse_rows
from roadpace.roads.network import Network
from roadpace.state import State, StateReader

# Set so that intervals cover known means in simulations with 3 to 60 seconds between fixes.
_STEP_SHARE, _AT_ENDS, _ALONG = 0.15, 2.0, 0.03


@dataclass(frozen=True, eq=False)
class Field:
    """The error in piece p's expected time is scale_s[p] * x[entry[p]], where x is a Gaussian field.

    Its precision is Q = diag(weight + ridge) plus the Laplacian of the links, each with its pull.
    """

    entry: Ints
    scale_s: Floats
    weight: Floats  # the data's part of the diagonal
    ridge: Floats  # the prior's part
    link_first: Ints
    link_second: Ints
    link_pull: Floats

    @cached_property
    def factor(self) -> Factor:
        """The factor of Q, made on first use."""
        graph = laplacian(len(self.weight), self.link_first, self.link_second, self.link_pull)
        return Factor(graph, 1.0, self.weight + self.ridge)

    def rows(self, visits: Visits, amount: Floats) -> sparse.csr_array:
        """Return each path's error as a weighted sum of the field, given how much of each piece it takes."""
        return sparse_rows(
            len(self.weight), visits.start, self.entry[visits.piece], amount * self.scale_s[visits.piece]
        )

    def sampling_se_s(self, rows: sparse.csr_array, level_se_s: Floats) -> Floats:
        """Return how much these sums would vary between sets of traces, whose level has an error too."""
        return np.sqrt(self.factor.sampling_variances(rows, self.weight) + level_se_s**2)

    def to_state(self) -> State:
        """Return the field as named arrays."""
        return {
            "field_entry_step": np.diff(self.entry, prepend=0).astype(np.int32),
            "field_scale_s": self.scale_s.astype(np.float32),
            "field_weight": self.weight.astype(np.float32),
            "field_ridge": self.ridge.astype(np.float32),
            "field_link_first_step": np.diff(self.link_first, prepend=0).astype(np.int32),
            "field_link_span": (self.link_second - self.link_first).astype(np.int32),
            "field_link_pull": self.link_pull.astype(np.float32),
        }

    @classmethod
    def from_state(cls, network: Network, state: StateReader) -> "Field":
        """Return the field that `to_state` saved."""
        weight = state.array("field_weight", np.float32, low=0).astype(float)
        ridge = state.array("field_ridge", np.float32, len(weight), low=0).astype(float)
        pull = state.array("field_link_pull", np.float32, low=0).astype(float)
        entry = np.cumsum(state.array("field_entry_step", np.int32, network.piece_count), dtype=np.int64)
        first = np.cumsum(state.array("field_link_first_step", np.int32, len(pull)), dtype=np.int64)
        second = first + state.array("field_link_span", np.int32, len(pull))
        for name, index in (("entry_step", entry), ("link_first_step", first), ("link_span", second)):
            state.require(((index >= 0) & (index < len(weight))).all(), f"field_{name}")
        scale_s = state.array("field_scale_s", np.float32, network.piece_count, low=0).astype(float)
        return cls(entry, scale_s, weight, ridge, first, second, pull)


class Interpolation(NamedTuple):
    """The error that more trips do not cure: fixes cannot tell where between them the time was spent."""

    contrast: Floats  # for each piece: the relative standard deviation of the pace from edge to edge there
    step_s: float  # the usual time between fixes

    @classmethod
    def none(cls, piece_count: int) -> "Interpolation":
        """Return the blur of times that were measured on the pieces themselves."""
        return cls(np.zeros(piece_count), 1.0)

    def variance(self, mean_s: Floats, contrast_s: Floats) -> Floats:
        """Return the variance in paths' means, given their sums of time, and of time times contrast.

        It arises mostly at a path's ends, since the errors within it cancel.
        """
        blurred = _STEP_SHARE * self.step_s / (mean_s + _STEP_SHARE * self.step_s)
        return contrast_s**2 * blurred * (_AT_ENDS * blurred + _ALONG)


class Marginals(NamedTuple):
    """What a field implies for single pieces and edges. It is saved, so that tables need no factor."""

    piece_var: Floats
    edge_var: Floats
    route_var: Floats  # for each piece, such that its sum along a route is near the route's variance
    data_pull: Floats  # for each piece, the share of its estimate that comes from data rather than the prior
