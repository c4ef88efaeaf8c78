"""Points on the map, moved onto the roads."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from roadpace.arrays import Bools, Floats, Ints
from roadpace.errors import NoRouteError
from roadpace.roads.nearby import nearest_edges
from roadpace.routing.graph.router import EdgePoints, Router

MAX_OFF_ROAD_M = 500.0  # a choice: a point further from every road is taken for a mistake
ABOUT_AS_NEAR_M = 50.0  # a choice: how much further a point may move to get off a road that is cut off
_NOTABLY_OFF_ROAD_M = 100.0  # a choice: a longer move onto the road gets a note
_AT_JUNCTION_M = 0.5  # coordinates with six decimals miss a junction by up to 0.1 m
_SAME_DISTANCE_M = 0.01  # allows for rounding, so that a road's two directions count as equally near


class _Near(NamedTuple):
    edge: Ints
    offset_m: Floats
    distance_m: Floats

    def take(self, rows: Bools) -> "_Near":
        return _Near(self.edge[rows], self.offset_m[rows], self.distance_m[rows])


@dataclass(frozen=True, eq=False)
class Waypoint:
    """A point that a route starts from, passes or ends at, and its edge points on the nearest road."""

    x: float
    y: float
    off_road_m: float
    leaving: EdgePoints
    arriving: EdgePoints
    place: tuple[int, float]  # equal for waypoints with nothing to drive between them


def require_waypoint(router: Router, point: tuple[float, float], role: str) -> Waypoint:
    """Return the waypoint for a longitude and latitude, or explain why it has none."""
    lon, lat = point
    waypoint = snap(router, lon, lat)
    if waypoint is not None:
        return waypoint
    if abs(lon) <= 90.0 and snap(router, lat, lon) is not None:
        cure = f"Longitude comes first: did you mean {lat:.7g},{lon:.7g}?"
    else:
        west, south, east, north = router.network.bounds
        cure = f"Choose a point nearer a road, within {west:.4f},{south:.4f} and {east:.4f},{north:.4f}."
    raise NoRouteError(
        f"The {role}, {lon:.7g},{lat:.7g}, is more than {MAX_OFF_ROAD_M:g} m from any road of the model "
        f"that is open to cars. {cure}"
    )


def snap(router: Router, lon: float, lat: float) -> Waypoint | None:
    """Return the waypoint on the nearest open road, if one is in range."""
    x, y = map(float, router.network.projection.to_metres(lon, lat))
    if math.isfinite(x + y):
        for radius_m in (ABOUT_AS_NEAR_M, MAX_OFF_ROAD_M):
            near = _open_edges_near(router, x, y, radius_m)
            if len(near.edge):
                return _waypoint_on_nearest(router, x, y, near)
    return None


def connected(router: Router, waypoint: Waypoint, *, leaving: bool, arriving: bool) -> Waypoint:
    """Return the waypoint, moved to a road about as near if its own is cut off in that direction."""
    graph = router.graph
    near = _open_edges_near(router, waypoint.x, waypoint.y, waypoint.off_road_m + ABOUT_AS_NEAR_M)
    joined = (graph.leads_to_main[near.edge] | (not leaving)) & (
        graph.reached_from_main[near.edge] | (not arriving)
    )
    if not joined.any() or near.distance_m[joined].min() <= waypoint.off_road_m + _SAME_DISTANCE_M:
        return waypoint
    return _waypoint_on_nearest(router, waypoint.x, waypoint.y, near.take(joined))


def waypoint_note(role: str, nearest: Waypoint, used: Waypoint) -> tuple[str, ...]:
    """Return a sentence if a point was moved further than the user would expect."""
    if used is not nearest:
        return (f"The road nearest the {role} is cut off, so one {used.off_road_m:.0f} m away was used.",)
    if used.off_road_m > _NOTABLY_OFF_ROAD_M:
        return (
            f"The {role} is {used.off_road_m:.0f} m from the nearest road; that distance is not counted.",
        )
    return ()


def _open_edges_near(router: Router, x: float, y: float, radius_m: float) -> _Near:
    found = nearest_edges(router.network, np.array([x]), np.array([y]), radius_m)
    near = _Near(found.edge.astype(np.int64), found.offset_m.astype(np.float64), found.distance_m)
    return near.take(router.network.edge_open[near.edge])


def _waypoint_on_nearest(router: Router, x: float, y: float, near: _Near) -> Waypoint:
    network = router.network
    off_road_m = float(near.distance_m.min())
    edge, offset_m, _ = near.take(near.distance_m <= off_road_m + _SAME_DISTANCE_M)

    # At a junction every road counts, and no turn is made: a route leaves by any, and arrives by any.
    rest_m = network.edge_length_m[edge] - offset_m
    at_junction = np.minimum(offset_m, rest_m) <= _AT_JUNCTION_M
    junctions = np.where(offset_m <= rest_m, network.edge_from[edge], network.edge_to[edge])[at_junction]
    edge, offset_m = edge[~at_junction], offset_m[~at_junction]
    out = into = edge[:0]
    if len(junctions):
        around = _open_edges_near(router, x, y, off_road_m + 2 * _AT_JUNCTION_M).edge
        out = around[np.isin(network.edge_from[around], junctions)]
        into = around[np.isin(network.edge_to[around], junctions)]

    leaving = EdgePoints(np.concatenate((edge, out)), np.concatenate((offset_m, np.zeros(len(out)))))
    states, row = router.graph.states_on(np.concatenate((edge, into)))
    arriving = EdgePoints(states, np.concatenate((offset_m, network.edge_length_m[into]))[row])
    place = (
        (int(junctions.min()), -1.0)
        if len(junctions)
        else (int(edge.min()), round(offset_m[edge.argmin()], 2))
    )
    return Waypoint(x, y, off_road_m, leaving, arriving, place)
