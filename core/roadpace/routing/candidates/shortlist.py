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
from roadpace.routing.candidates.alternatives import ViaRoutes, different_paths
from roadpace.routing.candidates.enumeration import cheapest_paths, has_needless_loop
from roadpace.routing.graph.dijkstra import ROUNDING
from roadpace.routing.graph.subgraph import SOURCE, ArcPath, Subgraph
from roadpace.routing.objectives import OWN, RIVALS_OF_OWN, Objective, RouteSums

_STEEPEST_TRADE = 1e7  # so much in favour of a small spread that time only breaks ties
# The five below are choices that bound the work. With them, `benchmarks.route_search` misses no best route.
_NEIGHBOURS = 100  # routes listed in order of weight, and ranked by their rough scores
_SHORTLIST = 8  # of those, the routes that are scored exactly
_DIFFERENT = 4  # corners, and truly different routes, that are scored too
# Roads without data err together, which no sum of variances shows. Their time is marked up by these shares.
_NO_DATA_MARKUPS = (0.1, 0.3, 1.0)
_RATIO_ROUNDS = 4  # of Dinkelbach's method
_LEAST_WEIGHT = 0.05  # of an arc's time; a choice, as a search needs weights above zero


class _Corner(NamedTuple):
    trade: float  # seconds given for one unit less of spread
    path: ArcPath
    mean_s: float
    spread: float


