"""What OpenStreetMap tags mean for a car: the one road filter and one-way table, for every source.

Line layers and graphs are translated into tags first, so that no source has rules of its own.
"""

from enum import IntFlag
from typing import NamedTuple

import numpy as np

from roadpace.arrays import Bools, Ints
from roadpace.roads.modes.access import (
    CAR,
    OBSTACLE_KEYS,
    PUBLIC_TRANSPORT,
    Access,
    Tags,
    barrier_access,
    is_impassable,
    named_access,
    tagged_access,
    way_access,
)
from roadpace.roads.modes.classes import ROAD_CLASSES
from roadpace.roads.modes.conditions import WEEK_MINUTES, clauses
from roadpace.roads.modes.ferries import FERRY_KEYS, carries_cars, duration_s, is_ferry
from roadpace.roads.modes.speeds import parse_limit_kph
from roadpace.roads.modes.timetables import Timetable, timetable_of

HIGHWAY_CLASSES = {name: name for name in ROAD_CLASSES} | {"road": "unknown", "bus_guideway": "busway"}
"""The `highway` values that can be roads, and the class of each."""

_OFF_STREET_SERVICES = {"parking_aisle", "driveway", "drive-through"}
_PAVED = {"asphalt", "concrete", "paved"}

ONEWAY_VALUES = {
    **dict.fromkeys(["yes", "true", "1"], 1),
    **dict.fromkeys(["-1", "reverse"], -1),
    **dict.fromkeys(["no", "false", "0", "reversible", "alternating"], 0),
}
"""1 is along the way, -1 against it, 0 both."""

_ONEWAY_KEYS = (*(f"oneway:{mode}" for mode in CAR.keys[:-1]), "oneway")  # the most specific first
_SIDES = ("", ":forward", ":backward")
_RESERVING_KEYS = tuple(
    key + part for key in CAR.reserving_tags for part in ("", *(f":lanes{side}" for side in _SIDES))
)
_CONDITIONAL_KEYS = tuple(
    f"{key}:conditional"
    for key in (*_ONEWAY_KEYS, *_RESERVING_KEYS, *(mode + side for mode in CAR.keys for side in _SIDES))
)
_ROUNDABOUTS = {"roundabout", "circular"}
_BUS_LANE_KEYS = ("busway", "busway:left", "busway:right")
_MOST_LANES = 12  # a judgement: more is a slip, and is ignored

WAY_KEYS = (
    *("highway", "service", "area", "tracktype", "surface", "junction", "tunnel", "bridge", "oneway"),
    *("maxspeed:type", "source:maxspeed", "zone:maxspeed", *_BUS_LANE_KEYS, *OBSTACLE_KEYS, *FERRY_KEYS),
    *_CONDITIONAL_KEYS,
    *(f"oneway:{mode}" for mode in (*CAR.keys[:-1], *PUBLIC_TRANSPORT)),
    *(
        key + side
        for key in ("maxspeed", "lanes", "lanes:bus", "lanes:psv", "hov:lanes", *CAR.keys, *PUBLIC_TRANSPORT)
        for side in _SIDES
    ),
)
"""Every key that `carriageways` looks at."""


class Carriageway(NamedTuple):
    """One direction of a road."""

    road_class: str
    limit_kph: float | None = None
    lanes: int = 0
    open: bool = True  # False where only buses, taxis or permit holders may drive
    tunnel: bool = False
    roundabout: bool = False
    bridge: bool = False
    ends_only: bool = False  # a route may begin or end here, but not pass through
    driveway: bool = False  # or a parking aisle; kept only if it is long or joins roads
    duration_s: float = 0.0  # of a ferry's whole way; 0 where the map gives none
    timetable: Timetable = b""  # at a known time it overrides `open` and `ends_only`
    has_unread_condition: bool = False


Directions = tuple[Carriageway | None, Carriageway | None]
"""A way's carriageways along and against its line; None where nothing drives."""


