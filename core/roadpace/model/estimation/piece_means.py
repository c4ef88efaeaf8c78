"""One estimate of a region from the evidence, whole or with a fold left out."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from roadpace.arrays import Floats
from roadpace.clock.local_time import Clock
from roadpace.model.estimation.spatial import Penalty, Readings, Region, Smoother
from roadpace.model.estimation.weekly_profile import Week, fit_week
from roadpace.model.gaussian.factor import Factor
from roadpace.model.observations.fold_totals import Cells, FoldTotals
from roadpace.model.observations.noise import Noise
from roadpace.model.posterior.field import Interpolation
from roadpace.model.posterior.pace import Pace

_VARIANCE_PRIOR_TRIPS = 6.0
_GUESSED_VARIANCE_FREEDOM = 30.0
_USUAL_PIECE_M = 50.0
_TRIPS_PER_NOISE = 0.8
_SENSITIVITY_CAUTION = 1.5
_PRIOR_CAUTION = 3.0
_LEAST_OF_PRIOR = 0.2
_MOST_SPEEDING = 1.4
_MOST_SENSITIVITY = 4.0
_AREA_SD = 0.2
_UNSEEN_SD = 0.05
# The field takes each piece's readings as independent, but one vehicle gives a run of them. Where an estimate
# rests on data, its variance is this much larger. Set so that `benchmarks.coverage` covers known means.
_DRIVEN_WIDENING = 0.85


class Hyperparameters(NamedTuple):
    """What cross-validation chooses."""

    penalty: Penalty = Penalty()
    period_penalty_factor: float = np.inf  # how much stiffer the periods' fields are; infinite for no fields
    sensitive: bool = True  # whether, beside those fields, pieces follow the hours to different degrees


class Uncertainty(NamedTuple):
    """The uncertainty of an estimate. A piece's error is its scale times a field with this precision."""

    factor: Factor  # valid until the smoother is used again
    scale_s: Floats  # before calibration
    shared_se_s: Floats
    data_pull: Floats
    trip_var: Floats
    interpolation: Interpolation


def usual_choices(noise: Noise, readings: Readings, region: Region) -> Hyperparameters:
    """Return the choices to start from: the noisier the trips, the more the prior counts."""
    piece_s = _USUAL_PIECE_M * readings.time_s.sum() / (readings.share @ region.metres)
    return Hyperparameters(
        Penalty(prior_trips=float(np.clip(_TRIPS_PER_NOISE * noise.dispersion_s / piece_s, 0.05, 3)))
    )


