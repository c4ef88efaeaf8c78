import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from roadpace.roads.modes.speeds import parse_limit_kph

LIMITS = {
    "50": 50,
    " 50 km/h": 50,
    "7,5": 7.5,
    "30 mph": 48.28,
    "30MPH": 48.28,
    "20;30 mph": 40.23,
    "10 knots": 18.52,
    "50;70": 60,
    "50|30": 40,
    "signals;80": 80,
    "DE:urban": 50,
    "DE:rural": 100,
    "RU:urban": 60,
    "DE:zone:30": 30,
    "DE:zone30": 30,
    "GB:zone20": 32.19,
    "UK:nsl_single": 96.56,
    "walk": 7,
}


@pytest.mark.parametrize(("text", "kph"), LIMITS.items())
def test_spellings(text, kph):
    assert parse_limit_kph(text) == pytest.approx(kph, abs=0.01)


@pytest.mark.parametrize(
    "text", ["", "none", "signals", "DE:motorway", "0", "-1", "999", "5000", "nan", "1e2"]
)
def test_what_names_no_plausible_limit(text):
    assert parse_limit_kph(text) is None


@settings(derandomize=True, deadline=None, max_examples=300)
@given(
    st.lists(st.sampled_from([*"0123456789;|,.: ²٣", "mph", "de:", "zone"]) | st.text(max_size=2)).map(
        "".join
    )
)
def test_any_text_gives_a_plausible_limit_or_none(text):
    assert 3 <= (parse_limit_kph(text) or 50) <= 200