class Mark(IntFlag):
    """What stands at a point of a way."""

    NOTHING = 0
    SIGNAL_FORWARD = 1
    SIGNAL_BACKWARD = 2
    BARRIER = 4
    JUNCTION = 8  # edges end here even if only two alike meet
    GATE = 16  # the barrier is a gate
    ADMITS = 32  # the barrier opens for those who are going to the roads behind it


def carriageways(tags: Tags) -> Directions:
    """Return the carriageways of a way with these tags: (None, None) if it is not a road."""
    tags = {key: value.strip().lower() for key, value in tags.items()}
    road_class = HIGHWAY_CLASSES.get(tags.get("highway", "").split(";")[0])
    if is_ferry(tags):
        road_class = "ferry" if road_class not in (None, *CAR.closed_classes) or carries_cars(tags) else None
    if road_class is None or not _is_road(tags, road_class):
        return None, None
    oneway = _oneway(tags, road_class)
    is_driveway = road_class == "service" and tags.get("service") in _OFF_STREET_SERVICES
    freest = Access.DESTINATION if is_driveway else Access.OPEN

    conditions = [clause for key in _CONDITIONAL_KEYS if key in tags for clause in clauses(tags[key])]

    def carriageway(side: str, wrong_oneway: int) -> Carriageway | None:
        wrong_way = oneway == wrong_oneway
        # A reversible road runs one way for hours at a time, so either direction may be the wrong one.
        is_barred = wrong_way or tags.get("oneway") == "reversible"
        usual = max(way_access(tags, road_class, side), freest)
        access, timetable = Access.CLOSED if is_barred else usual, b""
        if conditions:
            minutes = _access_by_minute(tags, road_class, side, freest)
            minutes[_barred_by_minute(tags, wrong_oneway, is_barred)] = Access.CLOSED
            timetable = timetable_of(minutes)
            if len(set(timetable)) == 1:
                access, timetable = Access(timetable[0]), b""
        if wrong_way and access == Access.CLOSED and not timetable and not _has_contraflow(tags, side):
            return None
        return Carriageway(
            road_class,
            None if road_class == "ferry" else _limit_kph(tags, side),
            0 if wrong_way else _lanes(tags, side, oneway != 0),
            open=access <= Access.DESTINATION,
            tunnel=tags.get("tunnel", "no") not in ("no", "building_passage", "culvert"),
            roundabout=tags.get("junction") in _ROUNDABOUTS,
            bridge=tags.get("bridge", "no") != "no",
            ends_only=access in (Access.DESTINATION, Access.PRIVATE),
            driveway=is_driveway,
            duration_s=duration_s(tags.get("duration", "")) if road_class == "ferry" else 0.0,
            timetable=timetable,
            has_unread_condition=any(minutes is None for _, minutes in conditions),
        )

    return carriageway(":forward", -1), carriageway(":backward", 1)


def node_mark(tags: Tags) -> Mark:
    """Return what a node with these tags means for the traffic that passes it."""
    mark = Mark.NOTHING
    if tags.get("highway") == "traffic_signals":
        facing = tags.get("traffic_signals:direction", tags.get("direction"))
        mark |= Mark.SIGNAL_FORWARD if facing != "backward" else Mark.NOTHING
        mark |= Mark.SIGNAL_BACKWARD if facing != "forward" else Mark.NOTHING
    if tags.get("barrier", "no") != "no" and (access := barrier_access(tags)) != Access.OPEN:
        mark |= Mark.BARRIER
        mark |= Mark.GATE if tags["barrier"].endswith("gate") else Mark.NOTHING
        mark |= Mark.ADMITS if access != Access.CLOSED else Mark.NOTHING
    return mark


def has_conditions(tags: Tags) -> bool:
    """Return whether a barrier lets cars pass only at times, which is not read."""
    return "barrier" in tags and any(key in tags for key in ("opening_hours", *_CONDITIONAL_KEYS))


