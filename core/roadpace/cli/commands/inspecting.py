"""Commands that show how inputs are understood: `inspect` and `roads`."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer
from rich.console import RenderableType

from roadpace.cli.options import Calendar, LocalTimezone, RoadOptions, TraceOptions, Weekend, output_option
from roadpace.cli.terminal.console import Answer, facts
from roadpace.cli.terminal.wording import (
    by_reason,
    chosen,
    counted,
    fixes_in_trips,
    noted,
    road_sizes,
    time_span,
)
from roadpace.output.geopackage.targets import check_target
from roadpace.progress import Progress

_MOST_FILES_SHOWN = 10  # a choice: about a screenful


def inspect(
    files: Annotated[list[Path], typer.Argument(metavar="TRACES...", help="GPS files or folders.")],
    trace_options: TraceOptions,
    progress: Progress,
    weekend: Weekend = None,
    local_timezone: LocalTimezone = None,
) -> Answer:
    """Show how GPS files are understood: columns, times, extent, trips and skipped rows."""
    with closing(trace_options.read(files, progress, Calendar(local_timezone, weekend))) as traces:
        summary = traces.summary()
    text: list[RenderableType] = []
    for file in summary["files"][:_MOST_FILES_SHOWN]:
        text += [file["name"], *(f"  {sentence}" for sentence in file["description"]), ""]
    if (more := len(summary["files"]) - _MOST_FILES_SHOWN) > 0:
        text += [f"... and {counted(more, 'more file')}; --json lists them all.", ""]
    rows = [
        ("Read", fixes_in_trips(summary)),
        *chosen(summary["files"]),
        ("Times", time_span(summary)),
        ("Bounds", _box(summary["bounds"])),
        ("Rows skipped", by_reason(summary["skipped"])),
        ("Not in a trip", by_reason(summary["dropped"])),
    ]
    return Answer(summary, [*text, facts(rows)])


def roads(
    output: Annotated[Path, output_option("The GeoPackage to write, with the layers `edges` and `pieces`.")],
    source: RoadOptions,
    progress: Progress,
) -> Answer:
    """Write the road network as roadpace sees it, to check its directions, classes and limits."""
    from roadpace.output.geopackage.writing import write_layers
    from roadpace.output.layers.road_layers import ROAD_LAYERS, road_layers

    check_target(output, [source.road_file], ROAD_LAYERS)
    progress("roads", 0, None)
    network = source.read()
    progress("write", 0, None)
    written = write_layers(output, road_layers(network))
    length_km = float(network.edge_length_m.sum()) / 1000
    data = {
        "edges": network.edge_count,
        "pieces": network.piece_count,
        "network_km": round(length_km, 1),
        "bounds": network.bounds,
        "notes": network.notes,
        "output": written,
    }
    rows = [
        ("Roads", road_sizes(length_km, network.edge_count, network.piece_count)),
        ("Bounds", _box(network.bounds)),
    ]
    return Answer(data, [facts(rows + noted(network.notes)), f"\nWrote {written}."])


def _box(bounds: tuple[float, ...]) -> str:
    return ",".join(f"{degrees:.5f}" for degrees in bounds) + " (west, south, east, north)"
