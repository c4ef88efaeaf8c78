"""Layers as Arrow batches, which GDAL writes without a Python call for each value."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from numpy.typing import NDArray

from roadpace.output.layer import Layer, is_null
from roadpace.roads.geometry import Polylines

_BATCH_ROWS = 65_536  # a choice that bounds the memory, and the wait after Ctrl-C
_LINE_HEADER = np.dtype([("little_endian", "u1"), ("kind", "<u4"), ("points", "<u4")])
_MULTIPLE = {
    "MultiPoint": shapely.multipoints,
    "MultiLineString": shapely.multilinestrings,
    "MultiPolygon": shapely.multipolygons,
}


class LayerSchema:
    """The names and types that a layer's first rows give it, and a tally of the rows made to fit them."""

    def __init__(self, first: Layer) -> None:
        self.name, self.styles, self.description = first.name, first.styles, first.description
        self.row_count = self.shape_count = 0
        self._names = _distinct_names(first.columns)
        self.key_column = _free_name("fid", self._names.values())
        self.geometry_column = _free_name("geom", self._names.values())
        self.geometry_type = _geometry_type(first)
        fields = [(self._names[name], _to_arrow(values).type) for name, values in first.columns.items()]
        self.arrow = pa.schema(fields + ([(self.geometry_column, pa.binary())] if self.geometry_type else []))

    def batches(self, layer: Layer) -> Iterator[pa.RecordBatch]:
        """Yield the layer's rows."""
        arrays = [_to_arrow(layer.columns[name]) for name in self._names]
        if layer.polylines is not None:
            arrays.append(_lines_to_wkb(layer.polylines))
            self.shape_count += layer.row_count
        self.row_count += layer.row_count
        for first in range(0, layer.row_count, _BATCH_ROWS):
            rows = slice(first, first + _BATCH_ROWS)
            shapes = [] if layer.geometry is None else [self._to_wkb(layer.geometry[rows])]
            yield pa.record_batch([array[rows] for array in arrays] + shapes, schema=self.arrow)

    def _to_wkb(self, shapes: NDArray[Any]) -> pa.Array:
        self.shape_count += int(np.count_nonzero(shapely.get_num_coordinates(shapes)))
        if self.geometry_type in _MULTIPLE:
            shapes = np.array(shapes, dtype=object)
            single = np.isin(shapely.get_type_id(shapes), (0, 1, 3))
            shapes[single] = _MULTIPLE[self.geometry_type](shapes[single, np.newaxis])
        return pa.array(shapely.to_wkb(shapes, output_dimension=2), pa.binary())


def _lines_to_wkb(lines: Polylines) -> pa.Array:
    """Return each line as well-known binary: a header, and then its points as they lie in memory."""
    count, points = len(lines.start) - 1, np.ascontiguousarray(lines.degrees, "<f8")
    headers = np.empty(count, _LINE_HEADER)
    headers["little_endian"], headers["kind"], headers["points"] = 1, 2, np.diff(lines.start)
    parts = (
        pa.Array.from_buffers(
            pa.binary(), count, [None, pa.py_buffer(start.astype(np.int32)), pa.py_buffer(data)]
        )
        for start, data in ((np.arange(count + 1) * headers.itemsize, headers), (lines.start * 16, points))
    )
    return pc.binary_join_element_wise(*parts, b"")


def _to_arrow(values: NDArray[Any]) -> pa.Array:
    if values.dtype.kind == "M":
        return pa.array(values.astype("datetime64[ms]"), pa.timestamp("ms", "UTC"), from_pandas=True)
    try:
        array = pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError, UnicodeError):  # a user's column of mixed values
        return _as_text(values.tolist())
    if isinstance(array, pa.ChunkedArray):
        array = array.combine_chunks()
    if pa.types.is_timestamp(array.type):
        return array.cast(pa.timestamp("ms", "UTC"), safe=False)
    if array.type == pa.uint64():  # GDAL would round it to a float
        return array.cast(pa.int64() if values.max(initial=0) < 2**63 else pa.string())
    plain = (pa.types.is_integer, pa.types.is_floating, pa.types.is_boolean, pa.types.is_date)
    if array.type in (pa.string(), pa.binary()) or any(test(array.type) for test in plain):
        return array
    return _as_text(array.to_pylist())


def _as_text(values: list[Any]) -> pa.Array:
    texts = [None if is_null(value) else str(value).encode(errors="replace") for value in values]
    return pa.array(texts, pa.string())


def _distinct_names(names: Iterable[str]) -> dict[str, str]:
    """Tell apart the names that differ only by case. Ours are in lower case, so those stay as they are."""
    given = list(names)
    chosen: dict[str, str] = {}
    for name in sorted(given, key=lambda name: name != name.lower()):
        free = name and name.lower() not in map(str.lower, chosen.values())
        chosen[name] = name if free else _free_name(name or "column", [*given, *chosen.values()])
    return {name: chosen[name] for name in given}


def _free_name(wanted: str, taken: Iterable[str]) -> str:
    lower = {name.lower() for name in taken}
    choices = [wanted, *(f"{wanted}_{number}" for number in range(2, len(lower) + 3))]
    return next(name for name in choices if name.lower() not in lower)


def _geometry_type(layer: Layer) -> str | None:
    if layer.geometry is None:
        return None if layer.polylines is None else "LineString"
    _, examples = np.unique(shapely.get_type_id(layer.geometry), return_index=True)
    kinds = {shape.geom_type for shape in layer.geometry[examples] if shape is not None}
    if not kinds and layer.styles:
        return layer.styles[0].rules[0].symbol.geometry_type
    if len(kinds) > 1:
        kinds = {"Multi" + kind.removeprefix("Multi") for kind in kinds}
    return kinds.pop() if len(kinds) == 1 else "Unknown"
