import random
from contextlib import suppress
from datetime import date, datetime

import pytest

from roadpace.clock.local_time import Clock
from roadpace.clock.periods import parse_periods
from roadpace.clock.quantities import duration, share, time_of_day_s
from roadpace.errors import InputError

CLOCK = Clock("UTC", (), usual_day=date(2025, 1, 8))


@pytest.mark.parametrize(
    ("text", "minutes"),
    {
        "20": 20,
        "2,5": 2.5,
        "1e2": 100,
        "20min": 20,
        "20 Minutes": 20,
        "20m": 20,
        "90s": 1.5,
        "1h30": 90,
        "1h05": 65,
        "1,5h": 90,
        "1 hour and 30 min.": 90,
        "2min15": 2.25,
        "1:30:00": 90,
        "8w": 80_640,
    }.items(),
)
def test_durations(text, minutes):
    assert duration(text, "minutes") == minutes


@pytest.mark.parametrize(
    "text", ["", "soon", "1:30", "1,800", "5km", "30min1h", "1h90", "1d5", "-5min", "3m"]
)
def test_what_is_no_duration_or_could_be_two_is_refused(text):
    with pytest.raises(InputError, match=r"[Ww]rite"):
        duration(text, "days")


def test_a_long_row_of_numbers_is_refused_at_once():
    with pytest.raises(InputError):
        duration("1 " * 100 + "!", "days")


def test_shares():
    assert list(map(share, ["0.9", "0,9", "90%", "90 %", "90 percent", "99,9%"])) == [0.9] * 5 + [0.999]


def test_every_minute_of_the_day_in_each_spelling():
    for minute in range(1440):
        moment = datetime(2025, 1, 1, *divmod(minute, 60))
        for pattern in ("%H:%M", "%I:%M%p", "%I.%M %p", "%Hh%M"):
            assert time_of_day_s(moment.strftime(pattern)) == 60 * minute


@pytest.mark.parametrize(
    ("text", "expected"),
    {
        "8am": "01-08T08:00",
        "12 a.m.": "01-08T00:00",
        "Mon 5:30PM": "01-06T17:30",
        "noon on Friday": "01-10T12:00",
        "2025-03-03 8pm": "03-03T20:00",
        "2025-03-03 08": "03-03T08:00",
    }.items(),
)
def test_moments(text, expected):
    assert CLOCK.format(CLOCK.moment(text)) == f"2025-{expected}:00+00:00"


@pytest.mark.parametrize("text", ["8", "13pm", "8:75", "Moon 8am", "2025-02-30 8am"])
def test_unclear_moments_are_refused(text):
    with pytest.raises(InputError, match="5:30pm"):
        CLOCK.moment(text)


@pytest.mark.parametrize(
    ("text", "expected"),
    {
        "7am-9:30am": "07:00-09:30",
        "4-7pm": "16:00-19:00",
        "11-2pm": "11:00-14:00",
        "10pm to midnight": "22:00-00:00",
        "7-19": "07:00-19:00",
    }.items(),
)
def test_periods(text, expected):
    assert str(parse_periods([f"a={text} Mon to Tue"])[0]) == f"a={expected} Mon,Tue"


def test_any_text_gives_a_value_or_a_clear_error():
    parts = [*"0159.,:-% hmsdw=²٣\0", "am", "pm", "min", "Mon", "noon", "24", "inf", "9999-12-31", "9" * 400]
    readers = (share, CLOCK.moment, lambda text: duration(text, "days"), lambda t: parse_periods([f"a={t}"]))
    rng = random.Random(0)
    for _ in range(3000):
        text = "".join(rng.choices(parts, k=rng.randrange(7)))
        for read in readers:
            with suppress(InputError):
                read(text)
