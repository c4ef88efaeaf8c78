"""Between users' GeoDataFrames or layer files, and our arrays."""

import os
import warnings
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

from roadpace.arrays import Columns, Objects
from roadpace.errors import InputError, RoadpaceWarning
from roadpace.roads.network import Network
from roadpace.tables.argument_types import CrsLike
from roadpace.tables.files.code_pages import Place
from roadpace.tables.files.layer_choice import LINES, POINTS
from roadpace.tables.options import ReadOptions, option
from roadpace.tables.whole.features import WGS84, read_features
from roadpace.tables.whole.request import TableRequest

_FAR_DEGREES, _TIMES_NEARER = 0.5, 10  # judgements: beyond a city, and too much nearer to be chance


def centre_of(network: Network) -> Place:
    """Return the place in whose code page a user's tables are likely to be."""
    return network.projection.centre_lon, network.projection.centre_lat


def given_lines(
    network: Network, source: Any, layer: str | None, crs: CrsLike | None, encoding: str | None
) -> gpd.GeoDataFrame:
    """Return the user's lines in WGS 84."""
    request = TableRequest(layer, encoding, crs, LINES, centre_of(network))
    return given_features(source, request, "The table of lines")


def given_features(source: Any, request: TableRequest, label: str) -> gpd.GeoDataFrame:
    """Return a file, a table or shapely shapes as a GeoDataFrame in WGS 84, and warn of what was guessed."""
    what, given_crs = request.wanted.what, ReadOptions(crs=request.crs).given_crs
    if not isinstance(source, str | os.PathLike | pd.DataFrame):
        try:
            source = gpd.GeoDataFrame(geometry=gpd.GeoSeries(source))
        except (TypeError, ValueError) as error:
            raise InputError(f"Give the {what} as a file, a GeoDataFrame or shapely shapes.") from error
    table = read_features(source, request, label)
    dimension = 0 if request.wanted.shapes == POINTS.shapes else 1
    if not (shapely.get_dimensions(table.frame.geometry.to_numpy()) == dimension).any():
        causes = "".join(f"{note} " for note in table.notes)
        raise InputError(f"{table.name} holds no {what}. {causes}Give a layer or a table of {what}.")
    frame = _in_wgs84(table.frame, given_crs, table.name)
    for note in (*table.notes, *_swapped(frame, request.near)):
        warnings.warn(f"{table.name}: {note}", RoadpaceWarning, stacklevel=5)
    return frame


def _swapped(frame: gpd.GeoDataFrame, centre: Place | None) -> tuple[str, ...]:
    """Say so if most positions are far from the roads, and would be near them the other way round."""
    xy = shapely.get_coordinates(frame.geometry.to_numpy())
    if centre is None or not len(xy):
        return ()
    as_given, turned = (np.hypot(*(each - centre).T) for each in (xy, xy[:, ::-1]))
    if np.mean((as_given > _FAR_DEGREES) & (turned < as_given / _TIMES_NEARER)) <= 0.5:
        return ()
    return (
        "Longitude and latitude seem to be swapped: the positions are far from the roads, and near them the "
        "other way round. Exchange the columns' names; in a pair or a shape, put the longitude first.",
    )


def _in_wgs84(frame: gpd.GeoDataFrame, given: pyproj.CRS | None, name: str) -> gpd.GeoDataFrame:
    """Transform from the stated CRS; from the given one if there is none, or it cannot be right."""
    xy = shapely.get_coordinates(frame.geometry.to_numpy())
    are_degrees = not len(xy) or np.mean((np.abs(xy) <= (360, 90)).all(axis=1)) >= 0.5
    crs = frame.crs
    if crs is None or (crs.is_geographic and not are_degrees):
        if given is None and not are_degrees:
            raise InputError(
                f"{name} has no CRS that fits: its coordinates are not degrees. Name it with "
                f"{option('crs', 'EPSG:CODE')}."
            )
        crs = WGS84 if given is None or (given.is_projected and are_degrees) else given
    try:
        return frame.set_crs(crs, allow_override=True).to_crs(WGS84)
    except (pyproj.exceptions.ProjError, shapely.errors.ShapelyError):
        raise InputError(f"The shapes of {name} cannot be placed on the Earth. Set its CRS again.") from None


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
