"""Situations that matchers are known to get wrong. Each test checks both the path and the times."""

import numpy as np
import pandas as pd
import pytest

from roadpace.matching.matcher import Matcher
from roadpace.matching.matches import Matches
from roadpace.traces.read import read_traces
from simulation.drives import START_S, drive, trips_of
from simulation.toy_networks import grid_network, toy_network
from tests.matching.checks import check_matches, follows, seconds_between, trusted_s

GRID = grid_network(8, 100.0)
STREET = [(30, 200), (670, 200)]


def match(network, fixes):
    trips = trips_of(network, fixes)
    matches = Matcher(network).match(trips)
    check_matches(network, trips, matches)
    return matches


def read_and_match(network, fixes):
    lon, lat = network.projection.to_degrees(fixes[:, 1], fixes[:, 2])
    table = pd.DataFrame({"trip_id": "a", "time": START_S + fixes[:, 0], "lon": lon, "lat": lat})
    return Matches.join(
        [Matcher(network).match(partition.read()) for partition in read_traces(table).partitions]
    )


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("stop_x", [300, 308, 350])
def test_a_standing_car_makes_no_loop_spur_or_u_turn(seed, stop_x):
    fixes = drive([STREET[0], (stop_x, 200), STREET[1]], waits={1: 90}, noise_m=6, seed=seed)
    matches = match(GRID, fixes)
    assert follows(GRID, matches.paths, STREET, within_m=20)
    assert trusted_s(matches) == pytest.approx(154, abs=2)


@pytest.mark.parametrize("seed", range(4))
def test_a_crawling_car_keeps_its_pace(seed):
    matches = match(GRID, drive(STREET, speed=0.8, noise_m=6, seed=seed))
    assert follows(GRID, matches.paths, STREET, within_m=15)
    assert seconds_between(matches, 100, 500) == pytest.approx(500, abs=12)


@pytest.mark.parametrize("turn_x", [450, 500])
@pytest.mark.parametrize("every_s", [1, 5])
def test_a_real_u_turn_is_matched(turn_x, every_s):
    route = [(50, 200), (turn_x, 200), (150, 200)]
    matches = match(GRID, drive(route, every_s=every_s))
    assert follows(GRID, matches.paths, route, within_m=20)
    length_m = matches.paths.length_m[0]
    assert seconds_between(matches, 0, 300) == pytest.approx(30, abs=1.5)
    assert seconds_between(matches, length_m - 200, length_m) == pytest.approx(20, abs=1.5)


def test_the_time_of_a_u_turn_in_mid_street_goes_to_no_road():
    matches = match(GRID, drive([(50, 200), (450, 200), (150, 200)], waits={1: 20}))
    assert 58 <= trusted_s(matches) <= 70


def test_waiting_at_a_signal_counts_where_it_happened():
    matches = match(GRID, drive([STREET[0], (290, 200), STREET[1]], waits={1: 40}))
    assert follows(GRID, matches.paths, STREET)
    assert seconds_between(matches, 220, 280) == pytest.approx(46, abs=1.5)
    assert seconds_between(matches, 280, 580) == pytest.approx(30, abs=1.5)
    assert trusted_s(matches) == pytest.approx(104)


@pytest.mark.parametrize("silent", [False, True])
def test_parking_or_a_long_gap_goes_to_no_road(silent):
    fixes = drive([STREET[0], (350, 200), STREET[1]], waits={1: 3600}, every_s=2)
    if silent:
        fixes = fixes[(fixes[:, 0] <= 32) | (fixes[:, 0] >= 3632)]
    matches = read_and_match(GRID, fixes)
    assert follows(GRID, matches.paths, [STREET[0], (350, 200)], [(350, 200), STREET[1]], within_m=60)
    assert matches.trip_id.tolist() == ["a", "a"]
    assert 50 <= trusted_s(matches) <= 70


