"""What files mean depends on the files alone: not on their order, nor on when and where they are read."""

import sys
import time
from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest

from roadpace.errors import InputError
from roadpace.tables.times.dates import read_day
from simulation.fix_tables import START_S, clean_csv, fleet, moments, spelled
from tests.traces.reading import assert_holds, read, saved, table_of

DAY_S = 86400
YEAR_S = 365.25 * DAY_S
SIX_TRIPS, SHORT_TRIP = fleet(list("abcdef")), fleet(["g"], fixes=4, lat=41.4)


def later(table, seconds):
    return table.assign(time=table.time + seconds)


def with_seconds_of_day(table):
    return table.assign(date=moments(table).dt.strftime("%Y-%m-%d"), time=table.time % DAY_S)


def in_both_orders(folder, *texts):
    """Yield the traces of a folder whose files are named so as to come forwards, and then backwards."""
    for name, ordered in (("forwards", texts), ("backwards", texts[::-1])):
        for number, text in enumerate(ordered):
            saved(folder / name, text, f"{number}.csv")
        yield read(folder / name)


@pytest.mark.parametrize("name", ["id", "track"])
def test_a_file_too_short_to_show_its_id_takes_that_of_the_files_like_it(tmp_path, name):
    tables = [table.rename(columns={"trip_id": name}) for table in (SHORT_TRIP, SIX_TRIPS)]
    for traces in in_both_orders(tmp_path, *map(clean_csv, tables)):
        assert_holds(traces, pd.concat([SHORT_TRIP, SIX_TRIPS]))
        assert sum("files like it" in " ".join(file.description) for file in traces.files) == 1


@pytest.mark.parametrize("shift_s", [702, -29000], ids=["like HHMMSS", "like HHMM"])
def test_a_file_too_short_to_show_its_clock_takes_that_of_the_files_like_it(tmp_path, shift_s):
    tables = [later(table, shift_s) for table in (SHORT_TRIP, fleet(["a"], fixes=120))]
    texts = [with_seconds_of_day(table).to_csv(index=False) for table in tables]
    for traces in in_both_orders(tmp_path, *texts):
        assert_holds(traces, pd.concat(tables))


def test_an_empty_column_is_no_id_whatever_the_files_like_it_have(tmp_path):
    tables = [table.rename(columns={"trip_id": "id"}) for table in (SIX_TRIPS, SHORT_TRIP.assign(trip_id=""))]
    for traces in in_both_orders(tmp_path, *map(clean_csv, tables)):
        assert sorted(file.columns["id"] or "" for file in traces.files) == ["", "id"]


def test_a_file_is_checked_whatever_came_before_it(tmp_path):
    sound, swapped = fleet(["a"], lon=24.9, lat=60.1), fleet(["b"], lon=24.9, lat=60.1).assign(lat=98.5)
    saved(tmp_path, clean_csv(sound), "a.csv")
    saved(tmp_path, clean_csv(swapped), "b.csv")
    with pytest.raises(InputError, match=r"swapped in .*b\.csv"):
        read(tmp_path)


def test_files_are_listed_as_they_were_given(tmp_path):
    paths = [saved(tmp_path, clean_csv(fleet([name])), f"{name}.csv") for name in "cab"]
    assert [file.path for file in read([*paths, fleet()]).files] == [None, *paths]


def random_file(rng, number):
    """Return a file of one of a few fleets, whose headers are alike but whose habits are not."""
    names = [f"{number}-{trip}" for trip in range(rng.choice([1, 6]))] if rng.random() < 0.8 else ["shared"]
    table = fleet(names, rng.choice([3, 4, 120] if len(names) == 1 else [10, 40]), lat=41 + number / 100)
    table = later(table, int(rng.choice([0, 13, 14])) * DAY_S).rename(columns={"trip_id": "id"})
    one_trip = table[table.id == names[0]]
    spellings = (
        lambda: spelled(table),
        lambda: spelled(one_trip).assign(id=range(len(one_trip))),
        lambda: spelled(one_trip).drop(columns="id"),
        lambda: spelled(table, "%Y-%m-%d %H:%M:%S"),
        lambda: spelled(later(table, 14 * DAY_S + START_S - table.time.min()), "%d/%m/%y %H:%M:%S"),
        lambda: with_seconds_of_day(table),
        lambda: table.assign(time=table.time / DAY_S + 25569),
        lambda: table.assign(time=table.time % DAY_S + 0.5),
        lambda: spelled(table).assign(lon=table.lon + 360),
    )
    return spellings[rng.integers(len(spellings))]().to_csv(index=False)


