import pickle

import numpy as np
import pytest

from roadpace.matching.matcher import Matcher
from roadpace.matching.matches import Matches
from simulation.drives import START_S, drive, random_corners, trips_of
from simulation.toy_networks import grid_lines, grid_network, toy_network
from tests.matching.checks import check_matches, follows

GRID = grid_network(10, 200.0)


def fleet(count, *, blocks=12, seed=0, **driving):
    rng = np.random.default_rng(seed)
    routes = [random_corners(rng, 10, 200.0, blocks) for _ in range(count)]
    return routes, [drive(route, seed=number, **driving) for number, route in enumerate(routes)]


def same(one, other):
    first, second = one.to_state(), other.to_state()
    return all(np.array_equal(first[name], second[name]) for name in first)


def messy_case(seed):
    """Return a damaged grid, and drives with noise, jumps and uneven clocks that ignore its rules."""
    rng = np.random.default_rng(seed)
    lines = [line for line in grid_lines(10, 200.0) if rng.random() > 0.1]
    network = toy_network(lines, oneway=rng.random(len(lines)) < 0.2, is_open=rng.random(len(lines)) > 0.1)
    drives = []
    for _ in range(40):
        corners = random_corners(rng, 10, 200.0, rng.integers(1, 15))
        corners += corners[-2::-1][: rng.integers(3)]
        fixes = drive(
            corners, every_s=rng.choice([0.5, 3, 20, 90]), noise_m=rng.choice([0, 5, 30]), seed=seed
        )
        fixes[:, 1] += rng.choice([0, 80, 3000], len(fixes), p=[0.96, 0.02, 0.02])
        fixes[:, 0] = np.cumsum(
            np.diff(fixes[:, 0], prepend=0) * rng.choice([0.01, 1, 1, 1, 5], len(fixes)) + 0.01
        )
        drives.append(fixes)
    return network, drives


@pytest.mark.parametrize("seed", range(10))
def test_any_input_gives_valid_matches_and_counts_every_fix(seed):
    network, drives = messy_case(seed)
    trips = trips_of(network, *drives)
    matches = Matcher(network).tuned(trips).match(trips)
    check_matches(network, trips, matches)
    assert len(matches.time_s) > 0.3 * len(trips.time_s)


def test_threads_and_batching_change_no_bit():
    network, drives = messy_case(0)
    matcher, trips = Matcher(network), trips_of(network, *drives, ids=["a"] * len(drives))
    whole = matcher.match(trips)
    assert same(whole, matcher.match(trips, threads=3))
    singly = Matches.join([matcher.match(trips_of(network, fixes, ids=["a"])) for fixes in drives])
    singly.trip_key[:] = whole.trip_key
    assert same(whole, singly)


@pytest.mark.parametrize("every_s", [1, 5, 15])
def test_random_drives_are_recovered(every_s):
    routes, drives = fleet(20, every_s=every_s, noise_m=5)
    assert follows(GRID, Matcher(GRID).match(trips_of(GRID, *drives)).paths, *routes, within_m=20)


def test_places_are_unbiased_while_driving_and_while_standing():
    route, error_m = [(50, 0), (550, 0), (1050, 0)], []
    for seed in range(40):
        matches = Matcher(GRID).match(trips_of(GRID, drive(route, waits={1: 100}, noise_m=6, seed=seed)))
        true_m = np.interp(matches.time_s - START_S, [0, 50, 150, 200], [50, 550, 550, 1050])
        off_m = matches.paths.enter_m[0] + matches.along_m - true_m
        error_m.append((off_m[true_m == 550].mean(), off_m[true_m != 550].mean()))
    assert np.mean(error_m, axis=0) == pytest.approx([0, 0], abs=0.5)


@pytest.mark.parametrize("noise_m", [5, 12, 30])
@pytest.mark.parametrize("every_s", [2, 15, 25])
def test_tuning_finds_the_gps_error(noise_m, every_s):
    trips = trips_of(GRID, *fleet(60, every_s=every_s, noise_m=noise_m)[1])
    assert Matcher(GRID).tuned(trips).gps_error_m == pytest.approx(noise_m, rel=0.25)


