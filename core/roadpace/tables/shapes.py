"""Cells to shapes: WKT, WKB, hexadecimal WKB or GeoJSON."""

import re
from collections.abc import Iterable

import numpy as np
import shapely

from roadpace.arrays import Objects

_KINDS = "(MULTI)?(POINT|LINESTRING|POLYGON|GEOMETRYCOLLECTION)"
_WKT = rf"(SRID=\d+;\s*)?{_KINDS}\s*Z?M?\s*(\([\s(]*[-+.\dPLM]|EMPTY)"
_HEX = r"(\\x)?0[01][0-9A-F]{40,}$"
SHAPE_TEXT = re.compile(rf'{_WKT}|{_HEX}|\{{.{{0,60}}"coordinates"', re.IGNORECASE)
_SRID = re.compile(r"SRID=(\d{1,9});\s*", re.IGNORECASE)
_MOST_PARTS = 1000  # collections in one cell; GEOS overflows its stack on tens of thousands within each other
_WKB_COLLECTION = re.compile(rb"\x01[\x04-\x07]\0\0.|\0.\0\0[\x04-\x07]", re.DOTALL)


def as_shapes(cells: Iterable[object]) -> Objects:
    """Return each cell's shape, with its SRID if it states one; None where it holds none."""
    with np.errstate(invalid="ignore", over="ignore"):
        return np.fromiter(map(_shape, cells), dtype=object)


def _shape(cell: object) -> shapely.Geometry | None:
    try:
        if isinstance(cell, bytes):
            return _from_wkb(cell)
        if isinstance(cell, str):
            return _from_text(cell.strip())
    except (shapely.errors.ShapelyError, NotImplementedError, ValueError):  # damaged, or a curve
        return None
    return cell if isinstance(cell, shapely.Geometry) else None


def _from_text(text: str) -> shapely.Geometry | None:
    if not SHAPE_TEXT.match(text) or text.upper().count("COLLECTION") > _MOST_PARTS:
        return None
    if text.startswith("{"):
        return shapely.from_geojson(text) if "[" * 10 not in "".join(text.split()) else None
    if text[0] in "0\\":
        return _from_wkb(bytes.fromhex(text.removeprefix("\\x")))
    if srid := _SRID.match(text):
        return shapely.set_srid(shapely.from_wkt(text[srid.end() :]), int(srid[1]))
    return shapely.from_wkt(text)


def _from_wkb(data: bytes) -> shapely.Geometry | None:
    return shapely.from_wkb(data) if len(_WKB_COLLECTION.findall(data)) <= _MOST_PARTS else None
