"""Lines for directed roads: wider for bigger roads and closer views, and the two directions side by side."""

import numpy as np

from roadpace.arrays import Floats
from roadpace.output.styles.builder import literal
from roadpace.output.styles.symbols import Line
from roadpace.roads.modes.classes import ROAD_CLASSES
from roadpace.roads.network import Network

# Widths and zooms are choices of appearance.
WIDTH_MM = {"motorway": 0.95, "trunk": 0.95, "primary": 0.8, "secondary": 0.7, "tertiary": 0.6}
MINOR_WIDTH_MM = 0.48
CLASS_WIDTH_MM = np.array([WIDTH_MM.get(name, MINOR_WIDTH_MM) for name in ROAD_CLASSES])

_FULL_WIDTH_SCALE = 20_000
_LEAST_ZOOM, _MOST_ZOOM = 0.5, 2.6
_ZOOM = f"clamp({_LEAST_ZOOM}, sqrt({_FULL_WIDTH_SCALE} / @map_scale), {_MOST_ZOOM})"
_SIDE_BY_SIDE = 0.56  # of the width: a hair more than half leaves a seam between the directions

_CLEAR_VOTE_DEG = 180.0  # a choice: half a roundabout is enough to tell which way traffic circles
# Zones stand for countries, where roundabouts do not tell.
_LEFT_HAND_ZONES = {
    "Africa": "Blantyre Dar_es_Salaam Gaborone Harare Johannesburg Kampala Lusaka Maputo Maseru Mbabane "
    "Nairobi Windhoek",
    "America": "Barbados Guyana Jamaica Nassau Paramaribo Port_of_Spain",
    "Asia": "Bangkok Brunei Colombo Dhaka Dili Famagusta Hong_Kong Jakarta Jayapura Karachi Kathmandu "
    "Kolkata Kuala_Lumpur Kuching Macau Makassar Nicosia Pontianak Singapore Thimphu Tokyo",
    "Europe": "Dublin Guernsey Isle_of_Man Jersey London Malta",
    "Indian": "Mahe Maldives Mauritius",
    "Pacific": "Apia Auckland Fiji Port_Moresby",
}


def zoom(scale: float) -> float:
    """Return how much wider than their standard width lines are drawn on a map of 1:scale."""
    return float(np.clip(np.sqrt(_FULL_WIDTH_SCALE / scale), _LEAST_ZOOM, _MOST_ZOOM))


def side_offset(width: Floats, side: int) -> Floats:
    """Return how far to the right of a two-way road's middle each direction is drawn."""
    return side * _SIDE_BY_SIDE * width


def carriageway(side: int, share: str = "1") -> Line:
    """Return the symbol for one direction of a road. `share` is an expression for the share of full width."""
    by_class = " ".join(f"WHEN road_class = {literal(name)} THEN {mm}" for name, mm in WIDTH_MM.items())
    width = f"{_ZOOM} * {share} * CASE {by_class} ELSE {MINOR_WIDTH_MM} END"
    return Line(
        width_mm=width, offset_mm=f"CASE WHEN oneway THEN 0 ELSE {side * _SIDE_BY_SIDE} * {width} END"
    )


def driving_side(network: Network, zone: str = "") -> int:
    """Return 1 where traffic keeps right and -1 where it keeps left, by the way that roundabouts turn."""
    turned_left_deg = _roundabout_turning_deg(network)
    if abs(turned_left_deg) >= _CLEAR_VOTE_DEG:
        return 1 if turned_left_deg > 0 else -1
    region, _, city = zone.partition("/")
    return -1 if region == "Australia" or city in _LEFT_HAND_ZONES.get(region, "").split() else 1


def _roundabout_turning_deg(network: Network) -> float:
    """Return the sum of all bends within the edges of roundabouts, counting left as positive."""
    point_edge = np.repeat(np.arange(network.edge_count), np.diff(network.point_start))
    within = (point_edge[:-2] == point_edge[2:]) & network.edge_roundabout[point_edge[2:]]
    before, at, after = (
        network.point_x[points] + 1j * network.point_y[points]
        for points in np.add.outer([0, 1, 2], np.flatnonzero(within))
    )
    return float(np.angle((after - at) / (at - before), deg=True).sum())
