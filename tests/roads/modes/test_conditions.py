import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from roadpace.roads.modes.conditions import clauses


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("no @ (Mo-Fr 07:00-19:00)", [("no", 60)]),
        ("no @ 22:00-6:00", [("no", 56)]),
        ("no @ (Su 22:00-02:00)", [("no", 4)]),
        ("no@(mo-fr 7:00-9:00,16:00-18:00; PH off)", [("no", 20)]),
        ("no @ Sa,Su,PH", [("no", 48)]),
        ("no @ Mo 08:00-09:00; Sa 10:00-12:00; yes @ Su", [("no", 3), ("yes", 24)]),
        ("no @ (Mo); delivery;taxi @ (Tu)", [("no", 24), ("delivery;taxi", 24)]),
        ("no @ (weight>7.5)", [("no", 0)]),
        ("yes @ (weight<3.5 AND 06:00-11:00)", [("yes", 35)]),
        ("no @ (weight>7.5 AND wet)", [("no", 0)]),
        ("no @ (Nov-Apr)", [("no", None)]),
        ("no @ (sunset-sunrise)", [("no", None)]),
        ("no @ (Mo 25:99-26:00)", [("no", None)]),
        ("no @ snow", [("no", None)]),
        ("no", [("", None)]),
        ("", []),
    ],
)
def test_conditions_become_hours_of_the_week(text, hours):
    assert [(value, None if holds is None else holds.sum() / 60) for value, holds in clauses(text)] == hours


@settings(derandomize=True, deadline=None)
@given(st.lists(st.sampled_from(["Mo", "Su", "PH", "off", "07:00", "24:00", "48:00", "24/7", *"-,; ()@"])))
def test_no_condition_is_an_error(words):
    assert clauses("no @ " + "".join(words))
