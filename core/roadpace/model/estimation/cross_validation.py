"""Cross-validation by whole trips: each trip of the sample is predicted without its fold."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from roadpace.arrays import Floats, Ints, row_of_each, sum_rows
from roadpace.matching.timing import Visits, visit_pieces
from roadpace.model.estimation.piece_means import Estimator
from roadpace.model.estimation.spatial import Region, Smoother
from roadpace.model.observations.baseline import Baseline
from roadpace.model.observations.fold_totals import Cells
from roadpace.model.observations.outcomes import Outcomes
from roadpace.model.observations.sums import SufficientStatistics
from roadpace.model.observations.trip_sample import TripSample
from roadpace.model.posterior.hyperparameters import Hyperparameters
from roadpace.model.posterior.trip_times import TripDistribution
from roadpace.model.posterior.turn_delays import TurnCosts
from roadpace.model.posterior.variance import OnField, path_terms, total_variance

# What is tried. Tuned by hand.
_KAPPA_STEP, _FIRMER_STEPS, _LOOSER_STEPS = 2.5, (1, 2, 3, 4), (-1, -2)
_LONG_RANGE_M = 250.0  # for roads whose speed changes only by area
_PERIOD_PENALTY_FACTORS = (12.0, 3.0)
# The share by which a step must lower the loss. More is asked of looser ones, which the shared baseline
# flatters and which give noisy maps. Judgements.
_LEAST_GAIN, _CLEAR_GAIN = 0.001, 0.015
# A scored stretch is at least this long, and spans this many steps between fixes. Judgements.
_SCORED_STRETCH_M, _SCORED_STEPS = 200.0, 3.0
_LEAST_RATIO, _FAR_RATIO = 0.05, 4.0  # of time taken to time expected, beyond which the loss flattens. Guards
_CALIBRATED_STRETCH_M = 800.0  # between an edge and a trip. A judgement
_MOST_STRETCHES = 1499  # in a fold; it bounds the time taken
_UNIT_WEIGHTS = TripDistribution(independent=1.0, together=1.0)


class _Fold(NamedTuple):
    estimator: Estimator
    rows: Ints  # of the whole sample
    sample: TripSample
    visits: Visits  # numbered within the region
    scored_start: Ints  # row i is the sample's entries in stretch i


class CrossValidation:
    """Tries hyperparameters on the part of the network near the data."""

    def __init__(self, baseline: Baseline, statistics: SufficientStatistics, whole: Region) -> None:
        network, sample, slots = baseline.network, statistics.sample, statistics.by_slot()
        self._baseline, self._sample = baseline, sample
        region = whole.near(
            np.concatenate((statistics.cell_piece, visit_pieces(network, sample.paths).piece))
        )
        smoother, cells = Smoother(region), Cells(statistics, region.pieces)
        # Within a step between fixes, a trip's time was shared by a baseline that had seen the trip.
        step_m = slots.step_s * sample.paths.length_m.sum() / sample.edge_time_s.sum()
        scored_m = max(_SCORED_STRETCH_M, _SCORED_STEPS * step_m)
        self._folds = []
        for fold in np.unique(sample.fold[sample.placed]).tolist():
            rows = np.flatnonzero(sample.placed & (sample.fold == fold))
            held_out = sample.take(rows)
            visits = visit_pieces(network, held_out.paths)
            visits = visits._replace(piece=np.searchsorted(region.pieces, visits.piece))
            estimator = Estimator(baseline.clock, baseline.noise, smoother, cells, fold)
            self._folds.append(_Fold(estimator, rows, held_out, visits, _stretches(held_out, scored_m)))
        self._losses: dict[Hyperparameters, float] = {}

    def choose(self, usual: Hyperparameters) -> Hyperparameters:
        """Move from the usual hyperparameters for as long as that clearly helps, and return the last."""

        def penalised(chosen: Hyperparameters, **changes: float) -> Hyperparameters:
            return chosen._replace(penalty=chosen.penalty._replace(**changes))

        def with_periods(chosen: Hyperparameters) -> list[Hyperparameters]:
            return [chosen._replace(period_penalty_factor=factor) for factor in _PERIOD_PENALTY_FACTORS]

        firmer, looser = (
            [penalised(usual, prior_trips=usual.penalty.prior_trips * _KAPPA_STEP**step) for step in steps]
            for steps in (_FIRMER_STEPS, _LOOSER_STEPS)
        )
        best = self._descend(usual, firmer)
        if best == usual:
            best = self._descend(usual, looser, _CLEAR_GAIN)
        best = self._descend(best, [penalised(best, range_m=_LONG_RANGE_M)])
        fields = self._descend(best, with_periods(best))
        if fields != best:
            # Where one street has a rush of its own, sensitivity only magnifies the noise in the hours.
            fields = self._descend(fields, with_periods(fields._replace(sensitive=False)))
        return fields if self.loss(fields) < (1 - _CLEAR_GAIN) * self.loss(best) else best

    def _descend(
        self, best: Hyperparameters, steps: list[Hyperparameters], least_gain: float = _LEAST_GAIN
    ) -> Hyperparameters:
        for step in steps:
            if self.loss(step) > (1 - least_gain) * self.loss(best):
                break
            best = step
        return best

    def loss(self, chosen: Hyperparameters) -> float:
        """Return the gamma deviance per metre of stretches of held-out trips, which true means minimise."""
        if chosen not in self._losses:
            total, total_m = 0.0, 0.0
            for estimator, _, sample, visits, start in self._folds:
                pace = estimator.pace(chosen)
                expected_s = visits.share * pace.mean_s[visits.piece] * pace.drive(visits, sample.week_s)[0]
                expected_s = np.maximum(np.add.reduceat(expected_s, visits.entry_start[start[:-1]]), 1e-9)
                taken_s, trip = (
                    sum_rows(start, sample.edge_time_s),
                    row_of_each(sample.paths.edge_start)[start[:-1]],
                )
                slowness = self._baseline.noise.slowness(
                    *(np.bincount(trip, values).astype(float) for values in (taken_s, expected_s))
                )
                ratio = np.maximum(taken_s / (expected_s * slowness[trip]), _LEAST_RATIO)
                metres = sum_rows(start, sample.paths.leave_m - sample.paths.enter_m)
                # Far out the loss grows only as its logarithm, so parked vehicles choose nothing.
                deviance = (
                    np.minimum(ratio, _FAR_RATIO) * (1 + np.log(np.maximum(ratio / _FAR_RATIO, 1)))
                    - 1
                    - np.log(ratio)
                )
                total, total_m = total + metres @ deviance, total_m + metres.sum()
            self._losses[chosen] = total / total_m
        return self._losses[chosen]

    def held_out(self, chosen: Hyperparameters, variance_factor: float) -> tuple[TripSample, Outcomes]:
        """Return the sample with a record of how its trips fared, and the outcomes of shorter stretches."""
        trips, inner_mean_s = (
            np.zeros((len(Outcomes._fields), len(self._sample))),
            np.zeros(len(self._sample)),
        )
        stretches = []
        for fold in self._folds:
            trips[:, fold.rows], inner_mean_s[fold.rows], of_fold = self._outcomes(
                fold, chosen, variance_factor
            )
            stretches.append(of_fold)
        return self._sample.retested(Outcomes(*trips), inner_mean_s), Outcomes(*np.hstack(stretches))

    def _outcomes(
        self, fold: _Fold, chosen: Hyperparameters, variance_factor: float
    ) -> tuple[Outcomes, Floats, Outcomes]:
        """Return those of a fold's trips, the means of their inner parts, and those of some stretches."""
        estimator, _, sample, visits, _ = fold
        pace = estimator.pace(chosen)
        factor, errors, _ = estimator.uncertainty(chosen.penalty).scaled(variance_factor)
        drive, _ = estimator.hours(chosen).drive(pace, visits, sample.week_s)
        network = self._baseline.network
        delays, mean_s = estimator.turns(network, chosen.penalty)
        drive = TurnCosts(delays, network, mean_s).applied(
            drive, sample.paths, visit_pieces(network, sample.paths)
        )

        def outcomes(entry_start: Ints) -> Outcomes:
            cut = replace(drive, start=visits.entry_start[entry_start])
            field = OnField.of(cut, factor, np.arange(factor.size), errors.field_scale_s)
            terms = path_terms(cut, field, errors, _UNIT_WEIGHTS)
            variances = total_variance(terms.of_mean), terms.pieces.variance(), terms.stretches.variance()
            return Outcomes(sum_rows(entry_start, sample.edge_time_s), cut.total(cut.time_s), *variances)

        start = sample.paths.edge_start
        trips, stretches = outcomes(start), outcomes(_stretches(sample, _CALIBRATED_STRETCH_M))
        inner_s = sum_rows(visits.entry_start, drive.time_s) * sample.inner_weight(network)
        return (
            trips._replace(taken_s=np.maximum(trips.taken_s + sample.extra_s, 0.0)),
            sum_rows(start, inner_s),
            stretches.take(np.arange(min(len(stretches.mean_s), _MOST_STRETCHES))),
        )


def _stretches(sample: TripSample, length_m: float) -> Ints:
    """Return the `start` array that cuts the trips, at junctions, into stretches of about this length."""
    paths = sample.paths
    driven_m = paths.leave_m - paths.enter_m
    middle_m = np.cumsum(driven_m) - driven_m / 2
    middle_m -= middle_m[paths.edge_start[:-1]][row_of_each(paths.edge_start)]
    return np.union1d(np.flatnonzero(np.diff(middle_m // length_m)) + 1, paths.edge_start)
