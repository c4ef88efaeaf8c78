"""Points on the map, moved onto the roads."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from roadpace.arrays import Bools, Floats, Ints
from roadpace.errors import NoRouteError
from roadpace.roads.geometry import positions
from roadpace.roads.nearby import nearest_edges
from roadpace.routing.graph.road_kinds import is_street, kind_of_road, on_tiny_island, takes_points
from roadpace.routing.graph.router import EdgePoints, Router

MAX_OFF_ROAD_M = 500.0  # a choice: a point further from every road is taken for a mistake
NOTABLY_OFF_ROAD_M = 100.0  # a choice: a longer move onto the road gets a note
# Choices of how much further a point may move than to its nearest road:
_ABOUT_AS_NEAR_M = 50.0  # to get off a road that is cut off,
_OFF_TINY_ISLAND_M = 150.0  # off a few such roads, which a gap in the map has most likely cut off,
_TO_A_STREET_M = 100.0  # and, beyond twice the distance, to a street from a road that one cannot step onto
_RIGHT_ON_M = 3.0  # from a road's centre line; less than a lane's width, so the point is on the carriageway
_DUAL_ROAD_M = 30.0  # a judgement: opposite one-ways this close together are the two halves of one road
_OPPOSITE = -0.85  # the cosine between directions that count as opposite; a choice, about 30 degrees off
_VIA_AT_JUNCTION_M = 10.0  # a judgement: the size of a junction, and of a slip of the mouse
_AT_JUNCTION_M = 0.5  # coordinates with six decimals miss a junction by up to 0.1 m
_SAME_DISTANCE_M = 0.01  # allows for rounding, so that a road's two directions count as equally near
_CLOSED_BY_THE_HOUR = "A road nearer the {role} is closed by a timed restriction"


class _Near(NamedTuple):
    """Edges near a point, nearest first."""

    edge: Ints
    offset_m: Floats
    distance_m: Floats

    def take(self, rows: Bools) -> "_Near":
        return _Near(self.edge[rows], self.offset_m[rows], self.distance_m[rows])


@dataclass(frozen=True, eq=False)
class Waypoint:
    """A point that a route starts from, passes or ends at, and its edge points on the road that serves it."""

    x: float
    y: float
    off_road_m: float
    leaving: EdgePoints
    arriving: EdgePoints
    place: tuple[int, float]  # equal for waypoints with nothing to drive between them
    caution: str = ""  # why it is not on the nearest road, or not on a street; {role} stands for its name
    is_diverted: bool = False  # a nearer road is open at other hours


def require_waypoint(
    router: Router, point: tuple[float, float], role: str, *, is_via: bool = False
) -> Waypoint:
    """Return the waypoint for a longitude and latitude, or explain why it has none."""
    lon, lat = point
    waypoint = snap(router, lon, lat, is_via=is_via)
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


def snap(router: Router, lon: float, lat: float, *, is_via: bool = False) -> Waypoint | None:
    """Return the waypoint on the road that serves a point best, if one is in range."""
    x, y = map(float, router.network.projection.to_metres(lon, lat))
    if not math.isfinite(x + y):
        return None
    for radius_m in (_ABOUT_AS_NEAR_M, MAX_OFF_ROAD_M):  # the first saves time
        every = _all_edges_near(router, x, y, radius_m)
        is_usable = takes_points(router.graph, every.edge)
        near = every.take(is_usable)
        if is_street(router.network, near.edge).any():
            break
    if not len(near.edge):
        return None
    waypoint = _waypoint_among(router, x, y, near, is_via=is_via)
    passed_over = every.edge[~is_usable & (every.distance_m < near.distance_m[0] - _AT_JUNCTION_M)]
    if (router.network.edge_timetable[passed_over] >= 0).any():
        caution = f"{_CLOSED_BY_THE_HOUR}, so one {waypoint.off_road_m:.0f} m away was used."
        return replace(waypoint, caution=caution, is_diverted=True)
    return waypoint


def connected(router: Router, waypoint: Waypoint, *, leaving: bool, arriving: bool) -> Waypoint:
    """Return the waypoint, moved to a connected road nearby if its own is cut off in that direction."""
    if not is_cut_off(router, waypoint, leaving=leaving, arriving=arriving):
        return waypoint
    graph, x, y = router.graph, waypoint.x, waypoint.y
    is_tiny = on_tiny_island(graph, graph.state_edge[waypoint.arriving.state]).all()
    radius_m = waypoint.off_road_m + (_OFF_TINY_ISLAND_M if is_tiny else _ABOUT_AS_NEAR_M)
    near = _edges_near(router, x, y, MAX_OFF_ROAD_M)
    near = near.take(
        (graph.leads_to_main[near.edge] | (not leaving))
        & (graph.reached_from_main[near.edge] | (not arriving))
    )
    if not (near.distance_m <= radius_m).any():
        return waypoint
    moved = _waypoint_among(router, x, y, near, is_via=leaving and arriving)
    return replace(
        moved,
        caution=f"The road nearest the {{role}} is cut off, so one {moved.off_road_m:.0f} m away was used.",
    )


def is_cut_off(router: Router, waypoint: Waypoint, *, leaving: bool, arriving: bool) -> bool:
    """Return whether no legal route joins a waypoint and the main network, in a direction asked about."""
    graph = router.graph
    return (leaving and not graph.leads_to_main[graph.state_edge[waypoint.leaving.state]].any()) or (
        arriving and not graph.reached_from_main[graph.state_edge[waypoint.arriving.state]].any()
    )


def waypoint_note(role: str, waypoint: Waypoint) -> tuple[str, ...]:
    """Return a sentence if a point was not put where the user would expect."""
    if waypoint.caution:
        return (waypoint.caution.format(role=role),)
    if waypoint.off_road_m > NOTABLY_OFF_ROAD_M:
        return (
            f"The {role} is {waypoint.off_road_m:.0f} m from the nearest road; that distance is not counted.",
        )
    return ()


def _all_edges_near(router: Router, x: float, y: float, radius_m: float) -> _Near:
    found = nearest_edges(router.network, np.array([x]), np.array([y]), radius_m)
    return _Near(found.edge.astype(np.int64), found.offset_m.astype(np.float64), found.distance_m)


def _edges_near(router: Router, x: float, y: float, radius_m: float) -> _Near:
    near = _all_edges_near(router, x, y, radius_m)
    return near.take(takes_points(router.graph, near.edge))


def _waypoint_among(router: Router, x: float, y: float, near: _Near, *, is_via: bool) -> Waypoint:
    """Return the waypoint on a street, unless the point is right on another road or has no street near."""
    network, nearest_m = router.network, float(near.distance_m[0])
    streets = near.take(is_street(network, near.edge))
    street_m = float(streets.distance_m.min(initial=math.inf))
    if street_m <= nearest_m + _SAME_DISTANCE_M:
        return _waypoint_on_nearest(router, x, y, streets, is_via=is_via)

    # A point on a tunnel's line stands above it, but a via point there asks for the tunnel.
    beneath = near.take((near.distance_m <= _RIGHT_ON_M) & (is_via | ~network.edge_tunnel[near.edge]))
    if len(beneath.edge) and (is_via or street_m > _RIGHT_ON_M):
        return _waypoint_on_nearest(router, x, y, beneath, is_via=is_via)
    kind = kind_of_road(network, int(near.edge[0]))
    if street_m <= 2.0 * nearest_m + _TO_A_STREET_M:
        waypoint = _waypoint_on_nearest(router, x, y, streets, is_via=is_via)
        caution = f"The road nearest the {{role}} is a {kind}, so a street {street_m:.0f} m away was used."
    else:
        waypoint = _waypoint_on_nearest(router, x, y, near, is_via=is_via)
        caution = f"The {{role}} has no street near it, so a {kind} {nearest_m:.0f} m away was used."
    return replace(waypoint, caution=caution)


def _across_median(router: Router, x: float, y: float, near: _Near) -> Bools:
    """Mark the opposite carriageway, if the point lies between it and the nearest: either may be meant."""
    network, (edge, offset_m, distance_m) = router.network, near
    is_across = (network.edge_twin[edge] < 0) & (distance_m[0] + distance_m <= _DUAL_ROAD_M)
    if distance_m[0] <= _RIGHT_ON_M or not is_across[0] or not is_across[1:].any():
        return np.zeros(len(edge), dtype=np.bool_)
    behind, ahead = (np.column_stack(positions(network, edge, offset_m + step_m)) for step_m in (-0.5, 0.5))
    heading, towards = ahead - behind, (ahead + behind) / 2.0 - (x, y)
    for way in (heading, towards):
        size = np.hypot(*way.T)
        is_across &= way @ way[0] < _OPPOSITE * size * size[0]
    return is_across & (np.cumsum(is_across) == 1)


def _onto_junction(router: Router, x: float, y: float, near: _Near) -> _Near:
    """Move a via point onto a junction that it just misses, which would else force one road of several."""
    network, (edge, offset_m, _) = router.network, near
    length_m = network.edge_length_m[edge]
    end_m = np.where(2.0 * offset_m <= length_m, 0.0, length_m)
    point = np.where(end_m > 0.0, network.point_start[edge + 1] - 1, network.point_start[edge])
    junction = np.where(end_m > 0.0, network.edge_to[edge], network.edge_from[edge])
    roads = np.flatnonzero((network.edge_from == junction[0]) | (network.edge_to == junction[0]))
    is_tip = np.isin(roads, edge).all()
    if is_tip or abs(end_m[0] - offset_m[0]) > _VIA_AT_JUNCTION_M:
        return near
    return _Near(edge, end_m, np.hypot(network.point_x[point] - x, network.point_y[point] - y)).take(
        junction == junction[0]
    )


def _waypoint_on_nearest(router: Router, x: float, y: float, near: _Near, *, is_via: bool) -> Waypoint:
    network = router.network
    is_used = near.distance_m <= near.distance_m[0] + _SAME_DISTANCE_M
    near = near.take(is_used | _across_median(router, x, y, near))
    edge, offset_m, distance_m = _onto_junction(router, x, y, near) if is_via else near
    off_road_m = float(distance_m[0])

    # At a junction every road counts, and no turn is made: a route leaves by any, and arrives by any.
    rest_m = network.edge_length_m[edge] - offset_m
    at_junction = np.minimum(offset_m, rest_m) <= _AT_JUNCTION_M
    junctions = np.where(offset_m <= rest_m, network.edge_from[edge], network.edge_to[edge])[at_junction]
    edge, offset_m = edge[~at_junction], offset_m[~at_junction]
    out = into = edge[:0]
    if len(junctions):
        around = _edges_near(router, x, y, float(distance_m.max()) + 2 * _AT_JUNCTION_M).edge
        out = around[np.isin(network.edge_from[around], junctions)]
        into = around[np.isin(network.edge_to[around], junctions)]

    graph = router.graph
    (states, row), ending = graph.states_on(edge), graph.reaching_junction(into)
    leaving = EdgePoints(
        np.concatenate((edge, graph.leaving_junction(out))), np.concatenate((offset_m, np.zeros(len(out))))
    )
    arriving = EdgePoints(
        np.concatenate((states, ending)),
        np.concatenate((offset_m[row], network.edge_length_m[graph.state_edge[ending]])),
    )
    place = (
        (int(junctions.min()), -1.0)
        if len(junctions)
        else (int(edge.min()), round(offset_m[edge.argmin()], 2))
    )
    return Waypoint(x, y, off_road_m, leaving, arriving, place)
