"""A table with a shape in each row: its format's own, or those that its columns spell out."""

import os
import re
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

from roadpace.arrays import Bools
from roadpace.errors import InputError
from roadpace.tables.cells import shown
from roadpace.tables.column_names import LOOSE, rank, ranked, words_of
from roadpace.tables.files.code_pages import Place
from roadpace.tables.files.sources import NotTracesError
from roadpace.tables.formats.typed_tables import read_frame
from roadpace.tables.options import ReadOptions
from roadpace.tables.positions import find_positions
from roadpace.tables.preview import Preview
from roadpace.tables.shapes import as_shapes
from roadpace.tables.whole.request import Table, TableRequest
from roadpace.tables.whole.table import read_table

WGS84 = "EPSG:4326"
_SAMPLE_CELLS = 20  # from which a column is told to hold shapes; a judgement
_TOTAL = re.compile(r"(?i)(grand )?(totals?|totaal|totale|sum|summe|gesamt|итого|合计|合計):?")
_SHAPE_CURE = "Give a GIS layer, or a column of WKT. If it holds GPS fixes, give it as the traces."


def read_features(source: str | os.PathLike[str] | pd.DataFrame, request: TableRequest, label: str) -> Table:
    """Return a table whose frame is a GeoDataFrame, in the CRS that the source states, if any.

    `label` names a DataFrame in messages. The user's own columns of a text file stay text.
    """
    if isinstance(source, pd.DataFrame):
        return _with_shapes(Table(label, source), request)
    table = _without_total(_with_shapes(read_table(source, request, numbers=False), request))
    if table.is_guessed and request.near is None and (near := place_of(table.frame, request.crs)):
        return read_features(source, replace(request, near=near), label)
    return table


