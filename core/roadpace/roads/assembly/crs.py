"""From a source's own coordinates to WGS 84."""

import numpy as np
import pyproj

from roadpace.arrays import Floats
from roadpace.errors import InputError
from roadpace.tables.argument_types import CrsLike
from roadpace.tables.gcj02 import from_gcj02, is_gcj02

_CURE = "Name the right one with --roads-crs (crs in Python), such as EPSG:32633."


def to_wgs84(x: Floats, y: Floats, crs: CrsLike | None, source: str) -> tuple[Floats, Floats]:
    """Return longitude and latitude. With no CRS, coordinates that could be degrees are taken as such."""
    try:
        system = pyproj.CRS.from_user_input(4326 if crs is None or is_gcj02(crs) else crs)
        lon, lat = pyproj.Transformer.from_crs(system, 4326, always_xy=True).transform(x, y)
    except pyproj.exceptions.ProjError as error:
        raise InputError(
            f"The coordinate system of {source}, '{str(crs)[:60]}', is unknown or not tied to the Earth. "
            f"{_CURE}"
        ) from error
    claim = "names no coordinate system" if crs is None else f"is said to be in {system.name}"
    extent = f"x {x.min():.7g} to {x.max():.7g}, y {y.min():.7g} to {y.max():.7g}"
    if not ((np.abs(lon) <= 360) & (np.abs(lat) <= 90)).all():
        raise InputError(
            f"{source} {claim}, but its coordinates ({extent}) are not places in degrees. {_CURE}"
        )
    if (
        system.is_projected
        and np.abs(x).max() <= 180
        and np.abs(y).max() <= 90
        and np.ptp(x) + np.ptp(y) < 10
    ):
        raise InputError(f"{source} {claim}, but its coordinates ({extent}) look like degrees. {_CURE}")
    return from_gcj02(lon, lat) if is_gcj02(crs) else (lon, lat)
