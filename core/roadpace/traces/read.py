"""Read traces from files, folders, archives and DataFrames."""

import os
import warnings
from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from roadpace.errors import InputError, RoadpaceWarning
from roadpace.progress import Progress, silent
from roadpace.tables.argument_types import CrsLike, DateOrderName
from roadpace.tables.files.scratch import Scratch
from roadpace.tables.files.sources import find_files
from roadpace.tables.options import ReadOptions
from roadpace.traces.choice.row_choice import RowChoice
from roadpace.traces.collection import Traces
from roadpace.traces.ingest.inputs import TraceReader
from roadpace.traces.partitions import Partition
from roadpace.traces.source_types import TraceSource
from roadpace.traces.splitting import SplitRules

__all__ = ["Partition", "TraceSource", "Traces", "read_traces"]


def read_traces(
    source: TraceSource,
    *,
    id_column: str | int | None = None,
    vehicle_column: str | int | None = None,
    time_column: str | int | None = None,
    date_column: str | int | None = None,
    lon_column: str | int | None = None,
    lat_column: str | int | None = None,
    crs: CrsLike | None = None,
    timezone: str | None = None,
    date_order: DateOrderName | None = None,
    encoding: str | None = None,
    layer: str | None = None,
    interval_s: float | None = None,
    max_gap_s: float | None = None,
    max_stop_s: float | None = None,
    where: str | Sequence[str] | None = None,
    from_date: str | date | None = None,
    to_date: str | date | None = None,
    days: str | Sequence[str] | None = None,
    skip_dates: str | date | Iterable[str | date] | None = None,
    weekend: str | Sequence[str] | None = None,
    local_timezone: str | None = None,
    progress: Progress = silent,
) -> Traces:
    """Read GPS fixes, in one pass and in bounded memory, and group them into trips.

    Formats, columns and spellings are recognised. Where a file could mean two things, the error names the
    argument that settles it. `Traces.summary` tells how each file was understood.

    Parameters
    ----------
    source
        A file, folder or archive, a DataFrame or GeoDataFrame, or a list of them.
    id_column, vehicle_column, time_column, date_column, lon_column, lat_column
        A column's name, or its number from 1. `id_column` holds the trip's id, or any id that keeps vehicles
        apart; `date_column` is for dates that stand apart from the times of day.
    crs
        The coordinate system of files that state none, such as "EPSG:32616".
    timezone
        The zone of times that state none: an IANA name, an offset, or "local" for the zone where the fixes
        lie. The default is UTC.
    date_order
        "dmy", "mdy" or "ymd", for dates such as 01/07/2013.
    encoding
        The code page of text files that are not Unicode.
    layer
        The layer of a GeoPackage, or the sheet of a workbook.
    interval_s
        The seconds between positions, where a row holds a whole trip and only the time of its start.
    max_gap_s
        Split a trip where two fixes are further apart than this. By default the limit follows the sampling
        rate and the distance driven meanwhile.
    max_stop_s
        Split a trip where the vehicle stands for longer than this. The default is 300 seconds.
    where
        Use only the rows that meet this condition, or all of these: ``"occupied == 1"``, ``"speed < 130"``,
        ``"line not in (7, 12)"``. No trip is joined across rows that this or the next arguments leave out.
    from_date, to_date
        The first and the last local day to use, such as "2025-03-18".
    days
        The days of the week to use, such as "Tue-Thu", "weekday" or "weekend".
    skip_dates
        Days to leave out, such as "2025-04-18, 2025-04-21..2025-04-25".
    weekend, local_timezone
        What "weekend" means in `days`, and the zone of all these days. By default Saturday and Sunday, and
        the zone of the place. If you give them to `estimate`, give them here too.
    progress
        Called with "traces", the fixes read so far, and an estimate of their total.

    Returns
    -------
    Traces
        Its `notes`, which are also given as warnings, say what was guessed or skipped.

    Raises
    ------
    InputError
        If an input cannot be read, holds no fixes, or can be understood in more than one way.

    Examples
    --------
    >>> traces = roadpace.read_traces(roadpace.sample_region("kotka").traces)
    >>> traces.rows
    31363
    """
    columns = (id_column, vehicle_column, time_column, date_column, lon_column, lat_column)
    options = ReadOptions(*columns, crs, timezone, date_order, encoding, layer, interval_s)
    rules = SplitRules(max_gap_s, max_stop_s)
    choice = RowChoice.parse(
        where=where,
        from_date=from_date,
        to_date=to_date,
        days=days,
        skip_dates=skip_dates,
        weekend=weekend,
        local_timezone=local_timezone,
    )
    frames, paths = _inputs(source)
    scratch = Scratch()
    try:
        reader = TraceReader(options, choice, scratch, progress)
        reader.read_frames(frames)
        reader.read_files(find_files(paths))
        traces = reader.finish(rules)
    except BaseException:
        scratch.close()
        raise
    for note in traces.notes:
        warnings.warn(note, RoadpaceWarning, stacklevel=2)
    return traces


def _inputs(source: Any) -> tuple[list[pd.DataFrame], list[Path]]:
    is_one = isinstance(source, str | bytes | os.PathLike | pd.DataFrame | dict) or not isinstance(
        source, Iterable
    )
    items = [source] if is_one or hasattr(source, "read") or hasattr(source, "schema") else list(source)
    for item in items:
        if not isinstance(item, str | os.PathLike | pd.DataFrame):
            raise InputError(
                f"Traces are read from paths or pandas DataFrames, not from a {type(item).__name__}."
            )
    if not items or any(isinstance(item, str) and not item.strip() for item in items):
        raise InputError("No traces were given. Name a file or a folder.")
    frames = [item for item in items if isinstance(item, pd.DataFrame)]
    return frames, [Path(item).expanduser() for item in items if not isinstance(item, pd.DataFrame)]
