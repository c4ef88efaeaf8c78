"""What a fit learned from whole trips besides their times. An update starts from it."""

from typing import NamedTuple

import numpy as np

from roadpace.arrays import Floats
from roadpace.model.estimation.piece_means import Hyperparameters
from roadpace.model.estimation.spatial import Penalty
from roadpace.model.observations.noise import Noise
from roadpace.state import StateReader


class Tuning(NamedTuple):
    """The noise of trips, and the smoothing. The inner parts that a model keeps tell both less well."""

    noise: Noise
    chosen: Hyperparameters
    renewed: float = 0.0  # the share of the sample that has come since the choices were made


def tuning_array(tuning: Tuning | None) -> Floats:
    """Return the numbers to save; none for a model without a tuning."""
    if tuning is None:
        return np.zeros(0)
    noise, (penalty, period_penalty_factor, sensitive), renewed = tuning
    return np.array([*noise, *penalty, 1 / period_penalty_factor, sensitive, renewed])


def saved_tuning(state: StateReader) -> Tuning | None:
    """Return the tuning that `tuning_array` saved."""
    numbers = state.array("tuning", np.float64, low=0, high=1e6).tolist()
    if not numbers:
        return None
    state.require(len(numbers) == 9 and min(numbers[:6]) > 0, "tuning")
    period_penalty_factor = 1 / numbers[6] if numbers[6] else np.inf
    chosen = Hyperparameters(Penalty(*numbers[3:6]), period_penalty_factor, bool(numbers[7]))
    return Tuning(Noise(*numbers[:3]), chosen, numbers[8])
