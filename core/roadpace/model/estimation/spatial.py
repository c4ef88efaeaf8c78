"""From times on some pieces to times on all: a prior from map and area, then the paper's smoothing."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from roadpace.arrays import Bools, Floats, Ints
from roadpace.model.estimation.covariates import Links, piece_covariates, piece_links, piece_middles
from roadpace.model.estimation.undriven import unhindered_times
from roadpace.model.gaussian.factor import Factor
from roadpace.model.gaussian.matrices import laplacian
from roadpace.model.observations.fold_totals import Readings
from roadpace.model.posterior.hyperparameters import Penalty
from roadpace.roads.modes.classes import FERRY
from roadpace.roads.network import Network

# The prior's factors, all tuned by hand. Their weights are in metres of road observed.
_AREA_CELL_M = 300.0  # the side of a cell of the area factor's grid
_AREA_LINK_M = 3000.0  # ties a cell's factor to each neighbour's
_AREA_RIDGE_M = 100.0  # and to 1
_COVARIATE_RIDGE_M = 1500.0  # ties the factor of each level of a covariate to 1
_SATURATION_TRIPS = 4.0  # a piece's weight levels off at this many trips

_JUNCTION_M = 40.0  # a link through a junction counts as this much longer. Tuned by hand
_BACKFITTING_ROUNDS = 3  # over the factors, each fitted with the others held. A judgement
_NEAR_LINKS = 5  # how far beyond the data cross-validation looks: a few ranges of the smoothing. A judgement


class Region(NamedTuple):
    """Some pieces of a network, numbered anew, with what the map says of them."""

    pieces: Ints
    edge: Ints
    metres: Floats
    limit_s: Floats
    unhindered_s: Floats
    covariates: list[Ints]
    area: Ints  # a cell of a square grid, as column * 2**24 + row
    links: Links

    @classmethod
    def whole(cls, network: Network) -> "Region":
        """Return the region of all pieces."""
        column, row = (((at - at.min()) // _AREA_CELL_M).astype(np.int64) for at in piece_middles(network))
        pieces, area = np.arange(network.piece_count), (column << 24) + row
        return cls(
            pieces,
            network.piece_edge,
            network.piece_metres,
            network.piece_limit_s,
            unhindered_times(network),
            piece_covariates(network),
            area,
            piece_links(network),
        )

    def near(self, pieces: Ints) -> "Region":
        """Return the part of a whole network's region that lies within a few links of these pieces."""
        inside = np.zeros(len(self.pieces), dtype=np.bool_)
        inside[pieces] = True
        first, second = self.links.first, self.links.second
        for _ in range(_NEAR_LINKS):
            touched = inside[first] | inside[second]
            inside[first[touched]] = inside[second[touched]] = True
        return self._part(inside)

    def _part(self, inside: Bools) -> "Region":
        first, second, distance_m, at_junction = self.links
        kept, number = inside[first] & inside[second], np.cumsum(inside) - 1
        links = Links(number[first[kept]], number[second[kept]], distance_m[kept], at_junction[kept])
        covariates = [covariate[inside] for covariate in self.covariates]
        return Region(
            self.pieces[inside],
            self.edge[inside],
            self.metres[inside],
            self.limit_s[inside],
            self.unhindered_s[inside],
            covariates,
            self.area[inside],
            links,
        )

    @property
    def conductance(self) -> Floats:
        """Each link's weight in the Laplacian L: one over its length."""
        return 1 / (self.links.distance_m + _JUNCTION_M * self.links.at_junction + 1)


