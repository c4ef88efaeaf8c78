"""From evidence to a fit."""

from dataclasses import replace
from datetime import timedelta
from functools import partial
from typing import Any

import numpy as np

from roadpace.arrays import Floats
from roadpace.clock.local_time import Clock
from roadpace.errors import InputError
from roadpace.model.estimation.calibration import Calibration, fit_field_scale, fit_spread
from roadpace.model.estimation.cross_validation import cross_validate
from roadpace.model.estimation.piece_means import Estimator, Uncertainty, usual_choices
from roadpace.model.estimation.pilot import Baseline, Inherited
from roadpace.model.estimation.spatial import Region, Smoother
from roadpace.model.fitted_model import FittedModel, Pieces
from roadpace.model.observations.fold_totals import Cells
from roadpace.model.observations.outcomes import HeldOut
from roadpace.model.observations.sums import SufficientStatistics
from roadpace.model.observations.trip_sample import FEWEST_TRIPS, TripSample
from roadpace.model.paper.on_roads import fit_paper
from roadpace.model.posterior.field import Field, Marginals
from roadpace.model.posterior.hours import Hours
from roadpace.model.posterior.trip_times import TripDistribution
from roadpace.model.posterior.tuning import Tuning
from roadpace.model.scores import accuracy, pooled_accuracy
from roadpace.progress import Progress, silent
from roadpace.roads.network import Network
from roadpace.threads import both

_MOST_EDGES_PER_STEP = 3.0  # as far as the simulations that set the feedback's size went
# On few trips, cross-validation may choose too firm a smoothing by chance, and so too narrow a posterior.
# This, over the number of trips, is the share of variance added for that. Set with `benchmarks.coverage`.
_CHANCE_CHOICE_TRIPS = 15.0


def fit_model(
    baseline: Baseline, statistics: SufficientStatistics, progress: Progress = silent, threads: int = 1
) -> FittedModel:
    """Return the model that the evidence supports. Cautions for the user are in its `notes`."""
    if not len(statistics.cell_key):
        raise InputError(
            "No matched trip gives a usable travel time. "
            "Check that the traces are of moving vehicles on these roads."
        )
    progress("fit", 0, 2)
    fit = (
        fit_paper(baseline, statistics)
        if baseline.settings.method == "paper"
        else _fit_default(baseline, statistics, progress, threads)
    )
    progress("fit", 2, 2)
    return replace(fit, clock=_dated(baseline.clock, statistics))


def updated_statistics(
    fit: FittedModel, new: SufficientStatistics, half_life_days: float | None = None
) -> SufficientStatistics:
    """Return a model's evidence together with more, whose baseline was learned with that model.

    With a half-life, whichever of the two ends earlier fades by the time between their ends.
    """
    if half_life_days is None:
        return fit.statistics + new
    until_s = max(fit.statistics.ends.latest_s, new.ends.latest_s)
    return fit.statistics.faded(until_s, half_life_days) + new.faded(until_s, half_life_days)


def _fit_default(
    baseline: Baseline, statistics: SufficientStatistics, progress: Progress, threads: int
) -> FittedModel:
    network, whole, sample = baseline.network, Region.whole(baseline.network), statistics.sample
    estimator = Estimator(baseline.clock, baseline.noise, Smoother(whole), Cells(statistics, whole.pieces))
    usual = usual_choices(baseline.noise, estimator.readings, whole)
    tuning = Tuning(baseline.noise, usual, renewed=1.0)
    held_out: HeldOut | None = None
    if len(sample) >= FEWEST_TRIPS and np.ptp(sample.fold) > 0 and sample.placed.any():
        # Meanwhile, a first estimate orders the whole network's factor, which the final one reuses as a rule.
        (tuning, held_out), _ = both(
            lambda: cross_validate(baseline, statistics, whole, usual),
            lambda: estimator.mean_s(usual.penalty),
            threads,
        )
    progress("fit", 1, 2)

    chosen = tuning.chosen
    pace, uncertainty = estimator.pace(chosen), estimator.uncertainty(chosen.penalty)
    least_scale = _least_field_scale(baseline, estimator.readings.share, pace.mean_s, uncertainty)
    field_scale, distribution, scores = least_scale, TripDistribution(), dict[str, Any]()
    if held_out:
        least_scale *= 1 + _CHANCE_CHOICE_TRIPS / len(sample)
        field_scale, sample = max(fit_field_scale(held_out), least_scale), sample.retested(held_out)
    if len(sample) >= FEWEST_TRIPS:
        distribution, scores = _single_trips(sample, held_out, field_scale, baseline.inherited)
    field = Field(
        entry=whole.pieces,
        scale_s=uncertainty.scale_s * np.sqrt(field_scale),
        weight=estimator.readings.exposure * whole.metres,
        ridge=chosen.penalty.prior_trips * whole.metres,
        link_first=whole.links.first,
        link_second=whole.links.second,
        link_pull=whole.pull(chosen.penalty),
    )
    testable = max(np.count_nonzero(sample.has_ends), len(sample.outcomes.mean_s))
    uncalibrated = (
        f"Too few trips to test the model on ({testable}; it takes {FEWEST_TRIPS}), so its "
        "smoothing and intervals use default values and are not calibrated. Add more traces."
    )
    return FittedModel(
        network=network,
        settings=baseline.settings,
        clock=baseline.clock,
        pace=pace,
        hours=_hours(baseline, statistics, estimator, estimator.period_doubts(chosen)),
        pieces=Pieces(
            statistics.by_piece(network.piece_count).trips, uncertainty.trip_var, uncertainty.shared_se_s
        ),
        field=field,
        marginals=_marginals(network, field, uncertainty),
        interpolation=uncertainty.interpolation,
        distribution=distribution,
        accuracy=scores,
        notes=() if scores else (uncalibrated,),
        load_statistics=partial(replace(statistics, sample=sample).trimmed, network),
        tuning=tuning,
    )


