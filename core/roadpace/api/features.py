"""Between users' GeoDataFrames or layer files, and our arrays."""

import os
from pathlib import Path
from typing import Any, Literal

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely

from roadpace.arrays import Columns, Objects
from roadpace.errors import InputError
from roadpace.tables.files.gdal_paths import gdal_address
from roadpace.tables.files.layer_choice import feature_layer

WGS84 = "EPSG:4326"
Kind = Literal["line", "point"]

_DIMENSIONS = {"point": 0, "line": 1}


def read_features(source: Any, kind: Kind, layer: str | None = None) -> gpd.GeoDataFrame:
    """Return a layer file, a GeoDataFrame, or shapely shapes as a GeoDataFrame in WGS 84."""
    is_file = isinstance(source, str | os.PathLike)
    label = str(source) if is_file else f"The table of {kind}s"
    frame = _read_file(Path(source).expanduser(), kind, layer) if is_file else _as_frame(source, kind)
    if not isinstance(frame, gpd.GeoDataFrame) or frame.active_geometry_name is None:
        raise InputError(
            f"{label} has no geometry. Give a layer of {kind}s, such as a GeoPackage or GeoJSON."
        )
    if not (shapely.get_dimensions(frame.geometry.to_numpy()) == _DIMENSIONS[kind]).any():
        raise InputError(f"{label} holds no {kind}s. Give a layer of {kind}s.")
    if frame.crs is not None:
        return frame.to_crs(WGS84)
    west, south, east, north = frame.total_bounds
    if max(-west, east) > 360 or max(-south, north) > 90:
        raise InputError(f"{label} has no CRS, and its coordinates are not degrees. Set its CRS first.")
    return frame.set_crs(WGS84)


def frame_of(columns: Columns, geometry: Objects | None) -> gpd.GeoDataFrame:
    """Return our columns and WGS 84 shapes as a GeoDataFrame, with times marked as UTC."""
    frame = gpd.GeoDataFrame(columns, geometry=geometry, crs=WGS84)
    for name in frame.select_dtypes("datetime"):
        frame[name] = frame[name].dt.tz_localize("UTC")
    return frame


def columns_of(frame: pd.DataFrame) -> Columns:
    """Return a table's columns, other than its shapes, as arrays. No value changes its meaning."""
    columns: Columns = {}
    for name, values in frame.items():
        if isinstance(values.dtype, pd.DatetimeTZDtype):
            columns[str(name)] = values.dt.tz_convert(None).to_numpy()
        elif values.dtype.kind == "M":  # our writers take datetime64 for UTC, and these times have no zone
            columns[str(name)] = values.dt.strftime("%Y-%m-%dT%H:%M:%S").to_numpy(object, na_value=None)
        elif values.dtype.kind in "iub" and values.hasnans:
            columns[str(name)] = np.ma.masked_array(values.fillna(values.dtype.type(0)), values.isna())
        elif values.dtype.kind in "iubf":
            columns[str(name)] = values.to_numpy()
        elif values.dtype.name != "geometry":
            columns[str(name)] = values.to_numpy(object, na_value=None)
    return columns


def _as_frame(source: Any, kind: Kind) -> pd.DataFrame:
    if isinstance(source, pd.DataFrame):
        return source
    try:
        return gpd.GeoDataFrame(geometry=gpd.GeoSeries(source))
    except (TypeError, ValueError) as error:
        raise InputError(f"Give the {kind}s as a file, a GeoDataFrame or shapely shapes.") from error


def _read_file(path: Path, kind: Kind, layer: str | None) -> pd.DataFrame:
    if not path.exists():
        raise InputError(f"There is no file {path}. Check the path.")
    try:
        if path.suffix.lower() in (".parquet", ".geoparquet"):
            return gpd.read_parquet(path)
        address = gdal_address(path)
        chosen = feature_layer(address, str(path), layer, kind)
        # Through Arrow, a column of whole numbers with gaps stays whole, so long ids keep every digit.
        whole_numbers = {"types_mapper": lambda type_: pd.Int64Dtype() if type_ == "int64" else None}
        return pyogrio.read_dataframe(
            address, layer=chosen, use_arrow=True, arrow_to_pandas_kwargs=whole_numbers
        )
    except InputError:
        raise
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, ValueError, OSError) as error:
        raise InputError(
            f"Cannot read {kind}s from {path} ({error}). Give a GeoPackage, GeoJSON or Shapefile."
        ) from error
