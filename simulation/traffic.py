"""Simulated trips on a grid of streets whose true mean times are known."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csgraph, csr_array

from roadpace.arrays import Floats, row_of_each, starts_from_counts, sum_rows
from roadpace.matching.matches import Matches
from roadpace.matching.timing import Visits, visit_pieces
from roadpace.model.estimation.covariates import piece_middles
from roadpace.model.estimation.pilot import learn_baseline
from roadpace.model.estimation.train import fit_model
from roadpace.model.fitted_model import FittedModel
from roadpace.model.observations.collect import collect
from roadpace.model.settings import Settings
from roadpace.roads.network import Network
from roadpace.roads.paths import Paths
from roadpace.traces.trips import Trips
from simulation.toy_networks import grid_lines, toy_network

MONDAY_S = 1_740_960_000.0  # 3 March 2025, 00:00 UTC


def fitted(network: Network, matches: Matches, **settings: Any) -> FittedModel:
    """Return the default method's model of these trips, in UTC unless the settings say otherwise."""
    baseline = learn_baseline(network, matches, Settings(**{"timezone": "UTC", **settings}))
    return fit_model(baseline, collect(baseline, matches))


def town(n: int = 10, spacing_m: float = 150.0) -> Network:
    """Return an uneven grid of n by n junctions in which every fifth street is a main road."""
    at_m = np.cumsum(np.random.default_rng(0).uniform(0.5, 1.5, (2, n)), axis=1) * spacing_m
    sides = np.array(grid_lines(n, 1)).astype(int)
    main = ((sides[:, 0] == sides[:, 1]) & (sides[:, 0] % 5 == 0)).any(axis=1)
    lines = [[(at_m[0, i], at_m[1, j]) for i, j in side] for side in sides]
    return toy_network(lines, road_class=np.where(main, "primary", "residential").tolist())


def taken_s(matches: Matches) -> Floats:
    """Return each trip's time from its first fix to its last."""
    return matches.time_s[matches.fix_start[1:] - 1] - matches.time_s[matches.fix_start[:-1]]


def whole_edges(network: Network) -> Paths:
    """Return one path for each edge."""
    return Paths.of_whole_edges(
        network, np.arange(network.edge_count + 1), np.arange(network.edge_count, dtype=np.int32)
    )


def whole_paths(network: Network, routes: Sequence[Sequence[int]]) -> Paths:
    """Return the paths that drive these lists of edges from end to end."""
    start = starts_from_counts([len(edges) for edges in routes])
    return Paths.of_whole_edges(network, start, np.concatenate(routes).astype(np.int32))


def fixes_of(network: Network, matches: Matches, gps_m: float, rng: np.random.Generator) -> Trips:
    """Return the noisy GPS fixes of trips along whole edges, for a matcher to place."""
    paths, entry_m = (
        matches.paths,
        np.concatenate(([0], np.cumsum(network.edge_length_m[matches.paths.edges]))),
    )
    at_m = np.clip(matches.along_m, 1e-3, paths.length_m[row_of_each(matches.fix_start)] - 1e-3)
    at_m += entry_m[paths.edge_start[row_of_each(matches.fix_start)]]
    entry = np.searchsorted(entry_m, at_m) - 1
    edge_m = np.cumsum(network.edge_length_m + 1) - network.edge_length_m
    point_m = edge_m[row_of_each(network.point_start)] + network.point_offset_m
    x, y = (
        np.interp(edge_m[paths.edges[entry]] + at_m - entry_m[entry], point_m, values)
        + rng.normal(0, gps_m, len(at_m))
        for values in (network.point_x, network.point_y)
    )
    lon, lat = network.projection.to_degrees(x, y)
    return Trips(matches.trip_id, matches.trip_key, matches.fix_start, matches.time_s, lon, lat, Counter())


