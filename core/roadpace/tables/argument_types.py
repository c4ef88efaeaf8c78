"""The types of the arguments that say how to read a table. Importing them loads no library."""

from collections.abc import Mapping
from typing import Literal, Protocol, get_args


class HasWkt(Protocol):
    """A coordinate system as an object, such as pyproj's or rasterio's `CRS`."""

    def to_wkt(self) -> str:
        """Return it as well-known text."""


CrsLike = str | int | tuple[str, str | int] | Mapping[str, object] | HasWkt
"""What `pyproj.CRS.from_user_input` takes: "EPSG:32616", 32616, WKT, PROJ's parameters or a `CRS`."""

DateOrderName = Literal["dmy", "mdy", "ymd"]
DATE_ORDERS: tuple[str, ...] = get_args(DateOrderName)