def test_a_poor_receiver_in_a_good_fleet_is_still_matched():
    (route,), (fixes,) = fleet(1, every_s=3, noise_m=25)
    matches = Matcher(GRID, 4.0).match(trips_of(GRID, fixes))
    assert follows(GRID, matches.paths, route, within_m=60)
    assert len(matches.time_s) >= 0.97 * len(fixes)


def test_the_fleets_habits_settle_what_sparse_fixes_cannot():
    north = [(0, 0), (300, 210), (600, 0)]
    network = toy_network(
        [[(-400, 0), (0, 0)], north, [(0, 0), (300, -200), (600, 0)], [(600, 0), (1000, 0)]]
    )
    route = [(-300, 0), *north, (900, 0)]
    unseen = trips_of(network, drive(route, every_s=200))
    pilot = trips_of(network, *(drive(route, every_s=30, seed=seed) for seed in range(60)))
    assert not follows(network, Matcher(network).match(unseen).paths, route)
    assert follows(network, Matcher(network).tuned(pilot).match(unseen).paths, route)


def test_nothing_to_match_gives_no_parts():
    matcher, standing = Matcher(GRID), np.array([[0.0, 50, 0], [5, 50, 0]])
    for drives, dropped in (
        ([], {}),
        ([standing], {"not moving": 2}),
        ([drive([(9000, 0), (9100, 0)])], {"off the road network": 11}),
    ):
        trips = trips_of(GRID, *drives)
        matches = matcher.tuned(trips).match(trips)
        assert (len(matches), matches.dropped) == (0, dropped)


def test_a_fix_at_the_far_side_of_the_earth_is_an_outlier():
    trips = trips_of(GRID, drive([(0, 0), (900, 0)], every_s=10))
    trips.lon[4], trips.lat[4] = GRID.projection.centre_lon + 180, -GRID.projection.centre_lat
    assert Matcher(GRID).match(trips).dropped == {"outlier": 1}


def test_nominal_times_are_not_trusted():
    fixes = drive([(0, 0), (500, 0)])
    matches = Matcher(GRID).match(trips_of(GRID, fixes, fixes, untimed=[0]))
    assert np.add.reduceat(matches.step_weight, matches.fix_start[:-1]).tolist() == [0, 50]


def test_a_slip_of_the_clock_keeps_the_path_but_not_the_time():
    fixes = drive([(0, 0), (1800, 0)], every_s=15)
    fixes = np.column_stack((fixes[:-3, 0], np.delete(fixes[:, 1:], [5, 6, 7], axis=0)))
    matches = Matcher(GRID).match(trips_of(GRID, fixes))
    assert follows(GRID, matches.paths, [(0, 0), (1800, 0)])
    assert matches.step_weight.tolist() == [1, 1, 1, 0, 0, 1, 1, 1, 1, 0]


@pytest.mark.parametrize(("wait_s", "weight"), [(80, 1), (250, 0)])
def test_a_silence_counts_only_if_a_red_light_explains_it(wait_s, weight):
    fixes = drive([(50, 0), (350, 0), (750, 0)], waits={1: wait_s})
    fixes = fixes[(fixes[:, 0] <= 30) | (fixes[:, 0] >= 30 + wait_s)]
    matches = Matcher(GRID).match(trips_of(GRID, fixes))
    assert matches.step_weight.tolist() == [1] * 30 + [weight] + [1] * 40 + [0]


def test_a_path_of_very_many_edges_between_two_fixes_fits():
    network = toy_network([[(x, 0), (x + 2, 0)] for x in range(0, 20_000, 2)], oneway=True)
    matches = Matcher(network).match(trips_of(network, drive([(1, 0), (19_999, 0)], every_s=5000, noise_m=0)))
    assert matches.paths.length_m == pytest.approx([19_998], abs=10)


def test_a_matcher_survives_being_sent_to_a_worker():
    trips = trips_of(GRID, *fleet(60, every_s=30)[1])
    matcher = Matcher(GRID).tuned(trips)
    assert same(matcher.match(trips), pickle.loads(pickle.dumps(matcher)).match(trips))
