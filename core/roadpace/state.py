"""What a saved value consists of, and the checks it passes on its way back in.

Compiled code trusts its indices, so everything read from a file comes through `StateReader`.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

from roadpace.arrays import Ints
from roadpace.errors import ModelFileError

State = dict[str, Any]
"""Names to numeric arrays or JSON values. The names are part of the model file's format."""

Value = TypeVar("Value")


class StateReader:
    """Hands out the entries of an untrusted `State`, each only after checking it."""

    def __init__(self, state: Mapping[str, Any]) -> None:
        self._state = state

    def require(self, holds: bool | np.bool_, name: str) -> None:
        """Refuse the model, naming the entry at fault, unless the condition holds."""
        if not holds:
            raise ModelFileError(
                f"The model is damaged: its entry '{name}' is missing or invalid. "
                "Restore it from a copy, or estimate it again."
            )

    @contextmanager
    def parsing(self, name: str) -> Iterator[None]:
        """Refuse the model, naming this entry, if the block cannot make sense of it."""
        try:
            yield
        except ValueError:
            self.require(False, name)

    def value(self, name: str, kind: type[Value]) -> Value:
        """Return a JSON value of the given type."""
        value: Any = self._state.get(name)
        self.require(isinstance(value, kind), name)
        return value

    def array(
        self,
        name: str,
        dtype: DTypeLike,
        shape: int | tuple[int, ...] | None = None,
        *,
        low: float = -np.inf,
        high: float = np.inf,
        allow_nan: bool = False,
    ) -> NDArray[Any]:
        """Return an array of finite values within [low, high]. With no shape, any 1-D array passes."""
        array: NDArray[Any] = self.value(name, np.ndarray)
        expected = (array.size,) if shape is None else tuple(np.atleast_1d(shape))
        self.require(array.dtype == dtype and array.shape == expected, name)
        known = array[~np.isnan(array)] if allow_nan else array
        if known.size:
            least, most = float(known.min()), float(known.max())
            self.require(low <= least and most <= high and np.isfinite([least, most]).all(), name)
        return array

    def starts(self, name: str, *, total: int, rows: int | None = None, shortest: int = 0) -> Ints:
        """Return the `start` array of a ragged array with `total` values."""
        start = self.array(name, np.int64, None if rows is None else rows + 1, low=0, high=total)
        whole = len(start) > 0 and start[0] == 0 and start[-1] == total
        self.require(whole and (np.diff(start) >= shortest).all(), name)
        return start
