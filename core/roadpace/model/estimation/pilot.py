"""Learns the baseline from a pilot of the trips, in a few rounds that start from the speed limits."""

from dataclasses import replace

import numpy as np

from roadpace.arrays import sum_rows
from roadpace.matching.matches import Matches
from roadpace.matching.timing import visit_pieces
from roadpace.model.estimation.piece_means import Estimator, usual_hyperparameters
from roadpace.model.estimation.spatial import Region, Smoother
from roadpace.model.estimation.trip_noise import guessed_noise, learned_noise
from roadpace.model.fitted_model import FittedModel
from roadpace.model.observations.baseline import Baseline
from roadpace.model.observations.collect import collect
from roadpace.model.observations.fold_totals import Cells
from roadpace.model.observations.stops import OtherTraffic, set_stops_aside, undated_trips
from roadpace.model.observations.sums import SufficientStatistics
from roadpace.model.observations.trip_sample import TripSample
from roadpace.model.posterior.hyperparameters import Noise, Tuning
from roadpace.model.posterior.pace import Pace
from roadpace.model.settings import Settings
from roadpace.roads.network import Network

# All are tuned by hand.
_ROUND_PENALTY_FACTORS = (None, None, None, 6.0)  # one for each round; only the last has periods
_END_WEIGHT = 0.1  # the trust in steps at a trip's ends, for as long as trips seem to lose time there
_CLEAR_QUANTILE = 0.15  # of the pieces' times over their limits', which stands for a clear road


def learn_baseline(
    network: Network, pilot: Matches, settings: Settings, earlier: FittedModel | None = None
) -> Baseline:
    """Return the baseline for a pilot of matched trips, and for the model that they will be added to, if any.

    The time between two fixes is shared by the speed limits first, and then by each round's estimate.
    """
    centre = network.projection.centre_lon, network.projection.centre_lat
    clock = earlier.clock if earlier else settings.clock_at(*centre)
    if settings.method == "paper":
        by_length = Pace.steady(network.piece_metres, clock.slot_period)
        return Baseline(network, settings, clock, by_length, Noise(np.inf, 0.0))

    visits = visit_pieces(network, pilot.paths)
    known = earlier.statistics if earlier else SufficientStatistics.empty()
    pace = earlier.pace if earlier else Pace.steady(network.piece_limit_s, clock.slot_period)
    if len(pilot) and not earlier:
        taken_s = pilot.time_s[pilot.fix_start[1:] - 1] - pilot.time_s[pilot.fix_start[:-1]]
        limit_s = sum_rows(visits.start, visits.share * pace.mean_s[visits.piece])
        pace = pace._replace(mean_s=pace.mean_s * taken_s.sum() / max(limit_s.sum(), 1e-9))
    guess = guessed_noise(float(np.mean(pace.mean_s[visits.piece] if len(pilot) else pace.mean_s)))
    baseline = Baseline(
        network, settings, clock, pace, guess._replace(end_weight=_END_WEIGHT), _level(known, pace)
    )
    if not len(pilot):
        return baseline

    others = Matches.join([pilot, undated_trips(known.sample, clock, pilot.time_s[0])]) if earlier else pilot
    baseline = replace(baseline, others=OtherTraffic.of(network, others))
    whole = Region.whole(network)
    smoother = Smoother(whole.near(np.concatenate((visits.piece, known.cell_piece))))
    region = smoother.region
    for penalty_factor in _ROUND_PENALTY_FACTORS:
        baseline = _drifted(baseline, pilot, earlier)
        statistics, noise = known + collect(baseline, pilot), baseline.noise
        if not len(statistics.cell_key):
            return replace(baseline, noise=guess)
        estimator = Estimator(clock, noise, smoother, Cells(statistics, region.pieces))
        chosen = usual_hyperparameters(noise, estimator.readings, region)
        pace = _widened(estimator.pace(chosen._replace(period_penalty_factor=penalty_factor)), region, whole)
        end_weight = noise.end_weight if statistics.sample.ends_matter else 1.0
        noise = _noise(network, pace, statistics.sample, guess, earlier.tuning if earlier else None)
        clear_ratio = np.quantile((pace.mean_s / whole.limit_s)[visits.piece], _CLEAR_QUANTILE)
        noise = noise._replace(end_weight=end_weight)
        baseline = replace(
            baseline, pace=pace, noise=noise, level=_level(known, pace), clear_ratio=float(clear_ratio)
        )
    return _drifted(baseline, pilot, earlier)


def _noise(network: Network, pace: Pace, sample: TripSample, guess: Noise, earlier: Tuning | None) -> Noise:
    """Return the noise of the sample's trips. For those that lost their ends, the earlier finding stands."""
    if earlier is None:
        return learned_noise(guess, sample, sample.expected_s(network, pace))
    whole = sample.take(np.flatnonzero(sample.has_ends))
    return learned_noise(earlier.noise, whole, whole.expected_s(network, pace), len(sample) - len(whole))


def _drifted(baseline: Baseline, pilot: Matches, earlier: FittedModel | None) -> Baseline:
    """Measure the drift. Without it, traffic that has slowed would pass for time lost at trips' ends."""
    if earlier is None:
        return baseline
    pace, visits = baseline.pace, visit_pieces(baseline.network, pilot.paths)
    first_s, last_s = pilot.time_s[pilot.fix_start[:-1]], pilot.time_s[pilot.fix_start[1:] - 1]
    factor = pace.drive(visits, baseline.clock.week_s(first_s))[0]
    driving_s = sum_rows(visits.start, visits.share * pace.mean_s[visits.piece] * factor)
    expected_s = driving_s + earlier.distribution.at_ends(driving_s)
    taken_s = last_s - first_s - set_stops_aside(baseline.network, baseline.others, pilot).lost_s
    return replace(baseline, drift=float(taken_s.sum() / max(expected_s.sum(), 1e-9)))


def _widened(near: Pace, region: Region, whole: Region) -> Pace:
    """Return a region's pace for all pieces. Those outside it get their limits' times, scaled."""
    wide = Pace.steady(whole.limit_s * np.median(near.mean_s / region.limit_s), near.slot_period)
    period_factor = np.ones((len(near.period_factor), len(whole.pieces)), dtype=np.float32)
    wide.mean_s[region.pieces], wide.sensitivity[region.pieces] = near.mean_s, near.sensitivity
    period_factor[:, region.pieces] = near.period_factor
    return wide._replace(slot_factor=near.slot_factor, period_factor=period_factor)


def _level(known: SufficientStatistics, pace: Pace) -> float:
    """Return the scale of the hourly factors that `known` was collected with, for new sums to share."""
    slots = known.by_slot()
    return float(slots.time_s.sum() / (slots.expected_s @ pace.slot_factor)) if slots.time_s.any() else 1.0
