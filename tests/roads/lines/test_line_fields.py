import numpy as np
import pandas as pd
import pytest

from roadpace.errors import InputError
from roadpace.roads.lines.field_choice import FieldChoice
from roadpace.roads.lines.line_fields import read_attributes


def read(columns, **fields):
    attributes = read_attributes(pd.DataFrame(columns), FieldChoice(**fields), "roads.shp")
    return [attributes.kinds[kind] for kind in attributes.kind], " ".join(attributes.notes)


def arrows(columns, **fields):
    def arrow(forward, backward):
        return (
            "x" if forward and not forward.open else "=" if forward and backward else ">" if forward else "<"
        )

    return "".join(arrow(*kind) for kind in read(columns, **fields)[0])


def classes(columns, **fields):
    return [forward and forward.road_class for forward, _ in read(columns, **fields)[0]]


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"oneway": ["yes", "-1", "no", None]}, "><=="),
        ({"oneway": [True, False]}, ">="),
        ({"One Way": [1.0, -1.0, 0.0, np.nan]}, "><=="),
        ({"ONEWAY": ["Y", "N "]}, ">="),
        ({"ONEWAY": ["FT", "TF", "", "N"]}, "><=x"),
        ({"oneway": ["F", "T", "B"]}, "><="),
        ({"ONEWAY": ["FT", "TF", "N"]}, "><="),
        ({"ONEWAY": ["Y", "Y", "N"], "ONEWAY_DIR": [1, -1, 0]}, "><="),
        ({"Two Way": [1, 0]}, "=>"),
        ({"bidirectional": [True, False, None]}, "=>="),
        ({"cost": [2, 2, -1, -1], "reverse_cost": [2, -1, 2, -1], "one_way": [2, 1, -1, 0]}, "=><x"),
        ({"cost": [0.1, 0.1], "reverse_co": [0.1, 1e6]}, "=>"),
        ({"DIR_OF_TRAVEL": ["F", "T"]}, "><"),
        ({"DIR_TRAVEL": ["F", "T"]}, "><"),
        ({"Direction": ["Forward", "Backward", "Both directions"]}, "><="),
        ({"sens": ["Sens direct", "Sens inverse", "Double sens"]}, "><="),
        ({"DIR": ["N", "S", "E", "W"]}, "===="),
        ({"highway": ["motorway", "primary"]}, ">="),
        ({"class": ["Freeway", "Local"]}, "=="),
        ({"highway": ["primary"] * 2, "junction": ["roundabout", None], "access": [None, "private"]}, ">x"),
        ({"highway": ["primary"], "other_tags": ['"lanes"=>"2","oneway"=>"-1"']}, "<"),
    ],
)
def test_directions(columns, expected):
    assert arrows(columns) == expected


@pytest.mark.parametrize("values", [["F", "T"], [0, 1, 2], ["up", "down"], [0] * 999 + [2]])
def test_directions_in_doubt_are_never_guessed(values):
    with pytest.raises(InputError, match="--oneway-field"):
        arrows({"oneway": values})
    assert set(arrows({"oneway": values}, oneway_field="")) == {"="}


def test_the_user_can_say_what_codes_mean():
    assert (
        arrows({"RICHTUNG": [1, 2, 3, 4]}, oneway_field="richtung:1=both,2=forward,3=backward,4=closed")
        == "=><x"
    )
    assert classes({"KAT": ["A", "B", "C"]}, class_field="KAT:A=motorway,b=none") == [
        "motorway",
        None,
        "unknown",
    ]


def test_a_rare_typing_error_is_counted():
    kinds, notes = read({"oneway": ["yes"] * 200 + ["yse"]})
    assert all(kinds[-1])
    assert "('yse'): 1." in notes


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"fclass": ["primary_link", "footway", "Living Street"]}, ["primary_link", None, "living_street"]),
        (
            {"ROAD_CLASS": ["Interstate", "Minor Arterial", "Major Collector"]},
            ["motorway", "secondary", "secondary"],
        ),
        ({"MTFCC": ["S1100", "S1400", "S1710"]}, ["motorway", "residential", None]),
        ({"FUNC_CLASS": [5, 1, 2]}, ["secondary", "trunk", "primary"]),
        ({"FUNC_CLASS": [4, 5]}, ["tertiary", "unclassified"]),
        ({"FRC": [0, 1, -1]}, ["trunk", "primary", "unknown"]),
        ({"class": ["primary", "standard_gauge", "tram"]}, ["primary", None, None]),
        ({"roadFunction": ["Secondary Access Road", "Major Local"]}, ["service", "residential"]),
        ({"TYPE": ["Street", "Avenue", "Trail"]}, ["unknown"] * 3),
        ({"TYPE": ["Local with sidewalk", "Proposed arterial", "Trail"]}, ["residential", None, None]),
        ({"type": [7, 8]}, ["unknown", "unknown"]),
        ({"highway": ["primary", None]}, ["primary", "unknown"]),
        ({"highway": ["primary", None], "waterway": [None, "river"]}, ["primary", None]),
    ],
)
def test_classes(columns, expected):
    assert classes(columns) == expected


@pytest.mark.parametrize(
    ("columns", "given", "expected"),
    [
        ({"maxspeed": ["50", "30 mph", "0", None]}, None, [50, 48, None, None]),
        ({"SPEED_LIMI": [30]}, None, [30]),
        ({"SPEED_MPH": [30, 50]}, None, [48, 80]),
        ({"SpeedLimit": [25, 25, 35, 40]}, None, [40, 40, 56, 64]),
        ({"SpeedLimit": [25, 35]}, "SpeedLimit:kph", [25, 35]),
        ({"v": [30.0, 62.5]}, "v:mph", [48, 101]),
        ({"Tempo": ["32,5"]}, "tempo", [32]),
    ],
)
def test_speeds(columns, given, expected):
    limits = [forward.limit_kph for forward, _ in read(columns, speed_field=given)[0]]
    assert [limit and round(limit) for limit in limits] == expected


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"class_field": "kind"}, "no field 'kind'.*'a'"),
        ({"speed_field": "a:furlongs"}, "kph or mph"),
        ({"oneway_field": "a:1=sideways"}, "forward, backward, both"),
    ],
)
def test_a_wrong_option_is_explained(fields, message):
    with pytest.raises(InputError, match=message):
        read({"a": [1]}, **fields)


def test_a_ferry_is_left_out_unless_the_user_says_that_it_carries_cars():
    columns = {"road_class": ["ferry", "primary"]}
    assert classes(columns) == [None, "primary"]
    assert classes(columns, class_field="road_class:ferry=ferry") == ["ferry", "primary"]


def test_a_name_cut_short_is_not_taken_for_a_condition():
    (forward, _), *_ = read({"highway": ["primary"], "motor_vehi": ["no"]})[0]
    assert (forward.open, forward.has_unread_condition) == (False, False)
