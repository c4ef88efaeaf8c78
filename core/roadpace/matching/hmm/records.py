"""Arrays of small structs, which keep the kernels readable and their data close together in memory."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Records = NDArray[Any]
Record = Any


def record_type(**fields: str) -> np.dtype[Any]:
    """Return the type of a struct whose fields a kernel reads as attributes."""
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))


def records_of(dtype: np.dtype[Any], count: int, **columns: ArrayLike) -> Records:
    """Return structs filled from columns; the other fields are zero."""
    records = np.zeros(count, dtype)
    for name, column in columns.items():
        records[name] = column
    return records
