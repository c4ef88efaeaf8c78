"""A row for each edge, as CSV, GeoJSON or GeoParquet."""

import json
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from roadpace.arrays import Columns, Objects
from roadpace.output import table_file
from roadpace.output.exports.edge_times import EdgeTimes
from roadpace.roads.attributes import edge_attributes
from roadpace.roads.geometry import edge_lines

_DEGREE_DECIMALS = 7  # about a centimetre, and all that OSM stores
_BATCH_ROWS = 50_000  # a choice that bounds the memory


def write_csv(path: Path, times: EdgeTimes) -> int:
    """Write the edges with their lines in a column `wkt`. Return the number of rows."""
    columns = {
        name: values.round(4) if values.dtype.kind == "f" else values
        for name, values in _columns(times).items()
    }
    table_file.write_csv(path, {**columns, "wkt": as_wkt(edge_lines(times.fit.network))})
    return times.fit.network.edge_count


def write_geoparquet(path: Path, times: EdgeTimes) -> int:
    """Write the edges as GeoParquet. Return the number of rows."""
    frame = gpd.GeoDataFrame(_frame(times), geometry=edge_lines(times.fit.network), crs="EPSG:4326")
    frame.attrs["credit"] = times.fit.network.credit
    frame.to_parquet(path, index=False)
    return len(frame)


def write_geojson(path: Path, times: EdgeTimes) -> int:
    """Write the edges as one feature collection, a batch at a time. Return the number of rows."""
    frame, network = _frame(times), times.fit.network
    lines = shapely.transform(edge_lines(network), lambda points: points.round(_DEGREE_DECIMALS))
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write(f'{{"type":"FeatureCollection","credit":{json.dumps(network.credit)},"features":[')
        for first in range(0, len(frame), _BATCH_ROWS):
            batch = slice(first, first + _BATCH_ROWS)
            rows = frame.iloc[batch].to_json(orient="records", lines=True, double_precision=4).splitlines()
            features = (
                f'\n{{"type":"Feature","properties":{row},"geometry":{line}}}'
                for row, line in zip(rows, shapely.to_geojson(lines[batch]), strict=True)
            )
            file.write(("," if first else "") + ",".join(features))
        file.write("\n]}\n")
    return len(frame)


def as_wkt(lines: Objects) -> Objects:
    """Return lines in WGS 84 as well-known text."""
    return shapely.to_wkt(lines, rounding_precision=_DEGREE_DECIMALS)


def _columns(times: EdgeTimes) -> Columns:
    network = times.fit.network
    asked = {"period": times.period, "quantile": times.quantile}
    labels = {
        name: np.full(network.edge_count, value, dtype=object if isinstance(value, str) else np.float64)
        for name, value in asked.items()
        if value is not None
    }
    return {**edge_attributes(network), **labels, **times.columns()}


def _frame(times: EdgeTimes) -> pd.DataFrame:
    return pd.DataFrame(_columns(times)).astype({"trips": "Int64"})
