"""Cells to coordinates: signed, with hemisphere letters, in degrees and minutes, or as points."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from roadpace.arrays import Floats
from roadpace.tables.cells import as_numbers, as_text, filled, flags, plain_numbers, unwrapped

_ANGLE = (
    r"^(?P<before>[NSEW]?)\s*(?P<sign>[-+]?)(?P<degrees>\d+(?:[.,]\d*)?)"
    r"(?:(?:\s*(?:°|º|DEG|D|:)\s*|\s+)(?:(?P<minutes>\d\d?(?:[.,]\d*)?)"
    r"(?:(?:\s*['\x{2032}\x{2019}M:]\s*|\s+)"
    r"(?:(?P<seconds>\d\d?(?:[.,]\d*)?)\s*(?:''|[\"\x{2033}\x{201d}])?)?)?)?)?"
    r"\s*(?P<after>[NSEW]?)$"
)
_NUMBER = r"[-+]?\d+\.?\d*(?:[eE][-+]?\d+)?"
_WKT = rf"(?i)^(?:SRID=\d+;)?\s*(?:MULTI)?POINT\s*Z?M?\s*\(+\s*(?P<a>{_NUMBER})[\s,]+(?P<b>{_NUMBER})[^,]*\)$"
_PAIR = r"^[(\[]?\s*(?P<a>[-+]?\d+\.\d*)(?:\s*[,;]\s*|\s+)(?P<b>[-+]?\d+\.\d*)(?:[,; ]\s*[-\d.]+)?\s*[)\]]?$"
_WKB_POINT = np.dtype([("byte_order", "u1"), ("kind", "<u4"), ("x", "<f8"), ("y", "<f8")])


def as_coordinates(cells: pa.Array, letters: str) -> Floats:
    """Return one coordinate of each row. `letters` are its hemispheres, the positive first: "NS" or "EW"."""
    numbers = plain_numbers(cells)
    if numbers is not None:
        return numbers
    numbers = as_numbers(cells)
    rest = np.flatnonzero(np.isnan(numbers))
    if len(rest):
        numbers[rest] = _angles(pc.utf8_upper(unwrapped(as_text(cells.take(rest)))), letters)
    return numbers


def as_metres(east: pa.Array, north: pa.Array) -> tuple[Floats, Floats]:
    """Return projected coordinates. 531.886 has a thousands separator if its partner is 4.555.478."""
    if flags(pc.match_substring_regex(as_text(north[:20]), r"^-?\d{1,3}(\.\d{3}){2}$")).any():
        east, north = (pc.replace_substring(as_text(axis), ".", "") for axis in (east, north))
    return as_numbers(east, large=True), as_numbers(north, large=True)


def _angles(text: pa.Array, letters: str) -> Floats:
    before, sign, degrees, minutes, seconds, after = pc.extract_regex(text, _ANGLE).flatten()
    sixtieths = [np.nan_to_num(as_numbers(part)) for part in (minutes, seconds)]
    angle = as_numbers(degrees) + sixtieths[0] / 60 + sixtieths[1] / 3600
    angle[(sixtieths[0] >= 60) | (sixtieths[1] > 60)] = np.nan
    angle[flags(pc.equal(sign, "-"))] *= -1
    return with_hemisphere(angle, pc.binary_join_element_wise(before, after, ""), letters)


def with_hemisphere(values: Floats, hemisphere: pa.Array, letters: str) -> Floats:
    """Sign the values by their letters; NaN where the letter is of the other axis, or contradicts a minus."""
    letter = pc.utf8_upper(pc.utf8_slice_codeunits(as_text(hemisphere), 0, 1))
    positive, negative, absent = (flags(pc.equal(letter, each)) for each in (*letters, ""))
    return np.select([absent | (positive & (values >= 0)), negative], [values, -np.abs(values)], np.nan)


def from_degrees_and_minutes(values: Floats) -> Floats:
    """Return degrees for NMEA's 4231.8291, which is 42 degrees 31.8291 minutes."""
    degrees, minutes = np.divmod(np.abs(values), 100)
    return np.where(minutes < 60, np.sign(values) * (degrees + minutes / 60), np.nan)


def as_points(cells: pa.Array) -> tuple[Floats, Floats]:
    """Return x and y of points in WKB, hexadecimal WKB or WKT."""
    if cells.type in (pa.binary(), pa.large_binary()):
        return _wkb_points(cells.cast(pa.binary()))
    text = unwrapped(as_text(cells))
    if flags(pc.match_substring_regex(text[:100], "^0[01][0-9A-Fa-f]{40,}$")).any():
        return _shapely_points(text)
    x, y = pc.extract_regex(text, _WKT).flatten()
    return as_numbers(x), as_numbers(y)


def as_pairs(cells: pa.Array) -> tuple[Floats, Floats]:
    """Return the first and second number of cells such as "41.15, -8.63"."""
    first, second = pc.extract_regex(unwrapped(as_text(cells)), _PAIR).flatten()
    return as_numbers(first), as_numbers(second)


def stated_srid(cells: pa.Array) -> str | None:
    """Return the coordinate system that the first shape names, as in "SRID=4326;POINT(1 2)"."""
    first = filled(cells, 1).to_pylist() if pa.types.is_string(cells.type) else []
    srid = re.match(r"SRID=([1-9]\d*);", "".join(first))
    return f"EPSG:{srid[1]}" if srid else None


def as_wkb_points(x: Floats, y: Floats) -> pa.Array:
    """Return positions as one column that `as_points` reads."""
    points = np.ones(len(x), _WKB_POINT)
    points["x"], points["y"] = x, y
    buffers = [None, pa.py_buffer(points.tobytes())]
    return pa.Array.from_buffers(pa.binary(_WKB_POINT.itemsize), len(x), buffers).cast(pa.binary())


def _wkb_points(cells: pa.Array) -> tuple[Floats, Floats]:
    if len(cells) and flags(pc.equal(pc.binary_length(cells), _WKB_POINT.itemsize)).all():
        fixed = cells.cast(pa.binary(_WKB_POINT.itemsize))
        points = np.frombuffer(fixed.buffers()[1], _WKB_POINT, len(fixed), fixed.offset * _WKB_POINT.itemsize)
        if (points["byte_order"] == 1).all() and (points["kind"] == 1).all():
            return points["x"].copy(), points["y"].copy()
    return _shapely_points(cells)


def _shapely_points(cells: pa.Array) -> tuple[Floats, Floats]:
    with np.errstate(invalid="ignore"):
        shapes = shapely.from_wkb(cells.to_numpy(zero_copy_only=False), on_invalid="ignore")
    single = (shapely.get_num_coordinates(shapes) == 1) & (shapely.get_dimensions(shapes) == 0)
    x, y = np.full((2, len(cells)), np.nan)
    x[single], y[single] = shapely.get_coordinates(shapes[single]).T
    return x, y
