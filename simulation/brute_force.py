"""The best routes of a small town, found by trying them all, without the router."""

import heapq
from collections.abc import Sequence

import numpy as np
from scipy import stats

from roadpace.arrays import Floats
from roadpace.model.fitted_model import FittedModel
from roadpace.roads.network import Network
from roadpace.routing.objectives import ObjectiveFunction
from simulation.traffic import whole_paths


def simple_paths(network: Network, source: int, target: int) -> list[list[int]]:
    """Return every path between two junctions that visits none twice."""
    leaving = [
        np.flatnonzero(network.edge_from == junction).tolist() for junction in range(network.junction_count)
    ]
    edge_to, found = network.edge_to.tolist(), []

    def extend(edges: list[int], visited: set[int], at: int) -> None:
        if at == target:
            found.append(edges)
            return
        for edge in leaving[at]:
            if edge_to[edge] not in visited:
                extend([*edges, edge], visited | {edge_to[edge]}, edge_to[edge])

    extend([], {source}, source)
    return found


class BruteForce:
    """Every simple path between two junctions, scored straight from the objectives' definitions."""

    def __init__(self, fit: FittedModel, source: int, target: int) -> None:
        network = fit.network
        self.routes = simple_paths(network, source, target)
        if self.routes:
            self.times = fit.trip_times(whole_paths(network, self.routes))
            edge_s = np.add.reduceat(fit.piece_costs().mean_s, network.piece_start[:-1])
            speed_kph = 3.6 * network.edge_length_m / edge_s
            self.driving_s = np.array([edge_s[edges].sum() for edges in self.routes])
            self.changes = np.array([np.sum(np.diff(speed_kph[edges]) ** 2) for edges in self.routes])

    def scores(
        self,
        objective: str | ObjectiveFunction,
        quantile: float = 0.95,
        deadline_s: float | None = None,
        max_detour: float | None = None,
    ) -> Floats:
        """Return each path's score; infinite if its detour is too long."""
        times, z = self.times, stats.norm.ppf(quantile)
        if max_detour is None:
            max_detour = 0.5 if callable(objective) or objective.startswith("steady") else np.inf
        definitions = {
            "expected": lambda: times.mean_s,
            "trip-quantile": lambda: times.quantile(quantile),
            "on-time": lambda: np.clip(1 - times.probability_within(deadline_s), 1e-4, 1 - 1e-4),
            "posterior-quantile": lambda: times.mean_s + z * times.se_s,
            "estimator-quantile": lambda: times.mean_s + z * times.sampling_se_s,
            "steady-sum": lambda: self.changes,
            "steady-mean": lambda: self.changes / [max(len(edges) - 1, 1) for edges in self.routes],
        }
        scores = objective(times) if callable(objective) else definitions[objective]()
        return np.where(self.driving_s > (1 + max_detour) * self.driving_s.min(), np.inf, scores)


def least_legal_length(network: Network, junctions: Sequence[int], may_turn_round: bool) -> float:
    """Return the length of the shortest walk through these junctions, remembering its last edges."""
    bans = {
        tuple(network.ban_edges[a:b].tolist())
        for a, b in zip(network.ban_start, network.ban_start[1:], strict=False)
    }
    queue, seen = [(0.0, 1, ())], set()
    while queue:
        length_m, passed, recent = heapq.heappop(queue)
        at = network.edge_to[recent[-1]] if recent else junctions[0]
        passed += at == junctions[passed]
        if passed == len(junctions):
            return length_m
        if (passed, recent) in seen:
            continue
        seen.add((passed, recent))
        for edge in np.flatnonzero((network.edge_from == at) & network.edge_open).tolist():
            driven = (*recent, edge)
            turns_round = bool(recent) and network.edge_twin[recent[-1]] == edge
            if not any(driven[first:] in bans for first in range(len(driven))) and (
                may_turn_round or not turns_round
            ):
                heapq.heappush(queue, (length_m + network.edge_length_m[edge], passed, driven[-3:]))
    return np.inf
