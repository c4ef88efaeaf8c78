"""The commands `route`, `matrix` and `reach`."""

from collections import Counter
from pathlib import Path
from typing import Annotated, Any

import typer

from roadpace.api.extras import matrix_with_points
from roadpace.cli import typed_values
from roadpace.cli.model_cache import ModelFile, open_model
from roadpace.cli.options import TableCrs, TableEncoding, TableLayer
from roadpace.cli.terminal.console import Answer
from roadpace.cli.terminal.route_text import route_text
from roadpace.errors import InputError
from roadpace.output.atomic import require_suffix
from roadpace.output.geopackage.targets import check_target
from roadpace.progress import Progress

_Depart = Annotated[
    str | None,
    typer.Option(metavar="TIME", help="`08:30`, `Mon 8am` or an ISO time, local. By default, the whole day."),
]
_Quantile = Annotated[
    float,
    typer.Option(
        metavar="Q",
        parser=typed_values.SHARE,
        help="The quantile of a trip's time: 0.95 or 95% allows for 19 trips in 20.",
    ),
]
_OBJECTIVE_HELP = (
    "What to minimise: `expected`, `trip-quantile`, `on-time`, `posterior-quantile`, `estimator-quantile`, "
    "`steady-sum` or `steady-mean`. By default `expected`; `on-time` with --deadline; `trip-quantile` with "
    "--arrive-by."
)
_DETOUR_HELP = (
    "How much slower than the fastest a route may be: 0.2 or 20%. By default 50% for the steady objectives, "
    "and no limit for the others."
)


def route(
    model: ModelFile,
    progress: Progress,
    origin: Annotated[str | None, typer.Option("--from", metavar="LON,LAT", help="The start.")] = None,
    destination: Annotated[str | None, typer.Option("--to", metavar="LON,LAT", help="The end.")] = None,
    via: Annotated[
        list[str] | None, typer.Option(metavar="LON,LAT", help="A point to pass; repeat for more.")
    ] = None,
    paths: Annotated[Path | None, typer.Option(metavar="LINES", help="Compare these lines instead.")] = None,
    layer: Annotated[str | None, typer.Option(metavar="NAME", help="The layer of --paths to read.")] = None,
    crs: TableCrs = None,
    encoding: TableEncoding = None,
    objective: Annotated[str | None, typer.Option(metavar="NAME", help=_OBJECTIVE_HELP)] = None,
    quantile: _Quantile = 0.95,
    deadline: Annotated[
        float | None,
        typer.Option(
            metavar="MINUTES",
            parser=typed_values.DEADLINE,
            help="The time that the trip may take: 20, 90s, 1h30.",
        ),
    ] = None,
    max_detour: Annotated[
        float | None, typer.Option(metavar="SHARE", parser=typed_values.MAX_DETOUR, help=_DETOUR_HELP)
    ] = None,
    depart: _Depart = None,
    arrive_by: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Find the latest departure, with --quantile as the certainty."),
    ] = None,
    alternatives: Annotated[
        int, typer.Option(metavar="N", help="How many other routes to offer, at most.")
    ] = 2,
    draws: Annotated[
        int, typer.Option(metavar="N", help="Draws from the posterior for a heat map; try 200.")
    ] = 0,
    plot: Annotated[Path | None, typer.Option(metavar="PNG", help="Draw the routes' distributions.")] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="GPKG", help="Write styled layers.")
    ] = None,
) -> Answer:
    """Find the best route for your attitude to risk, with alternatives; or compare given routes."""
    from roadpace.output.figures.routes_plot import plot_format
    from roadpace.output.layers.route_layers import ROUTE_LAYERS

    if (origin or destination or via or max_detour is not None) if paths else not (origin and destination):
        raise InputError("Give --from LON,LAT and --to LON,LAT to find routes, or else only --paths LINES.")
    points = [_point(text, option) for text, option in ((origin, "--from"), (destination, "--to")) if text]
    passed = [_point(text, "--via") for text in via or ()]
    if output:
        check_target(output, [model, paths], ROUTE_LAYERS)
    if plot:
        plot_format(plot)
        check_target(plot, [model, paths])

    options: dict[str, Any] = {
        "objective": objective,
        "quantile": quantile,
        "deadline_s": None if deadline is None else 60.0 * deadline,
        "depart": depart,
        "arrive_by": arrive_by,
        "draws": draws,
        "progress": progress,
    }
    if paths:
        routes = open_model(model).compare(paths, layer=layer, crs=crs, encoding=encoding, **options)
    else:
        routes = open_model(model).route(
            *points, via=passed, max_detour=max_detour, alternatives=alternatives, **options
        )
    written = {"output": output and routes.save(output), "plot": plot and routes.save_plot(plot)}
    data = routes.to_dict()
    text = route_text(data)
    return Answer(data | written, [*text, *(f"Wrote {path}" for path in written.values() if path)])


