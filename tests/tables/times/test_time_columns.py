import numpy as np
import pytest

from roadpace.errors import InputError
from simulation.fix_tables import START_S, fleet, moments, spelled
from tests.traces.reading import assert_holds, read, saved

TRUTH = fleet()
DAY = 86400


def with_times(folder, **columns):
    when = moments(TRUTH).dt
    values = {name: when.strftime(each) if isinstance(each, str) else each for name, each in columns.items()}
    return saved(folder, TRUTH.drop(columns="time").assign(**values).to_csv(index=False))


@pytest.mark.parametrize(
    "columns",
    [
        {"Date": "%d-%b-%Y", "Time": "%H:%M:%S"},
        {"Uhrzeit": "%H:%M:%S", "Datum": "%d.%m.%Y"},
        {"date": "%Y%m%d", "time": "%H%M%S"},
        {"date": "%Y%m%d", "time": moments(TRUTH).dt.strftime("%H%M%S").astype(int)},
        {"date": "%Y-%m-%d 00:00:00", "time": "%I:%M:%S %p"},
        {"date": "%Y-%m-%d", "time": TRUTH.time % DAY},
        {"date": TRUTH.time // DAY + 25569, "time": TRUTH.time % DAY / DAY},
        {"date": "%Y-%m-%d %H:%M:%S"},
        {"date": "%Y-%m-%d", "timestamp": TRUTH.time * 1000},
        {"time": TRUTH.time / DAY + 25569},
        {"Year": "%Y", "Month": "%m", "Day": "%d", "Hour": "%H", "Minute": "%M", "Second": "%S"},
        {"server_time": TRUTH.time + 90, "gps_time": TRUTH.time, "trip_start_time": START_S},
        {"LOCAL DATE": "%Y/%m/%d", "LOCAL TIME": "03:%M:%S", "UTC DATE": "%Y/%m/%d", "UTC TIME": "%H:%M:%S"},
        {"t": TRUTH.time - START_S, "wakati": "%Y-%m-%d %H:%M:%S"},
        {"BaseDateTime": "%Y-%m-%dT%H:%M:%S"},
    ],
    ids=lambda columns: "+".join(columns),
)
def test_layouts_of_time(tmp_path, columns):
    assert_holds(read(with_times(tmp_path, **columns)))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({}, "fixes.csv has no times"),
        ({"time": "%H:%M:%S"}, "but no date.*--date-column"),
        ({"time": "%H%M%S"}, "but no date"),
        ({"date": "%Y-%m-%d"}, "no times of day"),
        ({"time": "%Y%m%d"}, "no times of day"),
        ({"time": "soon"}, "'soon', which are not times"),
        ({"time": "1.37388E+12"}, "lost their last digits"),
        ({"date": "%y%m%d", "time": "%H%M%S"}, "ambiguous.*--date-order"),
        ({"date": "%Y%m%d", "time": "%H%M"}, "'time'"),
        ({"time_a": TRUTH.time, "time_b": TRUTH.time + 60}, "--time-column"),
    ],
)
def test_times_that_cannot_be_known_are_refused(tmp_path, columns, message):
    with pytest.raises(InputError, match=message):
        read(with_times(tmp_path, **columns))


@pytest.mark.parametrize(
    ("header", "option", "hours_ahead"),
    [
        ("time", None, 0),
        ("time", "Europe/Madrid", 2),
        ("time", "-03:00", -3),
        ("time", "local", 1),
        ("Time (UTC)", "Europe/Madrid", 0),
        ("time_utc+2", None, 2),
        ("Time (Asia/Tokyo)", None, 9),
        ("LocalTime", None, 1),
        ("local_time", "Europe/Madrid", 2),
    ],
)
def test_the_zone_of_times_that_state_none(header, option, hours_ahead):
    table = spelled(TRUTH.assign(time=TRUTH.time + 3600 * hours_ahead), "%Y-%m-%d %H:%M:%S")
    traces = read(table.rename(columns={"time": header}), timezone=option)
    assert_holds(traces)
    assert "Times that state no zone were read as" in " ".join(traces.files[0].description)
    assert any("--timezone Europe/Lisbon" in note for note in traces.notes) == (
        (header, option) == ("time", None)
    )


def test_a_logger_with_a_known_header_needs_no_date_order(tmp_path):
    when = moments(TRUTH[:30]).dt.strftime("%y%m%d,%H%M%S")
    rows = [f"{n}\0\0,T,{when[n]},{TRUTH.lat[n]}N,{-TRUTH.lon[n]:010.6f}W" for n in range(30)]
    text = "\r\n".join(["INDEX,TAG,DATE,TIME,LATITUDE N/S,LONGITUDE E/W", *rows, ""])
    assert_holds(read(saved(tmp_path, text, "007.CSV")), TRUTH[:30])


def test_seconds_from_the_start_are_read_with_a_caution():
    traces = read(TRUTH.assign(time=TRUTH.time - START_S))
    assert (traces.start_s, traces.end_s) == (0, 203)
    assert "hours and weekdays mean nothing" in traces.notes[0]


def test_times_without_their_seconds_are_noticed():
    assert any("lost their seconds" in note for note in read(spelled(TRUTH, "%Y-%m-%d %H:%M")).notes)


def test_a_late_date_settles_the_order_of_the_rows_before_it(tmp_path, monkeypatch):
    monkeypatch.setattr("roadpace.tables.files.sources.BLOCK_BYTES", 4096)
    truth = fleet([str(n) for n in range(14)])
    truth["time"] += (np.arange(len(truth)) // 30 - 14) * DAY  # 1 to 14 July
    for pattern in ("%d/%m/%Y %H:%M:%S", "%m/%d/%Y %H:%M:%S"):
        assert_holds(read(saved(tmp_path, spelled(truth, pattern).to_csv(index=False))), truth)
        for day, rows in spelled(truth, pattern).groupby("trip_id"):
            saved(tmp_path, rows.to_csv(index=False), f"days/{day}.csv")
        assert_holds(read(tmp_path / "days"), truth)
    with pytest.raises(InputError, match=r"0\.csv is ambiguous"):
        read([tmp_path / "days/0.csv", tmp_path / "days/1.csv"])


@pytest.mark.parametrize(
    ("header", "per_second"), [("Timestamp(ms)", 1000), ("timeMillis", 1000), ("t [s]", 1)]
)
def test_a_count_from_the_start_has_the_unit_that_its_header_names(header, per_second):
    table = TRUTH.assign(time=(TRUTH.time - START_S) * per_second, DayNum=1.58)
    traces = read(table.rename(columns={"time": header}), time_column=header)
    assert (traces.start_s, traces.end_s) == (0, 203)


@pytest.mark.parametrize("columns", [{"date": "%Y-%m-%d", "time": "%I:%M:%S"}, {"time": "%Y-%m-%d %I:%M:%S"}])
def test_am_and_pm_in_a_column_of_their_own(tmp_path, columns):
    assert_holds(read(with_times(tmp_path, **columns, half="PM")), TRUTH.assign(time=TRUTH.time + DAY // 2))
