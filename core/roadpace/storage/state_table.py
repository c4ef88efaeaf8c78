"""States in one plain table: arrays as little-endian bytes and the rest as JSON, in checked parts."""

import json
import math
import sqlite3
import zlib
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from roadpace.errors import ModelFileError
from roadpace.output.geopackage.database import add_table
from roadpace.state import State

STATE = "roadpace_state"

_COLUMNS = (
    "section TEXT, name TEXT, dtype TEXT, shape TEXT, part INTEGER, "
    "compressed BOOLEAN, crc32 INTEGER, data BLOB"
)
_PART_BYTES = 1 << 20
_SAMPLE_BYTES = 1 << 14
_MAX_ENTRY_BYTES = 1 << 33
_JSON = "json"
_DTYPES = {name: np.dtype(name) for name in ("bool", "float16", "float32", "float64")} | {
    f"{sign}int{bits}": np.dtype(f"{sign}int{bits}") for sign in ("", "u") for bits in (8, 16, 32, 64)
}


class _Part(NamedTuple):
    section: str
    name: str
    dtype: str
    shape: str
    part: int
    compressed: int
    data: bytes

    def crc32(self) -> int:
        return zlib.crc32(self.data, zlib.crc32(json.dumps(self[:-1]).encode()))


def write_states(database: sqlite3.Connection, states: Mapping[str, State]) -> int:
    """Store states by section, and return the number of rows written."""
    add_table(database, STATE, _COLUMNS, "What roadpace loads the model from; not for editing")
    parts = (
        part
        for section, state in states.items()
        for name, value in state.items()
        for part in _encode(section, name, value)
    )
    return database.executemany(
        "INSERT INTO roadpace_state (section, name, dtype, shape, part, compressed, data, crc32) "
        "VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
        ((*part, part.crc32()) for part in parts),
    ).rowcount


def read_states(database: sqlite3.Connection, row_count: int) -> dict[str, Mapping[str, Any]]:
    """Return the states by section. Every checksum is verified now; entries are unpacked when first used."""
    sections: dict[str, dict[str, list[_Part]]] = {}
    rows_read = 0
    query = "SELECT section, name, dtype, shape, part, compressed, data, crc32 FROM roadpace_state"
    for *values, crc32 in database.execute(query):
        part = _Part(*values)
        if [type(value) for value in part] != [str, str, str, str, int, int, bytes] or part.crc32() != crc32:
            raise damaged("a checksum does not agree")
        sections.setdefault(part.section, {}).setdefault(part.name, []).append(part)
        rows_read += 1
    if rows_read != row_count:
        raise damaged("some of its rows are missing")
    return {section: _PackedState(entries) for section, entries in sections.items()}


def damaged(cause: str) -> ModelFileError:
    """Return the error for a model whose contents cannot be trusted."""
    return ModelFileError(f"The model is damaged: {cause}. Restore it from a copy, or estimate it again.")


def to_json(value: object) -> str:
    """Return JSON for plain values and numpy's."""
    return json.dumps(value, default=lambda item: item.tolist(), ensure_ascii=False)


class _PackedState(Mapping[str, Any]):
    """A state that holds its own bytes, so it outlives the file, and unpacks only what is asked for."""

    def __init__(self, entries: Mapping[str, list[_Part]]) -> None:
        self._entries: dict[str, Any] = {name: tuple(parts) for name, parts in entries.items()}

    def __getitem__(self, name: str) -> Any:
        entry = self._entries[name]
        if isinstance(entry, tuple):  # which no unpacked value is
            try:
                entry = self._entries[name] = _decode(sorted(entry))
            except (ValueError, TypeError, RecursionError, OverflowError, MemoryError, zlib.error) as error:
                raise damaged(f"its entry '{name}' cannot be unpacked") from error
        return entry

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)


def _encode(section: str, name: str, value: object) -> Iterator[_Part]:
    if isinstance(value, np.ndarray):
        array, dtype = value, value.dtype.name
    else:
        array, dtype = np.frombuffer(to_json(value).encode(errors="replace"), np.uint8), _JSON
    stored = np.ascontiguousarray(array, _item_type(dtype).newbyteorder("<")).reshape(-1).view(np.uint8)
    for part, first in enumerate(range(0, max(len(stored), 1), _PART_BYTES)):
        data = stored[first : first + _PART_BYTES].tobytes()
        # Only what shrinks to a third is worth the time that unpacking adds to every load.
        sample = data[len(data) // 2 :][:_SAMPLE_BYTES]
        compressed = 3 * len(zlib.compress(sample, 1)) < len(sample)
        data = zlib.compress(data, 1) if compressed else data
        yield _Part(section, name, dtype, json.dumps(array.shape), part, int(compressed), data)


def _decode(parts: list[_Part]) -> Any:
    dtype, shape = parts[0].dtype, json.loads(parts[0].shape)
    item_type = _item_type(dtype)
    size = math.prod(map(int, shape)) * item_type.itemsize
    part_numbers = [part.part for part in parts]
    if not 0 <= size <= _MAX_ENTRY_BYTES or part_numbers != list(range(max(1, -(-size // _PART_BYTES)))):
        raise ValueError("the parts do not add up to the shape")

    stored = np.empty(size, np.uint8)
    for part in parts:
        data = zlib.decompressobj().decompress(part.data, _PART_BYTES + 1) if part.compressed else part.data
        stored.data[part.part * _PART_BYTES : (part.part + 1) * _PART_BYTES] = data  # refuses another length
    if dtype == _JSON:
        return json.loads(stored.tobytes())
    if dtype == "bool":
        return (stored != 0).reshape(shape)
    return (
        stored.view(item_type.newbyteorder("<")).astype(item_type, copy=False).view(item_type).reshape(shape)
    )


def _item_type(dtype: str) -> np.dtype[Any]:
    if dtype != _JSON and dtype not in _DTYPES:
        raise TypeError(f"A state cannot hold an array of {dtype}")
    return _DTYPES["uint8" if dtype == _JSON else dtype]
