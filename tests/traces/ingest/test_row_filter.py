from datetime import date

import numpy as np
import pandas as pd
import pytest

from roadpace.errors import InputError
from simulation.fix_tables import START_S, clean_csv, drive, fleet, moments
from tests.traces.reading import assert_holds, read, saved, spans, table_of

CAB = drive(100 * np.arange(9), 10 * np.arange(9)).assign(occupied=[1, 1, 1, 0, 1, 1, 0, 0, 1])
# Three weeks without a stop, across the end of summer time in Lisbon.
WEEKS = drive(5000 * (np.arange(3000) % 40), 600 * np.arange(3000) + 92 * 86400).assign(
    odd=np.arange(3000) // 50 % 2
)


def test_a_trip_ends_at_rows_that_are_left_out():
    traces = read(CAB, where="Occupied = 1")
    assert spans(traces) == [(0, 20), (40, 50)]
    assert traces.skipped == {"left out by --where Occupied == 1": 3}
    assert traces.notes == ()


def test_such_a_row_needs_no_position():
    traces = read(CAB.assign(lat=CAB.lat.where(CAB.occupied == 1)), where="occupied == 1")
    assert spans(traces) == [(0, 20), (40, 50)]
    assert traces.skipped.total() == 3


def test_other_rows_of_the_same_times_end_no_trip():
    both = pd.concat([CAB.assign(occupied=0), CAB.assign(occupied=1)])
    assert spans(read(both, where="occupied == 1")) == [(0, 80)]


def test_nor_do_those_of_another_file_s_vehicle_with_the_same_id():
    other = CAB.assign(time=CAB.time + 5, lat=41.3, occupied=0)
    assert spans(read([CAB.assign(occupied=1), other], where="occupied == 1")) == [(0, 80)]


@pytest.mark.parametrize("seed", range(3))
def test_shuffled_rows_in_several_files_on_disk_give_the_runs_of_chosen_rows(tmp_path, monkeypatch, seed):
    monkeypatch.setattr("roadpace.traces.partitions.PARTITION_FIXES", 1000)
    monkeypatch.setattr("roadpace.traces.partitions.RUN_FIXES", 700)
    monkeypatch.setattr("roadpace.tables.files.sources.BLOCK_BYTES", 1 << 14)
    rng = np.random.default_rng(seed)
    table = fleet([f"cab {n}" for n in range(60)], fixes=50)
    table["occupied"] = (rng.random(len(table)) < 0.8) & (table.index < 1500 * (seed + 1))
    mixed = table.sample(frac=1, random_state=seed)
    for number in range(3):
        saved(tmp_path, clean_csv(mixed[number::3]), f"{number}.csv")
    traces = read(tmp_path, where="occupied == 1")
    runs = table[table.occupied].groupby(["trip_id", (~table.occupied).cumsum()]).time
    assert spans(traces) == sorted(
        (run.min() - START_S, run.max() - START_S) for _, run in runs if len(run) > 1
    )
    assert sum(partition.fixes for partition in traces.partitions) == table.occupied.sum()


@pytest.mark.parametrize("zone", [None, "Pacific/Auckland"])
def test_days_are_local_and_each_choice_is_counted(zone):
    traces = read(
        WEEKS,
        where="odd == 0",
        from_date="2013-10-17",
        to_date=date(2013, 11, 3),
        days="weekdays",
        weekend="Fri,Sat",
        skip_dates=["2013-10-21..2013-10-22, 28.10.2013", pd.Timestamp("2013-10-30")],
        local_timezone=zone,
        max_gap_s=1e9,
    )
    local = moments(WEEKS).dt.tz_convert(zone or "Europe/Lisbon")
    day, kept, counts = local.dt.strftime("%m-%d"), pd.Series(True, WEEKS.index), {}
    for name, fails in {
        "--where odd == 0": WEEKS.odd != 0,
        "--from-date 2013-10-17": day < "10-17",
        "--to-date 2013-11-03": day > "11-03",
        "--days Mon,Tue,Wed,Thu,Sun": local.dt.day_of_week.isin([4, 5]),
        "--skip-dates": day.isin(["10-21", "10-22", "10-28", "10-30"]),
    }.items():
        counts[f"left out by {name}"], kept = (kept & fails).sum(), kept & ~fails
    assert traces.skipped == counts
    assert_holds(traces, WEEKS[kept])
    assert (table_of(traces).groupby("key").time.diff().dropna() == 600).all()
    assert (traces.start_s, traces.end_s) == (WEEKS.time[kept].min(), WEEKS.time[kept].max())


def test_no_gap_is_long_enough_to_bridge_a_skipped_day():
    assert len(spans(read(WEEKS, skip_dates="2013-10-21", max_gap_s=1e9))) == 2


def test_the_choice_is_in_the_fingerprint(tmp_path):
    path = saved(tmp_path, clean_csv(CAB))
    readings = [read(path), read(path, where="occupied == 1"), read(path, days="Mon")]
    readings += [read(table, where="occupied == 1") for table in (CAB, CAB.assign(occupied=1))]
    assert len({traces.partitions[0].fingerprint for traces in readings}) == 5


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"where": "busy == 1"}, "no column 'busy'.*'occupied'"),
        ({"where": "occupied == 2"}, "leaves no fixes: 9 left out by --where occupied == 2"),
        ({"where": "occupied < lat"}, "holds numbers"),
        ({"days": "weekend"}, "leaves no fixes: 9 left out by --days Sat,Sun"),
        ({"days": "someday"}, "--days"),
        ({"from_date": "01/07/2013"}, "year-month-day"),
        ({"from_date": "2013-07-02", "to_date": "2013-07-01"}, "Swap"),
        ({"skip_dates": "2013-07-02..2013-07-01"}, "Swap"),
    ],
)
def test_bad_choices(choice, message):
    with pytest.raises(InputError, match=message):
        read(CAB, **choice)


@pytest.mark.parametrize(
    ("form", "value", "sorts"),
    [
        ("%Y-%m-%dT%H:%M:%S", "%Y-%m-%dT%H:%M:%S", True),
        ("%Y-%m-%dT%H:%M:%S", "%Y-%m-%d %H:%M:%S", False),
        ("%d/%m/%Y %H:%M:%S", "%d/%m/%Y %H:%M:%S", False),
        ("%Y-%m-%d %I:%M:%S %p", "%Y-%m-%d %I:%M:%S", False),
    ],
)
def test_times_are_ranked_only_where_the_alphabet_gives_their_order(form, value, sorts):
    when = pd.to_datetime(CAB.time, unit="s")
    table, where = CAB.assign(logged=when.dt.strftime(form)), f"logged >= {when[5].strftime(value)}"
    if sorts:
        assert spans(read(table, where=where)) == [(50, 80)]
    else:
        with pytest.raises(InputError, match="--from-date"):
            read(table, where=where)


@pytest.mark.parametrize("choice", [{"where": "state != free"}, {"skip_dates": "2019-01-01"}])
def test_an_exclusion_that_meets_no_row_is_pointed_out(choice):
    (note,) = read(CAB.assign(state="Free"), **choice).notes
    assert "left out no rows" in note
