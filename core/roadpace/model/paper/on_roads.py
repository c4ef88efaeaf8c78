"""The paper's method on a road network: undirected, times per piece, no time of day, pieces independent."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from roadpace.arrays import Floats, sum_rows
from roadpace.clock.local_time import Clock
from roadpace.model.fitted_model import FittedModel, Pieces
from roadpace.model.observations.baseline import Baseline
from roadpace.model.observations.sums import SufficientStatistics
from roadpace.model.observations.trip_sample import FEWEST_TRIPS, FOLDS, TripSample
from roadpace.model.paper.empirical_bayes import POOLED_FREEDOM, edge_variances, spare_averages, tuned_field
from roadpace.model.paper.street_posterior import StreetPosterior
from roadpace.model.paper.streets import Streets
from roadpace.model.posterior.field import Field, Marginals
from roadpace.model.posterior.hours import Hours
from roadpace.model.posterior.interpolation import Interpolation
from roadpace.model.posterior.pace import Pace
from roadpace.model.posterior.trip_times import TripDistribution
from roadpace.model.posterior.turn_delays import TurnDelays
from roadpace.model.scores import accuracy, pooled_accuracy
from roadpace.model.settings import Settings
from roadpace.roads.network import Network

_INDEPENDENT_PIECES = TripDistribution(independent=1.0, together=0.0, trip_effect=0.0, floor=0.0)
# The standard deviation of a time that nothing is known about, as a share of the time. A judgement.
_GUESSED_SPREAD = 0.5


def fit_paper(
    baseline: Baseline, statistics: SufficientStatistics, earlier_accuracy: dict[str, Any]
) -> FittedModel:
    """Return the paper's model of matched trips, with its scores on trips that are left out in turn."""
    streets = Streets.of(baseline.network)
    fit, smoothing = _fit_sums(baseline, streets, statistics, None)
    return replace(
        fit,
        accuracy=_accuracy(baseline, streets, statistics, smoothing, earlier_accuracy),
        load_statistics=partial(statistics.trimmed, baseline.network),
    )


def _fit_sums(
    baseline: Baseline, streets: Streets, statistics: SufficientStatistics, smoothing: float | None
) -> tuple[FittedModel, float]:
    """Return a fit whose variances come from the scatter of single passes, and its smoothing."""
    network, graph = baseline.network, streets.graph
    sums = statistics.by_piece(network.piece_count)
    trips, share, time_s, square_s2 = map(
        streets.pooled, (sums.trips, sums.share, sums.time_s, sums.square_s2)
    )
    average_s = _ratio(time_s, share)
    freedom = np.maximum(trips - 1, 0.0)
    squares = np.maximum(square_s2 - time_s * average_s, 0.0)
    guess = (_GUESSED_SPREAD * time_s.sum() / share.sum()) ** 2
    pooled = (squares.sum() + POOLED_FREEDOM * guess) / (freedom.sum() + POOLED_FREEDOM)
    variances = edge_variances(graph.piece_start, squares, freedom, pooled)
    if smoothing is None and not spare_averages(graph, share):
        smoothing = 1 / guess
    # A wait raises an edge's average and its scatter together, so weights from each edge's own variance
    # would discount the slow ones. That variance serves for single trips only.
    field, _ = tuned_field(graph, average_s, share, np.full(len(share), pooled), smoothing)
    return as_fitted_model(
        network, baseline.settings, baseline.clock, streets, field, variances, trips
    ), field.smoothing