class Estimator:
    """Estimates the region of a smoother. It keeps what does not depend on the choices."""

    def __init__(
        self, clock: Clock, noise: Noise, smoother: Smoother, cells: Cells, without_fold: int | None = None
    ) -> None:
        self._clock, self._noise, self._smoother = clock, noise, smoother
        self._slots, self._tally = (
            cells.statistics.by_slot(without_fold=without_fold),
            FoldTotals(cells, without_fold),
        )
        self.readings = self._tally.readings()
        self.prior_s = smoother.prior(self.readings, smoother.region.limit_s)
        self._means: dict[Penalty, Floats] = {}

    @cached_property
    def week(self) -> Week:
        """The factor for each quarter hour."""
        return fit_week(self._clock, self._slots, self._noise)

    @cached_property
    def _least_s(self) -> Floats:
        """A bound on the means: none is far below its prior, or its limit and all paces seen elsewhere."""
        region, seen = self._smoother.region, self.readings.share > 0
        share, metres = self.readings.share[seen], region.metres[seen]
        pace = self.readings.time_s[seen] / (share * metres)
        quick = (
            np.quantile(pace, 0.01, weights=share * metres, method="inverted_cdf") if seen.any() else np.inf
        )
        least_s = np.minimum(quick * region.metres, region.limit_s) / _MOST_SPEEDING
        return np.maximum(least_s, _LEAST_OF_PRIOR * self.prior_s)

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
        if np.isinf(penalty_factor):
            return pace
        sensitivity = np.ones(len(mean_s))
        if chosen.sensitive:
            readings, unit = self._tally.sensitivity_readings(mean_s)
            ratio = self._departure(readings, mean_s, chosen, _SENSITIVITY_CAUTION * penalty_factor)
            sensitivity = np.clip(1 + (ratio - 1) / unit, 0.0, _MOST_SENSITIVITY)
        factors = [
            self._departure(self._tally.period_readings(period, sensitivity), mean_s, chosen, penalty_factor)
            for period in range(len(self._clock.period_names))
        ]
        return pace._replace(
            sensitivity=_brief(sensitivity), period_factor=_brief(np.clip(factors, 0.05, 20.0))
        )

    def uncertainty(self, penalty: Penalty) -> Uncertainty:
        """Return the uncertainty of the means, and the spread of single trips about them."""
        smoother, mean_s, exposure = self._smoother, self.mean_s(penalty), self.readings.exposure
        metres = smoother.region.metres
        trip_var = self._trip_variances(mean_s, penalty)
        factor = smoother.factor(exposure * metres, penalty)
        data_pull = np.clip(factor.solve(exposure * metres), 0.0, 1.0)
        prior_var = _UNSEEN_SD**2 + _AREA_SD**2 * smoother.area_doubt(self.readings)
        shared_se_s = mean_s * (1 - data_pull) * np.sqrt(prior_var)
        scale_s = np.sqrt(trip_var * metres * (1 + _DRIVEN_WIDENING * data_pull**2))
        return Uncertainty(factor, scale_s, shared_se_s, data_pull, trip_var, self._blur(mean_s))

    def period_doubts(self, chosen: Hyperparameters) -> Floats:
        """Return `Hours.period_doubt`. There is none where all of a piece's trips fall in the period."""
        periods = range(0 if np.isinf(chosen.period_penalty_factor) else len(self._clock.period_names))
        all_trips = self.readings.exposure
        uncertainty = np.zeros((len(periods), len(all_trips)), dtype=np.float32)
        for period in periods:
            trips = self._tally.period_readings(period, np.ones(len(all_trips))).exposure
            elsewhen = np.maximum(1 - trips / np.maximum(all_trips, 1e-9), 0)
            uncertainty[period] = _brief(
                elsewhen / (trips + chosen.period_penalty_factor * chosen.penalty.prior_trips)
            )
        return uncertainty

    def _departure(
        self, readings: Readings, mean_s: Floats, chosen: Hyperparameters, penalty_factor: float
    ) -> Floats:
        """Return how the readings depart from the means from place to place, apart from their level."""
        if readings.time_s.sum() <= 0:
            return np.ones(len(mean_s))
        prior_s = self._smoother.prior(readings, mean_s, penalty_factor=_PRIOR_CAUTION * penalty_factor)
        stiffer = chosen.penalty._replace(prior_trips=penalty_factor * chosen.penalty.prior_trips)
        time_s, _ = self._smoother.smooth(readings, prior_s, stiffer)
        return time_s / mean_s * (readings.share @ mean_s) / (readings.share @ time_s)

    def _blur(self, mean_s: Floats) -> Interpolation:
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
            Readings(weight, weight, total), np.ones(len(share)), penalty_factor=_PRIOR_CAUTION
        )
        # Fixes that are sparser than the junctions hide part of the change.
        unhidden = np.sqrt(1 + step_s / np.average(edge_s[first], weights=trips))
        return Interpolation(_brief(mean_change * np.sqrt(np.pi) / 2 * unhidden).astype(float), step_s)

    def _trip_variances(self, mean_s: Floats, penalty: Penalty) -> Floats:
        """Return the variance of one vehicle's time on each piece, smoothed more firmly than the means."""
        smoother, noise = self._smoother, self._noise
        guess = noise.dispersion_s * mean_s / 2 + (noise.trip_effect * mean_s) ** 2
        freedom, scatter_s2 = self._tally.scatter()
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


def _brief(values: Floats) -> Floats:
    """Return the values with the three digits that a saved model keeps of them."""
    return values.astype(np.float16).astype(np.float32)