def meaning(paths):
    """Return all that a user can see of the traces, or the reason why there are none."""
    try:
        traces = read(paths)
    except InputError as error:
        return str(error)
    summary = traces.summary()
    summary["files"].sort(key=lambda file: file["name"])
    prints = [partition.fingerprint for partition in traces.partitions]
    return summary, table_of(traces).to_dict("list"), np.array(traces.position_sample()).tolist(), prints


@pytest.fixture
def set_clock(monkeypatch):
    """Return a function that moves the time and the zone of this machine, as roadpace sees them."""

    def move(years, zone):
        now_s = time.time() + years * YEAR_S
        moved = {
            datetime: type(
                "datetime", (datetime,), {"now": lambda tz=None: datetime.fromtimestamp(now_s, tz)}
            ),
            date: type("date", (date,), {"today": lambda: date.fromtimestamp(now_s)}),
        }
        for name, module in list(sys.modules.items()):
            for real, stand_in in moved.items():
                if name.startswith("roadpace.traces") and hasattr(module, real.__name__):
                    monkeypatch.setattr(module, real.__name__, stand_in)
        monkeypatch.setenv("TZ", zone)
        tzset()
        read_day.cache_clear()

    tzset = getattr(time, "tzset", lambda: None)  # Windows has none
    yield move
    monkeypatch.undo()
    tzset()
    read_day.cache_clear()


@pytest.mark.parametrize("seed", range(12))
def test_neither_the_order_of_the_files_nor_the_clock_changes_anything(tmp_path, set_clock, seed):
    rng = np.random.default_rng(seed)
    texts = [random_file(rng, number) for number in range(8)]
    paths = [saved(tmp_path, text, f"{number}.csv") for number, text in enumerate([*texts, texts[0]])]
    first = meaning(paths)
    assert not isinstance(first, str)
    for years, zone in ((-30, "Pacific/Auckland"), (10, "America/St_Johns"), (60, "UTC")):
        set_clock(years, zone)
        assert meaning(rng.permutation(paths).tolist()) == first


@pytest.mark.parametrize("seed", range(12))
def test_no_file_s_reading_depends_on_the_names_that_order_a_folder(tmp_path, seed):
    rng = np.random.default_rng(seed)
    texts = [random_file(rng, number) for number in range(8)]
    forwards, backwards = (
        {file.digest: (file.columns, file.description, file.cautions, file.skipped) for file in traces.files}
        for traces in in_both_orders(tmp_path, *texts)
    )
    assert forwards == backwards


@pytest.mark.parametrize(
    ("days", "pattern", "is_presumed"),
    [
        (["2013-07-28"], "%d/%m/%y", True),
        (["2013-07-01", "2013-07-28"], "%d/%m/%y", True),
        (["2013-07-29"], "%y%m%d", True),
        (["2035-07-15"], "%d/%m/%y", False),
        (["2028-07-15"], "%d.%m.%y", False),
        (["2028-07-01", "2028-07-15"], "%m/%d/%y", False),
    ],
)
def test_two_digit_years(tmp_path, days, pattern, is_presumed):
    trips = [later(fleet([day]), pd.Timestamp(day).timestamp() - START_S + 36000) for day in days]
    for day, trip in zip(days, trips, strict=True):
        saved(tmp_path, spelled(trip, f"{pattern} %H:%M:%SZ").to_csv(index=False), f"{day}.csv")
    traces = read(tmp_path)
    assert_holds(traces, pd.concat(trips))
    assert any("after 2027" in note and "--date-order" in note for note in traces.notes) == is_presumed


def test_numbers_that_only_spell_a_date_of_the_2030s_are_not_taken_for_one(tmp_path):
    truth = fleet(["350912081530123"])
    assert_holds(
        read(saved(tmp_path, truth.to_csv(index=False, header=False)), lon_column=3, lat_column=4), truth
    )
    assert_holds(read(truth.assign(date=41470, time=moments(truth).dt.strftime("%H:%M:%S"))), truth)
    dotted = truth.assign(day_of_trip="2013-07-15", time=moments(truth).dt.strftime("%H.%M.%S"))
    assert_holds(read(dotted.rename(columns={"day_of_trip": "when", "time": "at"})), truth)


@pytest.mark.parametrize(
    ("name", "start"),
    [("a.csv.gz", b"\x1f\x8b\x08"), ("a.zip", b"PK\3\4"), ("a.xlsx", b"PK\3\4"), ("a.parquet", b"PAR1")],
)
def test_a_file_that_cannot_be_opened_is_passed_over_only_among_others(tmp_path, name, start):
    saved(tmp_path, clean_csv(fleet()))
    damaged = saved(tmp_path, start + bytes(9), name)
    traces = read(tmp_path)
    assert_holds(traces)
    assert name in traces.notes[0]
    with pytest.raises(InputError, match=name):
        read(damaged)
