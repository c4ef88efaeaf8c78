"""Whether a JSON value from a model file has what its readers will ask of it."""

import math
from collections.abc import Callable
from datetime import datetime
from typing import Any

Outline = dict[str, Any] | list[Any] | Callable[[Any], bool]
"""A dict of the keys needed and their outlines, a list with the outline of every item, or a test."""


def fits(value: Any, outline: Outline) -> bool:
    """Return whether the value fits the outline. Further keys do no harm."""
    if isinstance(outline, dict):
        return isinstance(value, dict) and all(fits(value.get(key), part) for key, part in outline.items())
    if isinstance(outline, list):
        return isinstance(value, list) and all(fits(item, outline[0]) for item in value)
    return outline(value)


def is_text(value: Any) -> bool:
    """Return whether the value is a string."""
    return isinstance(value, str)


def is_count(value: Any) -> bool:
    """Return whether the value is a whole number, 0 or more."""
    return isinstance(value, int) and 0 <= value < 2**62


def is_number(value: Any) -> bool:
    """Return whether the value is a finite number."""
    return math.isfinite(value) if isinstance(value, float) else isinstance(value, int) and abs(value) < 2**62


def is_counts(value: Any) -> bool:
    """Return whether the value is a dict of counts."""
    return isinstance(value, dict) and all(map(is_count, value.values()))


def is_moment(value: Any) -> bool:
    """Return whether the value is an ISO date and time."""
    try:
        return 1 < datetime.fromisoformat(value).year < 9999
    except (TypeError, ValueError):
        return False
