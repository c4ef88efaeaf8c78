"""The few routes worth scoring exactly.

A quantile does not add up along a route, but a mean and a stand-in for the variance do. The best route by
those two is a corner of the lower convex hull of all routes' (mean, variance), and each corner is the
cheapest route for some weighing of one against the other. As the stand-ins only approximate the posterior,
the corners' neighbours, some routes that shun roads without data and some truly different ones are added.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from roadpace.arrays import Floats, starts_from_counts
from roadpace.routing.candidates.alternatives import ViaRoutes, different_ways
from roadpace.routing.candidates.enumeration import cheapest_ways, has_needless_loop
from roadpace.routing.graph.dijkstra import ROUNDING
from roadpace.routing.graph.subgraph import SOURCE, Corridor, Way
from roadpace.routing.objectives import NAMES, OWN, Objective

_STEEPEST = 1e7  # a weighing so much in favour of a small spread that time only breaks ties
_NEIGHBOURS = 100  # routes listed in order of weight, and ranked by their rough scores
_SHORTLIST = 8
_DIFFERENT = 4
# Roads without data err together, which no sum of variances shows. Their time is marked up by these shares.
_DISTRUST = (0.1, 0.3, 1.0)
_RATIO_ROUNDS = 4


class _Corner(NamedTuple):
    trade: float  # seconds given for one unit less of spread
    way: Way
    mean_s: float
    spread: float


class Contest:
    """The search for the best route in a corridor by an objective's rough score."""

    def __init__(self, corridor: Corridor, objective: Objective) -> None:
        self._corridor = corridor
        self._objective = objective
        self.most_s = objective.allowed_stretch * corridor.fastest_s * (1.0 + ROUNDING)

    @cached_property
    def weights(self) -> Floats:
        """Arc weights that rank the routes near the best much as the objective does."""
        if self._objective.name in ("expected", OWN):
            return self._corridor.mean_s
        if self._objective.variance_kind:
            return self._weighed(self._tangent(self._corners[0]))
        return self._weighed(self._corners[0].trade)

    def candidates(self) -> list[Way]:
        """Return routes within the detour limit, the best among them if the search can find it."""
        corridor, objective = self._corridor, self._objective
        if objective.name == "expected":
            return [corridor.fastest]
        if objective.name == OWN:
            rivals = (
                replace(objective, name=name, function=None, max_detour=objective.allowed_stretch - 1.0)
                for name in NAMES
                if name not in ("expected", "on-time")
            )
            ways = [way for rival in rivals for way in Contest(corridor, rival).candidates()]
            ways += corridor.cheapest(corridor.length_m, np.empty(0)), *self._neighbours(corridor.mean_s)
            ways += different_ways(corridor, corridor.mean_s, [corridor.fastest], 2 * _DIFFERENT, self.most_s)
            return distinct([way for way in ways if corridor.mean_s[way].sum() <= self.most_s])
        ways = self.shortlist()
        if objective.variance_kind is None:  # the rough score is exact
            return ways[:1]
        ways += [corridor.fastest, *(corner.way for corner in self._corners[:_DIFFERENT])]
        unseen_s = corridor.costs.unseen_time.over(corridor.stretches)
        for distrust in _DISTRUST if unseen_s.any() else ():
            ways += cheapest_ways(corridor, self.weights + distrust * unseen_s, 1, self.most_s)
        return distinct(ways + different_ways(corridor, self.weights, ways[:1], _DIFFERENT, self.most_s))

    def shortlist(self) -> list[Way]:
        """Return the best routes by the rough score, best first."""
        ways = [corner.way for corner in self._corners] + self._neighbours(self.weights)
        if self._objective.variance_kind is None:
            ways += self._neighbours(self._weighed(_STEEPEST))
        if self._objective.name == "steady-mean":
            ways += self._steadier_on_average(self._ranked(ways)[0])
        return self._ranked(ways)[:_SHORTLIST]

    def rough_best(self) -> Way:
        """Return the best route by the rough score, as quickly as may be."""
        if self._objective.name in ("expected", OWN):
            return self._corridor.fastest
        return self._corners[0].way if self._objective.variance_kind else self.shortlist()[0]

    @cached_property
    def _spread(self) -> Floats:
        kind = self._objective.variance_kind
        corridor = self._corridor
        return corridor.costs.variance(kind).over(corridor.stretches) if kind else corridor.speed_change

    def _weighed(self, trade: float) -> Floats:
        mean_s = self._corridor.mean_s
        return np.maximum(mean_s + trade * self._spread, 0.05 * mean_s)  # a gambler's trade is negative

    def _neighbours(self, weights: Floats) -> list[Way]:
        return cheapest_ways(self._corridor, weights, _NEIGHBOURS, self.most_s)

    def _rough(self, mean_s: Floats | float, spread: Floats | float, turns: Floats | float = 1.0) -> Floats:
        mean_s, spread, turns = map(np.asarray, (mean_s, spread, turns))
        return self._objective.rough_score(mean_s, spread, turns, self._corridor.costs.shape)

    def _ranked(self, ways: Sequence[Way]) -> list[Way]:
        ways = distinct(ways)
        arcs, first = np.concatenate(ways), starts_from_counts([len(way) for way in ways])[:-1]
        per_arc = (self._corridor.mean_s, self._spread, self._corridor.edge_changes)
        mean_s, spread, turns = (np.add.reduceat(values[arcs], first) for values in per_arc)
        return [ways[row] for row in np.lexsort((mean_s, self._rough(mean_s, spread, turns)))]

    def _tangent(self, corner: _Corner) -> float:
        """Return the trade of time for spread at which the objective is indifferent, near this corner."""
        mean_s, spread = corner.mean_s, corner.spread
        step_s, step = 1e-4 * mean_s, 1e-4 * spread + 1e-9
        here, slower, wider = self._rough(
            np.array([mean_s, mean_s + step_s, mean_s]), np.array([spread, spread, spread + step])
        )
        return float((wider - here) / step / max((slower - here) / step_s, 1e-12))

    @cached_property
    def _corners(self) -> list[_Corner]:
        """The corners of the hull that are allowed and that might be best, best first."""
        corridor = self._corridor
        least_spread = corridor.tree_to_sink(self._spread).cost

        def corner_for(trade: float) -> _Corner:
            way = corridor.cheapest(self._weighed(trade), corridor.quickest_on.cost + trade * least_spread)
            return corner_of(trade, way)

        def corner_of(trade: float, way: Way) -> _Corner:
            return _Corner(trade, way, float(corridor.mean_s[way].sum()), float(self._spread[way].sum()))

        def rough(corner: _Corner) -> float:
            return float(self._rough(corner.mean_s, corner.spread))

        kept = [corner_of(0.0, corridor.fastest)]
        gaps = [(kept[0], corner_for(_STEEPEST))] if kept[0].spread > least_spread[SOURCE] else []
        while gaps:
            quick, safe = gaps.pop()
            if safe.mean_s <= self.most_s and not has_needless_loop(corridor, safe.way):
                kept.append(safe)
            mean_s, spread = _best_conceivable(quick, safe)
            if mean_s < self.most_s and self._rough(mean_s, spread) < min(map(rough, kept)):
                between = corner_for((safe.mean_s - quick.mean_s) / (quick.spread - safe.spread))
                line = quick.mean_s + between.trade * quick.spread
                if between.mean_s + between.trade * between.spread < line * (1.0 - ROUNDING):
                    gaps += (between, safe), (quick, between)
        return sorted({id(corner): corner for corner in kept}.values(), key=rough)

    def _steadier_on_average(self, best: Way) -> list[Way]:
        """Return routes with a lower mean change of speed, by Dinkelbach's method for a ratio.

        It rewards each turn with the best ratio so far. A search cannot take negative weights, so the reward
        is capped, and the true ratio chooses among the routes through every node.
        """
        corridor = self._corridor
        ways = [best]
        for round_number in range(_RATIO_ROUNDS):
            ratio = self._spread[ways[0]].sum() / max(corridor.edge_changes[ways[0]].sum(), 1.0)
            per_second = ratio * len(ways[0]) / corridor.fastest_s / 3.0**round_number
            weights = np.maximum(
                self._spread - ratio * corridor.edge_changes + per_second * corridor.mean_s, 0.0
            )
            weights += 1e-3 * (per_second + 1e-9) * corridor.mean_s
            via = ViaRoutes(corridor, weights)
            nodes, _ = via.plateaus()
            mean_s, spread, turns = (
                via.totals(values)[nodes] for values in (corridor.mean_s, self._spread, corridor.edge_changes)
            )
            rough = np.where(mean_s <= self.most_s, self._rough(mean_s, spread, turns), np.inf)
            tried = (via.way(nodes[row]) for row in np.argsort(rough)[: 4 * _SHORTLIST] if rough[row] < ratio)
            better = [way for way in tried if not has_needless_loop(corridor, way)]
            ways = self._ranked(ways + better + self._neighbours(weights))[:_SHORTLIST]
        return ways


def _best_conceivable(quick: _Corner, safe: _Corner) -> tuple[float, float]:
    """Return where two corners' supporting lines cross: no corner between them can beat that point."""
    if safe.spread >= quick.spread or safe.mean_s <= quick.mean_s or safe.trade <= quick.trade:
        return math.inf, math.inf
    excess = safe.mean_s - quick.mean_s - quick.trade * (quick.spread - safe.spread)
    spread = min(safe.spread + max(excess, 0.0) / (safe.trade - quick.trade), quick.spread)
    return quick.mean_s + quick.trade * (quick.spread - spread), spread


def distinct(ways: Sequence[Way]) -> list[Way]:
    """Return the routes without repeats, in the same order."""
    return list({way.tobytes(): way for way in ways}.values())