def matrix(
    model: ModelFile,
    progress: Progress,
    origins: Annotated[
        Path, typer.Option(metavar="FILE", help="A layer of points, or a table with lon and lat.")
    ],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="A .csv or .gpkg file.")],
    destinations: Annotated[
        Path | None, typer.Option(metavar="FILE", help="By default, the origins.")
    ] = None,
    id_column: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Names the points. By default `id`, `name` or the row number."),
    ] = None,
    layer: TableLayer = None,
    destinations_layer: Annotated[
        str | None, typer.Option(metavar="NAME", help="As --layer, for the destinations.")
    ] = None,
    crs: TableCrs = None,
    encoding: TableEncoding = None,
    quantile: _Quantile = 0.95,
    depart: _Depart = None,
    threads: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Cores to use. By default, all.")
    ] = None,
) -> Answer:
    """Time the fastest route from every origin to every destination."""
    from roadpace.output.layers.matrix_layer import matrix_layer
    from roadpace.output.table_file import TABLE_SUFFIXES, write_table

    is_layer = require_suffix(output, *TABLE_SUFFIXES) == ".gpkg"
    check_target(output, [model, origins, destinations], ["matrix"] if is_layer else [])
    columns, *ends = matrix_with_points(
        open_model(model),
        origins=origins,
        destinations=destinations,
        quantile=quantile,
        depart=depart,
        id_column=id_column,
        layer=layer,
        destinations_layer=destinations_layer,
        crs=crs,
        encoding=encoding,
        threads=threads,
        progress=progress,
    )
    written = write_table(output, matrix_layer(columns, *ends) if is_layer else matrix_layer(columns))

    pairs, unanswered = len(columns["reason"]), Counter(filter(None, columns["reason"]))
    answered = pairs - unanswered.total()
    text = [f"Timed {answered:,} of {pairs:,} pairs."]
    text += [f"{count:,} left empty: {reason}." for reason, count in unanswered.most_common()]
    data = {"pairs": pairs, "answered": answered, "unanswered": unanswered, "output": written}
    return Answer(data, [*text, f"Wrote {written}"])


def reach(
    model: ModelFile,
    origin: Annotated[str, typer.Option("--from", metavar="LON,LAT", help="The start.")],
    minutes: Annotated[
        float,
        typer.Option(
            metavar="N", parser=typed_values.MINUTES, help="The time that a trip may take: 20, 90s, 1h30."
        ),
    ],
    probability: Annotated[
        float,
        typer.Option(
            metavar="P",
            parser=typed_values.SHARE,
            help="How sure it must be to arrive in that time: 0.9 or 90%.",
        ),
    ] = 0.9,
    depart: _Depart = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="GPKG", help="Write styled layers.")
    ] = None,
) -> Answer:
    """Find what can be reached in so many minutes, with a given probability."""
    from roadpace.output.layers.reach_layers import REACH_LAYERS

    point = _point(origin, "--from")
    if output:
        check_target(output, [model], REACH_LAYERS)
    reached = open_model(model).reach(point, minutes, probability=probability, depart=depart)
    written = output and reached.save(output)
    text = [
        f"Within {minutes:g} min, with probability {probability:g}: {reached.length_m / 1000:,.1f} km of "
        f"road (each direction counted), serving {reached.area_km2:,.1f} km².",
        *reached.notes,
    ]
    return Answer(reached.to_dict() | {"output": written}, [*text, f"Wrote {written}"] if written else text)


def _point(text: str, option: str) -> tuple[float, float]:
    try:
        lon, lat = map(float, text.strip("() ").replace("\N{MINUS SIGN}", "-").split(","))
    except ValueError:
        raise InputError(f"{option} takes LON,LAT in degrees, such as -8.61,41.15, not '{text}'.") from None
    return lon, lat
