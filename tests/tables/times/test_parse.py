from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from roadpace.errors import InputError
from roadpace.tables.times.parse import CLOCK_CHANGE, UNREADABLE_TIME, parse_times

MOMENT = datetime(2013, 7, 15, 20, 8, 23, tzinfo=UTC).timestamp()


@pytest.mark.parametrize(
    "text",
    [
        "2013-07-15T20:08:23Z",
        "2013-07-15 20:08:23",
        " 2013-07-15t20:08:23z ",
        "2013-07-15T22:08:23+02:00",
        "2013-07-15 14:08:23-06",
        "2013-07-16 01:38:23 +0530",
        "2013-07-15T21:08:23+01:00[Europe/Lisbon]",
        "2013-07-15 21:08:23 Europe/Lisbon",
        "2013-07-15 20:08:23 +0000 UTC",
        "2013-07-15 22:08:23 CEST",
        "2013-07-15 22:08:23 UTC+2",
        "2013/7/15 20:08:23",
        "2013:07:15 20:08:23",
        "2013-07-15-20.08.23.000000",
        "2013-07-15_20-08-23",
        "2013年7月15日 20:08:23",
        "15/07/2013 20:08:23",
        "7/15/2013 8:08:23 PM",
        "7/15/13, 8:08:23 p.m.",
        "7/15/2013 8:08:23\N{NARROW NO-BREAK SPACE}PM",
        "15/07/2013 8:08:23 p.\N{NO-BREAK SPACE}m.",
        "2013-07-15 오후 8:08:23",
        "2013/7/15 下午 08:08:23",
        "15/7/2013 8:08:23 μμ",
        "15.07.2013 20.08.23",
        "15.07.13 20:08:23",
        "20:08:23 15/07/2013",
        "15-Jul-13 20:08:23",
        "15JUL2013 20:08:23",
        "15. Juli 2013 20:08:23",
        "15 de julho de 2013 20:08:23",
        "July 15th, 2013 at 8:08:23 pm",
        "Mon, 15 Jul 2013 20:08:23 GMT",
        "Mon Jul 15 20:08:23 2013",
        "Mon Jul 15 16:08:23 EDT 2013",
        "Mon Jul 15 2013 21:08:23 GMT+0100 (Western European Summer Time)",
        "20130715200823",
        "20130715200823000",
        "20130715T200823Z",
        "20130715 20:08:23",
        "1373918903",
        "1373918903000",
        "1373918903000000",
        "1373918903000000000",
        "1,373,918,903",
        "1.373918903e9",
        "41470.83915509259",
    ],
)
def test_spellings_of_one_moment(text):
    seconds, problem = parse_times([text, "", None, "n/a"])
    np.testing.assert_array_equal(seconds, [MOMENT, np.nan, np.nan, np.nan])
    assert not problem.any()


@pytest.mark.parametrize(
    "values",
    [
        [int(MOMENT)],
        np.array([MOMENT * 1e3]),
        np.array([20130715200823]),
        np.array(["2013-07-15T20:08:23"], dtype="datetime64[s]"),
        pd.Series(pd.to_datetime([MOMENT], unit="s", utc=True)).dt.tz_convert("Asia/Tokyo"),
        [
            datetime(2013, 7, 15, 20, 8, 23),
            datetime(2013, 7, 15, 22, 8, 23, tzinfo=timezone(timedelta(hours=2))),
        ],
        ["2013-07-15T20:08:23Z", MOMENT, "15 Jul 2013 20:08:23"],
    ],
)
def test_typed_and_mixed_values(values):
    assert (parse_times(values).seconds == MOMENT).all()


@pytest.mark.parametrize(
    "text",
    [
        "08:30",
        "Mon 08:30",
        "2013-02-30 10:00:00",
        "2013-07-15 25:00:00",
        "2013-07-15",
        "2013-07-15 20:08:23 XYZ",
        "0001-01-01T00:00:00Z",
        "42",
    ],
)
def test_what_is_not_one_moment_is_a_problem(text):
    seconds, problem = parse_times([text])
    assert np.isnan(seconds[0])
    assert problem[0] == UNREADABLE_TIME


def test_fractions_and_the_hours_round_noon():
    texts = ["15/07/2013 20:08:23,25", "7/15/2013 12:00:01 AM", "7/15/2013 12:00:01 PM"]
    assert parse_times(texts[:1]).seconds[0] == MOMENT + 0.25
    assert list(parse_times(texts[1:]).seconds % 86400) == [1, 43201]


def test_the_zone_applies_only_to_times_that_state_none():
    texts = ["2013-07-15 21:08:23", "2013-07-15T20:08:23Z", str(MOMENT)]
    assert list(parse_times(texts, timezone="Europe/Lisbon").seconds) == [MOMENT] * 3


def test_times_in_a_clock_change_are_not_guessed():
    texts = ["2013-10-27 01:30:00", "2013-03-31 01:30:00", "2013-10-27 02:30:00"]
    seconds, problem = parse_times(texts, timezone="Europe/Lisbon")
    assert list(problem) == [CLOCK_CHANGE, CLOCK_CHANGE, None]
    assert seconds[2] == datetime(2013, 10, 27, 2, 30, tzinfo=UTC).timestamp()


def test_day_and_month_are_deduced_or_asked_for():
    july, january = (datetime(2013, *day, 10, tzinfo=UTC).timestamp() for day in ((7, 1), (1, 7)))
    with pytest.raises(InputError, match=r"2013-07-01 \(dmy\) or 2013-01-07 \(mdy\).*--date-order"):
        parse_times(["01/07/2013 10:00"])
    assert parse_times(["01/07/2013 10:00"], date_order="mdy").seconds[0] == january
    assert parse_times(["01/07/2013 10:00", "13/07/2013 10:00"]).seconds[0] == july
    assert parse_times(["01/07/2013 10:00", "01/13/2013 10:00"]).seconds[0] == january
    assert np.isfinite(parse_times(["07/07/2013 10:00"]).seconds[0])
    with pytest.raises(InputError, match="not all the same way round"):
        parse_times(["13/07/2013 10:00", "07/13/2013 10:00"])
    with pytest.raises(InputError, match="ambiguous"):
        parse_times(["150713 200823"])


@settings(max_examples=80, derandomize=True, deadline=None)
@given(
    st.lists(st.integers(10**9, 17 * 10**8), min_size=1, max_size=5),
    st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%d.%m.%y", "%d %b %Y", "%A, %B %d, %Y", "%Y%m%d", "%d%m%y"]),
    st.sampled_from([" %H:%M:%S", "T%H:%M:%S.%f", " %I:%M:%S %p"]),
    st.sampled_from(["UTC", "America/St_Johns", "Asia/Kathmandu", "Pacific/Auckland"]),
)
def test_what_strftime_writes_is_read_back(seconds, date, clock, zone):
    texts = [datetime.fromtimestamp(each, ZoneInfo(zone)).strftime(f"{date}{clock} %z") for each in seconds]
    assert list(parse_times(texts, date_order="ymd" if date == "%Y%m%d" else "dmy").seconds) == seconds
