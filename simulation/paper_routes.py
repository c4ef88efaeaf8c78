"""The two networks of the paper's section 6, and the routes chosen on them from simulated times."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from roadpace.arrays import Floats
from roadpace.roads.network import Network
from simulation.fitted_averages import fit_averages
from simulation.fitted_towns import Town
from simulation.toy_networks import toy_network

OBJECTIVES = ("expected", "posterior-quantile", "estimator-quantile", "steady-sum", "steady-mean")
QUANTILE = 0.975
LIGHT = 1e-4  # a smoothing that leaves each average almost as it is

# The paper shows its 16 vertices only in a figure. These places, in metres, fit its text: edge
# (1, 2) is a kilometre, routes through vertex 7 are the fastest, and the two outer routes a little slower.
VERTICES = {
    1: (0, 0),
    2: (1000, 0),
    3: (2000, 0),
    4: (2800, 300),
    5: (500, 600),
    6: (1200, 600),
    7: (2000, 600),
    8: (2500, 600),
    9: (500, 1200),
    10: (1200, 1200),
    11: (2000, 1200),
    12: (2500, 1200),
    13: (-200, 1700),
    14: (1200, 1700),
    15: (2500, 1700),
    16: (2800, 1600),
}
OUTER = [(1, 2), (2, 3), (3, 4), (4, 16), (1, 13), (13, 14), (14, 15), (15, 16)]
INNER = [
    *pairwise((1, 5, 6, 7, 8, 12, 15)),
    *pairwise((5, 9, 10, 11, 12)),
    *pairwise((2, 6, 10, 14)),
    *pairwise((3, 7, 11)),
]
STEADY = {(2, 3), (3, 4), (4, 16), (12, 15), (15, 16)}  # half the spread of the others


def simulated_fit(
    network: Network,
    mean_s: Floats,
    sd_per_km: Floats,
    counts: Floats,
    rng: np.random.Generator,
    smoothing: float | None,
) -> Town:
    """Return the model of `counts` passes of each line, given each piece's true mean."""
    line = network.edge_way_id[network.piece_edge]
    count, variance = np.asarray(counts)[line], np.asarray(sd_per_km)[line] ** 2 * network.piece_metres / 1000
    twin_of_a_line = network.edge_twin[network.piece_edge] < network.piece_edge
    seen = rng.gamma(mean_s**2 / variance, variance / mean_s, (count.max(), len(count)))
    seen[np.arange(count.max())[:, None] >= count] = np.nan
    average_s = np.nanmean(seen, axis=0)
    squares = np.nansum((seen - average_s) ** 2, axis=0)
    pooled = (np.bincount(line, squares) / np.maximum(np.bincount(line, count - 1), 1))[line]
    variances = np.where(count > 1, pooled, variance)  # one pass shows no spread, so it is taken as known
    return Town(fit_averages(network, average_s, np.where(twin_of_a_line, 0, count), variances, smoothing))


def two_route_runs(
    runs: int, smoothing: float | None, *, faster_count: int = 10, faster_sd: float = 36.0
) -> Iterator[Town]:
    """Yield models of four kilometre-long edges: north about at 30 km/h, or east about at 33 km/h."""
    sides = [[(0, 0), (0, 1000)], [(0, 1000), (1000, 1000)], [(0, 0), (1000, 0)], [(1000, 0), (1000, 1000)]]
    network, rng = toy_network(sides, piece_length_m=250.0), np.random.default_rng(0)
    mean_s = 3.6 * network.piece_metres / np.repeat([30.0, 33.0], 2)[network.edge_way_id[network.piece_edge]]
    for _ in range(runs):
        yield simulated_fit(
            network, mean_s, np.repeat([36.0, faster_sd], 2), np.repeat([10, faster_count], 2), rng, smoothing
        )


def two_route_scores(towns: Sequence[Town], objective: str, quantile: float = QUANTILE) -> Floats:
    """Return each run's scores of the slower and of the faster route."""
    scores = []
    for town in towns:
        routes = town.between((0, 0), (1000, 1000), objective=objective, quantile=quantile)
        by_first_line = {town.network.edge_way_id[route.edge_ids[0]]: route.score for route in routes}
        scores.append((by_first_line.get(0, np.nan), by_first_line.get(2, np.nan)))
    return np.array(scores)


def faster_wins(scores: Floats) -> float:
    """Return the share of the runs in which the faster route scores best."""
    return float(np.mean(np.nan_to_num(scores, nan=np.inf).argmin(axis=1)))


def sixteen_vertex_choices(runs: int, smoothing: float | None) -> dict[str, Counter[tuple[int, ...]]]:
    """Return how often each route from vertex 1 to vertex 12 is chosen, by objective."""
    streets = OUTER + INNER
    network = toy_network([[VERTICES[a], VERTICES[b]] for a, b in streets], piece_length_m=100.0)
    line = network.edge_way_id[network.piece_edge]
    along = (np.arange(network.piece_count) - network.piece_start[network.piece_edge] + 0.5) / np.diff(
        network.piece_start
    )[network.piece_edge]
    along = np.where(network.edge_twin[network.piece_edge] < network.piece_edge, 1 - along, along)
    # Inner edges are driven at 40 km/h, slowing to 20 in the quarter next to any junction but vertex 7.
    at_ends_kph = np.where(np.array(streets) == 7, 40.0, 20.0)[line]
    speed_kph = np.minimum.reduce(
        [at_ends_kph[:, 0] + 80 * along, at_ends_kph[:, 1] + 80 * (1 - along), np.full(len(line), 40.0)]
    )
    mean_s = 3.6 * network.piece_metres / np.where(line < len(OUTER), 60.0, speed_kph)
    sd_per_km = np.array([36.0 if street in STEADY else 72.0 for street in streets])
    counts = np.array([100] * len(OUTER) + [10] * len(INNER))

    vertex_at, rng = {place: vertex for vertex, place in VERTICES.items()}, np.random.default_rng(0)
    choices: dict[str, Counter[tuple[int, ...]]] = {objective: Counter() for objective in OBJECTIVES}
    for _ in range(runs):
        town = simulated_fit(network, mean_s, sd_per_km, counts, rng, smoothing)
        for objective, chosen in choices.items():
            options = {"objective": objective, "quantile": QUANTILE, "max_detour": np.inf, "alternatives": 0}
            best = town.between(VERTICES[1], VERTICES[12], **options).best
            chosen[tuple(vertex_at[place] for place in town.corners(best))] += 1
    return choices
