"""What traces can be read from. Importing it does not load pandas."""

from collections.abc import Iterable
from os import PathLike
from typing import TYPE_CHECKING, Union

if TYPE_CHECKING:
    from pandas import DataFrame

_OneSource = Union[str, PathLike[str], "DataFrame"]

TraceSource = _OneSource | Iterable[_OneSource]
"""A file, folder or archive, a DataFrame or GeoDataFrame, or several of them."""
