"""How much trips differ from one another, learned from their halves: what both share is the trip's effect."""

import numpy as np

from roadpace.arrays import Floats, row_of_each, sum_rows
from roadpace.model.observations.trip_sample import TripSample
from roadpace.model.posterior.hyperparameters import Noise

# The guess before any trip is seen. All three are judgements; some dozens of trips outweigh them.
_GUESSED_DRIVER_SD = 0.12
_GUESSED_DISPERSION_PIECES = 1.0  # times the time of a typical piece
_GUESS_TRIPS = 3.0  # what the guess counts for

_LEAST_HALF = 0.2  # of a trip's expected time; one long edge can leave a half too short to tell. A judgement
# Two bounds that keep a parked vehicle from passing for everyone's noise. Judgements.
_MOST_RATIO = 3.0  # of a half's time to the usual
_DISPERSION_QUANTILE = 0.98


def guessed_noise(piece_s: float) -> Noise:
    """Return what is assumed before any trip is seen, given the time of a typical piece."""
    return Noise(_GUESSED_DISPERSION_PIECES * piece_s, _GUESSED_DRIVER_SD)


def learned_noise(guess: Noise, sample: TripSample, expected_s: Floats, earlier_trips: int = 0) -> Noise:
    """Return the guess, corrected by these trips. It counts for more if it rests on earlier trips."""
    start, trip = sample.paths.edge_start, row_of_each(sample.paths.edge_start)
    whole_s = sum_rows(start, expected_s)
    early = np.cumsum(expected_s) - expected_s / 2 < (np.cumsum(whole_s) - whole_s / 2)[trip]
    halves_s = np.array([sum_rows(start, expected_s * half) for half in (early, ~early)])
    taken_s = np.array([sum_rows(start, sample.edge_time_s * half) for half in (early, ~early)])
    both = (halves_s > _LEAST_HALF * whole_s).all(axis=0)
    halves_s, count = halves_s[:, both], int(both.sum())
    if count < 2:
        return guess
    excess = np.minimum(taken_s[:, both] / halves_s / np.median(taken_s[:, both] / halves_s), _MOST_RATIO)
    excess -= excess.mean()
    dispersions = (excess[0] - excess[1]) ** 2 / (1 / halves_s).sum(axis=0)
    dispersion_s = np.minimum(
        dispersions, np.quantile(dispersions, _DISPERSION_QUANTILE, method="lower")
    ).sum()
    shared, weight = max(float((excess[0] * excess[1]).sum()), 0.0), _GUESS_TRIPS + earlier_trips
    return guess._replace(
        dispersion_s=float(dispersion_s + weight * guess.dispersion_s) / (count + weight),
        driver_sd=float(np.sqrt((shared + weight * guess.driver_sd**2) / (count + weight))),
    )
