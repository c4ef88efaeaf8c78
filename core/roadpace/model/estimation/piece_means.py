"""One estimate of a region from the sums, whole or with a fold left out."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from roadpace.arrays import Floats
from roadpace.clock.local_time import Clock
from roadpace.model.estimation.spatial import Region, Smoother
from roadpace.model.estimation.turns import fit_turns
from roadpace.model.estimation.weekly_profile import Week, fit_week
from roadpace.model.gaussian.factor import Factor
from roadpace.model.observations.fold_totals import Cells, FoldTotals, Readings
from roadpace.model.posterior.hours import Hours
from roadpace.model.posterior.hyperparameters import Hyperparameters, Noise, Penalty
from roadpace.model.posterior.interpolation import Interpolation
from roadpace.model.posterior.pace import Pace
from roadpace.model.posterior.turn_delays import TurnDelays
from roadpace.model.posterior.variance import PieceErrors
from roadpace.roads.network import Network

# Kappa starts at this many trips for each unit of a 50 m piece's relative variance, within bounds.
# Tuned by hand.
_TRIPS_PER_NOISE, _USUAL_PIECE_M, _PRIOR_TRIPS_BOUNDS = 0.8, 50.0, (0.05, 3.0)
# Factors on the penalty, for what the data tell less well than the means. Tuned by hand.
_SENSITIVITY_PENALTY = 1.5  # beside that of the periods' fields
_COVARIATE_PENALTY = 3.0  # for the covariates of those two, and of the contrast
_VARIANCE_PRIOR_TRIPS = 6.0  # kappa, for the variances of single vehicles
_GUESSED_VARIANCE_FREEDOM = 30.0  # what the guess at those variances counts for, in a tiny model. A judgement
# Bounds. Judgements.
_MOST_SPEEDING = 1.4  # no mean speed exceeds this times both its limit and the quickest seen anywhere
_QUICKEST_QUANTILE = 0.01  # of the paces seen, which stands for the quickest
_MOST_SENSITIVITY = 4.0
_PERIOD_FACTOR_BOUNDS = (0.05, 20.0)
_MOST_LEVEL_VAR = 0.1  # the relative variance of the level of all times, after one short trip
# The prior's relative error: far from all data, and what is left of it beside them. Tuned by hand.
_AREA_SD, _UNSEEN_SD = 0.2, 0.05
# The field takes each piece's readings as independent, but one vehicle gives a run of them. Where an estimate
# rests on data, its variance is this much larger. Set by simulation.
_DRIVEN_WIDENING = 0.85


class Uncertainty(NamedTuple):
    """The uncertainty of an estimate, with the field's scale still to be calibrated."""

    factor: Factor  # of Q; valid until the smoother is used again
    errors: PieceErrors
    data_weight: Floats  # as in `Marginals`

    def scaled(self, variance_factor: float) -> "Uncertainty":
        """Return the uncertainty with this factor on the field's variance."""
        scale_s = self.errors.field_scale_s * np.sqrt(variance_factor)
        return self._replace(errors=self.errors._replace(field_scale_s=scale_s))


def usual_hyperparameters(noise: Noise, readings: Readings, region: Region) -> Hyperparameters:
    """Return those to start from: the noisier the trips, the more the prior counts."""
    piece_s = _USUAL_PIECE_M * readings.time_s.sum() / (readings.share @ region.metres)
    prior_trips = np.clip(_TRIPS_PER_NOISE * noise.dispersion_s / piece_s, *_PRIOR_TRIPS_BOUNDS)
    return Hyperparameters(Penalty(float(prior_trips)))


