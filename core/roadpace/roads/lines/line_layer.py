"""Roads from a layer of lines: any file that GDAL reads, GeoParquet, or a GeoDataFrame."""

import warnings
import zipfile
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely

from roadpace.arrays import Bools, Ints, Objects, starts_from_counts
from roadpace.errors import InputError
from roadpace.roads.assembly.crs import to_wgs84
from roadpace.roads.assembly.tag_text import as_id, column_texts
from roadpace.roads.assembly.ways import OSM_CREDIT, Ways
from roadpace.roads.lines.field_choice import FieldChoice
from roadpace.roads.lines.line_fields import read_attributes
from roadpace.roads.lines.line_topology import join_lines
from roadpace.roads.lines.own_layer import own_rows, with_own_details
from roadpace.roads.projection import Projection
from roadpace.tables.argument_types import CrsLike
from roadpace.tables.files.gdal_paths import gdal_address
from roadpace.tables.files.layer_choice import road_layer
from roadpace.tables.files.unpacking import packing_of

_PACKED_SUFFIXES = (".shp", ".gpkg", ".geojson", ".json", ".fgb", ".gml", ".kml", ".tab")
_LATIN_1 = "ISO-8859-1"
_OSM_ID_FIELDS = ("osm_id", "osmid", "osm_way_id", "osm_nodes")


def read_road_layer(path: Path, layer: str | None) -> gpd.GeoDataFrame:
    """Return the named layer of a file, or else its one layer of roads."""
    try:
        if path.suffix.lower() in (".parquet", ".geoparquet"):
            return gpd.read_parquet(path)
        address = _layers_address(path)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Measured")  # M values are of no use here
            layer = road_layer(address, str(path), layer)
            table = _read_in_any_encoding(address, layer)
            if own_rows(table).any():  # its description ends with the credit
                description = (pyogrio.read_info(address, layer=layer)["layer_metadata"] or {}).get(
                    "DESCRIPTION", ""
                )
                table.attrs["credit"] = OSM_CREDIT if OSM_CREDIT in description else ""
    except InputError:
        raise
    except (RuntimeError, ValueError, OSError) as error:
        reason = str(error).split(";")[0].rstrip(".")
        raise InputError(
            f"{path} cannot be read as roads: {reason}. Give an OpenStreetMap file (.osm.pbf, .osm), "
            "GraphML, or a layer of lines such as a GeoPackage, Shapefile or GeoJSON."
        ) from error
    if not isinstance(table, gpd.GeoDataFrame):
        raise InputError(f"{path} is a table with no lines. If it holds GPS fixes, give it as the traces.")
    return table


def as_table(source: Any) -> gpd.GeoDataFrame:
    """Return a GeoDataFrame or GeoSeries as the former, and refuse anything else."""
    if isinstance(source, gpd.GeoSeries):
        return gpd.GeoDataFrame(geometry=source)
    if not isinstance(source, gpd.GeoDataFrame):
        raise InputError(
            f"Roads cannot be read from a {type(source).__name__}. "
            "Give a file's path, an osmnx graph, or a GeoDataFrame of lines."
        )
    return source