def _single_trips(
    sample: TripSample, held_out: HeldOut | None, field_scale: float, inherited: Inherited | None
) -> tuple[TripDistribution, dict[str, Any]]:
    """Return the law of single trips, and the accuracy on whole ones.

    For trips that have no record, as in a model of format 1, the earlier model's findings stand in.
    """
    trips = sample.outcomes
    recorded, unrecorded = len(trips.mean_s), len(sample) - len(trips.mean_s)
    if held_out and recorded >= FEWEST_TRIPS:
        distribution = fit_spread(trips, held_out.stretches, field_scale, ends_matter=sample.ends_matter)
    elif inherited:
        distribution = inherited.distribution
    else:
        return TripDistribution(), {}
    if inherited:
        distribution = TripDistribution(
            *np.average([distribution, inherited.distribution], 0, [recorded, unrecorded]).tolist()
        )
    scores = (
        accuracy(trips.taken_s, *Calibration(field_scale, distribution).moments(trips), distribution)
        if recorded
        else {}
    )
    return distribution, pooled_accuracy(inherited.accuracy, unrecorded, scores) if inherited else scores


def _least_field_scale(baseline: Baseline, share: Floats, mean_s: Floats, uncertainty: Uncertainty) -> float:
    """Return a floor for the factor on the field's variance, which held-out trips understate.

    The field's noise is the pieces' own, but along a trip it adds up to no less than the dispersion of trips.
    Where a step between fixes spans several edges, sharing its time by the estimate feeds that noise back.
    """
    driving_s, network = share @ mean_s, baseline.network
    edge_passes = share @ (network.piece_metres / network.edge_length_m[network.piece_edge])
    feedback = np.clip(uncertainty.interpolation.step_s * edge_passes / driving_s, 1.0, _MOST_EDGES_PER_STEP)
    return float(np.sqrt(feedback) * baseline.noise.dispersion_s * driving_s / (share @ uncertainty.trip_var))


def _dated(clock: Clock, statistics: SufficientStatistics) -> Clock:
    """Return the clock with the best-known weekday of the data's last week as its usual day.

    That is a day of the weekend only if no weekday has data.
    """
    trips = statistics.by_slot().trips.reshape(7, -1).sum(axis=1)
    on_weekdays = trips * ~clock.is_weekend
    busiest = int(np.argmax(on_weekdays if on_weekdays.sum() > 0.01 * trips.sum() else trips))
    last_day = clock.local(statistics.ends.latest_s).date()
    return replace(clock, usual_day=last_day - timedelta(days=(last_day.weekday() - busiest) % 7))


def _hours(
    baseline: Baseline, statistics: SufficientStatistics, estimator: Estimator, period_doubt: Floats
) -> Hours:
    slots, week, noise = statistics.by_slot(), estimator.week, baseline.noise
    expected_s = slots.expected_s.sum()
    level_var = (
        noise.dispersion_s * expected_s + noise.trip_effect**2 * slots.cluster_s2.sum()
    ) / expected_s**2
    # A trip at an unstated time meets the hours' differences: those that were seen, and those still in doubt.
    unseen_var = max(np.average(week.se**2, weights=slots.expected_s) - level_var, 0.0)
    hourly_sd = np.sqrt(np.average((week.factor - 1) ** 2, weights=slots.expected_s) + unseen_var)
    return Hours(
        slots.trips, np.append(week.se, np.sqrt(min(level_var, 0.1))), float(hourly_sd), period_doubt
    )


def _marginals(network: Network, field: Field, uncertainty: Uncertainty) -> Marginals:
    factor, scale_s = uncertainty.factor, field.scale_s
    piece_var = scale_s**2 * factor.inverse_diagonal()
    # A piece's covariance with all others is, on an unbranched road, its share of a long route's variance.
    route_var = np.maximum(scale_s * factor.solve(scale_s), piece_var)
    return Marginals(
        piece_var, factor.chain_variances(network.piece_start, scale_s), route_var, uncertainty.data_pull
    )
