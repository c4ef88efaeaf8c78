"""How well each time of the week is known."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roadpace.arrays import Floats, Ints, Objects
from roadpace.clock.periods import DAY_NAMES, DAY_SLOTS, WEEK_SLOTS
from roadpace.matching.timing import Visits
from roadpace.model.posterior.pace import NO_SLOT, Pace
from roadpace.model.posterior.variance import Drive

_HOUR_SLOTS = DAY_SLOTS // 24


@dataclass(frozen=True, eq=False)
class Hours:
    """The data behind each quarter hour's factor, and the uncertainty left."""

    trips: Floats
    se: Floats  # relative to the time; one more value at the end serves for no particular time
    hourly_sd: float  # the standard deviation of the factor over the trips seen, its uncertainty included
    # Shaped as `Pace.period_factor`. Times a piece's squared field scale over its metres, it is the
    # variance that not knowing the period's field adds to a path.
    period_var: Floats

    @classmethod
    def ignored(cls, piece_count: int) -> "Hours":
        """Return the hours of a model that takes no account of them."""
        no_periods = np.zeros((0, piece_count), dtype=np.float32)
        return cls(np.zeros(WEEK_SLOTS), np.zeros(WEEK_SLOTS + 1), 0.0, no_periods)

    def period_var_in(self, period: Ints | int, piece: Ints | slice = slice(None)) -> Floats | float:
        """Return `period_var` for these periods and pieces; 0 if the periods have no fields."""
        return self.period_var[period, piece] if len(self.period_var) else 0.0

    def drive(self, pace: Pace, visits: Visits, week_s: Floats) -> tuple[Drive, Ints]:
        """Return paths that set off at these times of the week, or at NaN, and each visit's slot."""
        factor, slot = pace.drive(visits, week_s)
        time_s, unstated = visits.share * factor * pace.mean_s[visits.piece], slot == NO_SLOT
        period_var = self.period_var_in(pace.slot_period[slot], visits.piece) * ~unstated
        at_hours = self.se[slot], self.hourly_sd * unstated, period_var
        return Drive(visits.start, visits.piece, visits.share, factor, time_s, *at_hours), slot

    @cached_property
    def notes(self) -> Objects:
        """For each slot, what to tell the user if no trip was seen within an hour of it; laid out as `se`."""
        notes = np.full(WEEK_SLOTS + 1, "", dtype=object)
        if not self.se.any():
            return notes
        near = sum(np.roll(self.trips, shift) for shift in range(-_HOUR_SLOTS, _HOUR_SLOTS + 1))
        seen = np.reshape(near, (7, DAY_SLOTS)) > 1e-6
        for day, slot in np.argwhere(~seen).tolist():
            stand_in = "other days stand in" if seen[:, slot].any() else "other hours stand in"
            notes[day * DAY_SLOTS + slot] = (
                f"No data for {DAY_NAMES[day]}s around {slot // _HOUR_SLOTS:02}:00: "
                f"{stand_in}, with wider intervals."
            )
        return notes