def random_paths(network: Network, count: int, rng: np.random.Generator, fewest_edges: int = 4) -> Paths:
    """Return shortest paths between random junctions, under costs that change every few paths."""
    edge_of = {
        pair: edge
        for edge, pair in enumerate(zip(network.edge_from.tolist(), network.edge_to.tolist(), strict=True))
    }
    paths = []
    while len(paths) < count:
        cost = network.edge_length_m / network.edge_speed_kph * rng.uniform(0.7, 1.3, network.edge_count)
        source = int(rng.integers(network.junction_count))
        _, before = csgraph.dijkstra(
            csr_array((cost, (network.edge_from, network.edge_to))), indices=source, return_predecessors=True
        )
        for target in rng.integers(network.junction_count, size=1 + count // 1000).tolist():
            edges, at = [], target
            while before[at] >= 0:
                edges.append(edge_of[before[at], at])
                at = before[at]
            if len(edges) >= fewest_edges:
                paths.append(edges[::-1])
    return whole_paths(network, paths[:count])


def matches_of(
    network: Network,
    paths: Paths,
    visit_s: Floats,
    depart_s: Floats,
    *,
    fix_s: float = 15.0,
    gps_m: float = 0.0,
    rng: np.random.Generator | None = None,
    first_key: int = 0,
) -> Matches:
    """Return what a faultless matcher finds for trips that spend these times on their pieces."""
    visits, times, alongs = visit_pieces(network, paths), [], []
    metres = visits.share * network.piece_metres[visits.piece]
    for trip, (first, end) in enumerate(zip(visits.start[:-1], visits.start[1:], strict=True)):
        passed_s, passed_m = (
            np.concatenate(([0], np.cumsum(values[first:end]))) for values in (visit_s, metres)
        )
        at_s = np.append(np.arange(0, passed_s[-1] - 1e-3, fix_s), passed_s[-1])
        along_m = np.interp(at_s, passed_s, passed_m)
        if gps_m:
            along_m[1:-1] += rng.normal(0, gps_m, len(at_s) - 2)
        times.append(depart_s[trip] + at_s)
        alongs.append(np.maximum.accumulate(np.clip(along_m, 0, passed_m[-1])))
    keys, time_s = np.arange(first_key, first_key + len(paths), dtype=np.uint64), np.concatenate(times)
    return Matches(
        paths=paths,
        trip_id=keys.astype(str).astype(object),
        trip_key=keys,
        used_share=np.ones(len(paths)),
        fix_start=starts_from_counts([len(trip) for trip in times]),
        time_s=time_s,
        along_m=np.concatenate(alongs),
        off_road_m=np.zeros(len(time_s)),
        step_weight=np.ones(len(time_s)),
        dropped=Counter(),
    )


@dataclass
class City:
    """Streets with their own speeds, slow areas, signals and rush hours, and drivers with their own pace."""

    network: Network
    seed: int = 0
    edge_sd: float = 0.2  # of the logarithm of each edge's pace
    area_sd: float = 0.15
    signal_share: float = 0.15  # of the edges, which end in a wait for half of the vehicles
    wait_s: float = 24.0
    rush: float = 0.0  # how much longer trips take at 08:00 and 17:30
    rush_sd: float = 0.0  # how much that differs between areas, and between morning and evening
    driver_sd: float = 0.12
    piece_sd: float = 0.15

    def __post_init__(self) -> None:
        rng, network = np.random.default_rng(self.seed), self.network
        edge_pace = np.exp(rng.normal(0, self.edge_sd, network.edge_count))[network.piece_edge]
        self.moving_s = 1.3 * network.piece_limit_s * edge_pace * np.exp(self.area_sd * self._waves(rng))
        self.signal = np.zeros(network.piece_count, dtype=bool)
        self.signal[network.piece_start[1:] - 1] = rng.random(network.edge_count) < self.signal_share
        self.peaks = [self.rush * np.exp(self.rush_sd * self._waves(rng)) for _ in range(2)]
        self.piece_mean_s = self.moving_s + self.signal * self.wait_s / 2  # outside the rush hours

    def mean_s(self, paths: Paths, depart_s: Floats | float | None = None) -> Floats:
        """Return each path's true mean time; outside the rush hours if no departure is given."""
        visits = visit_pieces(self.network, paths)
        return sum_rows(
            visits.start, visits.share * self.piece_mean_s[visits.piece] * self._rush(visits, depart_s)
        )

    def drive(
        self,
        count: int,
        *,
        seed: int = 1,
        hours: tuple[float, float] = (11, 14),
        days: int = 1,
        first_day: int = 0,
        fix_s: float = 15.0,
        gps_m: float = 4.0,
        paths: Paths | None = None,
    ) -> Matches:
        """Return faultlessly matched trips that leave between these hours, on random paths by default."""
        rng = np.random.default_rng([self.seed, seed])
        paths = random_paths(self.network, count, rng) if paths is None else paths
        depart_s = (
            MONDAY_S
            + 86_400 * (first_day + rng.integers(days, size=count))
            + 3600 * rng.uniform(*hours, count)
        )
        visits = visit_pieces(self.network, paths)
        piece, size = visits.piece, len(visits.piece)
        own = _unit_log_normal(rng, self.driver_sd, count)[row_of_each(visits.start)]
        visit_s = self.moving_s[piece] * own * _unit_log_normal(rng, self.piece_sd, size)
        visit_s += self.signal[piece] * (rng.random(size) < 0.5) * rng.uniform(0, 2 * self.wait_s, size)
        visit_s *= self._rush(visits, depart_s)
        return matches_of(
            self.network, paths, visit_s, depart_s, fix_s=fix_s, gps_m=gps_m, rng=rng, first_key=seed * 10**7
        )

    def _rush(self, visits: Visits, depart_s: Floats | float | None) -> Floats | float:
        if depart_s is None:
            return 1.0
        hour = (np.broadcast_to(depart_s, len(visits.start) - 1) % 86_400 / 3600)[row_of_each(visits.start)]
        bumps = (np.exp(-(((hour - peak) / 1.2) ** 2) / 2) for peak in (8.0, 17.5))
        return 1 + sum(bump * size[visits.piece] for bump, size in zip(bumps, self.peaks, strict=True))

    def _waves(self, rng: np.random.Generator) -> Floats:
        """Return a smooth random surface of unit variance, with features about a kilometre wide."""
        phase = np.column_stack(piece_middles(self.network)) @ rng.normal(0, 1 / 700, (2, 12))
        return np.cos(phase + rng.uniform(0, 2 * np.pi, 12)).sum(axis=1) / np.sqrt(6)


def _unit_log_normal(rng: np.random.Generator, sd: float, size: int) -> Floats:
    return np.exp(rng.normal(-(sd**2) / 2, sd, size))
