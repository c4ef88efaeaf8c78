"""A small town with every kind of street, and models of simulated trips in it."""

from functools import cache

import numpy as np

from roadpace.matching.matches import Matches
from roadpace.roads.paths import Paths
from simulation.toy_networks import edge_between, toy_network
from simulation.traffic import City, fitted

ODD_NAME = "=1+1, \"Rua\" d'Ávila\x07 <&>\n'); DROP TABLE edges; --"
STREETS = {
    "main": [(0, 0), (100, 10), (200, 0)],
    "onward": [(200, 0), (400, 0)],
    "one-way": [(400, 0), (400, 200), (200, 0)],
    "north lane": [(200, 0), (200, 300)],
    "south lane": [(200, 0), (200, -300)],
    "closed": [(0, 0), (0, 100)],
    ODD_NAME: [(0, 0), (-100, 0)],
}
NETWORK = toy_network(
    list(STREETS.values()),
    name=list(STREETS),
    oneway=[name == "one-way" for name in STREETS],
    is_open=[name != "closed" for name in STREETS],
)
MAIN, ONWARD = (edge_between(NETWORK, STREETS[name][0], STREETS[name][-1]) for name in ("main", "onward"))


def trips(edges, count, hour, leave_m=None):
    paths = Paths.of_whole_edges(NETWORK, np.arange(count + 1) * len(edges), np.tile(np.int32(edges), count))
    if leave_m:
        paths.leave_m[-1] = leave_m
    return City(NETWORK).drive(count, paths=paths, hours=(hour, hour + 1), seed=hour)


@cache
def town_fit(lone_lane="north lane"):
    """Twelve trips along the main road at noon and three at night, and one into a lane."""
    lane = edge_between(NETWORK, *STREETS[lone_lane])
    parts = [trips([MAIN, ONWARD], 12, 12), trips([MAIN, ONWARD], 3, 2), trips([lane], 1, 14)]
    return fitted(NETWORK, Matches.join(parts))