def place_of(frame: gpd.GeoDataFrame, crs: object = None) -> Place | None:
    """Return the middle of a table's shapes, if that can be told. `crs` overrides the table's own."""
    xy = shapely.get_coordinates(frame.geometry.to_numpy()[:: max(len(frame) // 1000, 1)])
    xy = xy[np.isfinite(xy).all(axis=1)]
    if not len(xy):
        return None
    try:
        to_degrees = pyproj.Transformer.from_crs(crs or frame.crs or WGS84, WGS84, always_xy=True)
    except pyproj.exceptions.ProjError:
        return None
    lon, lat = to_degrees.transform(*xy[np.argsort(xy[:, 0])[len(xy) // 2]])
    return (lon, lat) if abs(lon) <= 180 and abs(lat) <= 90 else None


def _without_total(table: Table) -> Table:
    """Leave out a spreadsheet's last row of sums. With a shape, "Total" is a filling station."""
    frame = table.frame
    if len(frame) < 2 or frame.geometry.iloc[-1] is not None:
        return table
    if not any(isinstance(cell, str) and _TOTAL.fullmatch(cell) for cell in frame.iloc[-1]):
        return table
    return table._replace(frame=frame.iloc[:-1], notes=(*table.notes, "The last row, a total, is left out."))


def _with_shapes(table: Table, request: TableRequest) -> Table:
    frame = table.frame
    if isinstance(frame, gpd.GeoDataFrame) and frame.active_geometry_name is not None:
        return table
    if frame.empty:
        cure = " ".join(table.notes) or f"Give {request.wanted.formats}."
        raise InputError(f"{table.name} cannot be read as {request.wanted.what}: it has no rows. {cure}")
    if not frame.columns.is_unique:
        raise InputError(f"{table.name} has two columns of the same name. Rename one.")
    is_points = request.wanted.shapes == ("Point",)
    axes = _axes(frame, table.name) if is_points else None
    column = None if axes else _shape_column(table, 0 if is_points else 1)
    if column is not None:
        return _from_cells(table, column)
    if is_points:
        return _from_positions(table, axes or {}, request)
    raise InputError(
        f"{table.name} has no geometry, so no lines; its columns are {_listing(frame)}. {_SHAPE_CURE}"
    )


def _listing(frame: pd.DataFrame) -> str:
    return ", ".join(map(shown, frame.columns[:30]))


def _shape_column(table: Table, dimension: int) -> object:
    """Return the column of shapes: by its values, and among several by its name."""
    fits = {}
    for name, cells in table.frame.items():
        if cells.dtype.kind == "O":
            top = cells[cells.notna() & cells.map(lambda cell: not isinstance(cell, str) or cell != "")]
            found = shapely.get_dimensions(as_shapes(top[:_SAMPLE_CELLS]))
            if (found >= 0).any():
                fit = -1 if str(name).lower() == "wkt" else rank(str(name), "point")
                fits[name] = (dimension not in found, 3 * LOOSE if fit is None else fit)
    best = [name for name, fit in fits.items() if fit == min(fits.values())]
    if len(best) > 1:
        raise InputError(
            f"Columns {' and '.join(map(shown, best[:4]))} of {table.name} all hold shapes. Name the one to "
            "read 'geometry'."
        )
    return best[0] if best else None


def _from_cells(table: Table, column: object) -> Table:
    cells = table.frame[column]
    shapes = as_shapes(cells)
    srids = set(shapely.get_srid(shapes).tolist()) - {0, -1}
    if len(srids) > 1:
        raise InputError(f"The shapes of {table.name} have different SRIDs. Transform them into one.")
    notes = table.notes
    if damaged := np.count_nonzero(shapely.is_missing(shapes) & cells.notna() & (cells != "")):
        notes += (f"Cells of {shown(column)} that hold no readable shape: {damaged:,}.",)
    is_text = pd.api.types.infer_dtype(cells) == "string" and str(column).lower() not in ("geometry", "geom")
    frame = table.frame if is_text else table.frame.drop(columns=column)
    crs = _stated_crs(f"EPSG:{srids.pop()}" if srids else table.crs, table.name)
    return table._replace(frame=_geo_frame(frame, shapes, crs), notes=notes)


def _stated_crs(text: str | None, name: str) -> pyproj.CRS | None:
    try:
        return pyproj.CRS.from_user_input(text) if text else None
    except pyproj.exceptions.CRSError:
        raise InputError(f"{name} states a CRS that is not known, {shown(text)}. Correct it.") from None


def _geo_frame(frame: pd.DataFrame, shapes: object, crs: object) -> gpd.GeoDataFrame:
    frame = pd.DataFrame(frame).rename(columns={"geometry": "input_geometry"})
    return gpd.GeoDataFrame(frame, geometry=gpd.array.from_shapely(shapes), crs=crs)


def _axes(frame: pd.DataFrame, name: str) -> dict[str, str] | None:
    """Return the columns of longitude and latitude, if their names tell them; stop_lon is one too."""
    names = [" ".join(str(each).split()) for each in frame.columns]
    for roles in (("lon", "lat"), ("x", "y")):
        east, north = ([each for fit, each in ranked(names, role) if fit < LOOSE] for role in roles)
        if east and north:
            return {"lon": east[0], "lat": north[0]}
    for roles in (("lon", "lat"), ("x", "y")):
        worded = [
            [each for each in names if any(_is_named(word, role) for word in _telling_words(each))]
            for role in roles
        ]
        if all(worded):
            if len(worded[0] + worded[1]) > 2:
                raise InputError(
                    f"{name} has several positions in a row ({', '.join(map(shown, worded[0][:4]))}). Name "
                    "the columns of the one to read lon and lat."
                )
            if worded[0] != worded[1]:
                return {"lon": worded[0][0], "lat": worded[1][0]}
    return None


def _telling_words(name: str) -> list[str]:
    return [word for word in words_of(name) if word not in ("lo", "la")]  # articles, in a longer name


def _is_named(name: str, role: str) -> bool:
    fit = rank(name, role)
    return fit is not None and fit < LOOSE


def _from_positions(table: Table, axes: dict[str, str], request: TableRequest) -> Table:
    """Read positions as those of traces are read: in any spelling, units and coordinate system."""
    frame = pd.DataFrame(table.frame).reset_index(drop=True)
    has_header = any(not str(name).isdecimal() for name in frame.columns)
    raw = replace(read_frame(frame), roles=axes, crs=table.crs, has_header=has_header)
    try:
        positions = find_positions(
            Preview(table.name.replace("The table of", "the table of"), raw, ReadOptions(crs=request.crs))
        )
    except NotTracesError:
        raise InputError(
            f"{table.name} needs the columns lon and lat, or a column of WKT; its columns are "
            f"{_listing(frame)}."
        ) from None
    except InputError as error:
        cause, names_columns, _ = str(error).replace(" Name them with --", " Give --").partition(" Give --l")
        if not names_columns:
            raise
        raise InputError(f"{cause} Put the longitude in a column lon, and the latitude in lat.") from None
    chunks = (raw.first, *raw.rest(positions.names))
    lon, lat = np.hstack([positions.to_degrees(*positions.as_written(each.columns)) for each in chunks])
    points = np.where(np.isfinite(lon + lat), shapely.points(np.nan_to_num(lon), np.nan_to_num(lat)), None)
    notes = (*table.notes, positions.sentence()) if positions.deduction else table.notes
    notes += _shifted_rows(frame, np.isnan(lon + lat)) if has_header else ()
    return table._replace(frame=_geo_frame(table.frame, points, WGS84), notes=notes)


def _shifted_rows(frame: pd.DataFrame, is_unread: Bools) -> tuple[str, ...]:
    """Say so if rows without a position have cells beyond the header, whose columns are named by number."""
    extra = [name for place, name in enumerate(frame, 1) if name == str(place)]
    count = np.count_nonzero(is_unread & frame[extra].ne("").any(axis=1))
    if not count or extra[-1] != frame.columns[-1]:
        return ()
    return (
        f"Rows with no position have up to {frame.shape[1]} cells, but the header has "
        f"{frame.shape[1] - len(extra)}: {count:,} of them. Put values that hold the separator, such as a "
        "name with a comma, in double quotes.",
    )
