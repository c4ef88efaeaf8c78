"""Small towns with fitted models, ready to be routed on."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import Delaunay

from roadpace.api.routes.methods import RouteMethods
from roadpace.api.routes.results import Route, Routes
from roadpace.model.fitted_model import FittedModel
from roadpace.roads.network import Network
from roadpace.roads.paths import Paths
from simulation.fitted_averages import fit_averages
from simulation.toy_networks import Line, Point, grid_lines, toy_network
from simulation.traffic import City, fitted, whole_paths


class Town(RouteMethods):
    """A model's routing methods, with places given in metres."""

    def __init__(self, fit: FittedModel) -> None:
        self._fit, self._path, self.network = fit, None, fit.network

    def at(self, x: float, y: float) -> tuple[float, float]:
        """Return the longitude and latitude of a place given in metres."""
        return tuple(map(float, self.network.projection.to_degrees(x, y)))

    def junction(self, junction: int) -> tuple[float, float]:
        """Return a junction's longitude and latitude."""
        network = self.network
        leaving, entering = (
            np.flatnonzero(network.edge_from == junction),
            np.flatnonzero(network.edge_to == junction),
        )
        point = np.concatenate((network.point_start[leaving], network.point_start[entering + 1] - 1))[0]
        return self.at(network.point_x[point], network.point_y[point])

    def between(self, origin: Point, destination: Point, via: Sequence[Point] = (), **options: Any) -> Routes:
        """Return the routes between places given in metres; the options are those of `route`."""
        return self.route(
            self.at(*origin), self.at(*destination), via=[self.at(*point) for point in via], **options
        )

    def corners(self, route: Route) -> list[tuple[int, int]]:
        """Return a route's line in whole metres."""
        x, y = self.network.projection.to_metres(*np.array(route.geometry.coords).T)
        return list(zip(np.rint(x).astype(int).tolist(), np.rint(y).astype(int).tolist(), strict=True))


def exact_town(
    lines: Sequence[Line],
    *,
    speed_kph: ArrayLike = 36.0,
    counts: ArrayLike = 100,
    sd_per_km: ArrayLike = 30.0,
    **attributes: Any,
) -> Town:
    """Return a town whose lines are driven at these speeds, with next to no smoothing between them."""
    network = toy_network(lines, **attributes)
    speed, count, sd = (
        np.broadcast_to(value, len(lines))[network.edge_way_id[network.piece_edge]]
        for value in (speed_kph, counts, sd_per_km)
    )
    metres = network.piece_metres
    return Town(fit_averages(network, 3.6 * metres / speed, count, sd**2 * metres / 1000, smoothing=1e-9))


def random_lines(rng: np.random.Generator, junctions: int, roads_per_junction: float = 1.6) -> list[Line]:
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


def random_town(seed: int, junctions: int = 12, method: str = "paper") -> Town:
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


def _random_walks(network: Network, count: int, rng: np.random.Generator) -> Paths:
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
def rush_hour_town() -> Town:
    """Return a grid of 12 by 12 junctions, 200 m apart, fitted by the default method on simulated trips."""
    network = toy_network(grid_lines(12, 200.0), name=[f"Street {row // 11}" for row in range(264)])
    return Town(fitted(network, City(network, rush=0.6).drive(600, hours=(5, 20))))


@cache
def restless_town() -> Town:
    """Return a grid that takes an hour to cross, and whose best routes change with every quarter hour."""
    rng, lines = np.random.default_rng(0), grid_lines(6, 3000.0)
    fit = exact_town(lines, speed_kph=rng.uniform(30, 40, len(lines)), piece_length_m=1000.0)._fit
    sensitivity = rng.uniform(0, 2, fit.network.edge_count)[fit.network.piece_edge].astype(np.float32)
    slot_factor = np.resize([0.7, 1.4, 1.0], len(fit.pace.slot_factor))
    return Town(replace(fit, pace=fit.pace._replace(slot_factor=slot_factor, sensitivity=sensitivity)))
