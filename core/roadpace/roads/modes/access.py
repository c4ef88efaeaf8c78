"""Who may pass: the tags that open a way or a barrier to a kind of vehicle, as data, and how to read them."""

import re
from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from roadpace.arrays import Bools, Ints

Tags = Mapping[str, str]


class Access(IntEnum):
    """How freely a road may be used, the freest first. Saved models hold these numbers."""

    OPEN = 0
    DESTINATION = 1  # anyone may drive there, but not through
    PRIVATE = 2  # likewise, for those who have leave
    CLOSED = 3


class Vehicle(NamedTuple):
    """The rules for one kind of vehicle."""

    keys: tuple[str, ...]  # of access, from the most specific to `access` itself
    values: Mapping[str, Access]
    closed_classes: frozenset[str]  # unless an access tag opens them
    reserving_tags: Mapping[str, str]  # each keeps a way for others, unless a key for this vehicle opens it
    impassable_tags: Mapping[str, str]  # each closes a way, whatever its access
    movable_barriers: frozenset[str]  # closed unless any access tag opens them
    fixed_barriers: frozenset[str]  # a plain `access` on these speaks of people on foot
    measures: Mapping[str, float]  # in tonnes and metres, by the names that conditions use


PUBLIC_TRANSPORT = ("bus", "taxi", "psv")

# fmt: off
CAR = Vehicle(
    keys=("motorcar", "motor_vehicle", "vehicle", "access"),
    values={
        **dict.fromkeys(["yes", "designated", "permissive", "official", "discouraged"], Access.OPEN),
        **dict.fromkeys(["destination", "customers"], Access.DESTINATION),
        **dict.fromkeys(["private", "permit", "delivery", "residents"], Access.PRIVATE),
        **dict.fromkeys(["no", "agricultural", "forestry", "military", "emergency", "hov"], Access.CLOSED),
        **dict.fromkeys(PUBLIC_TRANSPORT, Access.CLOSED),
    },
    closed_classes=frozenset({"busway", "pedestrian", "track"}),
    reserving_tags={"hov": "designated"},
    impassable_tags={"smoothness": "impassable", "impassable": "yes", "status": "impassable"},
    movable_barriers=frozenset({
        "block", "bollard", "bus_trap", "chain", "debris", "jersey_barrier", "log", "planter", "rope",
        "sump_buster",
    }),
    fixed_barriers=frozenset({
        "cable_barrier", "cycle_barrier", "fence", "full-height_turnstile", "guard_rail", "handrail",
        "horse_stile", "kissing_gate", "motorcycle_barrier", "stile", "turnstile", "wall", "wicket_gate",
    }),
    # Judgements: a small car. Signs for a width of 1.8 m and more are there to keep out lorries.
    measures={"width": 1.7, "height": 1.6, "length": 4.5, "weight": 1.9, "weightrating": 2.4, "axleload": 1},
)
# fmt: on

_WIDTH_KEYS = ("maxwidth", "maxwidth:physical")
_METRES = re.compile(r"(\d{1,2}(?:[.,]\d+)?) ?m?")
_FEET = re.compile(r"""(\d{1,2}) ?(?:'|ft) ?(?:(\d{1,2}) ?(?:"|in))?""")
_M_PER_INCH = 0.0254

OBSTACLE_KEYS = (*CAR.reserving_tags, *CAR.impassable_tags, *_WIDTH_KEYS)
"""The keys, other than those of access and lanes, that can close a way."""


def access_of(is_open: Bools, ends_only: Bools) -> Ints:
    """Return the `Access` that an edge's two flags stand for."""
    return np.where(is_open, ends_only, Access.CLOSED - ends_only.astype(np.int64))


def named_access(text: str) -> Access | None:
    """Return the freest access that a value such as `agricultural;destination` names, if any."""
    words = (word.strip() for word in text.split(";"))
    return min((CAR.values[word] for word in words if word in CAR.values), default=None)


def tagged_access(tags: Tags, side: str = "", keys: tuple[str, ...] = CAR.keys) -> Access | None:
    """Return the access by the most specific tag that says; None if none does."""
    said = (named_access(tags.get(key, "")) for mode in keys for key in (mode + side, mode))
    return next((access for access in said if access is not None), None)


def way_access(tags: Tags, road_class: str, side: str) -> Access:
    """Return the access to one direction of a way."""
    if is_impassable(tags) or (_is_reserved(tags, side) and tagged_access(tags, side, CAR.keys[:1]) is None):
        return Access.CLOSED
    access = tagged_access(tags, side)
    if road_class in CAR.closed_classes and access is None:
        return Access.CLOSED
    return access or Access.OPEN


def barrier_access(tags: Tags) -> Access:
    """Return the access through a barrier. Gates and toll booths let cars pass unless they say otherwise."""
    if tags.get("locked") == "yes" or is_impassable(tags):
        return Access.CLOSED
    is_fixed = tags["barrier"] in CAR.fixed_barriers
    access = tagged_access(tags, keys=CAR.keys[:-1] if is_fixed else CAR.keys)
    if access is None:
        return Access.CLOSED if is_fixed or tags["barrier"] in CAR.movable_barriers else Access.OPEN
    return access


def is_impassable(tags: Tags) -> bool:
    """Return whether the vehicle cannot get through, whatever the law allows."""
    return any(tags.get(key) == value for key, value in CAR.impassable_tags.items()) or any(
        0 < _width_m(tags.get(key, "")) < CAR.measures["width"] for key in _WIDTH_KEYS
    )


def _is_reserved(tags: Tags, side: str) -> bool:
    """Return whether the way, or every lane in this direction, is kept for others."""
    for key, value in CAR.reserving_tags.items():
        lanes = tags.get(f"{key}:lanes{side}", tags.get(f"{key}:lanes", tags.get(key, "")))
        if set(lanes.split("|")) == {value}:
            return True
    return False


def _width_m(text: str) -> float:
    """Return a width in metres, or 0 if the text gives none."""
    if metres := _METRES.fullmatch(text):
        return float(metres[1].replace(",", "."))
    feet = _FEET.fullmatch(text)
    return (12 * int(feet[1]) + int(feet[2] or 0)) * _M_PER_INCH if feet else 0.0
