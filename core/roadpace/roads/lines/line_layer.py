"""Roads from a layer of lines: a GIS layer, a table with a column of shapes, or a GeoDataFrame."""

from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from roadpace.arrays import Bools, Ints, Objects, starts_from_counts
from roadpace.clock.zones import country_at
from roadpace.errors import InputError
from roadpace.roads import limits
from roadpace.roads.assembly.crs import to_wgs84
from roadpace.roads.assembly.tag_text import as_id, column_texts
from roadpace.roads.assembly.ways import OSM_CREDIT, Ways
from roadpace.roads.lines.field_choice import FieldChoice
from roadpace.roads.lines.line_fields import read_attributes
from roadpace.roads.lines.line_topology import join_lines
from roadpace.roads.lines.overture import is_overture, with_plain_fields
from roadpace.roads.lines.own_layer import own_rows, with_own_details
from roadpace.roads.projection import Projection
from roadpace.tables.argument_types import CrsLike
from roadpace.tables.files.layer_choice import ROADS
from roadpace.tables.whole.features import place_of, read_features
from roadpace.tables.whole.request import Table, TableRequest

_OSM_ID_FIELDS = ("osm_id", "osmid", "osm_way_id", "osm_nodes")


def read_road_layer(path: Path, layer: str | None, crs: CrsLike | None, encoding: str | None) -> Table:
    """Return the named layer of a file, or else its one layer of roads."""
    request = TableRequest(layer, encoding, crs, ROADS, max_bytes=limits.MOST_FILE_BYTES)
    return read_features(path, request, str(path))


def as_table(source: Any, label: str) -> Table:
    """Return a GeoDataFrame, a GeoSeries or a DataFrame with WKT as a table, and refuse anything else."""
    if isinstance(source, gpd.GeoSeries):
        source = gpd.GeoDataFrame(geometry=source)
    if not isinstance(source, pd.DataFrame):
        raise InputError(
            f"Roads cannot be read from a {type(source).__name__}. "
            "Give a file's path, an osmnx graph, or a GeoDataFrame of lines."
        )
    return read_features(source, TableRequest(wanted=ROADS), label)


def ways_from_lines(given: Table, fields: FieldChoice, crs: CrsLike | None, source: str) -> Ways:
    """Return the roads of a table of lines. `crs` overrides the table's own."""
    table, notes = given.frame, list(given.notes)
    # roadpace ends the description of its own layer with the credit.
    is_from_osm = any(name in table for name in _OSM_ID_FIELDS) or OSM_CREDIT in given.description
    if is_overture(table):
        table, on_rules = with_plain_fields(table, source)
        notes, is_from_osm = notes + on_rules, True
    lines, row = _single_lines(table.geometry.to_numpy())
    if not len(lines):
        found = ", ".join(table.geom_type.dropna().unique()) or "nothing"
        raise InputError(f"{source} has no lines; it holds {found}. Give a layer of road centre lines.")
    cells = pd.DataFrame(table.drop(columns=table.active_geometry_name)).reset_index(drop=True)
    cells = cells.loc[:, ~cells.columns.duplicated()]
    place = place_of(table, crs)
    attributes = read_attributes(cells, fields, source, country_at(*place) if place else "")
    is_road = np.array([any(kind) for kind in attributes.kinds])[attributes.kind]
    notes += attributes.notes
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
        credit=OSM_CREDIT if is_from_osm else "",
        notes=(*notes, *mended),
    )
    return with_own_details(ways, cells.iloc[row], start, xy) if own.any() else ways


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
