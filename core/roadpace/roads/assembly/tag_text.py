"""The values in a table's cells and a graph's attributes, as the text of tags."""

import re
from typing import Any

import numpy as np
import pandas as pd

_LIST_ITEM = re.compile(r"""'([^']*)'|"([^"]*)"|([\w.-]+)""")
_WRITTEN_LIST = re.compile(r"""\[(?:['"\d]|True|False).*, .*]""")


def as_tag_values(value: Any) -> tuple[str, ...]:
    """Return a cell's values, sorted. osmnx makes lists when it merges ways, and saves them as text."""
    if isinstance(value, str) and value.startswith("[") and _WRITTEN_LIST.fullmatch(value[:10_000]):
        value = ["".join(groups) for groups in _LIST_ITEM.findall(value)]
    items = value if isinstance(value, list | tuple | set | np.ndarray) else [value]
    return tuple(sorted(filter(None, map(_text, items))))


def as_tag_value(value: Any) -> str:
    """Return a cell's value, or the first of its values; "" if it has none."""
    if isinstance(value, str) and not value.startswith("["):
        return value.strip()
    return next(iter(as_tag_values(value)), "")


def column_texts(table: pd.DataFrame, column: str | None) -> pd.Series:
    """Return `as_tag_value` of a whole column, numbered from 0; all "" if the table has no such column."""
    if column is None or column not in table:
        return pd.Series([""] * len(table), dtype=object)
    try:
        code, values = pd.factorize(table[column])
    except TypeError:  # lists cannot be hashed
        code, values = np.arange(len(table)), table[column]
    return pd.Series(np.array([*map(as_tag_value, values.tolist()), ""], dtype=object)[code], dtype=object)


def as_id(value: Any) -> int:
    """Return a cell's whole number, or the first of them; 0 if it has none."""
    text = as_tag_value(value)
    return int(text) if re.fullmatch(r"-?\d{1,18}", text) else 0


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    if isinstance(value, int):
        return str(value)
    return "" if value is None or np.all(pd.isna(value)) else str(value)
