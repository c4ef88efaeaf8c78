"""Tables whose columns have types: Parquet, Arrow files, GIS layers and DataFrames."""

import json
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

from roadpace.errors import RoadpaceError
from roadpace.tables.files.gdal_paths import gdal_address
from roadpace.tables.files.layer_choice import trace_layer
from roadpace.tables.files.sources import DamagedError, NoRowsError, Source
from roadpace.tables.raw_table import RawChunk, RawTable, arrow_column, unique_names

# Judgements. The first chunk is smaller, as it has every column.
FIRST_ROWS, BATCH_ROWS = 1 << 15, 1 << 17


def read_parquet(source: Source) -> RawTable:
    """Open a Parquet or GeoParquet file."""
    import pyarrow.parquet

    with decoding(source.name):
        stream = source.stream if source.on_disk else source.local_path(".parquet")
        file = pyarrow.parquet.ParquetFile(stream, buffer_size=1 << 20, pre_buffer=False)
        crs, roles = _geoparquet((file.schema_arrow.metadata or {}).get(b"geo"))
    # A partitioned data set keeps a column in its folders' names: vehicle=12/part-0.parquet.
    folders = source.name.replace("\\", "/").split("/")[:-1]
    constants = dict(folder.split("=", 1) for folder in folders if "=" in folder)

    def chunks(rows: int, columns: list[str] | None) -> Iterator[RawChunk]:
        return _chunks(file.iter_batches(rows, columns=columns, use_threads=False), source.name, constants)

    first = next(chunks(FIRST_ROWS, None))

    def rest(wanted: Sequence[str]) -> Iterator[RawChunk]:
        if len(first.lines) == file.metadata.num_rows:
            return
        names = file.schema_arrow.names
        needed = [
            name for name in names if any(each == name or each.startswith(f"{name}.") for each in wanted)
        ]
        for chunk in chunks(BATCH_ROWS, needed if names == unique_names(names) else None):
            done = max(len(first.lines) + 1 - int(chunk.lines[0]), 0)
            yield RawChunk({name: chunk.columns[name][done:] for name in wanted}, chunk.lines[done:])

    if roles and f"{roles['point']}.x" in first.columns:
        roles = {"lon": f"{roles['point']}.x", "lat": f"{roles['point']}.y"}
    return RawTable("GeoParquet" if roles else "Parquet", first, rest, crs=crs, roles=roles)


def _geoparquet(metadata: bytes | None) -> tuple[str | None, dict[str, str]]:
    if metadata is None:
        return None, {}
    geo = json.loads(metadata)
    crs = geo["columns"][geo["primary_column"]].get("crs", "OGC:CRS84")
    return json.dumps(crs) if isinstance(crs, dict) else crs, {"point": geo["primary_column"]}


def read_arrow_file(source: Source) -> RawTable:
    """Open an Arrow or Feather file."""
    with decoding(source.name):
        file = pa.ipc.open_file(source.stream if source.on_disk else source.local_path(".arrow"))
        crs, roles = _geoparquet((file.schema.metadata or {}).get(b"geo"))
    chunks = _chunks(map(file.get_batch, range(file.num_record_batches)), source.name, {})
    return RawTable("Arrow", next(chunks), lambda _: chunks, crs=crs, roles=roles)


def read_point_layer(source: Source, suffix: str, layer: str | None) -> RawTable:
    """Open the layer of points, or of trips, of a GeoPackage, Shapefile or FlatGeobuf file."""
    import pyogrio

    with decoding(source.name), _keeping_measures():
        path = gdal_address(source.local_path(suffix))
        layer = trace_layer(path, source.name, layer)
        info = pyogrio.read_info(path, layer=layer)

    def batches() -> Iterator[pa.RecordBatch]:
        # As text, a time shows whether it has a zone.
        with ExitStack() as stack:
            with _keeping_measures():
                opened = pyogrio.open_arrow(path, layer=layer, use_pyarrow=True, datetime_as_string=True)
                _, reader = stack.enter_context(opened)
            yield from reader

    chunks = _chunks(batches(), source.name, {})
    first = next(chunks)
    roles = {"point": info["geometry_name"] or "wkb_geometry"} if info["geometry_type"] else {}
    crs = None if "Undefined" in str(info["crs"]) else info["crs"]
    return RawTable(f"{info['driver']} layer {layer!r}", first, lambda _: chunks, crs=crs, roles=roles)


@contextmanager
def _keeping_measures() -> Iterator[None]:
    """Silence pyogrio's warning that it drops M values: through Arrow, they arrive."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Measured")
        yield


def read_frame(frame: pd.DataFrame) -> RawTable:
    """Open a DataFrame or GeoDataFrame. An index that has a name, or holds times, counts as a column."""
    geometry = getattr(frame, "active_geometry_name", None)
    crs = frame.crs.to_wkt() if geometry is not None and frame.crs else None
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    levels = [
        each
        for each in levels
        if each.name not in frame and (each.name or isinstance(each, pd.DatetimeIndex))
    ]
    names = unique_names([*frame.columns, *(each.name or "index time" for each in levels)])
    series = [*(frame.iloc[:, place] for place in range(frame.shape[1])), *map(pd.Series, levels)]
    by_name = dict(zip(names, series, strict=True))

    def chunk(start: int, count: int, wanted: Sequence[str]) -> RawChunk:
        columns = {name: _frame_column(by_name[name].iloc[start : start + count]) for name in wanted}
        return RawChunk(columns, np.arange(start, min(start + count, len(frame))) + 1)

    def rest(wanted: Sequence[str]) -> Iterator[RawChunk]:
        return (chunk(start, BATCH_ROWS, wanted) for start in range(FIRST_ROWS, len(frame), BATCH_ROWS))

    roles = {} if geometry is None else {"point": names[list(frame.columns).index(geometry)]}
    return RawTable(type(frame).__name__, chunk(0, FIRST_ROWS, names), rest, crs=crs, roles=roles)


def _frame_column(values: Any) -> pa.Array:
    if values.dtype.name == "geometry":
        return pa.array(shapely.to_wkb(values.to_numpy()), pa.binary())
    return arrow_column(values)


def _chunks(batches: Iterable[pa.RecordBatch], name: str, constants: dict[str, str]) -> Iterator[RawChunk]:
    rows = 0
    with decoding(name):
        for batch in batches:
            table = pa.table([batch[each] for each in range(batch.num_columns)], batch.schema.names).flatten()
            table.validate(full=True)
            columns = dict(
                zip(unique_names(table.column_names), map(arrow_column, table.columns), strict=True)
            )
            in_folders = {key: pa.repeat(value, len(table)) for key, value in constants.items()}
            if len(table):
                yield RawChunk(in_folders | columns, np.arange(rows, rows + len(table)) + 1)
            rows += len(table)
    if not rows:
        raise NoRowsError(f"{name} has no rows.")


@contextmanager
def decoding(name: str) -> Iterator[None]:
    """Turn what Arrow and GDAL raise on a damaged file into a clear error."""
    try:
        yield
    except (RoadpaceError, MemoryError):
        raise
    except (pa.ArrowException, OSError, RuntimeError, ValueError, LookupError, TypeError) as error:
        cause = str(error).partition("\n")[0].rstrip(".")
        raise DamagedError(
            f"Cannot read {name}: {cause}. Check that it is whole, or export it again."
        ) from None
