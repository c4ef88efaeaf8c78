"""Several clocks, zones in a column, and GPS weeks."""

import pandas as pd
import pytest

from roadpace.errors import InputError
from simulation.fix_tables import START_S, fleet, moments, spelled
from tests.traces.reading import assert_holds, read, saved

TRUTH = fleet()
PLACES = TRUTH.drop(columns="time")


def local(hours):
    return (moments(TRUTH) + pd.to_timedelta(hours, unit="h")).dt.strftime("%Y-%m-%d %H:%M:%S")


@pytest.mark.parametrize(
    ("server", "receiver"),
    [
        ("timestamp", "tracker_timestamp"),
        ("timestamp", "gps_time"),
        ("time", "Time (GPS)"),
        ("dt_server", "dt_tracker"),
        ("deviceTime", "gpsTime"),
        ("received_at", "timestamp"),
    ],
)
def test_the_receivers_clock_wins(server, receiver):
    traces = read(PLACES.assign(**{server: TRUTH.time + 600, receiver: spelled(TRUTH).time}))
    assert_holds(traces)
    assert f"from {receiver!r}" in " ".join(traces.files[0].description)


@pytest.mark.parametrize(
    "other",
    [
        {"gps_time": TRUTH.time - 315964800},
        {"gps_time": local(1)},
        {"gps_time": TRUTH.time // 60 * 60},
        {"device_id": START_S},
    ],
)
def test_a_worse_clock_does_not_win(other):
    assert_holds(read(TRUTH.rename(columns={"time": "timestamp"}).assign(**other)))


@pytest.mark.parametrize(
    ("name", "summer", "other", "hours"),
    [
        ("timezone", "Europe/Lisbon", "Asia/Kolkata", 5.5),
        ("TZ", "+01:00", "-0500", -5),
        ("utc_offset", 1, -3.5, -3.5),
        ("tz_offset_min", 60, 120, 2),
        ("gmtOffset", 3600, 0, 0),
        ("timezoneOffset", -60, -60, 1),
        ("zone", "WEST", "UTC", 0),
        ("timezone", "GMT Standard Time", "W. Europe Standard Time", 2),
        ("timezone", "Western European Summer Time", "Eastern Standard Time", -4),
        ("timezone", "(UTC) Dublin, Edinburgh, Lisbon, London", "(UTC) Coordinated Universal Time", 0),
        ("timezone", "(UTC+01:00)", "(UTC-05:00) Eastern Time (US & Canada)", -4),
        ("timezone", "GMT+0100 (WEST)", "(UTC-07:00) La Paz, Mazatlan", -6),
    ],
)
def test_each_row_has_its_zone(tmp_path, name, summer, other, hours):
    is_odd = TRUTH.index % 2 == 1
    table = PLACES.assign(time=local(1).mask(is_odd, local(hours)), **{name: [summer, other] * 45})
    assert_holds(read(saved(tmp_path, table.to_csv(index=False)), timezone="Asia/Tokyo"))


@pytest.mark.parametrize(
    "columns",
    [
        {"gps_time": local(0), "local_time": local(-4), "timezone": "America/New_York"},
        {"gps_time": local(0), "device_time": local(-4), "utc_offset": -4},
        {"timestamp": local(0), "local_time": local(1), "timezoneOffset": -60},
        {"gps_time": local(-4), "received_at": local(0), "timezone": "America/New_York"},
        {"gps_time": local(1), "received_at": local(0), "timezoneOffset": -60},
        {"gps_time": local(1), "local_time": local(1), "timezone": "Europe/Lisbon"},
    ],
)
def test_two_clocks_show_which_is_in_the_zone(columns):
    assert_holds(read(PLACES.assign(**columns)))


def test_a_place_without_daylight_saving_keeps_its_standard_time():
    phoenix = fleet(lon=-112.07, lat=33.45)
    assert_holds(read(phoenix.assign(time=local(-7), timezone="Mountain Standard Time")), phoenix)


def test_a_zone_that_cannot_be_read_is_pointed_out():
    traces = read(PLACES.assign(time=local(0), utc_offset=530))
    assert "'utc_offset' is not used" in " ".join(traces.notes)
    with pytest.raises(InputError, match="'CST' is unclear"):
        read(PLACES.assign(time=local(0), timezone="CST"))


def test_what_states_its_zone_needs_no_column():
    assert_holds(read(TRUTH.assign(timezone="Asia/Tokyo")))
    assert_holds(read(PLACES.assign(time_utc=local(0), timezone="Asia/Tokyo")))
    assert_holds(read(PLACES.assign(time=local(0), zone=2, offset=1)))


@pytest.mark.parametrize(("week", "seconds", "unit"), [("gps_week", "gps_tow", 1), ("week", "iTOW", 1000)])
@pytest.mark.parametrize(
    ("start", "number", "tow"), [("2013-07-15", 1749, 86416), ("2025-03-21", 2358, 432018)]
)
def test_gps_weeks(week, seconds, unit, start, number, tow):
    elapsed = TRUTH.time - START_S
    table = PLACES.assign(**{week: number, seconds: (tow + elapsed) * unit})
    assert_holds(read(table), TRUTH.assign(time=pd.Timestamp(start, tz="UTC").timestamp() + elapsed))
    with pytest.raises(InputError, match="1,024"):
        read(table.assign(**{week: number % 1024}))
