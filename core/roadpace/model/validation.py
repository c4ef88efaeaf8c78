"""The model beside simpler predictors, on whole trips that none of them has seen."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from roadpace.arrays import Bools, Columns, Floats, sum_rows
from roadpace.clock.local_time import Clock
from roadpace.errors import InputError
from roadpace.matching.matches import Matches
from roadpace.model.estimation.pilot import learn_baseline
from roadpace.model.estimation.train import fit_model
from roadpace.model.fitted_model import FittedModel
from roadpace.model.observations.collect import collect, deal_trips, fit_to_test
from roadpace.model.posterior.pace import slot_of
from roadpace.model.scores import Scores, score
from roadpace.model.settings import Settings
from roadpace.progress import Progress, silent
from roadpace.roads.modes.classes import ROAD_CLASSES
from roadpace.roads.network import Network
from roadpace.roads.paths import Paths

PREDICTORS = ("default", "paper", "edge_means", "speed_limits")

_QUARTERS = 4  # each fit then has three trips in four, and at most four fits are needed
_ENOUGH_TRIPS = 2000  # to measure a cover to under a point; no further quarter is tested
_FEWEST_TRIPS = 8  # two for each quarter
_LENGTH_BOUNDS_M = (1000, 2000, 5000, 10_000)
_LENGTH_NAMES = ("under 1 km", "1-2 km", "2-5 km", "5-10 km", "over 10 km")


def validate(network: Network, matches: Matches, settings: Settings, progress: Progress = silent) -> Columns:
    """Return a row of `Scores` for each `predictor` and `group` of trips, `by` "all", "length" or "period".

    A quarter of the trips is held out and everything is fitted anew on the rest, quarter after quarter until
    enough trips have been tested.
    """
    quarter, testable = (deal_trips(matches)[1] * _QUARTERS).astype(np.int64), fit_to_test(matches)
    counts = np.bincount(quarter[testable], minlength=_QUARTERS)
    if counts.sum() < _FEWEST_TRIPS or np.count_nonzero(counts) < 2:
        raise InputError(
            f"Only {counts.sum()} trips are long enough, and matched well enough, to test on. "
            f"Validation takes at least {_FEWEST_TRIPS}, and some hundreds to be telling: add more traces."
        )
    rounds = np.flatnonzero((counts > 0) & (np.cumsum(counts) - counts < _ENOUGH_TRIPS))
    depart_s = matches.time_s[matches.fix_start[:-1]]
    predicted = np.zeros((len(PREDICTORS), 4, len(matches)))
    for done, held_out in enumerate(rounds):
        progress("validate", done, len(rounds))
        training, rows = (
            matches.take(np.flatnonzero(quarter != held_out)),
            np.flatnonzero(testable & (quarter == held_out)),
        )
        default, paper = (
            _fit(network, training, replace(settings, method=method)) for method in PREDICTORS[:2]
        )
        paths = matches.paths.take(rows)
        predicted[:, :, rows] = [
            _with_intervals(default, paths, depart_s[rows]),
            _with_intervals(paper, paths, depart_s[rows]),
            _without_intervals(_edge_mean_paces(paper), paths),
            _without_intervals(3.6 / network.edge_speed_kph, paths),
        ]
    progress("validate", len(rounds), len(rounds))

    taken_s, tested = (
        matches.time_s[matches.fix_start[1:] - 1] - depart_s,
        testable & np.isin(quarter, rounds),
    )
    table = [
        (predictor, by, group, *score(taken_s[members & tested], *times[:, members & tested]))
        for by, group, members in _groups(matches.paths, depart_s, default.clock)
        if (members & tested).any()
        for predictor, times in zip(PREDICTORS, predicted, strict=True)
    ]
    columns = zip(("predictor", "by", "group", *Scores._fields), zip(*table, strict=True), strict=True)
    return {
        name: np.array(values, dtype=object if isinstance(values[0], str) else None)
        for name, values in columns
    }


def _fit(network: Network, matches: Matches, settings: Settings) -> FittedModel:
    baseline = learn_baseline(network, matches, settings)
    return fit_model(baseline, collect(baseline, matches))


def _with_intervals(fit: FittedModel, paths: Paths, depart_s: Floats) -> Floats:
    times = fit.trip_times(paths, depart_s)
    return np.vstack((times.mean_s, times.quantile([[0.05], [0.5], [0.95]])))


def _without_intervals(edge_pace: Floats, paths: Paths) -> Floats:
    time_s = sum_rows(paths.edge_start, (paths.leave_m - paths.enter_m) * edge_pace[paths.edges])
    return np.outer([1.0, np.nan, 1.0, np.nan], time_s)


def _edge_mean_paces(fit: FittedModel) -> Floats:
    """Return the seconds per metre seen on each edge, or on its class where it has no data."""
    network, sums = fit.network, fit.statistics.by_piece(fit.network.piece_count)
    time_s, metres = (
        sum_rows(network.piece_start, values) for values in (sums.raw_s, sums.share * network.piece_metres)
    )
    class_s, class_m = (
        np.bincount(network.edge_class, values, len(ROAD_CLASSES)) for values in (time_s, metres)
    )
    class_pace = np.divide(
        class_s, class_m, out=np.full(len(class_m), time_s.sum() / metres.sum()), where=class_m > 0
    )
    return np.divide(time_s, metres, out=class_pace[network.edge_class], where=metres > 0)


def _groups(paths: Paths, depart_s: Floats, clock: Clock) -> Iterator[tuple[str, str, Bools]]:
    yield "all", "all", np.ones(len(paths), dtype=np.bool_)
    length, period = (
        np.digitize(paths.length_m, _LENGTH_BOUNDS_M),
        clock.slot_period[slot_of(clock.week_s(depart_s))],
    )
    yield from (("length", name, length == number) for number, name in enumerate(_LENGTH_NAMES))
    yield from (("period", name, period == number) for number, name in enumerate(clock.period_names))
