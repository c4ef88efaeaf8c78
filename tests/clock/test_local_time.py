from datetime import UTC, date, datetime

import numpy as np
import pandas as pd
import pytest

from roadpace.clock.local_time import Clock
from roadpace.clock.periods import USUAL_PERIODS, parse_periods
from roadpace.errors import InputError
from roadpace.model.settings import Settings

LISBON = Clock("Europe/Lisbon", parse_periods(USUAL_PERIODS), date(2025, 7, 2))


@pytest.mark.parametrize(
    "zone", ["Europe/Lisbon", "Asia/Kathmandu", "Australia/Lord_Howe", "America/St_Johns"]
)
def test_the_time_of_the_week_agrees_with_pandas(zone):
    seconds = np.random.default_rng(0).integers(1.7e9, 1.74e9, 500)
    local = pd.to_datetime(seconds, unit="s", utc=True).tz_convert(zone)
    expected = ((local.day_of_week * 24 + local.hour) * 60 + local.minute) * 60 + local.second
    assert Clock(zone, LISBON.periods).week_s(seconds.astype(float)).tolist() == list(expected)


@pytest.mark.parametrize(
    ("when", "expected"),
    [
        ("8:30", "2025-07-02T08:30:00+01:00"),
        ("Mon 08:30", "2025-06-30T08:30:00+01:00"),
        ("sunday 23:59:30", "2025-07-06T23:59:30+01:00"),
        ("2025-01-10 08:30", "2025-01-10T08:30:00+00:00"),
        ("2025-07-10T08:30Z", "2025-07-10T09:30:00+01:00"),
        (pd.Timestamp("2025-07-10 08:30"), "2025-07-10T08:30:00+01:00"),
        (datetime(2025, 7, 10, 8, tzinfo=UTC), "2025-07-10T09:00:00+01:00"),
    ],
)
def test_moments_are_local_unless_they_say_otherwise(when, expected):
    assert LISBON.format(LISBON.moment(when)) == expected


@pytest.mark.parametrize("text", ["25:00", "soon", "Moon 08:30", "", "0001-01-01T00:00"])
def test_unreadable_moments_are_refused(text):
    with pytest.raises(InputError, match="time"):
        LISBON.moment(text)


def test_no_time_stays_no_time():
    assert LISBON.moment(None) is None
    assert np.isnan(LISBON.week_s(np.array([np.nan, 0.0]))).tolist() == [True, False]


def test_the_zone_comes_from_the_place():
    for settings in (Settings(), Settings(timezone="local")):
        assert settings.clock_at(-8.61, 41.15).zone == "Europe/Lisbon"


@pytest.mark.parametrize(
    ("zone", "offset"),
    [("europe/helsinki", "+03:00"), ("+02:00", "+02:00"), ("UTC-3:30", "-03:30"), ("cest", "+02:00")],
)
def test_the_local_zone_is_named_as_that_of_the_traces_is(zone, offset):
    clock = Settings(timezone=zone).clock_at(0, 0)
    assert clock.format(clock.moment("2025-07-02 08:30")) == f"2025-07-02T08:30:00{offset}"
    assert Settings(timezone=clock.zone).timezone == clock.zone


def test_an_unknown_zone_names_its_own_option():
    with pytest.raises(InputError, match="--local-timezone"):
        Settings(timezone="Europe/Atlantis")
