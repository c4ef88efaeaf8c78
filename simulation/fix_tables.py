"""Tables of fixes with known times and positions, on no roads, for the readers of traces."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

START_S = 1373875703  # 2013-07-15T08:08:23Z
LON, LAT = -8.62, 41.15
METRES_PER_DEGREE = 111_195


def drive(
    east_m: ArrayLike,
    seconds: ArrayLike,
    trip_id: str = "a",
    north_m: ArrayLike = 0.0,
    lon: float = LON,
    lat: float = LAT,
) -> pd.DataFrame:
    """Return a table of fixes at these distances from a place, and these seconds from START_S."""
    return pd.DataFrame(
        {
            "trip_id": trip_id,
            "time": START_S + np.asarray(seconds),
            "lon": lon + np.asarray(east_m) / METRES_PER_DEGREE / np.cos(np.radians(lat)),
            "lat": lat + np.asarray(north_m) / METRES_PER_DEGREE,
        }
    )


def fleet(
    ids: Sequence[str] = ("007", "1372637303620000596", "7"), fixes: int = 30, **place: float
) -> pd.DataFrame:
    """Return vehicles that drive at the same time, 3 km apart, with a fix every 7 s."""
    seconds = 7 * np.arange(fixes)
    drives = [
        drive(9.3 * seconds, seconds, each, 3000 * n + 2.1 * seconds, **place) for n, each in enumerate(ids)
    ]
    return pd.concat(drives, ignore_index=True).round({"lon": 6, "lat": 6})


def moments(table: pd.DataFrame) -> pd.Series:
    """Return a table's times as timestamps in UTC."""
    return pd.to_datetime(table.time, unit="s", utc=True)


def spelled(table: pd.DataFrame, pattern: str = "%Y-%m-%dT%H:%M:%SZ") -> pd.DataFrame:
    """Return the table with its times written as text."""
    return table.assign(time=moments(table).dt.strftime(pattern))


def clean_csv(table: pd.DataFrame | None = None, **options: Any) -> str:
    """Return a table, by default the `fleet`, as CSV text; the options are those of `to_csv`."""
    return spelled(fleet() if table is None else table).to_csv(index=False, lineterminator="\n", **options)
