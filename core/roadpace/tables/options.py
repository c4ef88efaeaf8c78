"""What the user can say about trace files, checked once."""

import codecs
import math
from dataclasses import dataclass
from functools import cached_property
from numbers import Real

import pyproj

from roadpace.clock.zones import LOCAL, zone_named
from roadpace.errors import InputError
from roadpace.tables.argument_types import DATE_ORDERS, CrsLike
from roadpace.tables.gcj02 import gcj02_crs, is_gcj02


def option(name: str, example: str = "") -> str:
    """Return an option as a message names it, for the command line and for Python."""
    flag = "--" + name.removesuffix("_s").replace("_", "-")
    return f"{flag} {example}".strip() + f" ({name}= in Python)"


@dataclass(frozen=True)
class ReadOptions:
    """The arguments of `read_traces` that say how to read a file. None means: work it out."""

    id_column: str | int | None = None
    vehicle_column: str | int | None = None
    time_column: str | int | None = None
    date_column: str | int | None = None
    lon_column: str | int | None = None
    lat_column: str | int | None = None
    crs: CrsLike | None = None
    timezone: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    layer: str | None = None
    interval_s: float | None = None

    def __post_init__(self) -> None:
        interval_s = self.interval_s
        if interval_s is not None and not (isinstance(interval_s, Real) and 0 < interval_s < math.inf):
            raise InputError(f"{option('interval_s')} must be a positive number, not {interval_s!r}.")
        if self.date_order is not None and self.date_order not in DATE_ORDERS:
            raise InputError(f"{option('date_order')} must be dmy, mdy or ymd, not {self.date_order!r}.")
        if self.timezone not in (None, LOCAL) and zone_named(str(self.timezone)) is None:
            raise InputError(
                f"{self.timezone!r} is not a time zone. For {option('timezone')}, "
                "give a name such as Europe/Lisbon, an offset such as +02:00, or UTC."
            )
        if self.encoding is not None:
            try:
                "a".encode(codecs.lookup(self.encoding).name)
            except (LookupError, UnicodeError):
                raise InputError(
                    f"{self.encoding!r} is not an encoding. Give one such as {option('encoding', 'cp1252')}."
                ) from None
        if self.given_crs and not (self.given_crs.is_geographic or self.given_crs.is_projected):
            raise InputError(
                f"{self.given_crs.name} is not a map's coordinate system. Check {option('crs')}."
            )

    @cached_property
    def given_crs(self) -> pyproj.CRS | None:
        """The coordinate system that the user named."""
        if is_gcj02(self.crs):
            return gcj02_crs()
        try:
            return None if self.crs is None else pyproj.CRS.from_user_input(self.crs)
        except pyproj.exceptions.CRSError:
            raise InputError(
                f"{self.crs!r} is not a coordinate system. Give one such as {option('crs', 'EPSG:32616')}."
            ) from None
