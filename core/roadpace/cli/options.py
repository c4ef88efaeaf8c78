"""Options that several commands share. `command` spreads each class into its fields."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

import roadpace
from roadpace.cli import typed_values
from roadpace.errors import InputError
from roadpace.progress import Progress

if TYPE_CHECKING:
    from roadpace.roads.network import Network
    from roadpace.traces.read import Traces


def _roads(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel="Roads")


def _line_layer(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel="If a layer of roads is misread")


def _traces(flag: str, metavar: str, text: str, parser: Callable[[str], float] | None = None) -> Any:
    return typer.Option(
        flag, metavar=metavar, help=text, parser=parser, rich_help_panel="If the traces are misread"
    )


def _rows(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel="To use only some rows")


def output_option(text: str) -> Any:
    """Return the `-o` option, with this help."""
    return typer.Option("--output", "-o", metavar="FILE", help=text)


TableLayer = Annotated[
    str | None, typer.Option(metavar="NAME", help="The layer, sheet or packed file, if there are several.")
]
TableCrs = Annotated[
    str | None,
    typer.Option("--crs", metavar="CRS", help="The CRS of a table that names none, as EPSG:32616."),
]
TableEncoding = Annotated[
    str | None, typer.Option(metavar="NAME", help="The encoding of a table that is not Unicode, as cp1250.")
]
TraceFiles = Annotated[
    list[Path],
    typer.Option("--traces", metavar="FILE...", help="GPS files or folders: CSV, GPX, Parquet and more."),
]
Threads = Annotated[int | None, typer.Option(metavar="N", help="Cores to match and fit on; by default, all.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Match on this Dask cluster.")]
LocalTimezone = Annotated[
    str | None,
    typer.Option(metavar="ZONE", help="The zone of hours, days and periods; by default, the place's own."),
]
Weekend = Annotated[
    str | None,
    typer.Option(metavar="DAYS", help="The days of the weekend, such as Fri,Sat; by default Sat,Sun."),
]
Periods = Annotated[
    list[str] | None,
    typer.Option(
        "--period", metavar="NAME=FROM-TO", help='A period, such as "rush=07:00-09:30 weekday". Repeatable.'
    ),
]


@dataclass(frozen=True)
class RoadOptions:
    """Where the roads come from."""

    road_file: Annotated[
        Path | None, _roads("--roads", "FILE", "An OSM file, GraphML or any line layer.")
    ] = None
    place: Annotated[str | None, _roads("--place", "NAME", "Download the roads of this place.")] = None
    bbox: Annotated[str | None, _roads("--bbox", "W,S,E,N", "Download the roads in this box.")] = None
    piece_length_m: Annotated[float, _roads("--piece-length", "METRES", "The length of a piece.")] = 50.0
    roads_layer: Annotated[
        str | None, _line_layer("--roads-layer", "NAME", "The layer, if there are several.")
    ] = None
    roads_crs: Annotated[
        str | None, _line_layer("--roads-crs", "CRS", "The layer's CRS, if it names none.")
    ] = None
    roads_encoding: Annotated[
        str | None, _line_layer("--roads-encoding", "NAME", "Its encoding, if names look wrong.")
    ] = None
    class_field: Annotated[
        str | None,
        _line_layer("--class-field", "NAME", "The road class; with codes, TYPE:1=motorway,2=primary."),
    ] = None
    oneway_field: Annotated[
        str | None,
        _line_layer("--oneway-field", "NAME", "The direction; with codes, DIR:1=forward,2=backward,3=both."),
    ] = None
    speed_field: Annotated[
        str | None, _line_layer("--speed-field", "NAME", "The speed limit; LIMIT:mph if in mph.")
    ] = None
    name_field: Annotated[str | None, _line_layer("--name-field", "NAME", "The street name.")] = None

    def __post_init__(self) -> None:
        if sum(source is not None for source in (self.road_file, self.place, self.bbox)) > 1:
            raise InputError("The roads can have only one source. Give one of --roads, --place and --bbox.")
        self._box()  # a slip is reported now, not after the traces are read

    @property
    def named(self) -> bool:
        """Whether a source was given; if not, the roads are downloaded around the traces."""
        return any(source is not None for source in (self.road_file, self.place, self.bbox))

    def read(self, around: "Traces | None" = None) -> "Network":
        """Read or download the roads."""
        if self.road_file is not None:
            return roadpace.read_roads(
                self.road_file,
                piece_length_m=self.piece_length_m,
                layer=self.roads_layer,
                crs=self.roads_crs,
                encoding=self.roads_encoding,
                class_field=self.class_field,
                oneway_field=self.oneway_field,
                speed_field=self.speed_field,
                name_field=self.name_field,
            )
        if self.named:
            return roadpace.download_roads(
                place=self.place, bbox=self._box(), piece_length_m=self.piece_length_m
            )
        if around is None:
            raise InputError("No roads were named. Give --roads FILE, --place NAME or --bbox W,S,E,N.")
        return roadpace.download_roads(around=around.position_sample(), piece_length_m=self.piece_length_m)

    def _box(self) -> tuple[float, float, float, float] | None:
        if self.bbox is None:
            return None
        try:
            west, south, east, north = map(float, self.bbox.split(","))
        except ValueError:
            raise InputError(
                f"Cannot read --bbox {self.bbox}. Give degrees as W,S,E,N, such as -8.69,41.13,-8.55,41.19."
            ) from None
        return west, south, east, north


class Calendar(NamedTuple):
    """By which the days of the traces are chosen. None stands for the default."""

    zone: str | None
    weekend: str | None


@dataclass(frozen=True)
class TraceOptions:
    """How the traces are read. The fields are the arguments of `read_traces`."""

    id_column: Annotated[str | None, _traces("--id-column", "NAME", "The trip id.")] = None
    vehicle_column: Annotated[str | None, _traces("--vehicle-column", "NAME", "The vehicle id.")] = None
    time_column: Annotated[str | None, _traces("--time-column", "NAME", "The time.")] = None
    date_column: Annotated[str | None, _traces("--date-column", "NAME", "The date, if it stands apart.")] = (
        None
    )
    lon_column: Annotated[str | None, _traces("--lon-column", "NAME", "The longitude, or x.")] = None
    lat_column: Annotated[str | None, _traces("--lat-column", "NAME", "The latitude, or y.")] = None
    crs: Annotated[str | None, _traces("--crs", "CRS", "The CRS of x and y, such as EPSG:32616.")] = None
    timezone: Annotated[
        str | None, _traces("--timezone", "ZONE", "The zone of times that name none; UTC by default.")
    ] = None
    date_order: Annotated[str | None, _traces("--date-order", "ORDER", "dmy, mdy or ymd.")] = None
    encoding: Annotated[str | None, _traces("--encoding", "NAME", "The text encoding, such as cp1252.")] = (
        None
    )
    layer: Annotated[str | None, _traces("--layer", "NAME", "The layer or sheet, if there are several.")] = (
        None
    )
    interval_s: Annotated[
        float | None,
        _traces(
            "--interval",
            "SECONDS",
            "The time between positions, if a row holds a trip.",
            typed_values.SECONDS,
        ),
    ] = None
    max_gap_s: Annotated[
        float | None,
        _traces("--max-gap", "SECONDS", "A longer gap ends a trip: 90, 5min.", typed_values.MAX_GAP),
    ] = None
    max_stop_s: Annotated[
        float | None,
        _traces("--max-stop", "SECONDS", "A longer stop ends a trip: 90, 5min.", typed_values.MAX_STOP),
    ] = None

    where: Annotated[
        list[str] | None,
        _rows("--where", "CONDITION", 'Such as "occupied == 1" or "line in (7, 12)". Repeatable.'),
    ] = None
    from_date: Annotated[
        str | None, _rows("--from-date", "DATE", "The first local day, such as 2025-03-18.")
    ] = None
    to_date: Annotated[str | None, _rows("--to-date", "DATE", "The last local day.")] = None
    days: Annotated[list[str] | None, _rows("--days", "DAYS", "Such as Tue-Thu, weekday or weekend.")] = None
    skip_dates: Annotated[
        list[str] | None, _rows("--skip-dates", "DATES", "Such as 2025-04-18,2025-04-21..2025-04-25.")
    ] = None

    def read(self, files: list[Path], progress: Progress, calendar: Calendar) -> "Traces":
        """Read the traces."""
        given = {name: value for name, value in asdict(self).items() if value is not None}
        return roadpace.read_traces(
            files, weekend=calendar.weekend, local_timezone=calendar.zone, progress=progress, **given
        )