def as_fitted_model(
    network: Network,
    settings: Settings,
    clock: Clock,
    streets: Streets,
    field: StreetPosterior,
    variances: Floats,
    trips: Floats,
) -> FittedModel:
    """Return a posterior on the streets as a model of the directed network.

    The paper has no answer for roads that no chain of streets joins to any data. They get their speed
    limits' times, scaled as the data suggest, with a wide error that they all share.
    """
    entry, start = streets.street_piece, network.piece_start
    known, seen = field.known[entry], trips[entry] > 0
    mean_s, limit_s = field.mean()[entry], network.piece_limit_s
    mean_s = np.where(known, mean_s, limit_s * field.averages[entry][seen].sum() / limit_s[seen].sum())
    guessed_sd_s = _GUESSED_SPREAD * mean_s * ~known

    links = sparse.triu(streets.graph.laplacian, k=1)
    link_weight = np.full(links.nnz, field.smoothing)
    ridge = np.where(field.known, 0.0, field.smoothing or 1.0)
    piece_var = np.where(known, field.piece_variances()[entry], 0.0)
    street = np.searchsorted(streets.graph.piece_start, entry[start[:-1]], side="right") - 1
    edge_var = np.nan_to_num(field.edge_variances()[street], posinf=0.0)
    route_var = (edge_var / np.diff(start))[network.piece_edge]
    return FittedModel(
        network=network,
        settings=settings,
        clock=clock,
        pace=Pace.steady(mean_s, clock.slot_period),
        turn_delays=TurnDelays.none(),
        hours=Hours.ignored(network.piece_count),
        pieces=Pieces(trips[entry], np.where(known, variances[entry], guessed_sd_s**2), guessed_sd_s),
        field=Field(
            entry, known.astype(float), field.weights, ridge, links.row, links.col - links.row, link_weight
        ),
        marginals=Marginals(piece_var, edge_var, route_var, known.astype(float)),
        interpolation=Interpolation.none(network.piece_count),
        distribution=_INDEPENDENT_PIECES,
        accuracy={},
        notes=_notes(network.piece_metres[~known].sum() / network.piece_metres.sum()),
        load_statistics=SufficientStatistics.empty,
    )


def _notes(cut_off_share: float) -> tuple[str, ...]:
    independent = (
        "The paper's method takes the pieces of a trip as independent, so its intervals for real trips are "
        "too narrow. It ignores direction and time of day."
    )
    cut_off = (
        f"{cut_off_share:.1%} of the road length is not joined to any street with data. Its times come from "
        "the speed limits, with the basis 'prior'."
    )
    return (independent, cut_off) if cut_off_share else (independent,)


def _accuracy(
    baseline: Baseline,
    streets: Streets,
    statistics: SufficientStatistics,
    smoothing: float,
    earlier: dict[str, Any],
) -> dict[str, Any]:
    """Return the scores of the sample's trips. For those that lost their ends, the earlier scores stand."""
    sample = statistics.sample
    whole = sample.take(np.flatnonzero(sample.has_ends))
    if len(sample if earlier else whole) < FEWEST_TRIPS or len(np.unique(sample.fold)) < 2:
        return {}
    scores = _scores(baseline, streets, statistics, smoothing, whole) if len(whole) else {}
    return pooled_accuracy(earlier, len(sample) - len(whole), scores)


def _scores(
    baseline: Baseline,
    streets: Streets,
    statistics: SufficientStatistics,
    smoothing: float,
    sample: TripSample,
) -> dict[str, Any]:
    """Return the scores of these trips, each predicted without its fold at the given smoothing."""
    outcomes = []
    for fold in np.unique(sample.fold):
        kept, tested = statistics.cell_key % FOLDS != fold, sample.take(np.flatnonzero(sample.fold == fold))
        others = replace(
            statistics, cell_key=statistics.cell_key[kept], cell_sums=statistics.cell_sums[:, kept]
        )
        times = _fit_sums(baseline, streets, others, smoothing)[0].trip_times(tested.paths)
        outcomes.append((sum_rows(tested.paths.edge_start, tested.edge_time_s), times.mean_s, times.sd_s))
    taken_s, mean_s, sd_s = np.concatenate(outcomes, axis=1)
    return accuracy(taken_s, mean_s, sd_s, _INDEPENDENT_PIECES)


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return top / np.where(bottom > 0, bottom, np.inf)
