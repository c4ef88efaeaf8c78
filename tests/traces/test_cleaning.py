import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simulation.fix_tables import drive, fleet
from tests.traces.reading import assert_holds, read, spans, table_of

SECONDS = 10 * np.arange(60)
WHOLE = drive(8 * SECONDS, SECONDS)


def test_repeated_and_unordered_fixes_are_sorted_and_merged():
    traces = read(pd.concat([fleet(), fleet()[10:25]]).sample(frac=1, random_state=1))
    assert_holds(traces)
    assert traces.summary()["dropped"] == {"repeated time": 15}


def test_ten_fixes_a_second():
    seconds = np.arange(300) / 10
    fast = drive(12 * seconds, seconds)
    assert_holds(read(fast), fast)
    assert_holds(read(fast.assign(time=fast.time // 1)), fast[::10])


def test_a_clock_that_stands_still_gives_a_path_but_no_travel_time():
    stuck = drive(8.0 * np.arange(29), np.zeros(29), "stuck")
    trips = read(pd.concat([stuck, WHOLE])).partitions[0].read()
    (row,) = trips.untimed
    assert trips.trip_id[row] == "stuck"
    np.testing.assert_array_equal(trips.lon[trips.fix_start[row] : trips.fix_start[row + 1]], stuck.lon)


@pytest.mark.parametrize(
    "files",
    [
        [WHOLE[:25], WHOLE[25:]],
        [WHOLE[:40], WHOLE[20:]],
        [WHOLE[n : n + 1] for n in range(60)],
        [rows for _, rows in WHOLE.groupby(np.random.default_rng(0).integers(4, size=60))],
    ],
    ids=["consecutive", "overlapping", "snapshots", "scattered"],
)
def test_one_vehicle_in_several_files_is_one_trip(files):
    traces = read(files)
    assert_holds(traces, WHOLE)
    assert spans(traces) == [(0, 590)]


@pytest.mark.parametrize(("later_s", "north_m"), [(0, 4000), (203, 400), (700, 3000), (600, 9000)])
def test_different_trips_that_share_an_id_stay_apart(later_s, north_m):
    other = drive(8 * SECONDS, SECONDS + later_s, north_m=north_m)
    found = table_of(read([WHOLE, other]))
    assert found.groupby("key").lat.agg(["size", "nunique"]).to_numpy().tolist() == [[60, 1], [60, 1]]


def test_a_trip_keeps_its_key_whatever_else_is_read():
    alone, among = table_of(read(WHOLE)), table_of(read([fleet(), WHOLE]))
    assert set(alone.key) == set(among.key[among.trip_id == "a"])


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.lists(
        st.tuples(
            st.sampled_from("ab"),
            st.sampled_from([0, 0, 0.001, 1, 15, 200, 400, 5000, -30]),
            st.sampled_from([0, 0, 3, 40, 500, -500]),
            st.integers(0, 1),
        ),
        min_size=1,
        max_size=50,
    )
)
def test_any_fixes_give_sound_trips_of_real_fixes(steps):
    ids, seconds, metres, file = (np.array(each) for each in zip(*steps, strict=True))
    table = drive(np.cumsum(metres), np.cumsum(seconds), ids)
    found = table_of(read([rows for _, rows in table.groupby(file)]))
    assert set(zip(found.trip_id, found.lon, strict=True)) <= set(zip(table.trip_id, table.lon, strict=True))


@pytest.mark.parametrize("every_s", [1, 5, 15])
def test_a_position_that_freezes_in_a_tunnel_is_not_a_wait(every_s):
    seconds = np.arange(0, 240, every_s)
    frozen = (seconds > 60) & (seconds < 120)
    table = drive(12 * np.where(frozen, 60, seconds), seconds)
    traces = read(table)
    assert_holds(traces, table[~frozen])
    assert traces.summary()["dropped"] == {"frozen position": frozen.sum()}


@pytest.mark.parametrize("every_s", [1, 5, 15])
@pytest.mark.parametrize("wild_m", [0, 600])
def test_a_wait_at_one_exact_position_is_kept(every_s, wild_m):
    seconds = np.arange(0, 240, every_s)
    east_m = np.interp(seconds, [0, 60, 120, 240], [0, 1200, 1200, 3600])
    table = drive(east_m, seconds, north_m=wild_m * (seconds == 105))
    assert_holds(read(table), table)


@pytest.mark.parametrize(("column", "kept"), [("valid", 50), ("gps_status", 60)])
def test_zero_means_no_fix_only_in_a_flag(column, kept):
    assert_holds(read(WHOLE.assign(**{column: (SECONDS < 500).astype(int)})), WHOLE[:kept])
