"""Choosing a format, and putting its file in place."""

import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Literal, NamedTuple

from roadpace.errors import InputError, RoadpaceWarning
from roadpace.model.fitted_model import FittedModel
from roadpace.output.atomic import FilePath, publish, staging
from roadpace.output.exports.edge_table import write_csv, write_geojson, write_geoparquet
from roadpace.output.exports.edge_times import EdgeTimes
from roadpace.output.exports.osmnx_graph import write_graphml
from roadpace.output.exports.osrm import write_osrm
from roadpace.output.exports.pgrouting import write_pgrouting
from roadpace.output.geopackage.targets import check_target

FormatName = Literal["csv", "geojson", "geoparquet", "graphml", "osrm", "pgrouting", "osmnx", "parquet"]


class _Format(NamedTuple):
    write: Callable[[Path, EdgeTimes], int]
    suffixes: tuple[str, ...]


class Export(NamedTuple):
    """What was written."""

    path: Path  # another than the one asked for, if that was locked
    format: str
    rows: int
    withheld_edges: int


# A suffix stands for the first format that lists it.
_FORMATS = {
    "csv": _Format(write_csv, (".csv",)),
    "geojson": _Format(write_geojson, (".geojson", ".json")),
    "geoparquet": _Format(write_geoparquet, (".parquet", ".geoparquet")),
    "graphml": _Format(write_graphml, (".graphml",)),
    "osrm": _Format(write_osrm, (".csv",)),
    "pgrouting": _Format(write_pgrouting, (".sql", ".csv")),
}
_OTHER_NAMES = {"osmnx": "graphml", "parquet": "geoparquet"}
_MISLEADING_SUFFIXES = {".gpkg", ".shp", ".gz", ".zip"}.union(
    *(known.suffixes for known in _FORMATS.values())
)


def export(
    fit: FittedModel,
    path: FilePath,
    *,
    format: str | None = None,  # noqa: A002 (named after the command's option)
    period: str | None = None,
    quantile: float | None = None,
    min_trips: int = 0,
    inputs: Iterable[object] = (),
) -> Export:
    """Write the edges' times in a format, by default the suffix's. No file in `inputs` is overwritten."""
    name = _format_name(format, Path(path))
    times = EdgeTimes(fit, period, quantile, min_trips)
    check_target(path, inputs)
    with staging(path) as draft:
        # A format may take its table's name from the file.
        named = draft.with_name("export") / Path(path).name
        named.parent.mkdir()
        rows = _FORMATS[name].write(named, times)
        written = publish(named, path)
    if times.withheld.all():
        warnings.warn(
            f"No edge was driven {min_trips} times{f' in {period}' if period else ''}, so the export holds "
            "no estimate at all. Lower --min-trips (min_trips=), or add traces.",
            RoadpaceWarning,
            stacklevel=2,
        )
    return Export(written, name, rows, int(times.withheld.sum()))


def _format_name(asked: str | None, path: Path) -> str:
    suffix, choices = path.suffix.lower(), ", ".join(_FORMATS)
    fitting = [name for name, known in _FORMATS.items() if suffix in known.suffixes]
    if asked is None:
        if not fitting:
            raise InputError(
                f"The name {path} implies no format. Set --format (format=) to one of {choices}."
            )
        return fitting[0]
    name = _OTHER_NAMES.get(str(asked).lower(), str(asked).lower())
    if name not in _FORMATS:
        raise InputError(f"There is no format '{asked}'. Set --format (format=) to one of {choices}.")
    if name not in fitting and suffix in _MISLEADING_SUFFIXES:
        raise InputError(
            f"The format {name} is not written as {suffix}. "
            f"Let the output file (-o) end in {' or '.join(_FORMATS[name].suffixes)}."
        )
    return name