@pytest.mark.parametrize(("every_s", "jump_m"), [(1, 100), (1, 5000), (5, 300), (10, 1e6)])
@pytest.mark.parametrize("position", ["first", "middle", "last"])
def test_one_wild_fix_is_skipped(every_s, jump_m, position):
    fixes = drive(STREET, every_s=every_s)
    wild = {"first": 0, "middle": len(fixes) // 2, "last": len(fixes) - 1}[position]
    fixes[wild, 2] += jump_m
    good = np.delete(fixes, wild, axis=0)
    matches = match(GRID, fixes)
    assert follows(GRID, matches.paths, [(good[0, 1], 200), (good[-1, 1], 200)])
    assert matches.time_s - START_S == pytest.approx(good[:, 0])
    assert trusted_s(matches) == pytest.approx(good[-1, 0] - good[0, 0])


TUNNEL = toy_network(
    [[(0, 0), (500, 0)], [(500, 0), (2000, 0)], [(2000, 0), (2500, 0)]],
    tunnel=[False, True, False],
    limit_kph=80,
)


def through_the_tunnel():
    fixes = drive([(50, 0), (2450, 0)], speed=20)
    return fixes[(fixes[:, 1] < 500) | (fixes[:, 1] > 2000)]


def test_a_tunnel_is_bridged_and_weighed_less():
    matches = match(TUNNEL, through_the_tunnel())
    assert follows(TUNNEL, matches.paths, [(50, 0), (2450, 0)])
    assert seconds_between(matches, 450, 1950) == pytest.approx(75, abs=1)
    assert 0 < matches.step_weight[np.diff(matches.time_s).argmax()] < 1
    assert (matches.step_weight[:20] == 1).all()


def test_a_tunnel_is_not_bridged_at_an_impossible_speed():
    fixes = through_the_tunnel()
    fixes[fixes[:, 1] > 2000, 0] -= 72
    matches = match(TUNNEL, fixes)
    assert follows(TUNNEL, matches.paths, [(50, 0), (490, 0)], [(2010, 0), (2450, 0)], within_m=25)
    assert 36 <= trusted_s(matches) <= 45


@pytest.mark.parametrize("every_s", [1, 5, 15])
def test_an_unmapped_road_splits_the_trip(every_s):
    network = toy_network([[(0, 0), (600, 0), (1200, 0), (1200, 900), (600, 900), (0, 900)]])
    matches = match(network, drive([(0, 0), (600, 0), (600, 900), (0, 900)], every_s=every_s))
    assert follows(network, matches.paths, [(0, 0), (600, 0)], [(600, 900), (0, 900)], within_m=30)
    assert 116 - 2 * max(every_s, 3) <= trusted_s(matches) <= 120  # 120 s were on mapped roads


def test_an_unmapped_road_that_two_fixes_show_gives_no_time_to_the_road_beside_it():
    network = toy_network([[(0, 0), (1500, 0)]])
    route = [(0, 0), (600, 0), (600, -300), (900, -300), (900, 0), (1500, 0)]
    assert trusted_s(match(network, drive(route, every_s=30))) == pytest.approx(120)


def test_a_trace_that_leaves_the_map_is_resumed():
    matches = match(GRID, drive([(50, 200), (1500, 200), (1500, 500), (50, 500)], every_s=3))
    assert follows(GRID, matches.paths, [(50, 200), (700, 200)], [(700, 500), (50, 500)], within_m=30)
    assert 118 <= trusted_s(matches) <= 130


@pytest.mark.parametrize("every_s", [1, 10])
def test_two_laps_keep_their_repeats(every_s):
    lap = [(400, 100), (400, 400), (100, 400), (100, 100), (150, 100)]
    route = [(150, 100), *lap, *lap]
    matches = match(GRID, drive(route, every_s=every_s))
    assert follows(GRID, matches.paths, route)
    assert seconds_between(matches, 0, 1200) == pytest.approx(120, abs=1.5)
    assert trusted_s(matches) == pytest.approx(240)


RAMP = [(1000, 0), (1100, 20)]
MOTORWAY = toy_network(
    [
        [(0, 0), (1000, 0), (3000, 0)],
        [(0, 20), (1100, 20), (2000, 20), (3000, 20)],
        RAMP,
        [(2000, 20), (2000, 600)],
    ],
    road_class=["motorway", "residential", "motorway_link", "residential"],
    oneway=True,
)


def test_speed_tells_a_motorway_from_its_frontage_road():
    matches = match(MOTORWAY, drive([(1200, 12), (2900, 12)], speed=30, noise_m=1))
    assert follows(MOTORWAY, matches.paths, [(1200, 0), (2900, 0)], within_m=5)
    assert seconds_between(matches, 100, 1600) == pytest.approx(50, abs=0.5)


def test_connectivity_tells_a_ramp_from_the_motorway():
    matches = match(MOTORWAY, drive([(100, 0), (1000, 0), (1100, 8), (2000, 8), (2000, 500)], noise_m=1))
    assert follows(MOTORWAY, matches.paths, [(100, 0), *RAMP, (2000, 20), (2000, 500)], within_m=5)
    assert seconds_between(matches, 1100, 1800) == pytest.approx(70, abs=1)


def test_the_outer_lane_of_a_wide_motorway_is_matched():
    matches = match(MOTORWAY, drive([(100, -30), (2900, -30)], speed=28, noise_m=2))
    assert follows(MOTORWAY, matches.paths, [(100, 0), (2900, 0)])
    assert trusted_s(matches) == pytest.approx(100)


def test_sparse_fixes_on_a_fast_road_are_joined():
    corners = [(1000.0 * step, 400.0 * (step % 2)) for step in range(31)]
    network = toy_network(
        [corners[step : step + 2] for step in range(30)], road_class="motorway", oneway=True
    )
    fixes = drive(corners, speed=35, every_s=240)
    matches = match(network, fixes)
    assert follows(network, matches.paths, corners)
    assert matches.along_m == pytest.approx(35 * fixes[:, 0], abs=15)
    assert trusted_s(matches) == pytest.approx(fixes[-1, 0])


@pytest.mark.parametrize("every_s", [1, 30])
def test_a_roundabout_is_driven_the_right_way_round(every_s):
    ring = [
        (round(25 * np.cos(turn), 2), round(25 * np.sin(turn), 2)) for turn in np.radians(range(0, 361, 30))
    ]
    network = toy_network([ring, [(0, -300), (0, -25)], [(-25, 0), (-300, 0)]], oneway=[True, False, False])
    route = [(0, -200), *ring[9:], *ring[1:7], (-200, 0)]
    fixes = drive(route, every_s=every_s)
    matches = match(network, fixes)
    assert follows(network, matches.paths, route)
    assert matches.along_m == pytest.approx(10 * matches.time_s - 10 * START_S, abs=15)


def test_a_one_way_road_is_never_driven_backwards():
    network = toy_network([[(0, 0), (1000, 0)]], oneway=True)
    fixes = drive([(900, 0), (100, 0)])
    matches = match(network, fixes)
    assert len(matches) == 0
    assert matches.dropped.total() == len(fixes)


@pytest.mark.parametrize(
    "rule", [{"is_open": [True, False, True, True]}, {"bans": [[(0, 0), (300, 0), (300, 300)]]}]
)
def test_a_forbidden_road_or_turn_is_a_cost_not_a_wall(rule):
    detour = [(300, 0), (400, 0), (400, 300), (300, 300)]
    network = toy_network(
        [[(0, 0), (300, 0)], [(300, 0), (300, 300)], detour, [(300, 300), (300, 600)]], **rule
    )
    route = [(50, 0), (300, 0), (300, 550)]
    seen = match(network, drive(route, every_s=5))
    assert follows(network, seen.paths, route)
    assert seconds_between(seen, 250, 550) == pytest.approx(30, abs=1)
    unseen = match(network, drive(route, every_s=80))
    assert follows(network, unseen.paths, [(50, 0), *detour, (300, 550)])


def test_a_road_cut_off_from_the_rest_is_still_matched():
    network = toy_network([[(0, 0), (900, 0)], [(0, 0), (0, 900)], [(200, 500), (800, 500)]], oneway=True)
    matches = match(network, drive([(250, 500), (750, 500)]))
    assert follows(network, matches.paths, [(250, 500), (750, 500)])
    assert trusted_s(matches) == pytest.approx(50)


def test_repeated_unordered_and_sub_second_times_are_put_right():
    fixes = drive(STREET, every_s=0.1)
    matches = read_and_match(GRID, np.random.default_rng(0).permutation(np.concatenate((fixes, fixes[::3]))))
    assert follows(GRID, matches.paths, STREET)
    assert (np.diff(matches.time_s) > 0).all()
    assert seconds_between(matches, 100, 500) == pytest.approx(40, abs=0.5)


@pytest.mark.parametrize("every_s", [1, 15])
def test_stretching_the_clock_doubles_every_time(every_s):
    route = [(30, 200), (400, 200), (400, 650)]
    fixes = drive(route, every_s=every_s)
    once, twice = match(GRID, fixes), match(GRID, fixes * [2, 1, 1])
    assert follows(GRID, twice.paths, route)
    assert twice.along_m == pytest.approx(once.along_m, abs=0.1)
    assert np.diff(twice.time_s) == pytest.approx(2 * np.diff(once.time_s))
    assert trusted_s(twice) == pytest.approx(2 * trusted_s(once))


def test_each_leg_of_a_hairpin_keeps_its_own_fixes():
    road = [(0, 0), (300, 0), (300, 10), (0, 10), (0, 20), (300, 20)]
    network = toy_network([road], oneway=True)
    matches = match(network, drive(road, noise_m=4))
    assert follows(network, matches.paths, road)
    assert matches.along_m == pytest.approx(10 * (matches.time_s - START_S), abs=25)
