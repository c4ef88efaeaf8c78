"""Cross-validation by whole trips: each trip of the sample is predicted without its fold."""

from typing import NamedTuple

import numpy as np

from roadpace.arrays import Bools, Floats, Ints, row_of_each, sum_rows
from roadpace.matching.timing import Visits, visit_pieces
from roadpace.model.estimation.piece_means import Estimator, Hyperparameters
from roadpace.model.estimation.pilot import Baseline
from roadpace.model.estimation.spatial import Penalty, Region, Smoother
from roadpace.model.gaussian.matrices import sparse_rows
from roadpace.model.observations.fold_totals import Cells
from roadpace.model.observations.outcomes import HeldOut, Outcomes
from roadpace.model.observations.sums import SufficientStatistics
from roadpace.model.observations.trip_sample import FEWEST_TRIPS, FOLDS, TripSample
from roadpace.model.posterior.tuning import Tuning

# Reach and junction lengths to try: long smooth roads, and edges that each have a speed of their own.
_OTHER_SHAPES = ((250.0, 40.0), (400.0, 3000.0))
_PERIOD_CAUTIONS = (12.0, 3.0)
_LEAST_GAIN = 0.001
_CLEAR_GAIN = 0.015  # asked of looser choices, which the shared baseline flatters and which give noisy maps
# Choosing again on trips that lost their ends can flip a close call, and so change the map for no reason.
# An update keeps the earlier choices until this share of the trips is new. A judgement, not a measurement.
_RETUNED_SHARE = 0.1
_SCORED_STEPS = 3.0
_SCORED_STRETCH_M = 200.0
_CALIBRATED_STRETCH_M = 800.0
_MOST_STRETCHES = 1500


class _Fold(NamedTuple):
    estimator: Estimator
    sample: TripSample
    visits: Visits  # numbered within the region
    scored_start: Ints  # row i is the sample's entries in stretch i


def cross_validate(
    baseline: Baseline, statistics: SufficientStatistics, whole: Region, usual: Hyperparameters
) -> tuple[Tuning, HeldOut]:
    """Return the choices that predict held-out trips best, and what they predict for them."""
    trials, sample = CrossValidation(baseline, statistics, whole), statistics.sample
    earlier = baseline.inherited.tuning if baseline.inherited else None
    if earlier and (renewed := earlier.renewed + float(sample.has_ends.mean())) < _RETUNED_SHARE:
        tuning = Tuning(baseline.noise, earlier.chosen, renewed)
    else:
        tuning = Tuning(
            baseline.noise, trials.choose(usual) if sample.placed.sum() >= FEWEST_TRIPS else usual
        )
    return tuning, trials.held_out(tuning.chosen)


