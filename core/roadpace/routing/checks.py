"""Checks of the numbers and points in a query."""

from contextlib import suppress
from typing import Any

from roadpace.errors import InputError


def checked_number(value: Any, what: str) -> float:
    """Return a number of any type as a float. Text is refused, even if it spells one."""
    if not isinstance(value, str | bytes):
        with suppress(TypeError, ValueError, OverflowError):
            return float(value)
    raise InputError(f"{what} must be a number, not the {type(value).__name__} {value!r}.")


def checked_share(value: Any, what: str) -> float:
    """Return a probability that is neither impossible nor certain."""
    share = checked_number(value, what)
    if not 0.0 < share < 1.0:
        hint = f": for {share:g}%, give {share / 100:g}" if 1.0 < share < 100.0 else ""
        raise InputError(f"{what} must be above 0 and below 1, not {share:g}{hint}.")
    return share


def checked_point(point: Any, role: str) -> tuple[float, float]:
    """Return a longitude and latitude, from a pair of numbers or a shapely point."""
    pair = next(iter(point.coords), ())[:2] if getattr(point, "geom_type", "") == "Point" else point
    try:
        lon, lat = map(float, () if isinstance(pair, str) else pair)
    except (TypeError, ValueError):
        raise InputError(f"The {role} must be a (longitude, latitude) pair, not {point!r}.") from None
    if not (abs(lon) <= 360.0 and abs(lat) <= 90.0):
        raise InputError(
            f"The {role}, {lon:g},{lat:g}, is not a position on Earth. Give WGS 84 degrees, longitude first."
        )
    return lon, lat
