"""From the sums to a fitted model: the steps of the default method, in order."""

from dataclasses import replace
from datetime import timedelta
from functools import partial
from typing import Any

import numpy as np

from roadpace.arrays import Floats
from roadpace.clock.local_time import Clock
from roadpace.errors import InputError
from roadpace.model.estimation.calibration import fit_distribution
from roadpace.model.estimation.cross_validation import CrossValidation
from roadpace.model.estimation.piece_means import Estimator, Uncertainty, usual_hyperparameters
from roadpace.model.estimation.spatial import Region, Smoother
from roadpace.model.estimation.undriven import carried_to_ramps
from roadpace.model.fitted_model import FittedModel, Pieces
from roadpace.model.observations.baseline import Baseline
from roadpace.model.observations.fading import Fading
from roadpace.model.observations.fold_totals import Cells
from roadpace.model.observations.outcomes import Outcomes
from roadpace.model.observations.sums import SufficientStatistics
from roadpace.model.observations.trip_sample import FEWEST_TRIPS, TripSample
from roadpace.model.paper.on_roads import fit_paper
from roadpace.model.posterior.field import Field, Marginals
from roadpace.model.posterior.hyperparameters import Hyperparameters, Tuning
from roadpace.model.posterior.trip_times import TripDistribution
from roadpace.model.scores import accuracy, pooled_accuracy
from roadpace.progress import Progress, silent
from roadpace.roads.network import Network
from roadpace.threads import both

_MOST_EDGES_PER_STEP = 3.0  # as far as the simulations that set the field's scale went
# On few trips, cross-validation may choose too firm a smoothing by chance, and so too narrow a posterior.
# This, over the number of trips, is the share of variance added for that. Set by simulation.
_CHANCE_CHOICE_TRIPS = 25.0
# Choosing again on trimmed trips can flip a close call, and so change the map for no reason. An update keeps
# the earlier hyperparameters and distribution until this share of the trips is new. A judgement.
_RETUNED_SHARE = 0.1
_LEAST_WEEKDAY_SHARE = 0.01  # of the trips, for the usual day to be a weekday. A judgement


def fit_model(
    baseline: Baseline,
    statistics: SufficientStatistics,
    progress: Progress = silent,
    threads: int = 1,
    earlier: FittedModel | None = None,
) -> FittedModel:
    """Return the model that the sums support. If they include those of an `earlier` model, give that too."""
    if not len(statistics.cell_key):
        raise InputError(
            "No matched trip gives a usable travel time. "
            "Check that the traces are of moving vehicles on these roads."
        )
    progress("fit", 0, 2)
    tested = earlier if earlier and earlier.accuracy else None
    fit = (
        fit_paper(baseline, statistics, tested.accuracy if tested else {})
        if baseline.settings.method == "paper"
        else _fit_default(baseline, statistics, tested, progress, threads)
    )
    progress("fit", 2, 2)
    return replace(fit, clock=_dated(baseline.clock, statistics))


def update_model(
    earlier: FittedModel,
    baseline: Baseline,
    new: SufficientStatistics,
    half_life_days: float | None = None,
    progress: Progress = silent,
    threads: int = 1,
) -> FittedModel:
    """Return a model of the earlier one's sums and of more, whose baseline was learned with that model."""
    old = earlier.statistics
    statistics = old + new if half_life_days is None else Fading.of(old, new, half_life_days).sum(old, new)
    return fit_model(baseline, statistics, progress, threads, earlier)


def _fit_default(
    baseline: Baseline,
    statistics: SufficientStatistics,
    earlier: FittedModel | None,
    progress: Progress,
    threads: int,
) -> FittedModel:
    network, whole, sample = baseline.network, Region.whole(baseline.network), statistics.sample
    estimator = Estimator(baseline.clock, baseline.noise, Smoother(whole), Cells(statistics, whole.pieces))
    usual = usual_hyperparameters(baseline.noise, estimator.readings, whole)
    # Meanwhile, a first estimate orders the whole network's factor, which the final one reuses.
    tuned, _ = both(
        lambda: _tune(baseline, statistics, whole, usual, earlier.tuning if earlier else None),
        lambda: estimator.mean_s(usual.penalty),
        threads,
    )
    progress("fit", 1, 2)

    tuning, folds = tuned
    penalty = tuning.chosen.penalty
    pace, uncertainty = estimator.pace(tuning.chosen), estimator.uncertainty(penalty)
    variance_factor, stretches = (
        _field_variance(baseline, estimator.readings.share, pace.mean_s, uncertainty),
        None,
    )
    if folds:
        variance_factor *= 1 + _CHANCE_CHOICE_TRIPS / len(sample)
        sample, stretches = folds.held_out(tuning.chosen, variance_factor)
    is_settled = earlier is not None and 0 < tuning.renewed < _RETUNED_SHARE
    distribution, scores = _single_trips(sample, None if is_settled else stretches, earlier)

    uncertainty = uncertainty.scaled(variance_factor)
    errors, links, trips = uncertainty.errors, whole.links, statistics.by_piece(network.piece_count).trips
    weight, ridge = estimator.readings.exposure * whole.metres, penalty.prior_trips * whole.metres
    return FittedModel(
        network=network,
        settings=baseline.settings,
        clock=baseline.clock,
        pace=carried_to_ramps(network, pace, trips),
        turn_delays=estimator.turns(network, penalty)[0],
        hours=estimator.hours(tuning.chosen),
        pieces=Pieces(trips, errors.trip_var, errors.area_se_s),
        field=Field(
            whole.pieces,
            errors.field_scale_s,
            weight,
            ridge,
            links.first,
            links.second - links.first,
            penalty.smoothing * whole.conductance,
        ),
        marginals=_marginals(network, uncertainty),
        interpolation=errors.interpolation,
        distribution=distribution,
        accuracy=scores,
        notes=() if scores else (_too_few_trips(sample, has_faded=statistics.dates.faded_until_s > 0),),
        load_statistics=partial(replace(statistics, sample=sample).trimmed, network),
        tuning=tuning,
    )


