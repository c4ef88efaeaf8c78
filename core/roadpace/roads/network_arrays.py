"""The arrays of a directed road network, and what follows from them. `Network` adds tables to them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from roadpace.arrays import Bools, Floats, Ints, ranges, row_of_each, starts_from_counts
from roadpace.roads.modes.access import Access
from roadpace.roads.modes.classes import CLASS_SPEED_KPH, FERRY
from roadpace.roads.modes.ferries import FERRY_WAIT_S
from roadpace.roads.projection import Projection

STRAIGHT_DEG, U_TURN_DEG = 40.0, 160.0  # the most that is straight on, and the least that is back. Judgements


class Turns(NamedTuple):
    """Every way to drive from one edge into another, banned or not. Row e lists the turns out of edge e."""

    start: Ints
    to_edge: Ints
    angle_deg: Floats  # 0 is straight on, positive is left, about 180 either way is a U-turn
    banned: Bools


@dataclass(frozen=True, eq=False, repr=False)
class NetworkArrays:
    """Directed edges between junctions, each cut into equal pieces.

    A two-way street is two edges, each the other's twin, with the same pieces in opposite order. Pieces are
    numbered edge by edge in driving order. Every edge has a positive length, and two different ends.
    """

    projection: Projection
    piece_length_m: float
    credit: str  # the licence notice that must travel with the roads; may be empty
    names: tuple[str, ...]  # names[0] is the empty name

    edge_from: Ints  # int32 junction numbers
    edge_to: Ints
    edge_twin: Ints  # int32; -1 on a one-way road
    edge_way_id: Ints  # int64: the OSM way, or the feature's row in a line layer
    edge_class: Ints  # uint8 position in ROAD_CLASSES
    edge_name: Ints  # int32 position in names
    edge_limit_kph: Floats  # float64; NaN where the map gives none
    edge_crossing_s: Floats  # float64: a ferry's time afloat, by the map; 0 on land
    edge_lanes: Ints  # uint8, in this direction; 0 where the map gives none
    edge_open: Bools  # False where the public may not drive a car; matching goes there at a cost
    edge_ends_only: Bools  # for a route's ends, never a short cut. If it is not open too, it is private
    edge_timetable: Ints  # int32 row of timetables, which at a known time overrides those two; -1 for none
    edge_tunnel: Bools
    edge_bridge: Bools
    edge_roundabout: Bools

    point_start: Ints  # int64; row e is the line of edge e in driving order, with no repeated point
    point_x: Floats  # float64 metres
    point_y: Floats
    point_osm_id: Ints  # int64; 0 where the source has none. Edges may differ at a junction of merged nodes
    point_signal: Bools  # a traffic signal that faces this direction; never on an edge's first point

    ban_start: Ints  # int64; each row is two or more edges that must not be driven in sequence
    ban_edges: Ints  # int32

    timetables: Ints  # uint8; each row is an `Access` for every quarter hour of the local week
    timed_ban_start: Ints  # further bans, which hold only while their timetable says CLOSED
    timed_ban_edges: Ints
    timed_ban_timetable: Ints

    notes: tuple[str, ...] = ()  # how the source was read, and what was left out, in plain sentences

    @cached_property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east and north in WGS 84. West exceeds east across the 180th meridian."""
        lon, lat = self.point_degrees.round(7).T
        eastward = (lon - self.projection.centre_lon + 180.0) % 360.0
        return (
            float(lon[eastward.argmin()]),
            float(lat.min()),
            float(lon[eastward.argmax()]),
            float(lat.max()),
        )

    @property
    def edge_count(self) -> int:
        """The number of directed edges."""
        return len(self.edge_from)

    @cached_property
    def edge_through(self) -> Bools:
        """Whether each edge is open to cars that are only passing through."""
        return self.edge_open & ~self.edge_ends_only

    @cached_property
    def edge_usable(self) -> Bools:
        """Whether a route may use each edge, at least to begin or end."""
        return self.edge_open | self.edge_ends_only

    @cached_property
    def edge_ever_open(self) -> Bools:
        """Whether each edge is open to cars at some time of the week."""
        opens = np.append(self.timetables.min(axis=1) <= Access.DESTINATION, False)
        return self.edge_open | opens[self.edge_timetable]

    @cached_property
    def edge_ferry(self) -> Bools:
        """Whether each edge is a crossing by ferry."""
        return self.edge_class == FERRY

    @cached_property
    def junction_count(self) -> int:
        """The number of junctions, dead ends included."""
        return int(max(self.edge_from.max(), self.edge_to.max())) + 1

    @property
    def piece_count(self) -> int:
        """The number of directed pieces."""
        return int(self.piece_start[-1])

    @cached_property
    def point_offset_m(self) -> Floats:
        """Each point's distance from the start of its edge."""
        step_m = np.hypot(np.diff(self.point_x, prepend=0.0), np.diff(self.point_y, prepend=0.0))
        step_m[self.point_start[:-1]] = 0.0
        total_m = np.cumsum(step_m)
        return total_m - np.repeat(total_m[self.point_start[:-1]], np.diff(self.point_start))

    @cached_property
    def point_degrees(self) -> Floats:
        """Each point's longitude and latitude."""
        edge, point = row_of_each(self.point_start), np.arange(len(self.point_x))
        twin = self.edge_twin[edge]
        copied = twin > edge  # projecting is slow, and a twin has the same points backwards
        degrees = np.empty((len(point), 2))
        degrees[~copied] = np.column_stack(
            self.projection.to_degrees(self.point_x[~copied], self.point_y[~copied])
        )
        mirrored = self.point_start[twin + 1] - 1 - (point - self.point_start[edge])
        degrees[copied] = degrees[mirrored[copied]]
        return degrees

    @cached_property
    def edge_length_m(self) -> Floats:
        """Each edge's length, equal to its twin's to the last bit."""
        length_m = self.point_offset_m[self.point_start[1:] - 1]
        return np.where(self.edge_twin >= 0, np.minimum(length_m, length_m[self.edge_twin]), length_m)

    @cached_property
    def edge_speed_kph(self) -> Floats:
        """The speed limit, or the class's usual speed where there is none. A ferry's includes its wait."""
        kph = np.where(np.isnan(self.edge_limit_kph), CLASS_SPEED_KPH[self.edge_class], self.edge_limit_kph)
        ferry = np.flatnonzero(self.edge_crossing_s > 0)
        boards = np.isin(self.edge_from[ferry], self.edge_to[~self.edge_ferry])
        kph[ferry] = 3.6 * self.edge_length_m[ferry] / (self.edge_crossing_s[ferry] + FERRY_WAIT_S * boards)
        return kph

    @cached_property
    def edge_limit_s(self) -> Floats:
        """Each edge's driving time at `edge_speed_kph`."""
        return self.edge_length_m * 3.6 / self.edge_speed_kph

    @cached_property
    def piece_start(self) -> Ints:
        """Row e is the pieces of edge e."""
        counts = np.maximum(1, np.rint(self.edge_length_m / self.piece_length_m))
        return starts_from_counts(counts.astype(np.int64))

    @cached_property
    def piece_edge(self) -> Ints:
        """The edge that each piece lies on."""
        return row_of_each(self.piece_start)

    @cached_property
    def piece_metres(self) -> Floats:
        """Each piece's true length; `piece_length_m` is only the length aimed for."""
        return (self.edge_length_m / np.diff(self.piece_start))[self.piece_edge]

    @cached_property
    def piece_limit_s(self) -> Floats:
        """Each piece's driving time at `edge_speed_kph`."""
        return self.piece_metres * 3.6 / self.edge_speed_kph[self.piece_edge]

    @cached_property
    def turns(self) -> Turns:
        """All turns. Only bans of two edges show here; longer ones are in `ban_edges` alone."""
        leaving = np.argsort(self.edge_from, kind="stable").astype(np.int32)
        leaving_start = starts_from_counts(np.bincount(self.edge_from, minlength=self.junction_count))
        counts = np.diff(leaving_start)[self.edge_to]
        start = starts_from_counts(counts)
        from_edge, to_edge = row_of_each(start), leaving[ranges(leaving_start[self.edge_to], counts)]

        angle_deg = turn_angle_deg(self, from_edge, to_edge)

        first = self.ban_start[:-1][np.diff(self.ban_start) == 2]
        ban_keys = self.ban_edges[first].astype(np.int64) * self.edge_count + self.ban_edges[first + 1]
        return Turns(start, to_edge, angle_deg, np.isin(from_edge * self.edge_count + to_edge, ban_keys))


def turn_angle_deg(network: NetworkArrays, from_edge: Ints, to_edge: Ints) -> Floats:
    """Return the angle of each turn, as in `Turns`."""

    def heading_deg(point: Ints) -> Floats:
        east_m = network.point_x[point + 1] - network.point_x[point]
        north_m = network.point_y[point + 1] - network.point_y[point]
        return np.degrees(np.arctan2(north_m, east_m))

    start = network.point_start
    return (heading_deg(start[to_edge]) - heading_deg(start[from_edge + 1] - 2) + 180.0) % 360.0 - 180.0
