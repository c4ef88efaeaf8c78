import numpy as np
import pandas as pd
import pytest

import roadpace
from roadpace.state import StateReader
from roadpace.storage.network_state import network_from_state, network_state
from tests.routing.access_maps import EAST, LONG_M, MIDDLE, SHORT_M, WEST, MapTown, short_and_long, town_of

DAYS = "@ (Mo-Fr 07:00-19:00)"
OLD_DAYS = {"day_on": "Monday", "day_off": "Friday", "hour_on": "7", "hour_off": "19:00"}


def by_day_and_night(town, *ends):
    return tuple(town.length_m(*ends, depart=time) for time in ("Tue 10:00", "Tue 22:00"))


def with_turn(tags):
    osm = short_and_long()
    osm.restriction(1001, (0, 0), 1003 if "only_left_turn" in str(tags) else 1002, tags)
    return osm


@pytest.mark.parametrize(
    ("osm", "eastward", "westward"),
    [
        (short_and_long({"motor_vehicle:conditional": f"no {DAYS}"}), "LS", "LS"),
        (short_and_long({"access:conditional": f"destination {DAYS}"}), "LS", "LS"),
        (short_and_long({"access:conditional": f"no {DAYS}", "motorcar": "yes"}), "SS", "SS"),
        (short_and_long({"access": "no", "vehicle:forward:conditional": f"yes {DAYS}"}), "SL", "LL"),
        (short_and_long({"oneway": "yes", "oneway:conditional": f"no {DAYS}"}), "SS", "SL"),
        (short_and_long({"hov:conditional": f"designated {DAYS}"}), "LS", "LS"),
        (short_and_long({"hov": "designated", "hov:conditional": f"no {DAYS}"}), "SL", "SL"),
        (short_and_long({"hov:lanes:forward:conditional": f"designated|designated {DAYS}"}), "LS", "SS"),
        (short_and_long({"hov:lanes:conditional": f"designated|yes {DAYS}"}), "SS", "SS"),
        (short_and_long({"oneway:conditional": f"-1 {DAYS}"}), "LS", "SS"),
        (
            short_and_long({"oneway": "reversible", "oneway:conditional": f"yes {DAYS}; -1 @ 20:00-06:00"}),
            "SL",
            "LS",
        ),
        (with_turn({"restriction:conditional": f"no_straight_on {DAYS}"}), "LS", "SS"),
        (with_turn({"restriction:conditional": f"only_left_turn {DAYS}"}), "LS", "SS"),
        (with_turn({"restriction": "no_straight_on", "restriction:conditional": f"none {DAYS}"}), "SL", "SS"),
        (with_turn({"restriction": "no_straight_on"} | OLD_DAYS), "LS", "SS"),
    ],
)
def test_a_rule_holds_in_its_hours_also_after_the_layer_and_the_file(osm, eastward, westward, tmp_path):
    network = roadpace.read_roads(osm.read(tmp_path).edges)
    town = MapTown(osm, network_from_state(StateReader(network_state(network))))
    for ends, expected in (((WEST, EAST), eastward), ((EAST, WEST), westward)):
        assert by_day_and_night(town, *ends) == tuple({"S": SHORT_M, "L": LONG_M}[each] for each in expected)


@pytest.mark.parametrize(
    "osm",
    [
        short_and_long({"access:conditional": f"no {DAYS}"}),
        with_turn({"restriction:conditional": f"no_entry {DAYS}"}),
    ],
)
def test_a_route_notes_a_rule_that_it_could_not_take_into_account(osm, tmp_path):
    town = town_of(osm, tmp_path)
    assert "restricted at certain times" in town.between(WEST, EAST).best.note
    assert "by the time" in town.between(WEST, EAST, depart="Tue 06:59:55").best.note
    assert "restrict" not in (town.between(WEST, EAST, depart="Tue 06:50").best.note or "")
    assert round(town.between(WEST, EAST, arrive_by="Tue 07:00").best.length_m) == SHORT_M


def test_reach_obeys_the_hours(tmp_path):
    town = town_of(short_and_long({"access:conditional": f"no {DAYS}"}), tmp_path)
    east_ends = [
        town.reach(town.at(*WEST), 2.2, probability=0.5, depart=time).to_frame().total_bounds[2]
        for time in ("Tue 10:00", "Tue 22:00")
    ]
    assert east_ends[0] < town.at(1000, 0)[0] < east_ends[1]


def test_conditions_that_cannot_be_read_are_counted(tmp_path):
    osm = short_and_long({"access:conditional": "no @ (Nov-Apr)"})
    osm.restriction(1001, (0, 0), 1002, {"restriction:conditional": "no_straight_on @ wet"})
    osm.node(MIDDLE, {"barrier": "gate", "opening_hours": "08:00-20:00"})
    notes = osm.read(tmp_path).notes
    assert [note.split()[0] for note in notes if note.endswith("ignored: 1.")] == [
        "Barriers",
        "Turn",
        "Roads",
    ]


def test_trips_are_matched_against_a_one_way_that_is_two_way_at_times(tmp_path):
    osm = short_and_long({"oneway": "yes", "oneway:conditional": f"no {DAYS}"})
    x = np.arange(1150.0, -151, -100)
    lon, lat = osm.projection.to_degrees(x, 0 * x)
    times = pd.date_range("2025-03-04 10:00", periods=len(x), freq="10s", tz="UTC")
    paths = roadpace.match(osm.read(tmp_path), pd.DataFrame({"time": times, "lon": lon, "lat": lat})).paths
    assert paths["length_m"].tolist() == pytest.approx([1300], abs=5)


def test_a_matrix_and_a_reach_without_a_time_say_that_it_matters(tmp_path):
    town = town_of(short_and_long({"access:conditional": f"no {DAYS}"}), tmp_path)
    notes = town.matrix([town.at(*WEST)], [town.at(*EAST), town.at(0, 100)])["note"]
    assert notes.notna().tolist() == [True, False]
    assert "certain times" in town.reach(town.at(*WEST), 2).notes[0]
    assert not town.reach(town.at(*WEST), 2, depart="Tue 22:00").notes


def test_a_point_that_is_moved_off_a_closed_street_says_why(tmp_path):
    town = town_of(short_and_long({"access:conditional": f"no {DAYS}"}), tmp_path)
    note = "A road nearer the destination is closed by a timed restriction, so one 300 m away was used."
    assert note in town.between(WEST, MIDDLE, depart="Tue 10:00").notes
    assert "timed" not in " ".join(town.between(WEST, MIDDLE, depart="Tue 22:00").notes)
    assert "timed" in town.reach(town.at(*MIDDLE), 5, depart="Tue 10:00").notes[0]
    with pytest.warns(roadpace.RoadpaceWarning, match="Moved more than"):
        cells = town.matrix([town.at(*WEST)], [town.at(*MIDDLE), town.at(*EAST)], depart="Tue 10:00")
    assert cells["note"].fillna("").tolist() == [note, ""]