class Estimator:
    """Estimates the region of a smoother. It keeps what does not depend on the hyperparameters."""

    def __init__(
        self, clock: Clock, noise: Noise, smoother: Smoother, cells: Cells, without_fold: int | None = None
    ) -> None:
        self._clock, self._noise, self._smoother = clock, noise, smoother
        self._slots, self._totals = (
            cells.statistics.by_slot(without_fold=without_fold),
            FoldTotals(cells, without_fold),
        )
        self.readings = self._totals.readings()
        self.prior_s = smoother.prior(self.readings, smoother.region.unhindered_s)
        self._cells, self._without_fold = cells, without_fold
        self._means: dict[Penalty, Floats] = {}

    @cached_property
    def week(self) -> Week:
        """The factor for each quarter hour."""
        return fit_week(self._clock, self._slots, self._noise)

    @cached_property
    def _least_s(self) -> Floats:
        """A bound on the means: none is far below both its limit's time and all paces seen elsewhere."""
        region, seen = self._smoother.region, self.readings.share > 0
        share, metres = self.readings.share[seen], region.metres[seen]
        pace = self.readings.time_s[seen] / (share * metres)
        quick = (
            np.quantile(pace, _QUICKEST_QUANTILE, weights=share * metres, method="inverted_cdf")
            if seen.any()
            else np.inf
        )
        return np.minimum(quick * region.metres, region.limit_s) / _MOST_SPEEDING

    def mean_s(self, penalty: Penalty) -> Floats:
        """Return each piece's expected time at no particular hour."""
        if penalty not in self._means:
            self._means[penalty] = np.maximum(
                self._smoother.smooth(self.readings, self.prior_s, penalty)[0], self._least_s
            )
        return self._means[penalty]

    def pace(self, chosen: Hyperparameters) -> Pace:
        """Return the expected times through the week."""
        mean_s, penalty_factor = self.mean_s(chosen.penalty), chosen.period_penalty_factor
        pace = Pace.steady(mean_s, self._clock.slot_period)._replace(slot_factor=self.week.factor)
        if penalty_factor is None:
            return pace
        sensitivity = np.ones(len(mean_s))
        if chosen.sensitive:
            readings, unit = self._totals.sensitivity_readings(mean_s)
            ratio = self._departure(readings, mean_s, chosen, _SENSITIVITY_PENALTY * penalty_factor)
            sensitivity = np.clip(1 + (ratio - 1) / unit, 0.0, _MOST_SENSITIVITY)
        factors = [
            self._departure(self._totals.period_readings(period, sensitivity), mean_s, chosen, penalty_factor)
            for period in range(len(self._clock.period_names))
        ]
        return pace._replace(
            sensitivity=_as_saved(sensitivity),
            period_factor=_as_saved(np.clip(factors, *_PERIOD_FACTOR_BOUNDS)),
        )

    def uncertainty(self, penalty: Penalty) -> Uncertainty:
        """Return the uncertainty of the means, and the spread of single trips about them."""
        smoother, mean_s, exposure = self._smoother, self.mean_s(penalty), self.readings.exposure
        metres = smoother.region.metres
        trip_var = self._trip_variances(mean_s, penalty)
        factor = smoother.factor(exposure * metres, penalty)
        data_weight = np.clip(factor.solve(exposure * metres), 0.0, 1.0)
        prior_var = _UNSEEN_SD**2 + _AREA_SD**2 * smoother.area_variance_left(self.readings)
        area_se_s = mean_s * (1 - data_weight) * np.sqrt(prior_var)
        scale_s = np.sqrt(trip_var * metres * (1 + _DRIVEN_WIDENING * data_weight**2))
        errors = PieceErrors(metres, scale_s, area_se_s, trip_var, self._interpolation(mean_s))
        return Uncertainty(factor, errors, data_weight)

    def turns(self, network: Network, penalty: Penalty) -> tuple[TurnDelays, Floats]:
        """Return the turn delays, and the means of all the network's pieces that they go with."""
        mean_s = network.piece_limit_s.copy()
        mean_s[self._smoother.region.pieces] = self.mean_s(penalty)
        key, totals = self._cells.statistics.turns.by_turn(self._without_fold)
        return fit_turns(network, mean_s, self._noise, key, totals, self._cells.level), mean_s

    def hours(self, chosen: Hyperparameters) -> Hours:
        """Return how well each time of the week is known."""
        slots, week, noise = self._slots, self.week, self._noise
        expected_s = max(slots.expected_s.sum(), 1e-9)
        level_var = float(noise.variance_of_sum(np.array(expected_s), slots.cluster_s2.sum()))
        # A trip at an unstated time meets the hours' differences: those seen, and those still unknown.
        unseen_var = max(week.se**2 @ slots.expected_s / expected_s - level_var, 0.0)
        hourly_sd = np.sqrt((week.factor - 1) ** 2 @ slots.expected_s / expected_s + unseen_var)
        se = np.append(week.se, np.sqrt(min(level_var, _MOST_LEVEL_VAR)))
        return Hours(slots.trips, se, float(hourly_sd), self._period_variances(chosen))

    def _period_variances(self, chosen: Hyperparameters) -> Floats:
        """Return `Hours.period_var`. There is none where all of a piece's trips fall in the period."""
        penalty_factor, all_trips = chosen.period_penalty_factor or 0.0, self.readings.exposure
        periods = range(len(self._clock.period_names) if penalty_factor else 0)
        variances = np.zeros((len(periods), len(all_trips)), dtype=np.float32)
        for period in periods:
            trips = self._totals.period_readings(period, np.ones(len(all_trips))).exposure
            at_other_times = np.maximum(1 - trips / np.maximum(all_trips, 1e-9), 0)
            variances[period] = _as_saved(
                at_other_times / (trips + penalty_factor * chosen.penalty.prior_trips)
            )
        return variances

    def _departure(
        self, readings: Readings, mean_s: Floats, chosen: Hyperparameters, penalty_factor: float
    ) -> Floats:
        """Return how the readings depart from the means from place to place, apart from their level."""
        if readings.time_s.sum() <= 0:
            return np.ones(len(mean_s))
        prior_s = self._smoother.prior(readings, mean_s, penalty_factor=_COVARIATE_PENALTY * penalty_factor)
        firmer = chosen.penalty._replace(prior_trips=penalty_factor * chosen.penalty.prior_trips)
        time_s, _ = self._smoother.smooth(readings, prior_s, firmer)
        return time_s / mean_s * (readings.share @ mean_s) / (readings.share @ time_s)

    def _interpolation(self, mean_s: Floats) -> Interpolation:
        """Measure how the pace changes between the edges that trips drove, by kind of road and by area."""
        region, share, step_s = self._smoother.region, self.readings.share, self._slots.step_s
        first, second = (piece[region.links.at_junction] for piece in region.links[:2])
        trips = np.minimum(share[first], share[second])
        edge_s, edge_m = (np.bincount(region.edge, values)[region.edge] for values in (mean_s, region.metres))
        change = np.abs(np.log(edge_s[first] / edge_m[first] * edge_m[second] / edge_s[second]))
        if trips @ change == 0:
            return Interpolation(np.zeros(len(share)), step_s)
        weight, total = (
            np.bincount(first, values, len(share)).astype(float) for values in (trips, trips * change)
        )
        mean_change = self._smoother.prior(
            Readings(weight, weight, total), np.ones(len(share)), penalty_factor=_COVARIATE_PENALTY
        )
        # Fixes that are sparser than the junctions hide part of the change.
        unhidden = np.sqrt(1 + step_s / np.average(edge_s[first], weights=trips))
        return Interpolation(_as_saved(mean_change * np.sqrt(np.pi) / 2 * unhidden).astype(float), step_s)

    def _trip_variances(self, mean_s: Floats, penalty: Penalty) -> Floats:
        """Return the variance of one vehicle's time on each piece, smoothed more firmly than the means."""
        smoother, noise = self._smoother, self._noise
        guess = noise.dispersion_s * mean_s / 2 + (noise.driver_sd * mean_s) ** 2
        freedom, scatter_s2 = self._totals.scatter()
        if not scatter_s2.any():
            return guess
        readings = Readings(freedom, freedom, scatter_s2)
        prior = smoother.prior(
            readings, mean_s**2 / smoother.region.metres, penalty_factor=_VARIANCE_PRIOR_TRIPS
        )
        variance, _ = smoother.smooth(readings, prior, penalty._replace(prior_trips=_VARIANCE_PRIOR_TRIPS))
        return variance + (guess - variance) * _GUESSED_VARIANCE_FREEDOM / (
            _GUESSED_VARIANCE_FREEDOM + freedom.sum()
        )


def _as_saved(values: Floats) -> Floats:
    """Return the values with the three digits that a saved model keeps of them."""
    return values.astype(np.float16).astype(np.float32)
