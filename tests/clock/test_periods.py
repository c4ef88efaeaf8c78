import numpy as np
import pytest

from roadpace.clock.periods import USUAL_PERIODS, parse_periods, period_table
from roadpace.errors import InputError
from roadpace.model.settings import Settings


def period_at(texts, day, hour):
    names, slot_period = period_table(parse_periods(texts))
    return names[slot_period[int(day * 96 + hour * 4)]]


def test_spans_days_and_what_is_left_over():
    texts = ["rush=07:00-09:30 weekday", "late=22:00-02:00 Fri-Sun", "rush=16:00-18:00 Mon,Wed"]
    asked = [(0, 7), (4, 9.25), (4, 9.5), (5, 8), (5, 1), (0, 1), (1, 1), (2, 17), (1, 17)]
    expected = ["rush", "rush", "other", "other", "late", "late", "other", "rush", "other"]
    assert [period_at(texts, *moment) for moment in asked] == expected


def test_the_usual_periods_cover_the_week():
    names, slot_period = period_table(parse_periods(USUAL_PERIODS))
    assert len(names) == len(USUAL_PERIODS) == len(np.unique(slot_period))


@pytest.mark.parametrize("text", ["all=00:00-24:00", "x=7:15-6:00 weekends", "a_b=22:00-00:00 sunday,tue"])
def test_a_period_reads_back_from_its_text(text):
    (period,) = parse_periods([text])
    assert parse_periods([str(period)]) == (period,)


@pytest.mark.parametrize(
    ("texts", "cause"),
    [
        (["07:00-09:00"], "Cannot read"),
        (["a=07:00-09:00 someday"], "Cannot read"),
        (["a=07:10-09:00"], "quarter hour"),
        (["a=07:00-25:00"], "quarter hour"),
        (["a=06:00-10:00", "b=07:00-08:00"], "wholly within"),
        (["a=06:00-07:00", "A=07:00-08:00"], "only in case"),
        ([f"p{hour}={hour}:00-{hour}:30" for hour in range(24)], "at most"),
    ],
)
def test_bad_periods_are_refused(texts, cause):
    with pytest.raises(InputError, match=cause):
        Settings(periods=texts)


@pytest.mark.parametrize("wrong", [{"method": "best"}, {"timezone": "Mars/Olympus"}, {"timezone": "../x"}])
def test_other_bad_settings_are_refused(wrong):
    with pytest.raises(InputError, match="There is no"):
        Settings(**wrong)


@pytest.mark.parametrize(
    ("choices", "weekend"),
    [
        ({}, (5, 6)),
        ({"weekend": "Fri,Sat"}, (4, 5)),
        ({"weekend": ["thursday", "friday"]}, (3, 4)),
        ({"weekend": "Sun"}, (6,)),
        ({"periods": ["Weekend=07:00-22:00 Fri-Sat", "rush=07:00-09:00 weekday"]}, (4, 5)),
        ({"periods": ["weekend=18:00-24:00 Fri", "weekend=00:00-24:00 Sat,Sun"]}, (5, 6)),
        ({"periods": ["weekend=07:00-22:00 Thu"], "weekend": "Fri"}, (4,)),
        ({"periods": ["weekend=18:00-24:00 Fri,Sat"]}, (4, 5)),
        ({"periods": ["weekend=07:00-22:00"]}, (5, 6)),
    ],
)
def test_the_weekend_is_named_or_follows_from_its_period(choices, weekend):
    assert Settings(timezone="UTC", **choices).clock_at(0, 0).weekend == weekend


def test_the_usual_periods_follow_the_weekend():
    clock = Settings(timezone="UTC", weekend="Fri,Sat").clock_at(0, 0)
    at_eight = [clock.period_names[period] for period in clock.slot_period[32::96]]
    assert at_eight == 4 * ["morning_peak"] + 2 * ["weekend"] + ["morning_peak"]


@pytest.mark.parametrize("text", ["Someday", "daily", "Mon-Sun", "5,6"])
def test_a_senseless_weekend_is_refused(text):
    with pytest.raises(InputError, match="--weekend"):
        Settings(weekend=text)
