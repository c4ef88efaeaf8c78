"""Commands that put a saved model to use: `predict` and `report`."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from roadpace.cli.model_cache import ModelFile, open_model
from roadpace.cli.options import TableCrs, TableEncoding, TableLayer, Threads, output_option
from roadpace.cli.terminal.console import Answer, facts
from roadpace.cli.terminal.wording import by_reason, counted
from roadpace.output.atomic import require_suffix
from roadpace.output.geopackage.targets import check_target
from roadpace.progress import Progress

_PREDICTIONS = "predictions"


def predict(
    *,
    model: ModelFile,
    paths: Annotated[
        Path, typer.Option(metavar="LINES", help="A layer or table of lines, in driving order.")
    ],
    output: Annotated[Path, output_option("The .csv or .gpkg to write.")],
    depart: Annotated[
        str | None,
        typer.Option(metavar="TIME", help='"08:30", "Mon 08:30" or ISO; by default, the column `departure`.'),
    ] = None,
    layer: TableLayer = None,
    crs: TableCrs = None,
    encoding: TableEncoding = None,
    threads: Threads = None,
    progress: Progress,
) -> Answer:
    """Predict the travel time, with its spread, along lines from any source."""
    from roadpace.api.features import columns_of
    from roadpace.output.layers.prediction_layer import prediction_layer
    from roadpace.output.table_file import TABLE_SUFFIXES, write_table

    is_geopackage = require_suffix(output, *TABLE_SUFFIXES) == ".gpkg"
    check_target(output, [model, paths], [_PREDICTIONS] if is_geopackage else [])
    progress("predict", 0, None)
    frame = open_model(model).predict(
        paths, depart=depart, layer=layer, crs=crs, encoding=encoding, threads=threads
    )
    written = write_table(
        output, prediction_layer(_PREDICTIONS, columns_of(frame), frame.geometry.to_numpy())
    )

    unanswered, notes = (Counter(filter(None, frame[name])) for name in ("reason", "note"))
    answered = len(frame) - unanswered.total()
    rows = [("Answered", f"{answered:,} of {counted(len(frame), 'line')}")]
    rows += [
        (title, by_reason(counts))
        for title, counts in (("Not placed", unanswered), ("Cautions", notes))
        if counts
    ]
    data = {
        "lines": len(frame),
        "answered": answered,
        "unanswered": unanswered,
        "cautions": notes,
        "output": written,
    }
    return Answer(data, [facts(rows), f"\nWrote {written}."])


def report(model: ModelFile, output: Annotated[Path, output_option("The .html page to write.")]) -> Answer:
    """Write one self-contained HTML page about a model, to send on."""
    written = open_model(model).report(output)
    return Answer({"output": written}, [f"Wrote {written}."])
