"""A simulated town for end-to-end tests: a grid whose east-west streets are twice as fast as the others."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

CRS = "EPSG:32629"
ORIGIN = np.array([530_000.0, 4_556_000.0])
SIDE, BLOCK_M = 6, 300.0
EAST_WEST_KPH, NORTH_SOUTH_KPH = 48.0, 24.0
START = pd.Timestamp("2025-03-04T09:00:00Z")

_TO_DEGREES = pyproj.Transformer.from_crs(CRS, 4326, always_xy=True)


def degrees(*block: float) -> tuple[float, float]:
    """Return the longitude and latitude of a place given in blocks."""
    return _TO_DEGREES.transform(*(ORIGIN + BLOCK_M * np.array(block)))


def line(*blocks: tuple[float, float]) -> shapely.LineString:
    """Return the line, in degrees, through places given in blocks."""
    return shapely.LineString([degrees(*block) for block in blocks])


def streets() -> gpd.GeoDataFrame:
    """Return the streets as a layer of lines, named "Row 0", "Column 0" and so on."""
    rows = [(f"Row {j}", [(i, j) for i in range(SIDE)]) for j in range(SIDE)]
    rows += [(f"Column {i}", [(i, j) for j in range(SIDE)]) for i in range(SIDE)]
    lines = [shapely.LineString(ORIGIN + BLOCK_M * np.array(blocks)) for _, blocks in rows]
    return gpd.GeoDataFrame({"name": [name for name, _ in rows]}, geometry=lines, crs=CRS)


def true_seconds(east_blocks: float, north_blocks: float) -> float:
    """Return the mean time to drive this many blocks in each direction."""
    return 3.6 * BLOCK_M * (east_blocks / EAST_WEST_KPH + north_blocks / NORTH_SOUTH_KPH)


def drive(
    trips: int, *, seed: int = 0, day: int = 0, slower: float = 1.0, fix_s: float = 5.0
) -> pd.DataFrame:
    """Return the fixes of trips that go along one street and turn into another."""
    rng, frames = np.random.default_rng(seed), []
    for trip in range(trips):
        (west, east), (south, north) = (rng.choice(SIDE, 2, replace=False) for _ in range(2))
        turn = (east, south) if rng.random() < 0.5 else (west, north)
        corners = np.array([(west, south), turn, (east, north)], dtype=float)
        pace = slower * rng.lognormal(-0.005, 0.1)
        corner_s = pace * np.cumsum([0, *(true_seconds(*step) for step in np.abs(np.diff(corners, axis=0)))])
        at_s = np.arange(0, corner_s[-1], fix_s)
        xy = np.column_stack([np.interp(at_s, corner_s, axis) for axis in corners.T])
        lon, lat = _TO_DEGREES.transform(*(ORIGIN + BLOCK_M * xy + rng.normal(0, 3, xy.shape)).T)
        time = START + pd.to_timedelta(day * 86_400 + rng.integers(3 * 3600) + at_s, unit="s")
        frames.append(pd.DataFrame({"trip_id": f"0{seed}-{trip}", "time": time, "lon": lon, "lat": lat}))
    return pd.concat(frames, ignore_index=True)


def median_speeds_kph(edges: pd.DataFrame) -> tuple[float, float]:
    """Return the typical speed on the driven east-west edges, and on the north-south ones."""
    driven = edges[edges.trips >= 3]
    return tuple(driven.speed_kph[driven.name.str.startswith(kind)].median() for kind in ("Row", "Column"))
