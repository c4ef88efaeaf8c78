"""Commands that match traces: `estimate`, `update`, `match` and `validate`."""

from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import roadpace
from roadpace.api.extras import keep_matching, until_written
from roadpace.cli import typed_values
from roadpace.cli.model_cache import ModelFile
from roadpace.cli.options import (
    Calendar,
    LocalTimezone,
    Periods,
    RoadOptions,
    Scheduler,
    Threads,
    TraceFiles,
    TraceOptions,
    Weekend,
    output_option,
)
from roadpace.cli.terminal.console import Answer, table
from roadpace.cli.terminal.wording import describe_match, describe_model, wrote
from roadpace.output.geopackage.targets import check_target
from roadpace.pipeline.stopwatch import Stopwatch
from roadpace.progress import Progress

if TYPE_CHECKING:
    from roadpace.api.model import Model
    from roadpace.roads.network import Network
    from roadpace.traces.read import Traces

_STAGES = ("roads", "traces", "match", "fit", "write")
_PREDICTOR_TITLES = {
    "default": "roadpace",
    "paper": "--method paper",
    "edge_means": "per-edge means",
    "speed_limits": "speed limits",
}


class Method(StrEnum):
    """The values of `--method`."""

    DEFAULT = "default"
    PAPER = "paper"


def estimate(
    *,
    traces: TraceFiles,
    output: Annotated[Path, output_option("The GeoPackage to write.")],
    method: Annotated[Method, typer.Option(help="`paper` is the estimator as published.")] = Method.DEFAULT,
    periods: Periods = None,
    weekend: Weekend = None,
    local_timezone: LocalTimezone = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
    roads: RoadOptions,
    trace_options: TraceOptions,
    progress: Progress,
) -> Answer:
    """Turn roads and GPS traces into a styled GeoPackage of travel times.

    With none of --roads, --place and --bbox, the roads around the traces are downloaded.
    """
    check_model_target(output, [roads.road_file, *traces])
    stopwatch = Stopwatch(progress)
    calendar = _calendar(local_timezone, periods, weekend)
    with _inputs(roads, trace_options, traces, calendar, stopwatch) as (network, fixes):
        model = roadpace.estimate(
            network,
            fixes,
            method=method.value,
            periods=periods,
            weekend=weekend,
            local_timezone=local_timezone,
            threads=threads,
            scheduler=scheduler,
            progress=progress,
        )
        keep_matching(model)  # closing the traces takes long enough to be interrupted
    return save(model, output, stopwatch)


def update(
    *,
    model: ModelFile,
    traces: TraceFiles,
    output: Annotated[Path, output_option("The new model. The old one is left as it is.")],
    half_life_days: Annotated[
        float | None,
        typer.Option(
            "--half-life",
            metavar="DAYS",
            parser=typed_values.HALF_LIFE,
            help="Old data lose half their weight in this time: 60, 8w.",
        ),
    ] = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
    trace_options: TraceOptions,
    progress: Progress,
) -> Answer:
    """Add new traces to a model, without the old traces."""
    check_model_target(output, [model, *traces])
    stopwatch = Stopwatch(progress)
    with stopwatch.stage("roads"):
        earlier = roadpace.load(model)
    with stopwatch.stage("traces"):
        summary = earlier.summary
        fixes = trace_options.read(traces, progress, Calendar(summary["timezone"], summary["weekend"]))
    with closing(fixes):
        newer = earlier.update(
            fixes, half_life_days=half_life_days, threads=threads, scheduler=scheduler, progress=progress
        )
        keep_matching(newer)  # as in `estimate`
    return save(newer, output, stopwatch)


def match(
    *,
    traces: TraceFiles,
    output: Annotated[Path, output_option("The GeoPackage to write, with the layer `paths`.")],
    with_fixes: Annotated[
        bool, typer.Option("--fixes", metavar="", help="Add a layer of the snapped fixes.")
    ] = False,
    with_failures: Annotated[
        bool,
        typer.Option("--failures", metavar="", help="Add a layer of the places where traces fail to match."),
    ] = False,
    weekend: Weekend = None,
    local_timezone: LocalTimezone = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
    roads: RoadOptions,
    trace_options: TraceOptions,
    progress: Progress,
) -> Answer:
    """Find the path that each trip drove."""
    check_target(output, [roads.road_file, *traces], ["paths"])
    stopwatch = Stopwatch(progress)
    calendar = Calendar(local_timezone, weekend)
    with _inputs(roads, trace_options, traces, calendar, stopwatch) as (network, fixes):
        result = roadpace.match(
            network,
            fixes,
            fixes=with_fixes,
            failures=with_failures,
            output=output,
            threads=threads,
            scheduler=scheduler,
            progress=progress,
        )
    data = _with_stages(result.summary, stopwatch)
    return Answer(
        data | {"output": result.path},
        [describe_match(data, network.notes), wrote(result.path, data["seconds"])],
    )