def _access_by_minute(tags: Tags, road_class: str, side: str, freest: Access) -> Ints:
    """Return the access to one direction in each minute of the week, one-way rules apart."""
    usual = np.full(WEEK_MINUTES, max(way_access(tags, road_class, side), freest))
    for key in (key for key in _RESERVING_KEYS if key.endswith(side) or not key.endswith(_SIDES[1:])):
        for value, holds in clauses(tags.get(f"{key}:conditional", "")):
            if holds is not None:
                usual[holds] = max(way_access({**tags, key: value}, road_class, side), freest)
    minutes = usual.copy()
    if is_impassable(tags):
        return minutes
    for mode in reversed(CAR.keys):  # a more specific key overrides, with or without a condition
        if tagged_access(tags, side, (mode,)) is not None:
            minutes[:] = usual
        for key in (mode, mode + side):
            for value, holds in clauses(tags.get(f"{key}:conditional", "")):
                if holds is not None and (access := named_access(value)) is not None:
                    minutes[holds] = max(access, freest)
    return minutes


def _barred_by_minute(tags: Tags, wrong_oneway: int, is_usually_barred: bool) -> Bools:
    """Return whether one direction is the wrong way, in each minute of the week."""
    barred = np.full(WEEK_MINUTES, is_usually_barred)
    for key in reversed(_ONEWAY_KEYS):
        if key in tags:
            barred[:] = is_usually_barred
        for value, holds in clauses(tags.get(f"{key}:conditional", "")):
            if holds is not None and value in ONEWAY_VALUES:
                barred[holds] = ONEWAY_VALUES[value] == wrong_oneway or value == "reversible"
    return barred


def _is_road(tags: Tags, road_class: str) -> bool:
    if tags.get("area") == "yes":
        return False
    if road_class == "service":
        return tags.get("service") != "emergency_access"
    if road_class == "track":
        is_open = tagged_access(tags) in (Access.OPEN, Access.DESTINATION)
        return is_open or tags.get("tracktype") == "grade1" or tags.get("surface") in _PAVED
    return True


def _oneway(tags: Tags, road_class: str) -> int:
    for key in _ONEWAY_KEYS:
        if tags.get(key) in ONEWAY_VALUES:
            return ONEWAY_VALUES[tags[key]]
    return int(road_class in ("motorway", "motorway_link") or tags.get("junction") in _ROUNDABOUTS)


def _has_contraflow(tags: Tags, side: str) -> bool:
    """Return whether buses or taxis may drive against the cars' one-way."""
    return (
        ONEWAY_VALUES.get(tags.get("oneway", "")) == 0
        or any(
            tags.get(f"oneway:{mode}") == "no"
            or tagged_access(tags, keys=(mode + side,)) in (Access.OPEN, Access.DESTINATION)
            for mode in PUBLIC_TRANSPORT
        )
        or any(tags.get(key, "").startswith("opposite") for key in _BUS_LANE_KEYS)
        or any(tags.get(key + side, "0") != "0" for key in ("lanes:bus", "lanes:psv"))
    )


def _limit_kph(tags: Tags, side: str) -> float | None:
    keys = ("maxspeed" + side, "maxspeed", "maxspeed:type", "zone:maxspeed", "source:maxspeed")
    return next(filter(None, (parse_limit_kph(tags[key]) for key in keys if key in tags)), None)


def _lanes(tags: Tags, side: str, oneway: bool) -> int:
    def count(key: str) -> int:
        text = tags.get(key, "").split(";")[0].split(".")[0]
        return int(text) if len(text) <= 2 and text.isdecimal() and int(text) <= _MOST_LANES else 0

    own, total = count("lanes" + side), count("lanes")
    if own or oneway or not total:
        return own or total
    other = count("lanes:backward" if side == ":forward" else "lanes:forward")
    return max(1, total - other if other else total // 2)
