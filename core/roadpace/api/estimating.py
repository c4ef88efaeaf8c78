"""Estimate a model, add to it, and validate the method."""

import math
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from roadpace.api.inputs import running
from roadpace.api.model import Model
from roadpace.errors import InputError, RoadpaceWarning
from roadpace.matching.matches import Matches
from roadpace.model import validation
from roadpace.model.estimation.pilot import Baseline
from roadpace.model.estimation.train import fit_model, updated_statistics
from roadpace.model.fitted_model import FittedModel
from roadpace.model.observations.sums import SufficientStatistics
from roadpace.model.settings import Settings
from roadpace.pipeline.fix_counts import OFF_ROAD_BINS, FixCounts
from roadpace.pipeline.run import Run
from roadpace.progress import Progress, silent
from roadpace.storage.state_table import damaged
from roadpace.traces.read import Traces
from roadpace.traces.repeats import ALREADY_IN_MODEL

VALIDATION_FIXES = 2_000_000  # a choice: `validate` holds all its matches in memory

_SPENT_WEIGHT = 0.01  # a choice: data that fade below this weight get a warning


def estimate(
    roads: Any,
    traces: Any,
    *,
    method: str = "default",
    periods: Sequence[str] | None = None,
    weekend: str | Sequence[str] | None = None,
    local_timezone: str | None = None,
    threads: int | None = None,
    scheduler: Any = None,
    progress: Progress = silent,
) -> Model:
    """Match the traces to the roads, and fit the travel times.

    Memory does not grow with the number of fixes, and an interrupted long run goes on where it stopped.

    Parameters
    ----------
    roads
        A `Network`, or anything that `read_roads` takes.
    traces
        `Traces`, or anything that `read_traces` takes.
    method
        "default", or "paper" for the published estimator, whose intervals are too narrow on real trips.
    periods
        Parts of the week to report on, such as ``["rush=07:00-09:30 weekday", "night=22:00-06:00"]``.
    weekend
        The days of the weekend, such as "Fri,Sat". By default those of a period named "weekend", or else
        Saturday and Sunday.
    local_timezone
        The zone of the hours and periods. By default, that of the place.
    threads
        How many cores to use. By default, all. The result does not depend on it.
    scheduler
        A Dask scheduler's address, or a `distributed.Client`, to match on a cluster.
    progress
        Called with a stage's name, the work done and the total (or None).
    """
    settings = Settings(method, local_timezone, periods, weekend)
    with running(roads, traces, threads, scheduler, progress) as run:
        baseline, statistics = run.sums(settings)
        fit = _fit(run, baseline, statistics)
        return Model(fit, {**run.summary(), "tally": run.tally.as_json()}, checkpoints=run.checkpoints)


def update(
    model: Model,
    traces: Any,
    half_life_days: float | None,
    threads: int | None,
    scheduler: Any,
    progress: Progress,
) -> Model:
    """Do the work of `Model.update`."""
    if half_life_days is not None and not 0 < half_life_days < math.inf:
        raise InputError(
            f"--half-life (half_life_days=) must be a positive number of days, not {half_life_days}."
        )
    earlier, record = model._fit, model._record
    earlier_tally = _tally(record["tally"])
    with running(earlier.network, traces, threads, scheduler, progress) as run:
        _refuse_repeats(run.traces, record["inputs"])
        baseline, statistics = run.sums(earlier.settings, earlier)
        cautions = list(_repeat_cautions(earlier, earlier_tally, run.tally))
        if half_life_days is not None:
            cautions += _fading_cautions(earlier, statistics, half_life_days)
        for caution in cautions:
            warnings.warn(caution, RoadpaceWarning, stacklevel=3)
        fit = _fit(run, baseline, updated_statistics(earlier, statistics, half_life_days))
        added, tally = run.summary(), earlier_tally + run.tally
        inputs = record["inputs"] + added["inputs"]
        whole = {**added, **tally.summary(), "inputs": inputs, "tally": tally.as_json()}
        return Model(fit, {**whole, "added": run.tally.summary()}, checkpoints=run.checkpoints)


