"""Simulated drives with known times and positions, and ways to compare what was read with them."""

import warnings

import numpy as np
import pandas as pd

from roadpace.errors import RoadpaceWarning
from roadpace.traces.read import read_traces

START_S = 1373875703  # 2013-07-15T08:08:23Z
LON, LAT = -8.62, 41.15
METRES_PER_DEGREE = 111_195


def drive(east_m, seconds, trip_id="a", north_m=0.0, lon=LON, lat=LAT):
    """Return a table of fixes at these distances from a place, and these seconds from START_S."""
    return pd.DataFrame(
        {
            "trip_id": trip_id,
            "time": START_S + np.asarray(seconds),
            "lon": lon + np.asarray(east_m) / METRES_PER_DEGREE / np.cos(np.radians(lat)),
            "lat": lat + np.asarray(north_m) / METRES_PER_DEGREE,
        }
    )


def fleet(ids=("007", "1372637303620000596", "7"), fixes=30, **place):
    """Return vehicles that drive at the same time, 3 km apart, with a fix every 7 s."""
    seconds = 7 * np.arange(fixes)
    drives = [
        drive(9.3 * seconds, seconds, each, 3000 * n + 2.1 * seconds, **place) for n, each in enumerate(ids)
    ]
    return pd.concat(drives, ignore_index=True).round({"lon": 6, "lat": 6})


def moments(table):
    return pd.to_datetime(table.time, unit="s", utc=True)


def spelled(table, pattern="%Y-%m-%dT%H:%M:%SZ"):
    return table.assign(time=moments(table).dt.strftime(pattern))


def clean_csv(table=None, **options):
    return spelled(fleet() if table is None else table).to_csv(index=False, lineterminator="\n", **options)


def saved(folder, content, name="fixes.csv"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def read(source, **options):
    """Read traces, and check that every row is accounted for. The warnings are in `notes`."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RoadpaceWarning)
        warnings.simplefilter("error", RuntimeWarning)
        traces = read_traces(source, **options)
        batches = [partition.read() for partition in traces.partitions]
    assert traces.rows == traces.skipped.total() + sum(len(b.time_s) + b.dropped.total() for b in batches)
    for trips in batches:
        assert (np.diff(trips.fix_start) >= 2).all()
        assert (np.delete(np.diff(trips.time_s), trips.fix_start[1:-1] - 1) > 0).all()
        assert np.isfinite(trips.time_s + trips.lon + trips.lat).all()
    return traces


def table_of(traces):
    """Return the fixes in trips, sorted by id and time, with a column that tells the trips apart."""
    tables = []
    for trips in (partition.read() for partition in traces.partitions):
        row = np.repeat(np.arange(len(trips)), np.diff(trips.fix_start))
        columns = {"time": trips.time_s, "lon": trips.lon, "lat": trips.lat, "key": trips.trip_key[row]}
        tables.append(pd.DataFrame({"trip_id": trips.trip_id[row], **columns}))
    return pd.concat(tables).sort_values(["trip_id", "time", "lat"], ignore_index=True)


def spans(traces):
    """Return each trip's first and last second from START_S."""
    times = table_of(traces).groupby("key").time
    return sorted(zip(times.min() - START_S, times.max() - START_S, strict=True))


def assert_holds(traces, truth=None, degrees=1e-9):
    truth = (fleet() if truth is None else truth).sort_values(["trip_id", "time", "lat"])
    found = table_of(traces)
    assert list(found.trip_id) == list(truth.trip_id)
    np.testing.assert_allclose(found.time, truth.time, rtol=0, atol=1e-4)
    np.testing.assert_allclose(found[["lon", "lat"]], truth[["lon", "lat"]], rtol=0, atol=degrees)
