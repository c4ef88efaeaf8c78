"""Check, before the long work, that the traces and the roads are in the same place."""

import warnings

import numpy as np

from roadpace.arrays import Bools, Floats, ranges
from roadpace.errors import InputError, RoadpaceWarning
from roadpace.roads.nearby import CLOSEST_POINT, build_grid, closest_points
from roadpace.roads.network import Network

# Judgements, not measurements.
_MARGIN_M = 1000.0  # fixes this near the roads' box count as inside it
_SAMPLE_FIXES = 300  # fixes that are tested for a steady shift
_SWAPPED = (
    "longitude and latitude swapped: name the columns with --lon-column and --lat-column, or a column of "
    "points that have the latitude first with --lat-column alone"
)
_ON_ROAD_M = 15.0  # about twice the usual GPS error
_SHIFT_M, _SHIFT_STEP_M = 1000.0, 10.0  # China's GCJ-02 moves positions by up to about 700 m


def check_overlap(network: Network, lon: Floats, lat: Floats) -> None:
    """Refuse fixes that all miss the roads, saying what would fit; warn if they are steadily off them."""
    lon, lat = np.asarray(lon, dtype=np.float64), np.asarray(lat, dtype=np.float64)
    if not len(lon):
        return
    inside = np.flatnonzero(within_extent(network, *network.projection.to_metres(lon, lat)))
    if not len(inside):
        raise InputError(_no_overlap_message(network, lon, lat))
    x, y = network.projection.to_metres(lon[inside], lat[inside])
    # One fix for each 30 m square, so that a depot or a taxi rank cannot outvote the roads.
    spread = np.unique(np.floor(x / 30.0) + 1j * np.floor(y / 30.0), return_index=True)[1]
    sample = spread[:: len(spread) // _SAMPLE_FIXES + 1]
    shift = _steady_shift(network, x[sample], y[sample])
    if shift is not None:
        east_m, north_m = shift
        warnings.warn(
            f"The fixes lie about {abs(east_m):.0f} m {'east' if east_m > 0 else 'west'} and "
            f"{abs(north_m):.0f} m {'north' if north_m > 0 else 'south'} of the roads, so most will match "
            "badly or not at all. The traces or the roads are probably in another datum, such as China's "
            "GCJ-02. Name their system, as with --crs GCJ-02 or --roads-crs GCJ-02 (crs= in Python).",
            RoadpaceWarning,
            stacklevel=2,
        )


def within_extent(network: Network, x: Floats, y: Floats) -> Bools:
    """Tell which positions, in the network's metres, are in or near the box around its roads."""
    inside = np.ones(len(x), bool)
    for fixes, roads in ((x, network.point_x), (y, network.point_y)):
        inside &= (fixes >= roads.min() - _MARGIN_M) & (fixes <= roads.max() + _MARGIN_M)
    return inside


def _no_overlap_message(network: Network, lon: Floats, lat: Floats) -> str:
    centre = network.projection
    problem = (
        f"No fix lies near the roads: the fixes are around longitude {np.median(lon):.3f}, latitude "
        f"{np.median(lat):.3f}, and the roads around {centre.centre_lon:.3f}, {centre.centre_lat:.3f}. "
    )
    corrections = (
        (lat, lon, _SWAPPED),
        (-lon, lat, "the sign of the longitude changed: west is negative"),
        (lon, -lat, "the sign of the latitude changed: south is negative"),
        (-lon, -lat, "both signs changed: west and south are negative"),
    )
    for other_lon, other_lat, cure in corrections:
        if within_extent(network, *centre.to_metres(other_lon, other_lat)).mean() > 0.2:
            return f"{problem}They would fit with {cure}."
    zone = (32600 if centre.centre_lat >= 0 else 32700) + int((centre.centre_lon + 180.0) // 6.0) % 60 + 1
    return (
        f"{problem}Give roads that cover the traces, or leave --roads out to download them. If the traces "
        f"hold projected coordinates, check --crs (crs= in Python): the roads' UTM zone is EPSG:{zone}."
    )


def _steady_shift(network: Network, x: Floats, y: Floats) -> tuple[float, float] | None:
    """Return the fixes' offset east and north, if undoing it would put far more of them on a road."""
    if len(x) < 30 or (on_road := _share_on_road(network, x, y)) > 0.8:
        return None
    # Each fix votes for the shifts that would put it on a road; the true shift gets nearly every vote.
    road_x, road_y = _points_along_roads(network, x, y)
    side = 2 * round(_SHIFT_M / _SHIFT_STEP_M) + 1
    votes = np.zeros((side, side))
    for east, north in zip(x[:: len(x) // 100 + 1], y[:: len(x) // 100 + 1], strict=True):
        strip = slice(*np.searchsorted(road_x, [east - _SHIFT_M, east + _SHIFT_M]))
        near = np.abs(north - road_y[strip]) < _SHIFT_M
        column = np.rint((east - road_x[strip][near] + _SHIFT_M) / _SHIFT_STEP_M).astype(int)
        row = np.rint((north - road_y[strip][near] + _SHIFT_M) / _SHIFT_STEP_M).astype(int)
        votes[column, row] += 1
    east_m, north_m = np.array(np.unravel_index(votes.argmax(), votes.shape)) * _SHIFT_STEP_M - _SHIFT_M
    shifted = _share_on_road(network, x - east_m, y - north_m)
    return (east_m, north_m) if shifted > 0.7 and 1.0 - shifted < 0.4 * (1.0 - on_road) else None


def _share_on_road(network: Network, x: Floats, y: Floats) -> float:
    grid, found = build_grid(network), np.empty(1, CLOSEST_POINT)
    return float(
        np.mean([closest_points(grid, *point, _ON_ROAD_M, found) for point in zip(x, y, strict=True)])
    )


def _points_along_roads(network: Network, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Return points a few metres apart on the roads around the fixes, from west to east."""
    from scipy.spatial import KDTree

    road_x, road_y = network.point_x, network.point_y
    segment = np.unique(build_grid(network).segment)
    starts = np.column_stack((road_x[segment], road_y[segment]))
    distance_m = KDTree(np.column_stack((x, y))).query(starts, distance_upper_bound=2.0 * _SHIFT_M)[0]
    segment = segment[np.isfinite(distance_m)]
    counts = (np.diff(network.point_offset_m)[segment] / (0.5 * _SHIFT_STEP_M)).astype(np.int64) + 1
    position = np.repeat(segment, counts) + ranges(np.zeros_like(counts), counts) / np.repeat(counts, counts)
    along_x, along_y = (np.interp(position, np.arange(len(axis)), axis) for axis in (road_x, road_y))
    order = np.argsort(along_x)
    return along_x[order], along_y[order]
