"""Estimate a model, and validate the method."""

from collections.abc import Sequence
from functools import partial
from typing import Literal

import pandas as pd

from roadpace.api.argument_types import Scheduler
from roadpace.api.model import Model
from roadpace.api.running import fitted, running
from roadpace.matching.matches import Matches
from roadpace.model import validation
from roadpace.model.estimation.train import fit_model
from roadpace.model.settings import Settings
from roadpace.progress import Progress, silent
from roadpace.roads.network import Network
from roadpace.roads.read import RoadSource
from roadpace.traces.read import Traces
from roadpace.traces.source_types import TraceSource

VALIDATION_FIXES = 2_000_000  # a choice: `validate` holds all its matches in memory


def estimate(
    roads: Network | RoadSource,
    traces: Traces | TraceSource,
    *,
    method: Literal["default", "paper"] = "default",
    periods: Sequence[str] | None = None,
    weekend: str | Sequence[str] | None = None,
    local_timezone: str | None = None,
    threads: int | None = None,
    scheduler: Scheduler | None = None,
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

    Returns
    -------
    Model
        The travel times, ready to query or to save.

    Examples
    --------
    >>> roads, traces = roadpace.sample_region()  # an OSM file and a CSV file
    >>> roadpace.estimate(roads, traces)
    <Model: 964 edges, from 1,529 trips>
    """
    settings = Settings(method, local_timezone, periods, weekend)
    with running(roads, traces, threads, scheduler, progress) as run:
        baseline, statistics = run.sums(settings)
        fit = fitted(run, partial(fit_model, baseline, statistics))
        return Model(fit, {**run.summary(), "tally": run.counts.as_json()}, checkpoints=run.checkpoints)


def validate(
    roads: Network | RoadSource,
    traces: Traces | TraceSource,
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

    Examples
    --------
    >>> scores = roadpace.validate(*roadpace.sample_region())
    >>> errors = scores.groupby("predictor")["error"].first()  # over all trips
    >>> print(errors["default"] < errors["speed_limits"])
    True
    """
    settings = Settings("default", local_timezone, periods, weekend)
    with running(roads, traces, threads, None, progress) as run:
        with run.stopwatch.stage("match"):
            matches = Matches.join([batch for _, batch in run.matches(VALIDATION_FIXES)])
        with run.stopwatch.stage("validate"):
            scores = pd.DataFrame(validation.validate(run.network, matches, settings, progress))
        scores.attrs["summary"] = run.summary()
        return scores