class Smoother:
    """Fits a region again and again, reusing its sparse factors' ordering. Not for sharing among threads."""

    def __init__(self, region: Region) -> None:
        self.region = region
        self._factor: Factor | None = None

    def prior(self, readings: Readings, base_s: Floats, *, penalty_factor: float = 1.0) -> Floats:
        """Return `base_s` times a learned factor for each of a piece's covariates, and one for its area.

        Ferries say nothing of the roads, nor the roads of them, so they keep `base_s`.
        """
        afloat = self.region.covariates[0] == FERRY
        seen = np.flatnonzero((readings.exposure > 0) & ~afloat)
        if not readings.time_s[seen].any():
            return base_s
        exposure = readings.exposure[seen]
        weight_m = self.region.metres[seen] * _saturated(exposure)
        ratio = readings.time_s[seen] / (exposure * base_s[seen])
        level = max(np.average(ratio, weights=weight_m), 1e-9)
        ratio /= level
        kinds = [covariate[seen] for covariate in self.region.covariates]
        effects = [np.ones(int(covariate.max()) + 1) for covariate in self.region.covariates]
        cell, area = self._area_cell[seen], np.ones(self._area_factor.size)
        self._weigh_areas(cell, weight_m, penalty_factor)
        for _ in range(_BACKFITTING_ROUNDS):
            for kind, effect in zip(kinds, effects, strict=True):
                ratio *= effect[kind]
                known_m = np.bincount(kind, weight_m, len(effect)) + penalty_factor * _COVARIATE_RIDGE_M
                excess_m = np.bincount(kind, weight_m * (ratio - 1), len(effect))
                effect[:] = 1 + excess_m / known_m
                ratio /= effect[kind]
            ratio *= area[cell]
            excess_m = np.bincount(cell, weight_m * (ratio - 1), len(area))
            area[:] = 1 + self._area_factor.solve(excess_m.astype(float))
            ratio /= area[cell]
        prior_s = base_s * level * area[self._area_cell]
        for covariate, effect in zip(self.region.covariates, effects, strict=True):
            prior_s *= effect[covariate]
        return np.where(afloat, base_s, prior_s)

    def area_variance_left(self, readings: Readings) -> Floats:
        """Return, for each piece, the share of its area factor's variance that the readings leave."""
        self._weigh_areas(self._area_cell, _saturated(readings.exposure) * self.region.metres, 1.0)
        variance = self._area_factor.inverse_diagonal()
        self._area_factor.refactor(_AREA_LINK_M, np.full(len(variance), _AREA_RIDGE_M))
        return (variance / self._area_factor.inverse_diagonal())[self._area_cell]

    def factor(self, weight_m: Floats, penalty: Penalty) -> Factor:
        """Return the factor of Q = W + lambda L + kappa M. It is valid until the next call."""
        region, links = self.region, self.region.links
        diagonal = weight_m + penalty.prior_trips * region.metres
        if self._factor is None:
            graph = laplacian(len(diagonal), links.first, links.second, region.conductance)
            self._factor = Factor(graph, penalty.smoothing, diagonal)
        else:
            self._factor.refactor(penalty.smoothing, diagonal)
        return self._factor

    def smooth(self, readings: Readings, prior_s: Floats, penalty: Penalty) -> tuple[Floats, Factor]:
        """Return the posterior mean time of each piece, and the factor of its precision.

        The ratio to the prior is a weighted average of the observed ratios and of 1, so it is positive. The
        result is scaled so that the trips seen take, in all, as long as they did.
        """
        metres = self.region.metres
        factor = self.factor(readings.exposure * metres, penalty)
        ratio = 1 + factor.solve(metres * (readings.time_s / prior_s - readings.exposure))
        mean_s = prior_s * np.maximum(ratio, 1e-3)
        if readings.time_s.any():
            mean_s *= readings.time_s.sum() / (readings.share @ mean_s)
        return mean_s, factor

    def _weigh_areas(self, cell: Ints, weight_m: Floats, penalty_factor: float) -> None:
        known_m = np.bincount(cell, weight_m, self._area_factor.size)
        self._area_factor.refactor(penalty_factor * _AREA_LINK_M, known_m + penalty_factor * _AREA_RIDGE_M)

    @cached_property
    def _areas(self) -> tuple[Ints, Ints]:
        return np.unique(self.region.area, return_inverse=True)

    @property
    def _area_cell(self) -> Ints:
        return self._areas[1]

    @cached_property
    def _area_factor(self) -> Factor:
        cells = self._areas[0]
        beside = np.concatenate((cells + 1, cells + (1 << 24)))
        first, second = np.tile(np.arange(len(cells)), 2), np.searchsorted(cells, beside)
        exists = np.append(cells, -1)[second] == beside
        graph = laplacian(len(cells), first[exists], second[exists])
        return Factor(graph, _AREA_LINK_M, np.full(len(cells), _AREA_RIDGE_M))


def _saturated(trips: Floats) -> Floats:
    """Return weights that level off: a busy street says little more about others than a quiet one."""
    return trips / (1 + trips / _SATURATION_TRIPS)
