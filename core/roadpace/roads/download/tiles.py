"""The area to download, cut into tiles that are small enough for one query each.

Shapes are in degrees. One that crosses the 180th meridian runs on past 180 until it is written as rings.
"""

import math
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from roadpace.arrays import Bools, Floats
from roadpace.errors import InputError
from roadpace.roads import limits
from roadpace.roads.connectivity import groups_of_linked

_KM_PER_DEGREE = 111.2  # of latitude
# Judgements, not measurements.
_TILE_KM = 50.0  # a tile's side; it gives the area of osmnx's largest query, 2,500 km²
_PLACE_MARGIN_KM = 0.5  # routes along a boundary use roads beyond it
_TRACE_MARGIN_KM = 1.0  # wider, as the outline is drawn round a sample of the fixes
_POINT_RADIUS_KM = 3.0  # around a place that has no boundary
_STRAY_KM = 20.0  # fixes this far from all others form a group of their own
_LEAST_GROUP_SHARE = 0.01  # of the largest group's fixes; smaller groups are strays
_LOCAL_FILE = "or download an extract (.osm.pbf) and give it with --roads (read_roads in Python)"


class Tile(NamedTuple):
    """The part of an area that one query asks for."""

    rings: list[Floats]  # rows of longitude and latitude
    area_km2: float


class _Plane(NamedTuple):
    """Kilometres east and north of a centre, true to scale at its latitude."""

    lon: float
    lat: float

    @property
    def scale(self) -> Floats:
        return _KM_PER_DEGREE * np.array([max(math.cos(math.radians(self.lat)), 0.01), 1.0])

    def to_km(self, degrees: Floats) -> Floats:
        east = (degrees[:, 0] - self.lon + 180.0) % 360.0 - 180.0
        return np.column_stack((east, degrees[:, 1] - self.lat)) * self.scale

    def to_degrees(self, km: Floats) -> Floats:
        return km / self.scale + (self.lon, self.lat)


def box_tiles(bbox: Sequence[float]) -> list[Tile]:
    """Return the tiles of west, south, east, north. West exceeds east across the 180th meridian."""
    try:
        west, south, east, north = map(float, bbox)
    except (TypeError, ValueError):
        west = south = east = north = math.nan
    width = east - west + (360.0 if east < west else 0.0)
    if not (abs(west) <= 180 and abs(east) <= 180 and -90 <= south < north <= 90 and width > 0) or (
        east < west and width > 180
    ):
        raise InputError(
            f"{bbox} is not a box. Give --bbox (bbox in Python) as west,south,east,north in degrees, "
            "such as -8.69,41.13,-8.55,41.19."
        )
    plane = _Plane(west + width / 2, (south + north) / 2)
    half_km = np.array([width, north - south]) / 2 * plane.scale
    return _tiles(shapely.box(*-half_km, *half_km), plane, "The box")


def place_tiles(outline: shapely.Geometry, name: str) -> list[Tile]:
    """Return the tiles of a place's outline with a margin, or of the surroundings of a point."""
    plane = _Plane(*shapely.get_coordinates(outline.representative_point())[0])
    shape = shapely.make_valid(shapely.transform(outline, plane.to_km))
    _check_area(shape.area, name)
    margin_km = _PLACE_MARGIN_KM if shape.area > 0 else _POINT_RADIUS_KM
    return _tiles(shape.simplify(0.1).buffer(margin_km, quad_segs=3).simplify(0.1), plane, name)


