"""Whether 01/07/2013 is in July or in January: deduced from the other dates, or asked."""

import numpy as np
import pyarrow as pa

from roadpace.arrays import Floats
from roadpace.errors import InputError
from roadpace.tables.argument_types import DATE_ORDERS
from roadpace.tables.cells import shown
from roadpace.tables.options import option
from roadpace.tables.times.dates import LAST_LIKELY_YEAR, UNLIKELY_FROM_S

IN_WORDS = ("day, month, year", "month, day, year", "year, month, day")


class DateOrder:
    """The orders of day, month and year that fit every date seen so far in one column."""

    def __init__(self, given: str | None, where: str) -> None:
        self.possible = [DATE_ORDERS.index(given)] if given else list(range(len(DATE_ORDERS)))
        self._is_given = given is not None
        self._where = where
        self.caution: str | None = None  # set by `settled`, if it had to presume
        self._unlikely: set[int] = set()  # the orders that put a date after LAST_LIKELY_YEAR
        # For two orders, a cell that they read differently.
        self._examples: dict[tuple[int, int], tuple[str, Floats]] = {}

    def learn(self, wall_s: Floats, cells: pa.Array) -> None:
        """Rule out each order that cannot read a date which another order can."""
        if len(wall_s) == 1 or self._is_given:
            return
        readable = np.isfinite(wall_s)
        fails = ~readable & readable.any(axis=0)
        fitting = [order for order in self.possible if not fails[order].any()]
        if not fitting:
            odd = cells[int(np.argmax(fails[self.possible[0]]))]
            raise InputError(
                f"The dates in {self._where} are not all the same way round: {shown(odd)} does not fit the "
                f"others. Mend them, or give {option('date_order')} to skip the rows that do not fit."
            )
        self.possible = fitting
        self._unlikely |= {order for order in fitting if (wall_s[order] >= UNLIKELY_FROM_S).any()}
        for first in fitting:
            for second in fitting:
                differ = np.abs(wall_s[first] - wall_s[second]) > 0
                if differ.any():
                    row = int(np.argmax(differ))
                    self._examples.setdefault((first, second), (str(cells[row]), wall_s[:, row].copy()))

    @property
    def known(self) -> str | None:
        """The only order that fits, if there is just one."""
        return DATE_ORDERS[self.possible[0]] if len(self.possible) == 1 else None

    @property
    def presumed(self) -> str | None:
        """The only order that fits and gives likely years, if there is just one."""
        likely = [order for order in self.possible if order not in self._unlikely]
        return DATE_ORDERS[likely[0]] if len(likely) == 1 else None

    @property
    def is_open(self) -> bool:
        """Whether two orders still fit, and give different dates."""
        return any(set(pair) <= set(self.possible) for pair in self._examples)

    def borrow(self, order: str) -> bool:
        """Adopt the order of similar files, if it fits here."""
        fits = DATE_ORDERS.index(order) in self.possible
        if fits:
            self.possible = [DATE_ORDERS.index(order)]
        return fits

    def settled(self) -> int:
        """Return the order's place in DATE_ORDERS, or ask for it."""
        if self.is_open and self.presumed:
            self.possible = [DATE_ORDERS.index(self.presumed)]
            self.caution = (
                f"Dates were read as {IN_WORDS[self.possible[0]]}, because the other way round they would be "
                f"after {LAST_LIKELY_YEAR}."
            )
        for pair, (cell, wall_s) in self._examples.items():
            if set(pair) <= set(self.possible):
                readings = " or ".join(
                    f"{np.datetime64(int(wall_s[order]), 's').astype('datetime64[D]')} ({DATE_ORDERS[order]})"
                    for order in self.possible
                )
                raise InputError(
                    f"The order of day and month in {self._where} is ambiguous: {shown(cell)} could be "
                    f"{readings}. Say which with {option('date_order', DATE_ORDERS[self.possible[0]])}."
                )
        return self.possible[0]
