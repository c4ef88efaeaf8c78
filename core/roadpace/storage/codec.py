"""Objects to saved entries and back, by the tables in `entries`."""

from datetime import date
from operator import attrgetter
from typing import Any

import numpy as np

from roadpace.state import State, StateReader
from roadpace.storage.entries import SUMMARY, Array, Entries, Starts, Value
from roadpace.storage.json_outlines import fits

Attributes = dict[str, Any]
"""Attributes by name. Those of a part, such as "pace.mean_s", are in a dict of their own."""


def encode(source: object, entries: Entries) -> State:
    """Return the entries of an object."""
    return {name: _encoded(attrgetter(entry.attribute)(source), entry) for name, entry in entries.items()}


def decode(state: StateReader, entries: Entries, **sizes: int) -> Attributes:
    """Return the attributes that were saved, each after checking it. Give the sizes that are known."""
    attributes: Attributes = {}
    for name, entry in entries.items():
        *parts, last = entry.attribute.split(".")
        holder = attributes
        for part in parts:
            holder = holder.setdefault(part, {})
        holder[last] = _decoded(state, name, entry, sizes)
    return attributes


def faulty_entry(summary: dict[str, Any]) -> str | None:
    """Return the name of a summary's first entry that is missing or invalid, if any."""
    return next((name for name, outline in SUMMARY.items() if not fits(summary.get(name), outline)), None)


def _encoded(value: Any, entry: Array | Starts | Value) -> Any:
    if isinstance(entry, Starts):
        return np.asarray(value, np.int64)
    if isinstance(entry, Array):
        return np.asarray(np.diff(value, prepend=0) if entry.coding == "steps" else value, entry.dtype)
    if isinstance(value, np.generic):
        return value.item()
    return list(value) if isinstance(value, tuple) else str(value) if isinstance(value, date) else value


def _decoded(state: StateReader, name: str, entry: Array | Starts | Value, sizes: dict[str, int]) -> Any:
    if isinstance(entry, Value):
        value = state.value(name, object)
        state.require(fits(value, entry.outline), name)
        return value
    saved_shape = state.value(name, np.ndarray).shape
    if isinstance(entry, Starts):
        rows = sizes.setdefault(entry.rows, int(np.prod(saved_shape)) - 1)
        return state.starts(name, total=sizes[entry.total], rows=rows, shortest=entry.shortest)

    wanted = entry.shape if isinstance(entry.shape, tuple) else (entry.shape,)
    state.require(len(saved_shape) == len(wanted), name)
    shape = tuple(
        sizes.setdefault(size, saved) if isinstance(size, str) else size
        for size, saved in zip(wanted, saved_shape, strict=True)
    )
    high = sizes[entry.high] - 1 if isinstance(entry.high, str) else entry.high
    if entry.coding == "steps":
        values = np.cumsum(state.array(name, entry.dtype, shape, low=-high, high=high), dtype=np.int64)
        state.require(((entry.low <= values) & (values <= high)).all(), name)
        return values
    values = state.array(name, entry.dtype, shape, low=entry.low, high=high, allow_nan=entry.nan)
    return values.astype(entry.held_as) if entry.held_as else values
