"""What the tags of a turn restriction mean for a car, and when."""

import numpy as np

from roadpace.roads.modes.access import CAR, Access, Tags
from roadpace.roads.modes.conditions import WEEK_MINUTES, Clause, clauses
from roadpace.roads.modes.timetables import Timetable, timetable_of

_KEYS = (*(f"restriction:{mode}" for mode in CAR.keys[:-1]), "restriction")  # the most specific first
_OLD_TIME_KEYS = ("day_on", "day_off", "hour_on", "hour_off")


def restriction_kinds(tags: Tags) -> dict[str, Timetable]:
    """Return a relation's restrictions for cars, such as `no_left_turn`. Each is CLOSED while it holds."""
    readable = [(kind, minutes) for kind, minutes in _clauses(tags) if minutes is not None]
    kinds = {}
    for kind in dict(readable):
        holds = np.zeros(WEEK_MINUTES, dtype=np.bool_)
        for other, minutes in readable:
            holds[minutes] = other == kind
        if holds.any() and kind.startswith(("no_", "only_")) and not kind.endswith("_on_red"):
            kinds[kind] = b"" if holds.all() else timetable_of(holds * Access.CLOSED.value)
    return kinds


def has_unread_condition(tags: Tags) -> bool:
    """Return whether a relation restricts cars under a condition that cannot be read."""
    return any(minutes is None for _, minutes in _clauses(tags))


def _clauses(tags: Tags) -> list[Clause]:
    """Return all that a relation says to cars, so that later clauses override earlier ones."""
    exempt = {mode.strip() for mode in tags.get("except", "").split(";")}
    if tags.get("type") not in (*_KEYS, "restriction:conditional") or exempt.intersection(CAR.keys):
        return []
    said: list[Clause] = []
    for key in reversed(_KEYS):
        if key in tags and any(old in tags for old in _OLD_TIME_KEYS):
            said = clauses(f"{tags[key]} @ ({_old_hours(tags)})")
        elif key in tags:
            said = [Clause(tags[key], np.ones(WEEK_MINUTES, dtype=np.bool_))]
        said += clauses(tags.get(f"{key}:conditional", ""))
    return said


def _old_hours(tags: Tags) -> str:
    """Return the older way to give times, `day_on=Monday` or `hour_on=7;16` and so on, as opening hours."""
    days = "-".join(tags[key].strip()[:2] for key in _OLD_TIME_KEYS[:2] if key in tags)
    starts, ends = (
        [time if ":" in time else f"{time}:00" for time in tags.get(key, default).replace(" ", "").split(";")]
        for key, default in (("hour_on", "00:00"), ("hour_off", "24:00"))
    )
    return f"{days} {','.join(map('-'.join, zip(starts, ends, strict=False)))}"
