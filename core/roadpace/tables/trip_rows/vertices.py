"""Cells that hold a line or a list, to the items in them."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from roadpace.arrays import Floats, Ints
from roadpace.tables.cells import as_numbers, as_text, flags
from roadpace.tables.column_names import ranked
from roadpace.tables.formats.json_values import DECODER, cell, items, member

_WKT = r"(?i)^(SRID=\d+;)?\s*(MULTI)?LINESTRING\s*Z?M?\s*"
_HEXADECIMAL = (
    r"(?i)^0(10[25]0000|1(D[25]07|E[AD]03|B[AD]0B)00|00000000[25])[0-9A-F]{40,}$"  # WKB's types of line
)
_NESTED = r"""^[\[(]\s*[\[(]\s*["']?(-?\d|np\.)"""  # [[1.5, 2.5], ...] or [(1.5, 2.5), ...]
_PARTED = r"^-?\d+\.\d+[, ] ?-?\d+\.\d+[^;|]*[;|] ?-?\d+\.\d+[, ]"  # 1.5,2.5;1.6,2.6
_OBJECTS = r"""^\[\s*\{|^\{.*LineString"""  # [{"lon": 1.5, ...}, ...], or a GeoJSON geometry
_TRIMMED = " \t\n\"'[](){}"
_LINE_TYPES = (shapely.GeometryType.LINESTRING, shapely.GeometryType.MULTILINESTRING)


class Vertices(NamedTuple):
    """The vertices of a column of lines, one line after the other."""

    counts: Ints  # in each cell
    x: Floats
    y: Floats
    last: pa.Array  # each vertex's last value after x and y, which may be its time; null if it has none
    is_ordered: bool = True  # the spelling itself says which number is the longitude


def holds_lines(cells: pa.Array) -> bool:
    """Return whether most of these filled cells are lines or lists of positions."""
    if pa.types.is_string(cells.type):
        cells = cells.filter(pc.not_equal(cells, "[]"))
        if not _mostly_match(as_text(cells), "|".join((_HEXADECIMAL, _NESTED, _PARTED, _OBJECTS, _WKT))):
            return False
    elif not (_is_binary(cells) or _is_list(cells)):
        return False
    vertices = as_vertices(cells)
    return bool(
        2 * np.count_nonzero(vertices.counts) >= len(cells) and np.isfinite(vertices.x + vertices.y).any()
    )


def holds_lists(cells: pa.Array) -> bool:
    """Return whether most of these filled cells are lists of plain values."""
    if _is_list(cells):
        return not pa.types.is_nested(cells.type.value_type)
    pattern = r"^[\[({][^\[({]*[\])}]$|^[^,;|]+([,;|][^,;|]+){2,}$"
    return pa.types.is_string(cells.type) and _mostly_match(as_text(cells), pattern)


def as_items(cells: pa.Array) -> tuple[Ints, pa.Array]:
    """Return the length of the list in each cell, and all the lists' items."""
    if _is_list(cells):
        return _lengths(cells), cells.flatten()
    text = pc.utf8_trim(as_text(cells), _TRIMMED)
    lists = pc.split_pattern(_or_null(pc.replace_substring_regex(text, "[;|]", ",")), ",")
    return _lengths(lists), pc.utf8_trim(lists.flatten(), _TRIMMED)


def as_vertices(cells: pa.Array) -> Vertices:
    """Return the vertices of lines in WKB, WKT or GeoJSON, or of lists of positions."""
    if _is_binary(cells):
        return _from_wkb(cells)
    if _is_list(cells):
        inner = cells.flatten()
        if _is_list(inner):
            return _from_numbers(_lengths(cells), inner, is_ordered=False)
        fields = (
            dict(zip(inner.type.names, inner.flatten(), strict=True))
            if pa.types.is_struct(inner.type)
            else {}
        )
        return _from_fields(_lengths(cells), fields)
    text = as_text(cells)
    top = text.filter(pc.greater(pc.binary_length(text), 10))[:20]
    if _mostly_match(top, _HEXADECIMAL):
        return _from_wkb(text)
    if _mostly_match(top, _OBJECTS):
        return _from_objects(text)
    return _from_text(text, is_wkt=_mostly_match(top, _WKT))


def _from_text(text: pa.Array, is_wkt: bool) -> Vertices:
    if is_wkt:
        text = pc.replace_substring_regex(text, _WKT + "(EMPTY)?", "")
    elif flags(pc.match_substring(text, "np.")).any():  # a list of NumPy's numbers, printed
        text = pc.replace_substring_regex(text, r"np\.\w+\(([^)]*)\)", r"\1")
    opened, closed = (pc.match_substring_regex(text, each) for each in (r"^[\[(]", r"[\])]$"))
    text = pc.if_else(pc.equal(opened, closed), text, "")  # a cell that was cut short ends in half a number
    is_bracketed = not is_wkt and flags(opened).any()
    text = pc.utf8_trim(text, _TRIMMED + ";|")
    if is_bracketed:
        text = pc.replace_substring_regex(pc.replace_substring(text, "],[", ";"), r"[\])]\s*,\s*[\[(]", ";")
    lines = pc.split_pattern(_or_null(pc.replace_substring(text, "|", ";")), "," if is_wkt else ";")
    vertices = pc.utf8_trim(lines.flatten(), _TRIMMED)
    has_commas = not is_wkt and _mostly_match(vertices[:20], ",")
    numbers = pc.split_pattern(vertices, ",") if has_commas else pc.ascii_split_whitespace(vertices)
    return _from_numbers(_lengths(lines), numbers, is_ordered=is_wkt)


def _from_numbers(counts: Ints, vertices: pa.Array, is_ordered: bool) -> Vertices:
    lengths, values = _lengths(vertices), vertices.flatten()
    if pa.types.is_string(values.type):
        values = pc.utf8_trim(values, _TRIMMED)
    end = np.cumsum(lengths)
    x, y = (as_numbers(values.take(pa.array(end - lengths + at, mask=lengths < 2))) for at in (0, 1))
    return Vertices(counts, x, y, values.take(pa.array(end - 1, mask=lengths < 3)), is_ordered)


def _from_fields(counts: Ints, fields: dict[str, pa.Array]) -> Vertices:
    def best(*roles: str) -> pa.Array:
        named = [fields[name] for role in roles for _, name in ranked(fields, role)]
        return (
            named[0]
            if named
            else fields.get("m" if "time" in roles else "", pa.nulls(counts.sum(), "string"))
        )

    return Vertices(counts, as_numbers(best("lon", "x")), as_numbers(best("lat", "y")), best("time"))


def _from_objects(text: pa.Array) -> Vertices:
    values = [_decoded(each) for each in text.to_pylist()]
    if any(isinstance(value, dict) for value in values):
        lines = [str(items(member(value, "coordinates"))) for value in values]
        return _from_text(pa.array(map(cell, lines), pa.string()), is_wkt=False)._replace(is_ordered=True)
    records = [record for value in values for record in items(value)]
    keys = next((list(record) for record in records if isinstance(record, dict)), [])
    keys = [name for role in ("lon", "lat", "x", "y", "time") for _, name in ranked(keys, role)[:1]]
    fields = {key: pa.array([cell(member(record, key)) for record in records], pa.string()) for key in keys}
    return _from_fields(np.array([len(items(value)) for value in values], dtype=np.int64), fields)


def _decoded(text: str) -> Any:
    try:
        return DECODER.decode(text if '"' in text else text.replace("'", '"'))  # as Python prints them
    except (ValueError, RecursionError):
        return None


def _from_wkb(cells: pa.Array) -> Vertices:
    with np.errstate(invalid="ignore"):
        try:
            shapes = shapely.from_wkb(cells.to_numpy(zero_copy_only=False), on_invalid="ignore")
        except NotImplementedError:  # curves
            shapes = np.full(len(cells), None)
        shapes[~np.isin(shapely.get_type_id(shapes), _LINE_TYPES)] = None
        x, y, z, m = shapely.get_coordinates(shapes, include_z=True, include_m=True).T
    last = pa.array(np.where(np.isnan(m), z, m), from_pandas=True)
    return Vertices(shapely.get_num_coordinates(shapes).astype(np.int64), x, y, last)


def _is_binary(cells: pa.Array) -> bool:
    return cells.type in (pa.binary(), pa.large_binary())


def _is_list(cells: pa.Array) -> bool:
    return isinstance(cells.type, pa.ListType | pa.LargeListType | pa.FixedSizeListType) and not (
        pa.types.is_map(cells.type)
    )


def _lengths(lists: pa.Array) -> Ints:
    return pc.list_value_length(lists).fill_null(0).to_numpy().astype(np.int64)


def _or_null(text: pa.Array) -> pa.Array:
    return pc.if_else(pc.equal(text, ""), None, text)


def _mostly_match(text: pa.Array, pattern: str) -> bool:
    return len(text) > 0 and bool(flags(pc.match_substring_regex(text, pattern)).mean() >= 0.5)
