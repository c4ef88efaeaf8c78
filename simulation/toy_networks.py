"""Small networks drawn in metres, for the tests of every stage."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from roadpace.arrays import Bools, Ints, starts_from_counts
from roadpace.roads.assembly.assemble import build_network
from roadpace.roads.assembly.ways import Restriction, Ways
from roadpace.roads.modes.tags import Carriageway, Mark
from roadpace.roads.network import Network
from roadpace.roads.projection import Projection

Point = tuple[float, float]  # metres east and north of the centre
Line = Sequence[Point]

CENTRE = (-8.6, 41.15)  # where x = y = 0; the time zone is Europe/Lisbon


def toy_network(
    lines: Sequence[Line],
    *,
    oneway: bool | Sequence[bool] = False,
    road_class: str | Sequence[str] = "residential",
    limit_kph: float | Sequence[float | None] | None = None,
    bans: Sequence[Line] = (),
    name: str | Sequence[str] = "",
    is_open: bool | Sequence[bool] = True,
    tunnel: bool | Sequence[bool] = False,
    bridge: bool | Sequence[bool] = False,
    roundabout: bool | Sequence[bool] = False,
    lanes: int | Sequence[int] = 0,
    signals: Sequence[Point] = (),
    piece_length_m: float = 50.0,
    centre: tuple[float, float] = CENTRE,
) -> Network:
    """Return the network of lines such as [(0, 0), (100, 0)], which meet wherever they share a point.

    Each attribute is one value for all lines, or a list with one for each. Edges keep the order of the lines:
    forward, then (unless one-way) backward, and a line is cut where another touches it. `edge_way_id` is the
    line's position, and `point_osm_id` counts the distinct points from 1. A ban is three or more neighbouring
    points in driving order, such as [(0, 0), (100, 0), (100, 100)]; `signals` are points.
    """

    def each(value: Any) -> list[Any]:
        return list(value) if isinstance(value, list | tuple | np.ndarray) else [value] * len(lines)

    points = [tuple(point) for line in lines for point in line]
    nodes = {point: node for node, point in enumerate(dict.fromkeys(points))}
    start = starts_from_counts([len(line) for line in lines])
    signal = Mark.SIGNAL_FORWARD | Mark.SIGNAL_BACKWARD
    marks = np.array([signal if point in signals else 0 for point in points], dtype=np.uint8)
    marks[np.r_[start[:-1], start[1:] - 1]] |= int(Mark.JUNCTION)
    attributes = map(each, (road_class, limit_kph, lanes, is_open, tunnel, roundabout))
    forward = [
        Carriageway(*values, bridge=over) for over, *values in zip(each(bridge), *attributes, strict=True)
    ]
    x, y = np.array(list(nodes), dtype=float).T
    ways = Ways(
        projection=Projection(*centre),
        node_x=x,
        node_y=y,
        node_osm_id=np.arange(len(nodes)) + 1,
        point_start=start,
        point_node=np.array([nodes[point] for point in points]),
        point_mark=marks,
        way_id=np.arange(len(lines)),
        way_name=np.array(each(name), dtype=object),
        way_kind=np.arange(len(lines)),
        kinds=[(road, None if one else road) for road, one in zip(forward, each(oneway), strict=True)],
        restrictions=[Restriction(tuple(nodes[tuple(point)] for point in ban)) for ban in bans],
    )
    return build_network(ways, piece_length_m, "The toy network")


def grid_lines(n: int, spacing_m: float = 100.0) -> list[Line]:
    """Return the blocks' sides in a grid of n by n junctions from (0, 0): first eastward, then northward."""
    sides = [((i, j), (i + 1, j)) for j in range(n) for i in range(n - 1)]
    sides += [((i, j), (i, j + 1)) for i in range(n) for j in range(n - 1)]
    return [[(i * spacing_m, j * spacing_m) for i, j in side] for side in sides]


def grid_network(n: int, spacing_m: float = 100.0, **attributes: Any) -> Network:
    """Return the network of `grid_lines`; the attributes are those of `toy_network`."""
    return toy_network(grid_lines(n, spacing_m), **attributes)


def edge_between(network: Network, origin: Point, target: Point) -> int:
    """Return the one edge that runs from one junction to another, both given in metres."""

    def at(point: Ints, place: Point) -> Bools:
        return np.hypot(network.point_x[point] - place[0], network.point_y[point] - place[1]) < 0.01

    (edge,) = np.flatnonzero(at(network.point_start[:-1], origin) & at(network.point_start[1:] - 1, target))
    return int(edge)
