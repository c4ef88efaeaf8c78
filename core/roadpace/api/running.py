"""From whatever a user passes as roads, traces and workers, to a run and its fit."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from importlib.util import find_spec

from roadpace.api.argument_types import Scheduler
from roadpace.clock.local_time import Clock
from roadpace.errors import InputError, RoadpaceWarning
from roadpace.model.fitted_model import FittedModel
from roadpace.pipeline.run import Run
from roadpace.pipeline.stopwatch import Stopwatch
from roadpace.pipeline.workers import thread_count
from roadpace.progress import Progress
from roadpace.roads.network import Network
from roadpace.roads.read import RoadSource, read_roads
from roadpace.traces.read import Traces, read_traces
from roadpace.traces.source_types import TraceSource


@contextmanager
def running(
    roads: Network | RoadSource,
    traces: Traces | TraceSource,
    threads: int | None,
    scheduler: Scheduler | None,
    progress: Progress,
) -> Iterator[Run]:
    """Yield a run over these inputs, reading those that are not read yet, and tidy up after it."""
    stopwatch, threads = Stopwatch(progress), thread_count(threads)
    with ExitStack() as opened:
        cluster = None
        if scheduler is not None:
            if find_spec("distributed") is None:
                raise InputError(
                    '--scheduler needs Dask. Install roadpace with its extra: pip install ".[dask]"'
                )
            from roadpace.pipeline.cluster import connect

            cluster = opened.enter_context(connect(scheduler))
        if not isinstance(traces, Traces):
            with stopwatch.stage("traces"):
                traces = opened.enter_context(closing(read_traces(traces, progress=progress)))
        if not isinstance(roads, Network):
            with stopwatch.stage("roads"):
                roads = read_roads(roads)
        run = Run(roads, traces, threads, cluster, stopwatch)
        try:
            yield run
        except BaseException as error:
            run.checkpoints.promise_resume(error)
            raise
    run.finish()


def fitted(run: Run, fit_with: Callable[[Progress, int], FittedModel]) -> FittedModel:
    """Fit a model as the last stage of a run, and pass its notes on as warnings."""
    with run.stopwatch.stage("fit"):
        fit = fit_with(run.stopwatch.progress, run.threads)
    for note in (*fit.notes, *_zone_cautions(run.traces, fit.clock)):
        warnings.warn(note, RoadpaceWarning, stacklevel=3)
    return fit


def _zone_cautions(traces: Traces, clock: Clock) -> Iterator[str]:
    """Say if the days were chosen by another clock than the model's."""
    for zone in sorted({file.choice.get("local_timezone", clock.zone) for file in traces.files}):
        if Clock(zone, ()).format(traces.start_s) != clock.format(traces.start_s):
            yield (
                f"The traces' days were chosen in {zone} time, but the model keeps {clock.zone} time. "
                "To use one zone for both, give --local-timezone (local_timezone=, also to read_traces)."
            )
