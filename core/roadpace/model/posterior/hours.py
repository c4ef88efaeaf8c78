"""How well each time of the week is known."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roadpace.arrays import Bools, Columns, Floats, Objects
from roadpace.clock.periods import DAY_NAMES, DAY_SLOTS, WEEK_SLOTS

Z90 = 1.6448536269514722

_HOUR_SLOTS = DAY_SLOTS // 24


@dataclass(frozen=True, eq=False)
class Hours:
    """The data behind each quarter hour's factor, and the uncertainty left."""

    trips: Floats
    se: Floats  # relative to the time; one more value at the end serves for no particular time
    hourly_sd: float  # the standard deviation of the factor over the trips seen, its doubt included
    # Shaped as `Pace.period_factor`. Times a piece's squared field scale over its metres, it is the
    # variance that not knowing the period's field adds to a path.
    period_doubt: Floats

    @classmethod
    def ignored(cls, piece_count: int) -> "Hours":
        """Return the hours of a model that takes no account of them."""
        return cls(
            np.zeros(WEEK_SLOTS), np.zeros(WEEK_SLOTS + 1), 0.0, np.zeros((0, piece_count), dtype=np.float32)
        )

    @cached_property
    def cautions(self) -> Objects:
        """For each slot, what to tell the user if no trip was seen within an hour of it; laid out as `se`."""
        cautions = np.full(WEEK_SLOTS + 1, "", dtype=object)
        if not self.se.any():
            return cautions
        near = sum(np.roll(self.trips, shift) for shift in range(-_HOUR_SLOTS, _HOUR_SLOTS + 1))
        seen = np.reshape(near, (7, DAY_SLOTS)) > 1e-6
        for day, slot in np.argwhere(~seen).tolist():
            stand_in = "other days stand in" if seen[:, slot].any() else "other hours stand in"
            cautions[day * DAY_SLOTS + slot] = (
                f"No data for {DAY_NAMES[day]}s around {slot // _HOUR_SLOTS:02}:00: "
                f"{stand_in}, with wider intervals."
            )
        return cautions

    def profile(self, slot_factor: Floats, is_weekend: Bools) -> Columns:
        """Return the factor for each hour of weekdays and of weekends, with a 90% interval and its trips."""
        trips = self.trips.reshape(7, 24, _HOUR_SLOTS)

        def by_hour(values: Floats) -> Floats:
            return np.concatenate([values[days].sum(axis=(0, 2)) for days in (~is_weekend, is_weekend)])

        weight = trips + 1e-6
        factor, se = (
            by_hour(weight * values.reshape(trips.shape)) / by_hour(weight)
            for values in (slot_factor, self.se[:-1])
        )
        return {
            "day_type": np.repeat(np.array(["weekday", "weekend"], dtype=object), 24),
            "hour": np.tile(np.arange(24), 2),
            "factor": factor,
            "factor_low": factor * np.exp(-Z90 * se),
            "factor_high": factor * np.exp(Z90 * se),
            "trips": by_hour(trips),
        }
