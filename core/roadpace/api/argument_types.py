"""What users may pass as points, lines and times. The slow libraries are named here, but not imported."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Any, Union

from roadpace.arrays import Floats
from roadpace.output.atomic import FilePath

if TYPE_CHECKING:
    import shapely
    from distributed import Client
    from geopandas import GeoSeries
    from pandas import DataFrame

Moment = str | datetime
"""Such as "08:30", "Mon 08:30" or an ISO time; local unless it has a zone."""

Point = Union[Sequence[float], Floats, "shapely.Point"]
"""A longitude and a latitude in WGS 84."""

PointSource = Union[FilePath, "DataFrame", "GeoSeries", Mapping[Any, Point], Iterable[Point]]
"""A file of points, a table, points by name, or plain points."""

LineSource = Union[FilePath, "DataFrame", "GeoSeries", "shapely.Geometry", Iterable["shapely.Geometry"]]
"""A layer file, a table with lines, or one or more lines in WGS 84."""

Scheduler = Union[str, "Client"]
"""A Dask scheduler's address, or a client of it."""
