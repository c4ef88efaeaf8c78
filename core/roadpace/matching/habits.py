"""Learn from a fleet's own paths which roads and turns its drivers prefer."""

import numpy as np

from roadpace.arrays import Ints, row_of_each
from roadpace.matching.hmm.road_costs import RoadCosts
from roadpace.roads.network import Network
from roadpace.roads.paths import Paths

# Chosen together on simulated traffic, Porto's taxis and real drives: see Accuracy in docs/matching.md.
# The paths were themselves found under these costs, so their lesson is taken at less than face value.
_EDGE_POWER, _TURN_POWER = 0.05, 0.7
_PRIOR_TRIPS = 2.0  # imagined on each road and at each junction, so that a few real trips change little


def with_habits(network: Network, roads: RoadCosts, paths: Paths) -> RoadCosts:
    """Return costs under which the roads and turns of these paths are likelier."""
    if not len(paths):
        return roads
    edges, turns = roads.edges.copy(), roads.turns.copy()
    uses = _repeats(paths.edges, len(edges)) + _PRIOR_TRIPS
    edges["cost_per_m"] *= (uses[paths.edges].mean() / uses) ** _EDGE_POWER

    origin = row_of_each(network.turns.start)
    taken = _repeats(turns_taken(network, paths)[1], len(turns))
    expected = np.exp(-turns["cost"].astype(np.float64))
    expected /= np.bincount(origin, expected)[origin]
    seen = (taken + _PRIOR_TRIPS * expected) / (np.bincount(origin, taken)[origin] + _PRIOR_TRIPS)
    turns["cost"] = np.maximum(turns["cost"] - _TURN_POWER * np.log(seen / expected), 0.0)
    return RoadCosts(edges, turns, float(np.quantile(edges["cost_per_m"][paths.edges], 0.1)))


def _repeats(items: Ints, count: int) -> Ints:
    """Count each item's uses after its first, so that no trip can confirm its own mistake."""
    return np.maximum(np.bincount(items, minlength=count) - 1, 0)


def turns_taken(network: Network, paths: Paths) -> tuple[Ints, Ints]:
    """Return the entries of `paths.edges` that are entered at a junction, and the turns that lead there."""
    at_junction = np.roll(paths.leave_m == network.edge_length_m[paths.edges], 1)
    at_junction[paths.edge_start[:-1]] = False
    leg = np.flatnonzero(at_junction)
    every_turn = row_of_each(network.turns.start) * network.edge_count + network.turns.to_edge
    taken = paths.edges[leg - 1].astype(np.int64) * network.edge_count + paths.edges[leg]
    return leg, np.searchsorted(every_turn, taken)