def _tune(
    baseline: Baseline,
    statistics: SufficientStatistics,
    whole: Region,
    usual: Hyperparameters,
    earlier: Tuning | None,
) -> tuple[Tuning, CrossValidation | None]:
    """Return the hyperparameters to fit with, and the folds if there are enough trips to hold some out."""
    sample = statistics.sample
    if len(sample) < FEWEST_TRIPS or np.ptp(sample.fold) == 0 or not sample.placed.any():
        return Tuning(baseline.noise, usual, renewed=1.0), None
    folds = CrossValidation(baseline, statistics, whole)
    if earlier and (renewed := earlier.renewed + float(sample.has_ends.mean())) < _RETUNED_SHARE:
        return Tuning(baseline.noise, earlier.chosen, renewed), folds
    return Tuning(
        baseline.noise, folds.choose(usual) if sample.placed.sum() >= FEWEST_TRIPS else usual
    ), folds


def _field_variance(baseline: Baseline, share: Floats, mean_s: Floats, uncertainty: Uncertainty) -> float:
    """Return the factor on the field's variance.

    The field's noise is the pieces' own, but along a trip it must add up to the dispersion of trips. Where a
    step between fixes spans several edges, sharing its time by the estimate feeds that noise back.
    """
    driving_s, network, errors = share @ mean_s, baseline.network, uncertainty.errors
    edge_passes = share @ (network.piece_metres / network.edge_length_m[network.piece_edge])
    feedback = np.clip(errors.interpolation.step_s * edge_passes / driving_s, 1.0, _MOST_EDGES_PER_STEP)
    return float(np.sqrt(feedback) * baseline.noise.dispersion_s * driving_s / (share @ errors.trip_var))


def _single_trips(
    sample: TripSample, stretches: Outcomes | None, earlier: FittedModel | None
) -> tuple[TripDistribution, dict[str, Any]]:
    """Return the distribution of single trips, and the accuracy on whole ones.

    Without `stretches` nothing is fitted. For trips that have no record, as in a model of format 1, the
    earlier model's findings stand in.
    """
    trips = sample.recorded
    recorded, unrecorded = len(trips.mean_s), len(sample) - len(trips.mean_s)
    if stretches and recorded >= FEWEST_TRIPS:
        distribution = fit_distribution(trips, stretches, ends_matter=sample.ends_matter)
    elif earlier and len(sample) >= FEWEST_TRIPS:
        distribution = earlier.distribution
    else:
        return TripDistribution(), {}
    if earlier:
        pooled = np.average([distribution, earlier.distribution], 0, [recorded, unrecorded])
        distribution = TripDistribution(*pooled.tolist())
    scores = accuracy(trips.taken_s, *trips.moments(distribution), distribution) if recorded else {}
    return distribution, pooled_accuracy(earlier.accuracy, unrecorded, scores) if earlier else scores


def _too_few_trips(sample: TripSample, *, has_faded: bool) -> str:
    testable = max(np.count_nonzero(sample.has_ends), len(sample.recorded.mean_s))
    return (
        f"Too few trips to test the model on ({testable}; it takes {FEWEST_TRIPS}), so its "
        "smoothing and intervals use default values and are not calibrated. Add more traces"
        + (", or lengthen --half-life (half_life_days=)." if has_faded else ".")
    )


def _dated(clock: Clock, statistics: SufficientStatistics) -> Clock:
    """Return the clock with the best-known weekday of the data's last week as its usual day.

    That is a day of the weekend only if no weekday has data.
    """
    trips = statistics.by_slot().trips.reshape(7, -1).sum(axis=1)
    on_weekdays = trips * ~clock.is_weekend
    busiest = int(np.argmax(on_weekdays if on_weekdays.sum() > _LEAST_WEEKDAY_SHARE * trips.sum() else trips))
    last_day = clock.local(statistics.dates.latest_s).date()
    return replace(clock, usual_day=last_day - timedelta(days=(last_day.weekday() - busiest) % 7))


def _marginals(network: Network, uncertainty: Uncertainty) -> Marginals:
    factor, scale_s = uncertainty.factor, uncertainty.errors.field_scale_s
    piece_var = scale_s**2 * factor.inverse_diagonal()
    # A piece's covariance with all others is, on an unbranched road, its share of a long route's variance.
    route_var = np.maximum(scale_s * factor.solve(scale_s), piece_var)
    edge_var = factor.chain_variances(network.piece_start, scale_s)
    return Marginals(piece_var, edge_var, route_var, uncertainty.data_weight)
