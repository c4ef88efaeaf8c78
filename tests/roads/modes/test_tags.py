import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from roadpace.roads.modes.tags import WAY_KEYS, Mark, carriageways, node_mark
from roadpace.roads.modes.turns import restriction_kinds


def tags(text):
    return dict(pair.split("=") for pair in text.split())


def road(text):
    return carriageways({"highway": "residential"} | tags(text))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", "open open"),
        ("highway=Primary", "open open"),
        ("highway=road", "open open"),
        ("highway=footway", "- -"),
        ("highway=construction", "- -"),
        ("highway=pedestrian area=yes", "- -"),
        ("highway=service", "open open"),
        ("highway=service service=emergency_access", "- -"),
        ("highway=track", "- -"),
        ("highway=track tracktype=grade1", "closed closed"),
        ("highway=track motor_vehicle=yes", "open open"),
        ("highway=pedestrian", "closed closed"),
        ("highway=busway oneway=yes", "closed -"),
        ("oneway=yes", "open -"),
        ("oneway=1", "open -"),
        ("oneway=True", "open -"),
        ("oneway=-1", "- open"),
        ("oneway=reversible", "closed closed"),
        ("oneway=alternating", "open open"),
        ("access=hov", "closed closed"),
        ("hov=designated", "closed closed"),
        ("hov=designated motorcar=yes", "open open"),
        ("oneway=yes hov:lanes=designated|designated", "closed -"),
        ("oneway=yes hov=designated hov:lanes=designated|yes", "open -"),
        ("hov:lanes:backward=designated", "open closed"),
        ("smoothness=impassable motorcar=yes", "closed closed"),
        ("impassable=yes", "closed closed"),
        ("maxwidth=1.2", "closed closed"),
        ("maxwidth=4'6\"", "closed closed"),
        ("maxwidth=6'6\"", "open open"),
        ("maxwidth=2", "open open"),
        ("highway=motorway", "open -"),
        ("highway=motorway oneway=no", "open open"),
        ("junction=roundabout", "open -"),
        ("junction=circular", "open -"),
        ("oneway=yes oneway:bus=no", "open closed"),
        ("oneway=-1 busway:left=opposite_lane", "closed open"),
        ("oneway=yes lanes:psv:backward=1", "open closed"),
        ("oneway=yes psv=yes", "open -"),
        ("oneway=no oneway:motor_vehicle=yes", "open closed"),
        ("access=private", "closed closed"),
        ("access=destination", "open open"),
        ("access=no motorcar=yes", "open open"),
        ("access=yes motor_vehicle=no", "closed closed"),
        ("vehicle=no psv=yes", "closed closed"),
        ("motor_vehicle=agricultural;destination", "open open"),
        ("motor_vehicle:backward=no", "open closed"),
    ],
)
def test_who_may_drive_which_way(text, expected):
    assert " ".join("-" if not way else "open" if way.open else "closed" for way in road(text)) == expected


@pytest.mark.parametrize(
    ("text", "field", "expected"),
    [
        ("maxspeed=50 maxspeed:backward=30", "limit_kph", [50, 30]),
        ("maxspeed=none", "limit_kph", [None, None]),
        ("maxspeed:type=DE:rural", "limit_kph", [100, 100]),
        ("lanes=4", "lanes", [2, 2]),
        ("lanes=1", "lanes", [1, 1]),
        ("lanes=3 lanes:forward=2", "lanes", [2, 1]),
        ("lanes=3 oneway=yes", "lanes", [3]),
        ("lanes=300", "lanes", [0, 0]),
        ("tunnel=yes", "tunnel", [True, True]),
        ("tunnel=building_passage", "tunnel", [False, False]),
        ("bridge=viaduct", "bridge", [True, True]),
        ("access=private", "ends_only", [True, True]),
        ("motor_vehicle:forward=destination", "ends_only", [True, False]),
        ("access=no", "ends_only", [False, False]),
    ],
)
def test_attributes_by_direction(text, field, expected):
    assert [getattr(way, field) for way in road(text) if way] == expected


@pytest.mark.parametrize(
    ("text", "mark"),
    [
        ("highway=traffic_signals", Mark.SIGNAL_FORWARD | Mark.SIGNAL_BACKWARD),
        ("highway=traffic_signals traffic_signals:direction=backward", Mark.SIGNAL_BACKWARD),
        ("barrier=bollard", Mark.BARRIER),
        ("barrier=bollard motor_vehicle=yes", Mark.NOTHING),
        ("barrier=toll_booth", Mark.NOTHING),
        ("barrier=gate", Mark.NOTHING),
        ("barrier=swing_gate access=permissive locked=yes", Mark.BARRIER | Mark.GATE),
        ("barrier=guard_rail", Mark.BARRIER),
        ("barrier=full-height_turnstile access=yes", Mark.BARRIER),
        ("barrier=gate access=private", Mark.BARRIER | Mark.GATE | Mark.ADMITS),
    ],
)
def test_node_marks(text, mark):
    assert node_mark(tags(text)) == mark


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("restriction=no_u_turn except=psv;bicycle", "no_u_turn"),
        ("restriction=no_u_turn except=bus;motorcar", None),
        ("restriction:motorcar=only_left_turn restriction=no_u_turn", "only_left_turn"),
        ("restriction:hgv=no_left_turn", None),
        ("type=restriction:hgv restriction=no_left_turn", None),
        ("restriction:conditional=no_left_turn@(07:00-09:00)", None),
        ("restriction=no_left_turn hour_on=7", None),
        ("restriction=no_right_turn_on_red", None),
    ],
)
def test_which_restrictions_bind_cars(text, kind):
    kinds = restriction_kinds({"type": "restriction"} | tags(text))
    assert [each for each, timetable in kinds.items() if not timetable] == ([kind] if kind else [])


@settings(derandomize=True, deadline=None)
@given(
    st.dictionaries(
        st.sampled_from(WAY_KEYS), st.sampled_from(["yes", "-1", "99", "²"]) | st.text(max_size=4)
    )
)
def test_any_tags_give_values_that_a_network_can_hold(odd_tags):
    for way in filter(None, carriageways(odd_tags | {"highway": "primary"})):
        assert 0 <= way.lanes <= 12
        assert 3 <= (way.limit_kph or 50) <= 200
