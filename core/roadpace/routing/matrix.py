"""Times from many origins to many destinations, each on its fastest route."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from roadpace.arrays import Columns, Floats, Ints, Objects
from roadpace.errors import InputError
from roadpace.progress import Progress, silent
from roadpace.routing.checks import checked_share
from roadpace.routing.graph.path_tree import PathTrees, Targets
from roadpace.routing.graph.router import EdgePoints, Router
from roadpace.routing.graph.waypoints import MAX_OFF_ROAD_M, Waypoint, connected, snap
from roadpace.routing.road_notes import road_notes
from roadpace.routing.schedule import Schedule

MAX_PAIRS = 10_000_000  # a choice: the values alone then take 640 MB
VALUES = ("length_m", "mean_s", "se_s", "sd_s", "quantile_s", "data_share")
MOVES = ("origin_off_road_m", "destination_off_road_m")
# A guess at how far a search must go: 5 minutes, and 14 km/h along the straight line. It only saves time.
_FIRST_TRY_S, _FIRST_TRY_S_PER_M = 300.0, 0.25
_TOO_FAR = f"has no open road within {MAX_OFF_ROAD_M:g} m"
_NO_POSITION = "has no position"


class _Destinations:
    """Waypoints to be reached, with their edge points in one array. None stands for a point off the map."""

    def __init__(self, waypoints: Sequence[Waypoint | None]) -> None:
        self.waypoints = waypoints
        placed = [(row, waypoint) for row, waypoint in enumerate(waypoints) if waypoint is not None]
        self.off_road_m = _off_road_m(waypoints)
        self.rows = np.array([row for row, _ in placed], dtype=np.int64)
        self.x, self.y = np.array([(waypoint.x, waypoint.y) for _, waypoint in placed]).reshape(-1, 2).T
        points = EdgePoints(
            np.concatenate([self.rows[:0], *(waypoint.arriving.state for _, waypoint in placed)]),
            np.concatenate([self.x[:0], *(waypoint.arriving.offset_m for _, waypoint in placed)]),
        )
        self.targets = Targets(
            points, np.repeat(self.rows, [len(waypoint.arriving.state) for _, waypoint in placed])
        )
        self.rows_at: dict[tuple[int, float], list[int]] = {}
        for row, waypoint in placed:
            self.rows_at.setdefault(waypoint.place, []).append(row)


def travel_matrix(
    router: Router,
    origins: Floats,
    destinations: Floats,
    *,
    quantile: float,
    depart_s: float | None,
    threads: int,
    progress: Progress = silent,
) -> Columns:
    """Return a row for each pair of (longitude, latitude) points, with a `reason` if it is empty."""
    quantile = checked_share(quantile, "--quantile (quantile)")
    if len(origins) * len(destinations) > MAX_PAIRS:
        raise InputError(
            f"{len(origins):,} origins by {len(destinations):,} destinations is more than the "
            f"{MAX_PAIRS:,} pairs that a matrix may have. Split the origins among several runs."
        )
    router = router.at(Schedule(depart_s)).prepared(threads)
    trees = PathTrees(router, Schedule(depart_s))
    starts = [snap(router, lon, lat) for lon, lat in origins]
    ends = starts if destinations is origins else [snap(router, lon, lat) for lon, lat in destinations]
    nearest = _Destinations(ends)
    moved_ends = _Destinations(
        [waypoint and connected(router, waypoint, leaving=False, arriving=True) for waypoint in ends]
    )
    values = np.full((len(VALUES), len(starts), len(ends)), np.nan)
    notes = np.full((len(starts), len(ends)), None, dtype=object)
    moves_m = np.array(np.broadcast_arrays(_off_road_m(starts)[:, None], nearest.off_road_m))

    def fill(row: int) -> None:
        origin = starts[row]
        if origin is None:
            return
        _fill_row(router, trees, origin, nearest, nearest.rows, quantile, values[:, row], notes[row])
        moved = connected(router, origin, leaving=True, arriving=False)
        empty = [end for end in nearest.rows if np.isnan(values[0, row, end])]
        again = [end for end in empty if moved is not origin or moved_ends.waypoints[end] is not ends[end]]
        if again:
            _fill_row(router, trees, moved, moved_ends, np.array(again), quantile, values[:, row], notes[row])
            answered = np.array(again)[np.isfinite(values[0, row, again])]
            moves_m[0, row, answered] = moved.off_road_m
            moves_m[1, row, answered] = moved_ends.off_road_m[answered]

    pool = ThreadPoolExecutor(threads)
    try:
        for done, _ in enumerate(pool.map(fill, range(len(starts))), 1):
            progress("matrix", done, len(starts))
    finally:
        pool.shutdown(cancel_futures=True)
    _note_closures(notes, starts, "origin")
    _note_closures(notes.T, ends, "destination")
    columns: Columns = dict(zip(VALUES, values.reshape(len(VALUES), -1), strict=True))
    columns["reason"] = _reasons(_faults(origins, starts), _faults(destinations, ends), values[0])
    return columns | dict(zip(MOVES, moves_m.reshape(len(MOVES), -1), strict=True)) | {"note": notes.ravel()}


def _note_closures(notes: Objects, waypoints: Sequence[Waypoint | None], role: str) -> None:
    """Add to the row of each point that was moved off a road which is open at other hours."""
    for row, waypoint in enumerate(waypoints):
        if waypoint and waypoint.is_diverted:
            said = waypoint.caution.format(role=role)
            notes[row] = [f"{note} {said}" if note else said for note in notes[row]]


def _off_road_m(waypoints: Sequence[Waypoint | None]) -> Floats:
    return np.array([waypoint.off_road_m if waypoint else np.nan for waypoint in waypoints])


def _fill_row(
    router: Router,
    trees: PathTrees,
    origin: Waypoint,
    destinations: _Destinations,
    rows: Ints,
    quantile: float,
    values: Floats,
    notes: Objects,
) -> None:
    here = np.intersect1d(destinations.rows_at.get(origin.place, []), rows).astype(np.int64)
    values[:, here] = 0.0
    values[VALUES.index("data_share"), here] = np.nan
    away = np.setdiff1d(rows, here)
    if not len(away):
        return
    targets = destinations.targets.among(away)
    furthest_m = np.hypot(destinations.x - origin.x, destinations.y - origin.y).max()
    first, soonest = trees.covering(origin, targets, _FIRST_TRY_S + _FIRST_TRY_S_PER_M * furthest_m)
    for tree, arrivals in trees.at_own_speeds(first, targets, soonest):
        for batch, paths in tree.batches(arrivals):
            times, depart_s = trees.schedule.time(router.fit, paths)
            said = road_notes(router.network, router.fit.clock, paths, depart_s, times.mean_s)
            notes[arrivals.place[batch][said != ""]] = said[said != ""]
            spreads = times.se_s, times.sd_s, times.quantile(quantile)
            values[:, arrivals.place[batch]] = paths.length_m, times.mean_s, *spreads, times.data_share


def _reasons(origins: Objects, destinations: Objects, length_m: Floats) -> Objects:
    reason = np.full(length_m.shape, None, dtype=object)
    reason[np.isnan(length_m)] = "no legal route"
    for fault in (_TOO_FAR, _NO_POSITION):
        reason[:, destinations == fault] = f"destination {fault}"
    for fault in (_TOO_FAR, _NO_POSITION):
        reason[origins == fault, :] = f"origin {fault}"
    return reason.ravel()


def _faults(points: Floats, waypoints: Sequence[Waypoint | None]) -> Objects:
    faults = np.array(["" if waypoint else _TOO_FAR for waypoint in waypoints], dtype=object)
    faults[np.isnan(points).any(axis=1)] = _NO_POSITION
    return faults
