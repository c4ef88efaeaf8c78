"""The command that hands a model's times to other tools."""

from pathlib import Path
from typing import Annotated

import typer

from roadpace.api.extras import export_with_counts
from roadpace.cli import typed_values
from roadpace.cli.model_cache import ModelFile, open_model
from roadpace.cli.options import output_option
from roadpace.cli.terminal.console import Answer


def export(
    model: ModelFile,
    output: Annotated[Path, output_option("The file to write.")],
    format_name: Annotated[
        str | None,
        typer.Option(
            "--format",
            metavar="NAME",
            help="osrm, pgrouting, graphml (for osmnx), geoparquet, geojson or csv. Default: by suffix.",
        ),
    ] = None,
    period: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="One of the model's periods; by default, the whole day."),
    ] = None,
    quantile: Annotated[
        float | None,
        typer.Option(
            metavar="Q",
            parser=typed_values.SHARE,
            help="A quantile of one trip's time, such as 95%, not the mean.",
        ),
    ] = None,
    min_trips: Annotated[
        int, typer.Option(metavar="N", help="Withhold the edges that fewer than N trips drove.")
    ] = 0,
) -> Answer:
    """Write the edges' travel times for OSRM, pgRouting, osmnx or any GIS."""
    opened = open_model(model)
    done = export_with_counts(
        opened, output, format=format_name, period=period, quantile=quantile, min_trips=min_trips
    )
    lines = [f"Wrote {done.path} ({done.format}, {done.rows:,} rows)."]
    if min_trips:
        lines.append(
            f"Withheld the estimates of {done.withheld_edges:,} of {opened.roads.edge_count:,} edges."
        )
    if opened.roads.credit:
        lines.append(f"Pass this on with the file: {opened.roads.credit}")
    data = {
        "output": done.path,
        "format": done.format,
        "rows": done.rows,
        "withheld_edges": done.withheld_edges,
    }
    return Answer(data, lines)
