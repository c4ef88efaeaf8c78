"""Which ferries carry cars, and how long they take where no trip shows it."""

import re

from roadpace.roads.modes.access import CAR, Access, Tags, tagged_access
from roadpace.roads.modes.classes import ROAD_CLASSES

FERRY_KEYS = ("route", "ferry", "duration")
FERRY_WAIT_S = 300.0  # a judgement: boarding, and half the interval of a busy river ferry
FASTEST_FERRY_KPH = 90.0  # a judgement: a duration that implies more is a slip, and is ignored

_CAR_ROADS = (
    set(ROAD_CLASSES) - CAR.closed_classes
)  # `ferry` may name the class of the road that it continues
_MINUTES = re.compile(r"(\d{1,4}(?:\.\d+)?) ?(?:min|mins|minutes)?")
_CLOCK = re.compile(r"(\d{1,3}):(\d\d)(?::(\d\d))?")
_ISO = re.compile(r"pt(?:(\d{1,3})h)?(?:(\d{1,4})m)?(?:(\d{1,5})s)?")


def is_ferry(tags: Tags) -> bool:
    """Return whether a way is the course of a ferry of any kind."""
    return tags.get("route") == "ferry"


def carries_cars(tags: Tags) -> bool:
    """Return whether a ferry says that it takes cars. Most that do not say are for passengers only."""
    access = tagged_access(tags, keys=CAR.keys[:-1])
    return tags.get("ferry") in _CAR_ROADS if access is None else access != Access.CLOSED


def duration_s(text: str) -> float:
    """Return a `duration` such as `5`, `01:30` or `PT20M` in seconds, or 0 if it gives none."""
    if minutes := _MINUTES.fullmatch(text):
        return 60.0 * float(minutes[1])
    found = _CLOCK.fullmatch(text) or _ISO.fullmatch(text)
    return 3600.0 * int(found[1] or 0) + 60 * int(found[2] or 0) + int(found[3] or 0) if found else 0.0