def validate(
    *,
    traces: TraceFiles,
    periods: Periods = None,
    weekend: Weekend = None,
    local_timezone: LocalTimezone = None,
    threads: Threads = None,
    roads: RoadOptions,
    trace_options: TraceOptions,
    progress: Progress,
) -> Answer:
    """Measure the error and the intervals on your own held-out trips, beside simpler methods."""
    stopwatch = Stopwatch(progress)
    calendar = _calendar(local_timezone, periods, weekend)
    with _inputs(roads, trace_options, traces, calendar, stopwatch) as (network, fixes):
        scores = roadpace.validate(
            network,
            fixes,
            periods=periods,
            weekend=weekend,
            local_timezone=local_timezone,
            threads=threads,
            progress=progress,
        )
    data = _with_stages(scores.attrs["summary"], stopwatch) | {"scores": scores.to_dict("records")}
    headers = ("Trips", "Predictor", "Count", "Error", "Bias", "90% cover", "Width")
    legend = (
        "\nError is the mean absolute error of a trip's time. Bias is that of all trips together.\n"
        "Cover is the share of trips within their 90% interval, and width its size beside the trip's time."
    )
    rows = map(_score_row, data["scores"])
    return Answer(
        data, [describe_match(data, network.notes), "", table(headers, rows, text_columns=2), legend]
    )


def check_model_target(output: Path, inputs: list[Path | None]) -> None:
    """Refuse now a target that could not take the model later."""
    from roadpace.storage.model_file import MODEL_LAYERS

    check_target(output, inputs, MODEL_LAYERS)


def save(model: "Model", output: Path, stopwatch: Stopwatch) -> Answer:
    """Write a model, and return its summary."""
    with until_written(model), stopwatch.stage("write"):
        written = model.save(output)
    data = _with_stages(model.summary, stopwatch)
    return Answer(
        data | {"output": written}, [describe_model(data, model.roads.notes), wrote(written, data["seconds"])]
    )


def _calendar(zone: str | None, periods: list[str] | None, weekend: str | None) -> Calendar:
    """Return that of the model to come, whose periods may imply its weekend."""
    from roadpace.model.settings import Settings

    return Calendar(zone, str(Settings(periods=periods, weekend=weekend).weekend))


@contextmanager
def _inputs(
    roads: RoadOptions,
    trace_options: TraceOptions,
    files: list[Path],
    calendar: Calendar,
    stopwatch: Stopwatch,
) -> Iterator[tuple["Network", "Traces"]]:
    """Read a road file before the traces, which can take long, and download after them, which can too."""
    with stopwatch.stage("roads"):
        network = roads.read() if roads.road_file else None
    with stopwatch.stage("traces"):
        traces = trace_options.read(files, stopwatch.progress, calendar)
    with closing(traces):
        if network is None:
            with stopwatch.stage("roads"):
                network = roads.read(around=traces)
        yield network, traces


def _with_stages(summary: Mapping[str, Any], stopwatch: Stopwatch) -> dict[str, Any]:
    return {**summary, "seconds": dict.fromkeys(_STAGES, 0.0) | summary["seconds"] | stopwatch.seconds}


def _score_row(row: Mapping[str, Any]) -> list[str]:
    leads = row["predictor"] == "default"
    has_intervals = row["predictor"] in tuple(Method)
    return [
        row["group"] if leads else "",
        _PREDICTOR_TITLES[row["predictor"]],
        f"{row['trips']:,}" if leads else "",
        f"{row['error']:.1%}",
        f"{row['bias']:+.1%}",
        f"{row['cover90']:.0%}" if has_intervals else "",
        f"{row['width90']:.2f}" if has_intervals else "",
    ]
