"""Small random towns with fitted models, and independent ways to find their best routes."""

import heapq
from dataclasses import replace
from functools import cache

import numpy as np
from scipy import stats
from scipy.spatial import Delaunay

from roadpace.api.routes import RouteMethods
from roadpace.arrays import starts_from_counts
from roadpace.model.paper.on_roads import fit_averages
from roadpace.roads.paths import Paths
from tests.model.traffic import City, fitted
from tests.roads.toy import grid_lines, toy_network


class Town(RouteMethods):
    """A model's routing methods, with places given in metres."""

    def __init__(self, fit):
        self._fit, self._path, self.network = fit, None, fit.network

    def at(self, x, y):
        return tuple(map(float, self.network.projection.to_degrees(x, y)))

    def junction(self, junction):
        network = self.network
        leaving, entering = (
            np.flatnonzero(network.edge_from == junction),
            np.flatnonzero(network.edge_to == junction),
        )
        point = np.concatenate((network.point_start[leaving], network.point_start[entering + 1] - 1))[0]
        return self.at(network.point_x[point], network.point_y[point])

    def between(self, origin, destination, via=(), **options):
        return self.route(
            self.at(*origin), self.at(*destination), via=[self.at(*point) for point in via], **options
        )

    def corners(self, route):
        """Return a route's line in whole metres."""
        x, y = self.network.projection.to_metres(*np.array(route.geometry.coords).T)
        return list(zip(np.rint(x).astype(int).tolist(), np.rint(y).astype(int).tolist(), strict=True))


def exact_town(lines, *, speed_kph=36.0, counts=100, sd_per_km=30.0, **attributes):
    """Return a town whose lines are driven at these speeds, with next to no smoothing between them."""
    network = toy_network(lines, **attributes)
    speed, count, sd = (
        np.broadcast_to(value, len(lines))[network.edge_way_id[network.piece_edge]]
        for value in (speed_kph, counts, sd_per_km)
    )
    metres = network.piece_metres
    return Town(fit_averages(network, 3.6 * metres / speed, count, sd**2 * metres / 1000, smoothing=1e-9))


def random_lines(rng, junctions, roads_per_junction=1.6):
    """Return a connected plane graph of streets about 400 m long."""
    points = rng.uniform(0, 400 * np.sqrt(junctions), (junctions, 2)).round()
    sides = {
        tuple(sorted((int(corner[i]), int(corner[i - 1]))))
        for corner in Delaunay(points).simplices
        for i in range(3)
    }
    part, kept, spare = list(range(junctions)), [], []
    for a, b in sorted(
        sides, key=lambda side: np.hypot(*(points[side[0]] - points[side[1]])) * rng.uniform(0.5, 2)
    ):
        (spare if part[a] == part[b] else kept).append((a, b) if rng.random() < 0.5 else (b, a))
        part = [part[a] if label == part[b] else label for label in part]
    kept += spare[: round(roads_per_junction * junctions) - len(kept)]
    return [[tuple(points[a]), tuple(points[b])] for a, b in kept]


def random_town(seed, junctions=12, method="paper"):
    """Return a town with some one-way streets, and with very uneven speeds, spreads and amounts of data."""
    rng = np.random.default_rng(seed)
    lines = random_lines(rng, junctions)
    limits = rng.choice([30.0, 40.0, 50.0], len(lines)).tolist()
    network = toy_network(
        lines, oneway=(rng.random(len(lines)) < 0.2).tolist(), limit_kph=limits, piece_length_m=100.0
    )
    if method == "default":
        return Town(
            fitted(
                network,
                City(network, seed, signal_share=0.3, wait_s=60.0).drive(
                    60, paths=_random_walks(network, 60, rng)
                ),
            )
        )
    way, metres = network.edge_way_id[network.piece_edge], network.piece_metres
    counts = rng.choice([1, 2, 5, 40], len(lines))[way]
    variances = (rng.choice([15.0, 40.0, 90.0], len(lines))[way]) ** 2 * metres / 1000
    averages = (
        3.6 * metres / network.edge_speed_kph[network.piece_edge] * rng.uniform(0.8, 1.3, len(lines))[way]
    )
    return Town(fit_averages(network, averages, counts, variances, smoothing=0.02))


def whole_paths(network, routes):
    start = starts_from_counts([len(edges) for edges in routes])
    return Paths.of_whole_edges(network, start, np.concatenate(routes).astype(np.int32))


def _random_walks(network, count, rng):
    """Return walks from a few favourite streets, so that other streets are hardly known."""
    turns, walks = network.turns, []
    for edge in rng.choice(rng.integers(network.edge_count, size=8), count):
        walk = [edge]
        for _ in range(6):
            onward = turns.to_edge[turns.start[walk[-1]] : turns.start[walk[-1] + 1]]
            onward = onward[onward != network.edge_twin[walk[-1]]]
            walk += [rng.choice(onward)] if len(onward) else []
        walks.append(walk)
    return whole_paths(network, walks)


@cache
def rush_hour_town():
    """Return a grid of 12 by 12 junctions, 200 m apart, fitted by the default method on simulated trips."""
    network = toy_network(grid_lines(12, 200.0), name=[f"Street {row // 11}" for row in range(264)])
    return Town(fitted(network, City(network, rush=0.6).drive(600, hours=(5, 20))))


@cache
def restless_town():
    """Return a grid that takes an hour to cross, and whose best routes change with every quarter hour."""
    rng, lines = np.random.default_rng(0), grid_lines(6, 3000.0)
    fit = exact_town(lines, speed_kph=rng.uniform(30, 40, len(lines)), piece_length_m=1000.0)._fit
    sensitivity = rng.uniform(0, 2, fit.network.edge_count)[fit.network.piece_edge].astype(np.float32)
    slot_factor = np.resize([0.7, 1.4, 1.0], len(fit.pace.slot_factor))
    return Town(replace(fit, pace=fit.pace._replace(slot_factor=slot_factor, sensitivity=sensitivity)))


def simple_paths(network, source, target):
    """Return every path between two junctions that visits none twice."""
    leaving = [
        np.flatnonzero(network.edge_from == junction).tolist() for junction in range(network.junction_count)
    ]
    edge_to, found = network.edge_to.tolist(), []

    def extend(edges, visited, at):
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

    def __init__(self, fit, source, target):
        network = fit.network
        self.routes = simple_paths(network, source, target)
        if self.routes:
            self.times = fit.trip_times(whole_paths(network, self.routes))
            edge_s = np.add.reduceat(fit.piece_costs().mean_s, network.piece_start[:-1])
            speed_kph = 3.6 * network.edge_length_m / edge_s
            self.driving_s = np.array([edge_s[edges].sum() for edges in self.routes])
            self.changes = np.array([np.sum(np.diff(speed_kph[edges]) ** 2) for edges in self.routes])

    def scores(self, objective, quantile=0.95, deadline_s=None, max_detour=None):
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


def least_legal_length(network, junctions, may_turn_round):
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