def ways_from_lines(table: gpd.GeoDataFrame, fields: FieldChoice, crs: CrsLike | None, source: str) -> Ways:
    """Return the roads of a table of lines. `crs` overrides the table's own."""
    if table.active_geometry_name is None:
        raise InputError(f"{source} has no geometry column. Choose one with set_geometry().")
    lines, row = _single_lines(table.geometry.to_numpy())
    if not len(lines):
        found = ", ".join(table.geom_type.dropna().unique()) or "nothing"
        raise InputError(f"{source} has no lines; it holds {found}. Give a layer of road centre lines.")
    cells = pd.DataFrame(table.drop(columns=table.active_geometry_name)).reset_index(drop=True)
    cells = cells.loc[:, ~cells.columns.duplicated()]
    attributes = read_attributes(cells, fields, source)
    is_road = np.array([any(kind) for kind in attributes.kinds])[attributes.kind]
    notes = [*table.attrs.get("notes", ()), *attributes.notes]
    if without_line := len(table) - len(np.unique(row)):
        notes.append(f"Features with no usable line: {without_line:,} left out.")
    if not is_road.all():
        notes.append(f"Paths and other lines that are not roads: {(~is_road).sum():,} left out.")
    lines, row = lines[is_road[row]], row[is_road[row]]
    if not len(lines):
        raise InputError(
            f"{source} holds only paths and other lines that are not roads. Check its --class-field."
        )

    x, y, height_m = shapely.get_coordinates(lines, include_z=True).T
    lon, lat = to_wgs84(x, y, table.crs if crs is None else crs, source)
    projection = Projection.around(lon, lat)
    start = starts_from_counts(shapely.get_num_coordinates(lines))
    xy = np.column_stack(projection.to_metres(lon, lat))
    own = own_rows(cells)[row]
    joined, mended = join_lines(start, xy, height_m, _on_ground(cells)[row], settled=own)
    ways = Ways(
        projection=projection,
        node_x=joined.xy[:, 0],
        node_y=joined.xy[:, 1],
        node_osm_id=np.zeros(len(joined.xy), dtype=np.int64),
        point_start=joined.start,
        point_node=joined.node,
        point_mark=np.zeros(len(joined.node), dtype=np.uint8),
        way_id=_way_ids(cells)[row],
        way_name=attributes.name[row],
        way_kind=attributes.kind[row],
        kinds=attributes.kinds,
        credit=OSM_CREDIT
        if any(name in cells for name in _OSM_ID_FIELDS)
        else str(table.attrs.get("credit", "")),
        notes=(*notes, *mended),
    )
    return with_own_details(ways, cells.iloc[row], start, xy) if own.any() else ways


def _read_in_any_encoding(address: str, layer: str) -> pd.DataFrame:
    """Read a layer whose text may not be encoded as it claims. At worst, some names get wrong letters."""
    # GDAL reports this encoding for a shapefile that declares none; most of those are UTF-8.
    is_undeclared = pyogrio.read_info(address, layer=layer)["encoding"] == _LATIN_1
    read = partial(pyogrio.read_dataframe, address, layer=layer, on_invalid="ignore")
    try:
        return read(encoding="UTF-8" if is_undeclared else None)
    except UnicodeDecodeError:
        table = read(encoding=_LATIN_1)
        table.attrs["notes"] = ["The text is not UTF-8, and is read as Latin-1. Check the street names."]
        return table


def _layers_address(path: Path) -> str:
    """Return the address under which GDAL finds the layers, which may lie within an archive."""
    path = path.resolve()
    if path.is_file() and packing_of(path) == ".gz":
        return f"/vsigzip/{path}"
    if path.suffix.lower() == ".zip" and zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            names = [PurePosixPath(name) for name in archive.namelist() if not name.startswith("__MACOSX")]
        layers = [name for name in names if name.suffix.lower() in _PACKED_SUFFIXES]
        if len(layers) == 1:
            return f"/vsizip/{path}/{layers[0]}"
        if len({name.parent for name in layers}) == 1 and layers[0].parent.name:
            return f"/vsizip/{path}/{layers[0].parent}"
    return gdal_address(path)


def _single_lines(shapes: Objects) -> tuple[Objects, Ints]:
    """Return the simple lines within these shapes, and the row that each comes from."""
    row = np.arange(len(shapes))
    while (shapely.get_type_id(shapes) > shapely.GeometryType.POLYGON).any():
        shapes, parent = shapely.get_parts(shapes, return_index=True)
        row = row[parent]
    kinds = (shapely.GeometryType.LINESTRING, shapely.GeometryType.LINEARRING)
    with np.errstate(invalid="ignore"):
        length = shapely.length(shapes)
    usable = np.isin(shapely.get_type_id(shapes), kinds) & np.isfinite(length) & (length > 0)
    return shapes[usable], row[usable]


def _way_ids(cells: pd.DataFrame) -> Ints:
    """Return each row's OSM way if the layer says, and else its position."""
    column = next((name for name in ("osm_id", "osmid") if name in cells), None)
    return np.arange(len(cells)) if column is None else np.array([as_id(cell) for cell in cells[column]])


def _on_ground(cells: pd.DataFrame) -> Bools:
    on_ground = np.ones(len(cells), dtype=np.bool_)
    for name in cells.columns:
        if str(name).lower() in ("bridge", "tunnel", "layer"):
            level = column_texts(cells, name).str.lower()
            on_ground &= level.isin(("", "no", "n", "f", "false", "0")).to_numpy()
    return on_ground