class CrossValidation:
    """Tries choices on the part of the network near the data."""

    def __init__(self, baseline: Baseline, statistics: SufficientStatistics, whole: Region) -> None:
        self._baseline = baseline
        network, sample, slots = baseline.network, statistics.sample, statistics.by_slot()
        self._region = whole.near(
            np.concatenate((statistics.cell_piece, visit_pieces(network, sample.paths).piece))
        )
        smoother, cells = Smoother(self._region), Cells(statistics, self._region.pieces)
        # Within a step between fixes, a trip's time was shared by a baseline that had seen the trip.
        step_m = slots.step_s * sample.paths.length_m.sum() / sample.edge_time_s.sum()
        scored_m = max(_SCORED_STRETCH_M, _SCORED_STEPS * step_m)
        self._folds, self._rows, self._trip_count = [], [], len(sample)
        for fold in np.unique(sample.fold[sample.placed]).tolist():
            self._rows.append(np.flatnonzero(sample.placed & (sample.fold == fold)))
            held_out = sample.take(self._rows[-1])
            visits = visit_pieces(network, held_out.paths)
            visits = visits._replace(piece=np.searchsorted(self._region.pieces, visits.piece))
            estimator = Estimator(baseline.clock, baseline.noise, smoother, cells, fold)
            self._folds.append(_Fold(estimator, held_out, visits, _stretches(held_out, scored_m)))
        self._losses: dict[Hyperparameters, float] = {}

    def choose(self, usual: Hyperparameters) -> Hyperparameters:
        """Return good choices, found by moving from the usual ones for as long as that clearly helps."""

        def stiffer(chosen: Hyperparameters, factor: float) -> Hyperparameters:
            return Hyperparameters(chosen.penalty._replace(prior_trips=factor * chosen.penalty.prior_trips))

        def reshaped(chosen: Hyperparameters, shape: tuple[float, float]) -> Hyperparameters:
            return Hyperparameters(Penalty(chosen.penalty.prior_trips, *shape))

        best = self._descend(usual, [stiffer(usual, 2.5**step) for step in range(1, 5)])
        if best == usual:
            best = self._descend(usual, [stiffer(usual, 2.5**-step) for step in range(1, 3)], _CLEAR_GAIN)
        for shape in _OTHER_SHAPES:
            best = self._descend(best, [reshaped(best, shape)])
        fields = self._descend(
            best, [best._replace(period_penalty_factor=penalty_factor) for penalty_factor in _PERIOD_CAUTIONS]
        )
        if fields != best:
            # Where one street has a rush of its own, sensitivity only magnifies the noise in the hours.
            plain = [
                fields._replace(period_penalty_factor=penalty_factor, sensitive=False)
                for penalty_factor in _PERIOD_CAUTIONS
            ]
            fields = self._descend(fields, plain)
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
            for estimator, sample, visits, start in self._folds:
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
                ratio = np.maximum(taken_s / (expected_s * slowness[trip]), 0.05)
                metres = sum_rows(start, sample.paths.leave_m - sample.paths.enter_m)
                # Past a ratio of 4 the loss grows only as its logarithm, so parked vehicles choose nothing.
                deviance = np.minimum(ratio, 4) * (1 + np.log(np.maximum(ratio / 4, 1))) - 1 - np.log(ratio)
                total, total_m = total + metres @ deviance, total_m + metres.sum()
            self._losses[chosen] = total / total_m
        return self._losses[chosen]

    def held_out(self, chosen: Hyperparameters) -> HeldOut:
        """Return what these choices predict for every held-out trip."""
        parts = [self._fold_outcomes(number, chosen) for number in range(len(self._folds))]
        trips, stretches, edges, group, slowness, inner_s = (
            np.concatenate(values, axis=-1) for values in zip(*parts, strict=True)
        )
        by_trip = np.zeros((len(trips) + 1, self._trip_count))
        by_trip[:, np.concatenate(self._rows)] = np.vstack((trips, inner_s))
        return HeldOut(
            Outcomes(*by_trip[:-1]), Outcomes(*stretches), Outcomes(*edges), group, slowness, by_trip[-1]
        )

    def _fold_outcomes(self, number: int, chosen: Hyperparameters) -> HeldOut:
        estimator, sample, visits, _ = self._folds[number]
        network, piece, paths = self._baseline.network, visits.piece, sample.paths
        pace = estimator.pace(chosen)
        uncertainty = estimator.uncertainty(chosen.penalty)
        factor, slot = pace.drive(visits, sample.week_s)
        amount, sd_s = visits.share * factor, np.sqrt(uncertainty.trip_var[piece]) * factor
        time_s, period_doubt = amount * pace.mean_s[piece], estimator.period_doubts(chosen)
        period_var = visits.share * (factor * uncertainty.scale_s[piece]) ** 2 / self._region.metres[piece]
        period_var *= period_doubt[pace.slot_period[slot], piece] if len(period_doubt) else 0.0
        per_visit = np.array(
            [
                time_s,
                period_var,
                amount * uncertainty.shared_se_s[piece],
                time_s * estimator.week.se[slot],
                time_s * uncertainty.interpolation.contrast[piece],
                visits.share * sd_s**2,
                visits.share * sd_s,
            ]
        )

        def outcomes(entry_start: Ints, field_var: Floats | None = None) -> Outcomes:
            start = visits.entry_start[entry_start]
            mean_s, period_var, prior_se_s, hour_se_s, contrast_s, *spreads = np.add.reduceat(
                per_visit[:, : start[-1]], start[:-1], axis=1
            )
            if field_var is None:
                errors = (amount * uncertainty.scale_s[piece])[: start[-1]]
                field_var = uncertainty.factor.variances(
                    sparse_rows(len(pace.mean_s), start, piece[: start[-1]], errors)
                )
            taken_s = sum_rows(entry_start, sample.edge_time_s[: entry_start[-1]])
            other_var = prior_se_s**2 + hour_se_s**2 + uncertainty.interpolation.variance(mean_s, contrast_s)
            return Outcomes(taken_s, mean_s, field_var, period_var, other_var, *spreads)

        edges, first_piece = np.unique(network.piece_edge[self._region.pieces], return_index=True)
        edge_var = uncertainty.factor.chain_variances(
            np.append(first_piece, len(pace.mean_s)), uncertainty.scale_s
        )
        passes = outcomes(np.arange(len(paths.edges) + 1), edge_var[np.searchsorted(edges, paths.edges)])
        trips = outcomes(paths.edge_start)
        slowness = self._baseline.noise.slowness(trips.taken_s, trips.mean_s)[row_of_each(paths.edge_start)]
        whole: Bools = paths.leave_m - paths.enter_m > 0.99 * network.edge_length_m[paths.edges]
        stretches = outcomes(_stretches(sample, _CALIBRATED_STRETCH_M)[:_MOST_STRETCHES])
        group = paths.edges.astype(np.int64) * FOLDS + number
        return HeldOut(
            trips._replace(taken_s=np.maximum(trips.taken_s + sample.extra_s, 0.0)),
            stretches,
            passes.take(whole),
            group[whole],
            slowness[whole],
            sum_rows(paths.edge_start, passes.mean_s * sample.inner_weight(network)),
        )


def _stretches(sample: TripSample, length_m: float) -> Ints:
    """Return the `start` array that cuts the trips, at junctions, into stretches of about this length."""
    paths = sample.paths
    driven_m = paths.leave_m - paths.enter_m
    middle_m = np.cumsum(driven_m) - driven_m / 2
    middle_m -= middle_m[paths.edge_start[:-1]][row_of_each(paths.edge_start)]
    return np.union1d(np.flatnonzero(np.diff(middle_m // length_m)) + 1, paths.edge_start)