def validate(
    roads: Any,
    traces: Any,
    *,
    periods: Sequence[str] | None = None,
    weekend: str | Sequence[str] | None = None,
    local_timezone: str | None = None,
    threads: int | None = None,
    progress: Progress = silent,
) -> pd.DataFrame:
    """Measure, on held-out trips, how well trip times are predicted, beside simpler ways to predict them.

    The parameters are those of `estimate`. Of a large input, a fair sample of two million fixes is used.

    Returns
    -------
    DataFrame
        Error, bias and interval cover for each predictor: overall, by trip length and by period. Its
        ``attrs["summary"]`` says what was read and matched.
    """
    settings = Settings("default", local_timezone, periods, weekend)
    with running(roads, traces, threads, None, progress) as run:
        with run.stopwatch.stage("match"):
            matches = Matches.join([batch for _, batch in run.matches(VALIDATION_FIXES)])
        with run.stopwatch.stage("validate"):
            scores = pd.DataFrame(validation.validate(run.network, matches, settings, progress))
        scores.attrs["summary"] = run.summary()
        return scores


def _fit(run: Run, baseline: Baseline, statistics: SufficientStatistics) -> FittedModel:
    with run.stopwatch.stage("fit"):
        fit = fit_model(baseline, statistics, run.stopwatch.progress, run.threads)
    for note in fit.notes:
        warnings.warn(note, RoadpaceWarning, stacklevel=3)
    return fit


def _repeat_cautions(earlier: FittedModel, had: FixCounts, added: FixCounts) -> Iterator[str]:
    if repeated := added.dropped.get(ALREADY_IN_MODEL):
        yield f"{repeated:,} of these fixes are of trips that are {ALREADY_IN_MODEL}, and were left out."
    overlap = had.span_s and max(had.span_s[0], added.span_s[0]) < min(had.span_s[1], added.span_s[1])
    if overlap and len(earlier.statistics.trip_marks) < had.trips:
        yield (
            "These traces overlap the model's in time, and it began in format 1, which cannot recognise "
            "a trip that it has had. If some are the same, they now count twice: estimate anew from all "
            "the traces."
        )


def _fading_cautions(earlier: FittedModel, new: SufficientStatistics, half_life_days: float) -> Iterator[str]:
    sides = {"The model's data": earlier.statistics, "These traces": new}
    until_s = max(side.ends.latest_s for side in sides.values())
    for name, side in sides.items():
        end, until = (earlier.clock.local(moment_s).date() for moment_s in (side.ends.latest_s, until_s))
        if len(side.cell_key) and side.weight_at(until_s, half_life_days) < _SPENT_WEIGHT:
            yield (
                f"{name} end on {end}, so long before the others ({until}) that they count for under "
                f"{_SPENT_WEIGHT:.0%}. Check the dates of both, or lengthen --half-life (half_life_days=)."
            )
    if strays := round(new.ends.strays):
        yield (
            f"These traces are taken to end on {earlier.clock.local(new.ends.latest_s).date()}. The trips "
            f"dated long after that ({strays:,}) are put down to a wrong clock, and do not age the rest. If "
            "their dates are right, add them in an update of their own."
        )


def _tally(saved: dict[str, Any]) -> FixCounts:
    tally = FixCounts(**{name: saved[name] for name in FixCounts().as_json()})
    if len(tally.off_road_counts) != OFF_ROAD_BINS:
        raise damaged("its summary's entry 'tally' is invalid")
    return tally


def _refuse_repeats(traces: Traces, earlier_inputs: list[dict[str, str]]) -> None:
    earlier_names = {each["digest"]: each["name"] for each in earlier_inputs}
    repeats = [file for file in traces.files if file.digest in earlier_names]
    if repeats:
        name, earlier_name = Path(repeats[0].name).name, earlier_names[repeats[0].digest]
        alias = "" if name == earlier_name else f" as {earlier_name}"
        others = f", and so are {len(repeats) - 1} more of these files" if len(repeats) > 1 else ""
        raise InputError(
            f"{name} is already in the model{alias}{others}. It would count twice: give only new traces."
        )
