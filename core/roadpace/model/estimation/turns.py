"""Learns where the turns out of one edge differ in time, as far as the data show it."""

import numpy as np
from scipy import special

from roadpace.arrays import Floats, Ints
from roadpace.model.observations.turn_sums import TurnTotals
from roadpace.model.posterior.hyperparameters import Noise
from roadpace.model.posterior.turn_delays import TurnDelays, Zones
from roadpace.roads.network import Network

# A spike-and-slab prior: most turns are like the others of their edge, and the rest differ by about half a
# signal's cycle. Both are judgements.
_SHARE_THAT_DIFFER, _DIFFERENCE_SD_S = 0.05, 30.0
_GUESS_TRIPS = 4.0  # what the usual noise counts for beside a turn's own scatter. A judgement
_LEAST_DIFFERENCE_S = 2.0  # from the edge's average, for any turn out of it to be told apart. A judgement
_MOST_QUEUE_SHARE = 0.9  # of an approach's time, so that the quickest turn still takes some. A guard


def fit_turns(
    network: Network, mean_s: Floats, noise: Noise, key: Ints, totals: TurnTotals, level: float
) -> TurnDelays:
    """Return the turn delays, given all pieces' means. `level` puts the totals on their scale."""
    seen = totals.timed > 0
    key, trips, time_s, square_s2 = key[seen], totals.timed[seen], totals.time_s[seen], totals.square_s2[seen]
    edges, edge = np.unique(key // network.edge_count, return_inverse=True)
    weight = trips / np.bincount(edge, trips)[edge]

    def over_edge(values: Floats) -> Floats:
        return np.bincount(edge, values)[edge].astype(np.float64)

    zones, seen_s = Zones.of(network), level * time_s / trips
    expected_s = zones.totals(network, mean_s, key)
    difference_s = seen_s - expected_s - over_edge(weight * (seen_s - expected_s))
    scatter_s2 = np.maximum(level**2 * square_s2 - trips * seen_s**2, 0.0)
    guess_var = noise.dispersion_s * expected_s + (noise.driver_sd * expected_s) ** 2
    vehicle_var = (scatter_s2 + _GUESS_TRIPS * guess_var) / (np.maximum(trips - 1, 0) + _GUESS_TRIPS)
    # One vehicle that stood says nothing of the rest, so a turn of few trips has the edge's whole scatter.
    edge_var = over_edge(weight * (vehicle_var + difference_s**2))
    few = _GUESS_TRIPS**2 / (_GUESS_TRIPS**2 + trips**2)
    mean_var = (vehicle_var + few * np.maximum(difference_s**2, edge_var)) / trips
    noise_var = np.maximum(over_edge(weight**2 * mean_var) + (1 - 2 * weight) * mean_var, 1e-9)

    shrunk_s, se_s = _shrunk(difference_s, noise_var)
    difference_s = shrunk_s - over_edge(weight * shrunk_s)
    quickest_s, largest_s = np.zeros((2, len(edges)))
    np.minimum.at(quickest_s, edge, difference_s)
    np.maximum.at(largest_s, edge, np.abs(difference_s))
    approach_s = zones.on_approaches(mean_s)[edges]
    delay_s = np.maximum(difference_s - np.maximum(quickest_s, -_MOST_QUEUE_SHARE * approach_s)[edge], 0.0)
    spread = np.sqrt((vehicle_var + se_s**2) / edge_var)
    kept = (largest_s >= _LEAST_DIFFERENCE_S)[edge]
    return TurnDelays(key[kept], trips[kept], delay_s[kept], se_s[kept], spread[kept])


def _shrunk(difference_s: Floats, noise_var: Floats) -> tuple[Floats, Floats]:
    """Return the posterior mean and standard deviation of each difference."""
    kept = _DIFFERENCE_SD_S**2 / (_DIFFERENCE_SD_S**2 + noise_var)
    log_bayes_factor = (
        np.log(noise_var / (_DIFFERENCE_SD_S**2 + noise_var)) + kept * difference_s**2 / noise_var
    ) / 2
    differs = special.expit(special.logit(_SHARE_THAT_DIFFER) + log_bayes_factor)
    variance = differs * (kept * noise_var + (1 - differs) * (kept * difference_s) ** 2)
    return differs * kept * difference_s, np.sqrt(variance)
