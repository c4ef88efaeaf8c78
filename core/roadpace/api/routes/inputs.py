"""The points and lines that users give to `matrix` and `compare`."""

import os
import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from roadpace.api.features import given_features, given_lines
from roadpace.api.routes.results import Route
from roadpace.arrays import Floats, row_of_each, starts_from_counts
from roadpace.errors import InputError, RoadpaceWarning
from roadpace.matching.place_lines import place_lines
from roadpace.roads.network import Network
from roadpace.roads.paths import Paths
from roadpace.tables.argument_types import CrsLike
from roadpace.tables.whole.request import TableRequest

MAX_COMPARED = 100  # a choice: the covariance of every pair of routes is worked out
_SLIVER_M = 5.0  # a choice: about a car's length, so no real drive into a side street
_ID_COLUMNS = ("id", "name")


class Points(NamedTuple):
    """Named points. A row of `lon_lat` is NaN where the position is missing."""

    ids: NDArray[Any]
    lon_lat: Floats


def given_routes(
    network: Network, lines: Any, layer: str | None, crs: CrsLike | None, encoding: str | None
) -> tuple[Paths, list[str]]:
    """Return the paths and names of the lines that can be placed on the roads."""
    if isinstance(lines, Sequence) and not isinstance(lines, str):
        lines = [line.geometry if isinstance(line, Route) else line for line in lines]
    frame = given_lines(network, lines, layer, crs, encoding)
    if len(frame) > MAX_COMPARED:
        raise InputError(
            f"{len(frame):,} lines are too many to compare side by side; the limit is {MAX_COMPARED}. "
            "Use `predict` to time many lines."
        )
    given = frame[column] if (column := _column(frame, ("name",))) else [None] * len(frame)
    names = np.array([f"line {row}" if pd.isna(name) else str(name) for row, name in enumerate(given, 1)])
    placed = place_lines(network, frame.geometry.to_numpy(), 1)
    usable = placed.placed
    failures = "; ".join(
        f"{name}: {reason}" for name, reason in zip(names[~usable][:5], placed.reason[~usable], strict=False)
    )
    if not usable.any():
        raise InputError(
            f"No line could be placed on the model's roads ({failures}). Check that they follow them."
        )
    if failures:
        message = f"{np.count_nonzero(~usable)} of {len(frame)} lines were left out ({failures})."
        warnings.warn(message, RoadpaceWarning, stacklevel=3)
    return _without_slivers(network, placed.paths), names[usable].tolist()


def read_points(source: Any, id_column: str | None, role: str, request: TableRequest) -> Points:
    """Return the points of a file, table, dict or list."""
    is_file = isinstance(source, str | os.PathLike)
    label = str(source) if is_file else f"The table of {role}"
    if isinstance(source, Mapping):
        points = read_points(list(source.values()), None, role, request)
        return points._replace(ids=np.fromiter(source, dtype=object))
    is_table = is_file or isinstance(source, pd.DataFrame | gpd.GeoSeries)
    frame = given_features(source if is_table else _as_shapes(source, role), request, label)
    lon_lat = _middles(frame.geometry.to_numpy())
    is_gtfs = "stop_lat" in frame
    column = _column(frame, (id_column,) if id_column else _ID_COLUMNS + ("stop_id",) * is_gtfs)
    if id_column and column is None:
        raise InputError(
            f"{label} has no column '{id_column}'. Give --id-column (id_column) one of: "
            f"{', '.join(map(str, frame))}."
        )
    ids = frame[column] if column else frame.index.to_flat_index()
    return Points(ids.to_numpy() if ids.dtype == np.int64 else ids.to_numpy(object, na_value=None), lon_lat)


def _without_slivers(network: Network, paths: Paths) -> Paths:
    """Drop the tiny there-and-back in a side street by which a placed line can slip round a banned turn."""
    path, is_tiny = row_of_each(paths.edge_start), paths.leave_m - paths.enter_m < _SLIVER_M
    turns_back = (network.edge_twin[paths.edges[:-1]] == paths.edges[1:]) & (path[:-1] == path[1:])
    is_whole_path = np.diff(paths.edge_start)[path[1:]] == 2
    there = np.flatnonzero(
        turns_back & is_tiny[:-1] & is_tiny[1:] & (paths.enter_m[:-1] == 0) & ~is_whole_path
    )
    kept = np.setdiff1d(np.arange(len(path)), [there, there + 1])
    start = starts_from_counts(np.bincount(path[kept], minlength=len(paths)))
    return Paths(start, paths.edges[kept], paths.enter_m[kept], paths.leave_m[kept])


def _column(frame: pd.DataFrame, wanted: Sequence[str]) -> Any:
    """Return the first of these columns that the table has, whatever its case and spacing."""
    if wanted[0] in frame:
        return wanted[0]
    names = {_plain(name): name for name in frame}
    return next((names[_plain(name)] for name in wanted if _plain(name) in names), None)


def _plain(name: object) -> str:
    return re.sub(r"[\s_-]", "", str(name).lower())


def _as_shapes(source: Any, role: str) -> Any:
    try:
        return [item if isinstance(item, shapely.Geometry) else shapely.Point(item) for item in source]
    except (TypeError, ValueError) as error:
        raise InputError(
            f"Give the {role} as a list of (longitude, latitude) pairs, a table or a file."
        ) from error


def _middles(shapes: NDArray[Any]) -> Floats:
    """Return a position for each shape; a layer may store its points as multipoints."""
    lon_lat = np.full((len(shapes), 2), np.nan)
    coordinates, row = shapely.get_coordinates(shapely.point_on_surface(shapes), return_index=True)
    lon_lat[row] = coordinates
    return lon_lat
