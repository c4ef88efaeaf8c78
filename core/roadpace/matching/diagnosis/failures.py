"""Where traces and the map disagree. Many trips at one place often mark an error in the map."""

from typing import NamedTuple

import numpy as np

from roadpace.arrays import Floats, Ints, Objects, row_of_each
from roadpace.matching.diagnosis.overlap import within_extent
from roadpace.matching.habits import turns_taken
from roadpace.matching.matches import Matches
from roadpace.roads.network import Network
from roadpace.traces.trips import Trips

OFF_THE_ROADS, CLOSED_ROAD, BANNED_TURN = "off the roads", "closed road", "banned turn"
PLACE_M = 100.0  # the side of the squares in which failures are counted; a judgement: about a block


class Failures(NamedTuple):
    """How many trips met a problem at a place, which is given in the network's metres."""

    problem: Objects
    trips: Ints
    x: Floats
    y: Floats


def source_fixes(trips: Trips, matches: Matches) -> Ints:
    """Return the position in `trips` of each matched fix."""
    order = np.argsort(trips.trip_key, kind="stable")
    trip = order[np.searchsorted(trips.trip_key[order], matches.trip_key)]
    # Complex numbers sort by their real part and then by the other: here by trip, then by time.
    every_fix = row_of_each(trips.fix_start) + 1j * trips.time_s
    return np.searchsorted(every_fix, trip[row_of_each(matches.fix_start)] + 1j * matches.time_s)


def find_failures(network: Network, trips: Trips, matches: Matches) -> Failures:
    """Return the places where these trips left the roads, entered a closed road or took a banned turn."""
    source, trip_of_fix = source_fixes(trips, matches), row_of_each(trips.fix_start)
    x, y = network.projection.to_metres(trips.lon, trips.lat)
    lost = np.ones(len(x), bool)
    lost[source] = False
    # One lost fix is the receiver's fault. Two in a row, or a break between two parts, may be the map's.
    failed = np.zeros(len(x), bool)
    failed[:-1] = lost[:-1] & lost[1:] & (trip_of_fix[:-1] == trip_of_fix[1:])
    failed[1:] |= failed[:-1]
    failed[source[matches.fix_start[1:-1] - 1][matches.trip_key[1:] == matches.trip_key[:-1]]] = True
    failed &= within_extent(network, x, y)
    found = [_once_a_trip(OFF_THE_ROADS, trip_of_fix[failed], x[failed], y[failed])]

    paths = matches.paths
    trip_of_leg = trip_of_fix[source[matches.fix_start[:-1]]][row_of_each(paths.edge_start)]
    leg, turn = turns_taken(network, paths)
    is_usable = network.edge_ever_open | network.edge_ends_only
    enters_closed = is_usable[paths.edges[leg - 1]] & ~is_usable[paths.edges[leg]]
    for problem, legs in ((CLOSED_ROAD, leg[enters_closed]), (BANNED_TURN, leg[network.turns.banned[turn]])):
        junction = network.point_start[paths.edges[legs]]
        found.append(
            _once_a_trip(problem, trip_of_leg[legs], network.point_x[junction], network.point_y[junction])
        )
    return by_place(*found)


def by_place(*found: Failures) -> Failures:
    """Add up the failures of one kind within each square of `PLACE_M`, and put them at their mean."""
    failures = Failures(*map(np.concatenate, zip(*found, strict=True)))
    problems, kind = np.unique(failures.problem.astype(str), return_inverse=True)
    first, place = _groups(kind, failures.x, failures.y)
    trips = np.bincount(place, failures.trips)
    x, y = (np.bincount(place, failures.trips * axis) / trips for axis in (failures.x, failures.y))
    return Failures(problems[kind[first]].astype(object), trips.astype(np.int64), x, y)


def _once_a_trip(problem: str, trip: Ints, x: Floats, y: Floats) -> Failures:
    first, _ = _groups(trip, x, y)
    return Failures(
        np.full(len(first), problem, dtype=object), np.ones(len(first), np.int64), x[first], y[first]
    )


def _groups(label: Ints, x: Floats, y: Floats) -> tuple[Ints, Ints]:
    """Return the first row of each group of one label and one square, and the group of each row."""
    keys = np.column_stack((label, x // PLACE_M, y // PLACE_M))
    _, first, group = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    return first, group.ravel()
