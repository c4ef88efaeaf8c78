"""`roadpace demo`."""

from pathlib import Path
from typing import Annotated, cast

import typer

import roadpace
from roadpace.api.extras import save_speed_map
from roadpace.api.samples import RegionName
from roadpace.cli.commands.estimating import check_model_target, save
from roadpace.cli.options import Threads
from roadpace.cli.terminal.console import Answer
from roadpace.errors import OutputError
from roadpace.pipeline.stopwatch import Stopwatch
from roadpace.progress import Progress

_EXAMPLE_TRIPS = {
    "helsinki": ((24.9375, 60.1660), (24.9505, 60.1770)),
    "kotka": ((26.9400, 60.5250), (26.9620, 60.5350)),
}


def demo(
    region: Annotated[str, typer.Argument(metavar="[REGION]", help="helsinki or kotka.")] = "helsinki",
    folder: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write to.")
    ] = Path("roadpace-demo"),
    threads: Threads = None,
    *,
    progress: Progress,
) -> Answer:
    """Run on a sample region with simulated traces, offline, and leave a GeoPackage and a map."""
    sample, name = roadpace.sample_region(cast("RegionName", region)), region.lower()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OutputError(
            f"Cannot make the folder {folder}: {error.strerror}. Choose another with -o."
        ) from error
    target = folder / f"{name}.gpkg"
    check_model_target(target, [])
    model = roadpace.estimate(sample.roads, sample.traces, threads=threads, progress=progress)
    saved = save(model, target, Stopwatch(progress))
    picture = save_speed_map(model, folder / f"{name}.png")

    written, (origin, destination) = saved.data["output"], _EXAMPLE_TRIPS[name]
    data = {"model": written, "map": picture, **sample._asdict(), "from": origin, "to": destination}
    trip = "--from {},{} --to {},{}".format(*origin, *destination)
    next_steps = [
        f"Wrote {picture}, a map of the speeds.",
        "\nOpen the GeoPackage in QGIS, or try:",
        f'  roadpace route "{written}" {trip} --depart 08:00',
        f'  roadpace report "{written}" -o "{folder / name}.html"',
    ]
    heading = f"{name.capitalize()}: roads from OpenStreetMap, with simulated traces.\n"
    return Answer({**saved.data, **data}, [heading, *saved.text, *next_steps])