class CandidateSearch:
    """The search for the best route in a subgraph by an objective's rough score."""

    def __init__(self, subgraph: Subgraph, objective: Objective) -> None:
        self._subgraph = subgraph
        self._objective, self._definition = objective, objective.definition
        self.most_s = objective.allowed_stretch * subgraph.fastest_s * (1.0 + ROUNDING)

    @cached_property
    def weights(self) -> Floats:
        """Arc weights that rank the routes near the best much as the objective does."""
        if self._definition.rough_score is None:
            return self._subgraph.mean_s
        if self._definition.variance_kind:
            return self._weighed(self._tangent(self._corners[0]))
        return self._weighed(self._corners[0].trade)

    def candidates(self) -> list[ArcPath]:
        """Return routes within the detour limit, the best among them if the search can find it."""
        subgraph, objective = self._subgraph, self._objective
        if objective.name == OWN:
            rivals = (
                replace(objective, name=name, function=None, max_detour=objective.allowed_stretch - 1.0)
                for name in RIVALS_OF_OWN
            )
            paths = [path for rival in rivals for path in CandidateSearch(subgraph, rival).candidates()]
            paths += subgraph.cheapest(subgraph.length_m, np.empty(0)), *self._neighbours(subgraph.mean_s)
            paths += different_paths(
                subgraph, subgraph.mean_s, [subgraph.fastest], 2 * _DIFFERENT, self.most_s
            )
            return distinct([path for path in paths if subgraph.mean_s[path].sum() <= self.most_s])
        if self._definition.rough_score is None:
            return [subgraph.fastest]
        paths = self.shortlist()
        if self._definition.variance_kind is None:  # the rough score is exact
            return paths[:1]
        paths += [subgraph.fastest, *(corner.path for corner in self._corners[:_DIFFERENT])]
        unseen_s = subgraph.costs.unseen_time.over(subgraph.stretches)
        for markup in _NO_DATA_MARKUPS if unseen_s.any() else ():
            paths += cheapest_paths(subgraph, self.weights + markup * unseen_s, 1, self.most_s)
        return distinct(paths + different_paths(subgraph, self.weights, paths[:1], _DIFFERENT, self.most_s))

    def shortlist(self) -> list[ArcPath]:
        """Return the best routes by the rough score, best first."""
        paths = [corner.path for corner in self._corners] + self._neighbours(self.weights)
        if self._definition.variance_kind is None:
            paths += self._neighbours(self._weighed(_STEEPEST_TRADE))
        if self._definition.is_ratio:
            paths += self._steadier_on_average(self._ranked(paths)[0])
        return self._ranked(paths)[:_SHORTLIST]

    def rough_best(self) -> ArcPath:
        """Return the best route by the rough score, as quickly as may be."""
        if self._definition.rough_score is None:
            return self._subgraph.fastest
        return self._corners[0].path if self._definition.variance_kind else self.shortlist()[0]

    @cached_property
    def _spread(self) -> Floats:
        kind = self._definition.variance_kind
        subgraph = self._subgraph
        return subgraph.costs.variance(kind).over(subgraph.stretches) if kind else subgraph.speed_change

    def _weighed(self, trade: float) -> Floats:
        mean_s = self._subgraph.mean_s
        return np.maximum(mean_s + trade * self._spread, _LEAST_WEIGHT * mean_s)  # a trade can be negative

    def _neighbours(self, weights: Floats) -> list[ArcPath]:
        return cheapest_paths(self._subgraph, weights, _NEIGHBOURS, self.most_s)

    def _rough(self, mean_s: Floats | float, spread: Floats | float, turns: Floats | float = 1.0) -> Floats:
        mean_s, spread, turns = map(np.asarray, (mean_s, spread, turns))
        return self._objective.rough_score(RouteSums(mean_s, spread, turns, self._subgraph.costs.shape))

    def _ranked(self, paths: Sequence[ArcPath]) -> list[ArcPath]:
        paths = distinct(paths)
        arcs, first = np.concatenate(paths), starts_from_counts([len(path) for path in paths])[:-1]
        per_arc = (self._subgraph.mean_s, self._spread, self._subgraph.edge_changes)
        mean_s, spread, turns = (np.add.reduceat(values[arcs], first) for values in per_arc)
        return [paths[row] for row in np.lexsort((mean_s, self._rough(mean_s, spread, turns)))]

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
        subgraph = self._subgraph
        least_spread = subgraph.tree_to_sink(self._spread).cost

        def corner_for(trade: float) -> _Corner:
            path = subgraph.cheapest(self._weighed(trade), subgraph.quickest_on.cost + trade * least_spread)
            return corner_of(trade, path)

        def corner_of(trade: float, path: ArcPath) -> _Corner:
            return _Corner(trade, path, float(subgraph.mean_s[path].sum()), float(self._spread[path].sum()))

        def rough(corner: _Corner) -> float:
            return float(self._rough(corner.mean_s, corner.spread))

        kept = [corner_of(0.0, subgraph.fastest)]
        gaps = [(kept[0], corner_for(_STEEPEST_TRADE))] if kept[0].spread > least_spread[SOURCE] else []
        while gaps:
            quick, safe = gaps.pop()
            if safe.mean_s <= self.most_s and not has_needless_loop(subgraph, safe.path):
                kept.append(safe)
            mean_s, spread = _best_conceivable(quick, safe)
            if mean_s < self.most_s and self._rough(mean_s, spread) < min(map(rough, kept)):
                between = corner_for((safe.mean_s - quick.mean_s) / (quick.spread - safe.spread))
                line = quick.mean_s + between.trade * quick.spread
                if between.mean_s + between.trade * between.spread < line * (1.0 - ROUNDING):
                    gaps += (between, safe), (quick, between)
        return sorted({id(corner): corner for corner in kept}.values(), key=rough)

    def _steadier_on_average(self, best: ArcPath) -> list[ArcPath]:
        """Return routes with a lower mean change of speed, by Dinkelbach's method for a ratio.

        It rewards each turn with the best ratio so far. A search cannot take negative weights, so the reward
        is capped, and the true ratio chooses among the routes through every node.
        """
        subgraph = self._subgraph
        paths = [best]
        for round_number in range(_RATIO_ROUNDS):
            ratio = self._spread[paths[0]].sum() / max(subgraph.edge_changes[paths[0]].sum(), 1.0)
            per_second = ratio * len(paths[0]) / subgraph.fastest_s / 3.0**round_number
            weights = np.maximum(
                self._spread - ratio * subgraph.edge_changes + per_second * subgraph.mean_s, 0.0
            )
            weights += 1e-3 * (per_second + 1e-9) * subgraph.mean_s
            via = ViaRoutes(subgraph, weights)
            nodes, _ = via.plateaus()
            mean_s, spread, turns = (
                via.totals(values)[nodes] for values in (subgraph.mean_s, self._spread, subgraph.edge_changes)
            )
            rough = np.where(mean_s <= self.most_s, self._rough(mean_s, spread, turns), np.inf)
            tried = (
                via.path(nodes[row]) for row in np.argsort(rough)[: 4 * _SHORTLIST] if rough[row] < ratio
            )
            better = [path for path in tried if not has_needless_loop(subgraph, path)]
            paths = self._ranked(paths + better + self._neighbours(weights))[:_SHORTLIST]
        return paths


def _best_conceivable(quick: _Corner, safe: _Corner) -> tuple[float, float]:
    """Return where two corners' supporting lines cross: no corner between them can beat that point."""
    if safe.spread >= quick.spread or safe.mean_s <= quick.mean_s or safe.trade <= quick.trade:
        return math.inf, math.inf
    excess = safe.mean_s - quick.mean_s - quick.trade * (quick.spread - safe.spread)
    spread = min(safe.spread + max(excess, 0.0) / (safe.trade - quick.trade), quick.spread)
    return quick.mean_s + quick.trade * (quick.spread - spread), spread


def distinct(paths: Sequence[ArcPath]) -> list[ArcPath]:
    """Return the routes without repeats, in the same order."""
    return list({path.tobytes(): path for path in paths}.values())
