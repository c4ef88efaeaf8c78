"""A table or map layer on its way to a file."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from roadpace.arrays import Columns, Objects
from roadpace.output.styles.builder import Style

if TYPE_CHECKING:
    from roadpace.roads.geometry import Polylines


@dataclass(frozen=True, eq=False)
class Layer:
    """Columns of equal length, with a shape for each row unless it is a plain table.

    NaN, NaT, None and masked values are written as empty; datetime64 columns are taken as UTC.
    """

    name: str
    columns: Columns
    geometry: Objects | None = None  # shapely geometries in WGS 84; None for a row that has no shape
    styles: Sequence[Style] = ()  # the first is the default
    description: str = ""
    polylines: "Polylines | None" = None  # in place of `geometry`, for lines by the hundred thousand

    @property
    def row_count(self) -> int:
        """The number of rows."""
        return len(next(iter(self.columns.values())) if self.geometry is None else self.geometry)


def is_null(value: object) -> bool:
    """Tell whether one value of a column is None, NaN, or a placeholder of pandas (without importing it)."""
    nan = isinstance(value, float | np.floating) and np.isnan(value)
    return value is None or bool(nan) or type(value).__name__ in ("NAType", "NaTType")
