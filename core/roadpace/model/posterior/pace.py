"""The expected time on every piece at every time of the week."""

from typing import NamedTuple

import numpy as np

from roadpace.arrays import Floats, Ints
from roadpace.clock.periods import SLOT_S, WEEK_SLOTS
from roadpace.compiled import kernel
from roadpace.matching.timing import Visits

NO_SLOT = -1

_LEAST_OF_HOUR = 0.4  # of the hour's factor; a sensitive piece could otherwise go negative at night. A guard


class Pace(NamedTuple):
    """A piece takes its mean, times the slot's factor as far as it feels it, times its period's factor."""

    mean_s: Floats  # float64; at no particular time
    slot_factor: Floats  # float64, for each quarter hour of the week
    slot_period: Ints  # int64
    sensitivity: Floats  # float32, for each piece: 1 if it follows the slots' factors, 0 if it ignores them
    period_factor: Floats  # float32 (periods, pieces); without rows where the periods have no fields

    @classmethod
    def steady(cls, mean_s: Floats, slot_period: Ints) -> "Pace":
        """Return a pace that is the same all week."""
        ones = np.ones((1, len(mean_s)), dtype=np.float32)
        return cls(mean_s, np.ones(WEEK_SLOTS), slot_period, ones[0], ones[:0])

    def factor_in(self, period: int, slot_factor: float) -> Floats:
        """Return each piece's factor on `mean_s` in a period, when traffic as a whole has this factor."""
        factor = felt_factor(slot_factor, self.sensitivity.astype(np.float64))
        return factor * self.period_factor[period] if len(self.period_factor) else factor

    def factor_at(self, piece: Ints, slot: Ints) -> Floats:
        """Return the factor on `mean_s` for pairs of a piece and a slot."""
        factor = felt_factor(self.slot_factor[slot], self.sensitivity[piece])
        return (
            factor * self.period_factor[self.slot_period[slot], piece] if len(self.period_factor) else factor
        )

    def drive(self, visits: Visits, week_s: Floats) -> tuple[Floats, Ints]:
        """Return each visit's factor on `mean_s` and its slot, for paths that set off at these times.

        The clock moves on as a path is driven. Where the time is NaN, the factor is 1 and the slot NO_SLOT.
        """
        return _drive(self, visits.start, visits.piece, visits.share, week_s)


def felt_factor(slot_factor: Floats | float, sensitivity: Floats) -> Floats:
    """Return the factor on pieces with this sensitivity."""
    return np.maximum(1 + sensitivity * (slot_factor - 1), _LEAST_OF_HOUR * slot_factor)


def slot_of(week_s: Floats) -> Ints:
    """Return the quarter hour of the week that each time falls in."""
    return (week_s // SLOT_S).astype(np.int64) % WEEK_SLOTS


@kernel
def _drive(pace: Pace, start: Ints, piece: Ints, share: Floats, week_s: Floats) -> tuple[Floats, Ints]:
    factor, slots = np.ones(len(piece)), np.full(len(piece), NO_SLOT)
    for path in range(len(week_s)):
        now_s = week_s[path]
        if np.isnan(now_s):
            continue
        for visit in range(start[path], start[path + 1]):
            slot = slots[visit] = int(now_s / SLOT_S) % WEEK_SLOTS
            overall = pace.slot_factor[slot]
            factor[visit] = max(1 + pace.sensitivity[piece[visit]] * (overall - 1), _LEAST_OF_HOUR * overall)
            if len(pace.period_factor):
                factor[visit] *= pace.period_factor[pace.slot_period[slot], piece[visit]]
            now_s += share[visit] * pace.mean_s[piece[visit]] * factor[visit]
    return factor, slots