def trace_tiles(lon: ArrayLike, lat: ArrayLike) -> tuple[list[Tile], int]:
    """Return the tiles that hold these fixes, and the number of stray fixes that were passed over."""
    fixes = np.column_stack((lon, lat)).astype(np.float64)
    count = len(fixes)
    on_earth = (np.abs(fixes) <= (180, 90)).all(axis=1)
    fixes = fixes[on_earth & (np.abs(fixes) > 0.1).any(axis=1)]  # receivers with no fix report 0,0
    if not len(fixes):
        raise InputError("The traces hold no usable position, so there is no area to download roads for.")
    fixes = fixes[_in_large_groups(fixes)]
    plane = _Plane(*np.round(fixes[np.argsort(fixes[:, 1])[len(fixes) // 2]], 1))
    km = np.unique(np.round(plane.to_km(fixes), 1), axis=0)

    # Hulls of overlapping neighbourhoods fill a city but follow a long drive, leaving the land beside it out.
    reach_km = _STRAY_KM / 2
    hulls = []
    for cell in np.unique(np.floor(km / reach_km), axis=0):
        near = (np.abs(km - (cell + 0.5) * reach_km) <= 1.5 * reach_km).all(axis=1)
        hulls.append(shapely.convex_hull(shapely.multipoints(km[near])))
    shape = shapely.union_all(shapely.buffer(hulls, _TRACE_MARGIN_KM, quad_segs=3)).simplify(0.1)
    return _tiles(shape, plane, "The area of the traces"), count - len(fixes)


def halves(tile: Tile) -> list[Tile]:
    """Return a tile cut in two across its longer side."""
    plane = _Plane(*tile.rings[0][0])
    shape = shapely.union_all(shapely.make_valid([shapely.Polygon(plane.to_km(ring)) for ring in tile.rings]))
    low, high = np.reshape(shape.bounds, (2, 2))
    counts = (2, 1) if np.argmax(high - low) == 0 else (1, 2)
    return _cut(shape, plane, counts)


def _in_large_groups(fixes: Floats) -> Bools:
    cells, cell = np.unique(np.round(fixes / 0.05), axis=0, return_inverse=True)
    lon, lat = np.radians(cells * 0.05).T
    on_sphere = np.column_stack((np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)))
    close = KDTree(on_sphere).query_pairs(math.radians(_STRAY_KM / _KM_PER_DEGREE), output_type="ndarray")
    group = groups_of_linked(close[:, 0], close[:, 1], len(cells))[cell.ravel()]
    sizes = np.bincount(group)
    # The threshold follows the largest group: a thinly sampled long drive falls into many small ones.
    return sizes[group] >= min(sizes.max(), max(3, _LEAST_GROUP_SHARE * sizes.max()))


def _check_area(area_km2: float, name: str) -> None:
    if area_km2 > limits.MOST_DOWNLOAD_KM2:
        raise InputError(
            f"{name} covers {area_km2:,.0f} km², and the limit for a download is "
            f"{limits.MOST_DOWNLOAD_KM2:,} km². Choose a smaller area with --bbox, {_LOCAL_FILE}."
        )


def _tiles(shape: shapely.Geometry, plane: _Plane, name: str) -> list[Tile]:
    _check_area(shape.area, name)
    low, high = np.reshape(shape.bounds, (2, 2))
    too_scattered = InputError(
        f"{name} is spread too far for one download. Take a part with --bbox, {_LOCAL_FILE}."
    )
    if np.hypot(*(high - low)) * 1000 > limits.FARTHEST_FROM_CENTRE_M:
        raise too_scattered
    tiles = _cut(shape, plane, np.ceil((high - low) / _TILE_KM).astype(int).tolist())
    if len(tiles) > limits.MOST_DOWNLOAD_TILES:
        raise too_scattered
    return tiles


def _cut(shape: shapely.Geometry, plane: _Plane, counts: Sequence[int]) -> list[Tile]:
    """Return the parts of a shape in a grid of so many columns and rows."""
    low, high = np.reshape(shape.bounds, (2, 2))
    size = (high - low) / counts
    cells = [
        shapely.box(*(low + size * at), *(low + size * at + size)) for at in product(*map(range, counts))
    ]
    parts = [part for part in shapely.intersection(cells, shape) if part.area > 0]
    return [Tile(_rings(shapely.transform(part, plane.to_degrees)), part.area) for part in parts]


def _rings(shape: shapely.Geometry) -> list[Floats]:
    """Return the outer rings of a shape, cut at the 180th meridian, which a query cannot cross."""
    return [
        shapely.get_coordinates(part.exterior)[:-1] - (turn, 0)
        for turn in (-360, 0, 360)
        for polygon in shapely.get_parts(shape)
        for part in shapely.get_parts(polygon.intersection(shapely.box(turn - 180, -90, turn + 180, 90)))
        if part.area > 0
    ]
