"""How sure the choice is: the best route again and again, under draws from the posterior."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from roadpace.arrays import Floats, Ints, sum_rows
from roadpace.model.fitted_model import FittedModel
from roadpace.progress import Progress
from roadpace.roads.paths import Paths
from roadpace.routing.candidates.shortlist import CandidateSearch
from roadpace.routing.distribution import RouteDistribution, with_mean
from roadpace.routing.graph.costs import Costs, Stretches
from roadpace.routing.graph.subgraph import Subgraph
from roadpace.routing.objectives import Objective

_VALUES_A_BATCH = 4_000_000  # a choice: 32 MB of draws at a time
_LEAST_SHARE_OF_MEAN = 0.05  # a choice: a Gaussian draw can be negative, which no search allows


class Heat(NamedTuple):
    """The share of draws in which each listed route beats the others, and each edge is on the best of all."""

    route_share: Floats
    edges: Ints
    edge_share: Floats


def drawn_costs(fit: FittedModel, costs: Costs, count: int, seed: int, progress: Progress) -> Iterator[Costs]:
    """Yield the costs under each of `count` draws of all the pieces' expected times."""
    generator = np.random.default_rng(seed)
    batch = max(1, _VALUES_A_BATCH // fit.network.piece_count)
    least_s = _LEAST_SHARE_OF_MEAN * costs.pieces.mean_s
    for done in range(0, count, batch):
        progress("draws", done, count)
        for mean_s in fit.draw_piece_times(generator, min(batch, count - done), costs.at_s):
            yield costs.with_means(np.maximum(mean_s, least_s))
    progress("draws", count, count)


def heat_map(
    draws: Iterator[Costs],
    usual: Costs,
    objective: Objective,
    paths: Paths,
    routes: list[RouteDistribution],
    subgraph: Subgraph | None,
) -> Heat:
    """Count the winners, taking each draw for the truth. With no subgraph, only the listed routes compete."""
    stretches = Stretches(paths.edges, paths.enter_m, paths.leave_m, np.full(len(paths.edges), -1))
    usual_s = sum_rows(paths.edge_start, usual.time.over(stretches))
    edges_of = [paths.edges[first:end] for first, end in pairwise(paths.edge_start)]
    wins = np.zeros(len(routes))
    uses: Counter[int] = Counter()
    for costs in draws:
        change_s = sum_rows(paths.edge_start, costs.time.over(stretches)) - usual_s
        scores = [
            objective.score(with_mean(route, max(route.mean_s + change, 1e-6), costs.edge_speed_kph[edges]))
            for route, change, edges in zip(routes, change_s, edges_of, strict=True)
        ]
        winner = np.lexsort((change_s + [route.mean_s for route in routes], np.array(scores)))[0]
        wins[winner] += 1
        best_edges = edges_of[winner]
        if subgraph is not None:
            best = CandidateSearch(replace(subgraph, costs=costs), objective).rough_best()
            best_edges = subgraph.stretches.edge[best]
        uses.update(set(best_edges.tolist()))
    edges, counts = np.array(sorted(uses.items())).T
    return Heat(wins / wins.sum(), edges, counts / wins.sum())
