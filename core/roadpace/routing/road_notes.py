"""What a driver should know about the roads of a route."""

import sys

import numpy as np

from roadpace.arrays import Floats, Ints, Objects, sum_rows
from roadpace.clock.local_time import Clock
from roadpace.model.posterior.pace import slot_of
from roadpace.roads.modes.access import Access, access_of
from roadpace.roads.network import Network
from roadpace.roads.paths import Paths

_FERRY = "It uses a ferry. The time includes a usual wait; check the timetable."
_AT_SOME_TIMES = (
    "It uses a road or turn that is restricted at certain times. Give --depart (depart) to obey that."
)
_ON_THE_WAY = "A timed restriction may be in force on it by the time that the trip gets there."


def road_notes(
    network: Network, clock: Clock, paths: Paths, depart_s: Floats | None, mean_s: Floats
) -> Objects:
    """Return a caution for each path; most are empty. `network` is as it stood for the search."""
    edges, driven_m = paths.edges, paths.leave_m - paths.enter_m
    private_m = sum_rows(paths.edge_start, driven_m * network.edge_ends_only[edges])
    afloat = sum_rows(paths.edge_start, driven_m * network.edge_ferry[edges]) > 0
    path, entry, timetable, usual = _timed_rules_met(network, paths)
    if depart_s is None:
        is_stricter = network.timetables.max(axis=1)[timetable] > usual
    else:  # near enough for a caution: the time passes evenly along the path
        before_m = np.cumsum(driven_m) - driven_m
        share = (before_m[entry] - before_m[paths.edge_start[path]]) / np.maximum(paths.length_m[path], 1e-9)
        slot = slot_of(clock.week_s(depart_s[path] + share * mean_s[path]))
        is_stricter = network.timetables[timetable, slot] > usual

    notes = np.full(len(paths), "", dtype=object)
    is_timed = np.bincount(path[is_stricter], minlength=len(paths)) > 0
    for row in np.flatnonzero((private_m >= 1.0) | afloat | is_timed).tolist():
        said = {
            f"{private_m[row]:,.0f} m are on roads that are private or for access only.": private_m[row] >= 1,
            _FERRY: afloat[row],
            _AT_SOME_TIMES if depart_s is None else _ON_THE_WAY: is_timed[row],
        }
        notes[row] = sys.intern(" ".join(filter(said.get, said)))  # a matrix repeats them by the million
    return notes


def area_notes(network: Network, edges: Ints, *, has_time: bool) -> tuple[str, ...]:
    """Return cautions about the roads that are within reach."""
    notes = []
    if network.edge_ferry[edges].any():
        notes.append("A ferry is within reach. Its time includes a usual wait; check the timetable.")
    timed = (network.edge_timetable[edges] >= 0).any() or np.isin(network.timed_ban_edges, edges).any()
    if timed and not has_time:
        notes.append("Some of its roads or turns are restricted at certain times. Give --depart (depart).")
    return tuple(notes)


def _timed_rules_met(network: Network, paths: Paths) -> tuple[Ints, Ints, Ints, Ints]:
    """Return, for each timed road or turn: its path, entry of `edges`, timetable and access in the search."""
    entry = np.flatnonzero(network.edge_timetable[paths.edges] >= 0)
    edge = paths.edges[entry]
    access = access_of(network.edge_open[edge], network.edge_ends_only[edge])
    met = [(entry, network.edge_timetable[edge], access)]
    start, path_end = network.timed_ban_start, np.repeat(paths.edge_start[1:], np.diff(paths.edge_start))
    for row in np.flatnonzero(np.isin(network.timed_ban_edges[start[:-1]], paths.edges)).tolist():
        first, *onward = network.timed_ban_edges[start[row] : start[row + 1]].tolist()
        at = np.flatnonzero(paths.edges == first)
        for banned in onward:
            at = at[at + 1 < path_end[at]] + 1
            at = at[paths.edges[at] == banned]
        met.append((at, np.full(len(at), network.timed_ban_timetable[row]), np.full(len(at), Access.OPEN)))
    entry, timetables, usual = map(np.concatenate, zip(*met, strict=True))
    return np.searchsorted(paths.edge_start, entry, side="right") - 1, entry, timetables, usual
