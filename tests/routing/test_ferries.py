import numpy as np
import pandas as pd
import pytest

import roadpace
from roadpace.roads.osm.osm_json import elements_from_json
from tests.roads.osm_maps import OsmMap
from tests.routing.access_maps import MapTown

FERRY = {"route": "ferry", "motorcar": "yes"}


def shores(tags):
    """Return two roads of 1 km, with 1 km of water between them."""
    osm = OsmMap()
    osm.way([(-1000, 0), (0, 0)], {"maxspeed": "36"})
    osm.way([(1000, 0), (2000, 0)], {"maxspeed": "36"})
    add_ferry(osm, [(0, 0), (500, 0), (1000, 0)], tags)
    return osm


def add_ferry(osm, points, tags):
    osm.way(points, tags)
    del osm.ways[-1]["tags"]["highway"]


@pytest.mark.parametrize(
    ("duration", "afloat_s"),
    [("00:04", 240), ("1:02:03", 3723), ("12", 720), ("PT1H5M", 3900), ("", 360), ("0:00:05", 360)],
)
def test_a_ferry_takes_its_duration_or_a_slow_default_and_a_wait(duration, afloat_s, tmp_path):
    network = shores(FERRY | {"duration": duration}).read(tmp_path)
    assert network.edge_limit_s[network.edge_ferry] == pytest.approx([afloat_s + 300] * 2, abs=0.1)
    again = roadpace.read_roads(network.edges)
    assert again.edge_limit_s == pytest.approx(network.edge_limit_s, abs=0.1)


def test_ferries_for_passengers_or_to_other_lands_are_counted_and_left_out(tmp_path):
    osm = shores({"route": "ferry", "foot": "yes"})
    add_ferry(osm, [(0, 0), (0, 3e6)], FERRY)
    network = osm.read(tmp_path)
    assert not network.edge_ferry.any()
    assert network.notes == (
        "Ferries: 1 left out that do not say that they carry cars, "
        "1 left out that do not join two roads of this map.",
    )
    assert len(elements_from_json(osm.elements).way_id) == 4


def test_a_route_says_that_it_uses_a_ferry(tmp_path):
    osm = shores(FERRY)
    town = MapTown(osm, osm.read(tmp_path))
    assert town.length_m((-500, 0), (1500, 0)) == 2000
    assert "uses a ferry" in town.between((-500, 0), (1500, 0)).best.note
    assert "uses a ferry" in town.matrix([town.at(-500, 0)], [town.at(1500, 0)])["note"].item()
    assert "ferry" in town.reach(town.at(-500, 0), 5).notes[0]


@pytest.mark.filterwarnings("ignore::roadpace.RoadpaceWarning")
def test_trips_time_the_ferry_with_its_wait_and_the_roads_keep_their_speed(tmp_path):
    osm, rng = shores(FERRY | {"duration": "10"}), np.random.default_rng(0)
    trips = []
    for trip in range(30):
        wait_s = 30 + 60 * (trip % 5)  # each meets the ferry at another point of its round
        moments_s = np.array([0, 98, 98, 100, 340, 440]) + wait_s * (np.arange(6) > 1)
        time_s = np.arange(0, moments_s[-1], 5)
        x = np.interp(time_s, moments_s, [-1000, -20, -20, 0, 1000, 2000])
        lon, lat = osm.projection.to_degrees(x + rng.normal(0, 2, len(x)), rng.normal(0, 2, len(x)))
        times = pd.to_datetime(1741082400 + 900 * trip + time_s, unit="s", utc=True)
        trips.append(pd.DataFrame({"trip_id": trip, "time": times, "lon": lon, "lat": lat}))
    edges = roadpace.estimate(osm.read(tmp_path), pd.concat(trips), threads=1).edges
    ferry = edges["road_class"] == "ferry"
    assert edges["mean_s"][ferry].tolist() == pytest.approx([390, 900], rel=0.1)
    assert edges["mean_s"][~ferry].tolist() == pytest.approx([100] * 4, rel=0.1)


@pytest.mark.parametrize(
    ("ramp", "gate", "length_m"),
    [
        ({"access": "customers"}, {}, 2000),
        ({"access": "destination"}, {}, 2000),
        ({"service": "driveway"}, {}, 2000),
        ({}, {"barrier": "lift_gate", "access": "customers"}, 2000),
        ({"access": "private"}, {}, 14000),
    ],
)
def test_a_passenger_is_the_customer_of_the_ramps(ramp, gate, length_m, tmp_path):
    osm, service = OsmMap(), {"highway": "service"}
    osm.way([(-100, 0), (-1000, 0), (-1000, 5000), (2000, 5000), (2000, 0), (1100, 0)])
    osm.way([(-100, 0), (-50, 0), (-30, 0), (-20, 0)], service | ramp)
    osm.way([(-20, 0), (0, 0)], service)
    osm.way([(1000, 0), (1100, 0)], service | ramp)
    osm.way([(-30, 0), (-1000, 5000)], service | {"access": "customers"})
    osm.node((-50, 0), gate)
    add_ferry(osm, [(0, 0), (1000, 0)], FERRY | {"duration": "2"})
    town = MapTown(osm, osm.read(tmp_path))
    assert town.length_m((-500, 0), (1500, 0)) == town.length_m((1500, 0), (-500, 0)) == length_m
    assert town.network.edge_ends_only[town.network.edge_way_id == 1005].all()
