"""Rules that change through the week. A timetable is an `Access` for each quarter hour of the local week."""

from collections import defaultdict
from itertools import groupby

import numpy as np

from roadpace.arrays import Ints
from roadpace.clock.periods import DAY_NAMES, SLOT_S, WEEK_SLOTS
from roadpace.roads.modes.access import Access

Timetable = bytes
"""As roads are read: a byte for each quarter hour, or empty for a rule that never changes."""

_WORDS = {
    Access.OPEN: "yes",
    Access.DESTINATION: "destination",
    Access.PRIVATE: "private",
    Access.CLOSED: "no",
}


def timetable_of(minutes: Ints) -> Timetable:
    """Return the timetable of an access for each minute. A quarter hour takes the strictest of its own."""
    return minutes.reshape(WEEK_SLOTS, -1).max(axis=1).astype(np.uint8).tobytes()


def access_text(timetable: Ints, usual: Access) -> str:
    """Return a conditional tag that says where a timetable departs from the usual access."""
    others = [Access(level) for level in np.unique(timetable).tolist() if level != usual]
    return "; ".join(f"{_WORDS[level]} @ ({hours_text(timetable, level)})" for level in others)


def hours_text(timetable: Ints, access: Access) -> str:
    """Return the times with this access as opening hours, such as `Mo,Tu 07:00-09:00,16:00-18:00`."""
    days = defaultdict(list)
    for day, slots in zip(DAY_NAMES, timetable.reshape(len(DAY_NAMES), -1).tolist(), strict=True):
        runs = [list(run) for level, run in groupby(range(len(slots)), slots.__getitem__) if level == access]
        if runs:
            days[",".join(f"{_time(run[0])}-{_time(run[-1] + 1)}" for run in runs)].append(day[:2])
    return "; ".join(f"{','.join(names)} {spans}" for spans, names in days.items())


def _time(slot: int) -> str:
    hour, minute = divmod(slot * SLOT_S // 60, 60)
    return f"{hour:02}:{minute:02}"
