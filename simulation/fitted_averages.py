"""The paper's model of given average times on a road network, with no trips behind them."""

import numpy as np
from numpy.typing import ArrayLike

from roadpace.clock.local_time import Clock
from roadpace.clock.periods import USUAL_PERIODS, parse_periods
from roadpace.errors import InputError
from roadpace.model.fitted_model import FittedModel
from roadpace.model.paper.checks import checked_data, checked_smoothing
from roadpace.model.paper.empirical_bayes import tuned_field
from roadpace.model.paper.on_roads import as_fitted_model
from roadpace.model.paper.streets import Streets
from roadpace.model.settings import Settings
from roadpace.roads.network import Network


def fit_averages(
    network: Network,
    averages: ArrayLike,
    counts: ArrayLike,
    variances: ArrayLike | None = None,
    smoothing: float | None = None,
) -> FittedModel:
    """Return the paper's model of average times, given as for `smooth` but for each directed piece.

    The observations in the two directions of a street are pooled.
    """
    averages, counts, variances = checked_data(network.piece_count, averages, counts, variances)
    seen, streets = counts > 0, Streets.of(network)
    if (averages[seen] <= 0).any():
        raise InputError("`averages` holds a time of 0 or less. Give positive seconds, or NaN for no data.")
    weights = counts if variances is None else counts / np.where(seen, variances, 1.0)
    count, weight = streets.pooled(counts), streets.pooled(weights)
    average_s = streets.pooled(weights * np.where(seen, averages, 0.0)) / np.where(weight > 0, weight, np.inf)
    if variances is not None:
        variances = np.where(
            count > 0, count / np.where(weight > 0, weight, np.inf), count.sum() / weight.sum()
        )
    field, variances = tuned_field(streets.graph, average_s, count, variances, checked_smoothing(smoothing))
    clock = Clock("UTC", parse_periods(USUAL_PERIODS))
    return as_fitted_model(network, Settings("paper", clock.zone), clock, streets, field, variances, count)
