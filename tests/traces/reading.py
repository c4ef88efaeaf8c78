"""Ways to read traces, and to compare what was read with the true fixes."""

import warnings

import numpy as np
import pandas as pd

from roadpace.errors import RoadpaceWarning
from roadpace.traces.read import read_traces
from simulation.fix_tables import (
    START_S,
    fleet,
)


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
