from dataclasses import replace

import numpy as np
import pytest

from roadpace.arrays import row_of_each
from roadpace.errors import InputError
from roadpace.matching.matches import Matches
from roadpace.matching.timing import visit_pieces
from roadpace.model import edge_tables
from roadpace.model.estimation.covariates import piece_middles
from roadpace.model.estimation.pilot import learn_baseline
from roadpace.model.estimation.train import update_model
from roadpace.model.observations.collect import collect
from roadpace.roads.paths import Paths
from simulation.interval_coverage import CASES, DIFFERENCE_CASES, measure, measure_differences
from simulation.toy_networks import toy_network
from simulation.traffic import MONDAY_S, City, fitted, matches_of, random_paths, taken_s, town, whole_edges

NETWORK = town(8)
ROAD = toy_network([[(x, 0), (x + 200, 0)] for x in range(0, 2000, 200)], oneway=True)  # 40 pieces
# Before a signal, no stand is set aside as a delivery.
SIGNALLED = replace(ROAD, point_signal=np.ones_like(ROAD.point_signal))
# The limit that docs/accuracy.md states: with little left to learn, intervals for the mean are too wide.
TOO_WIDE = (
    "Signals, many trips",
    "One steady speed per vehicle and edge",
    "Speeds vary by area only",
    "Signals, 60 s fixes",
)


def along_road(visit_s, fix_s=5.0):
    """Return trips from end to end, one a minute, that spend these times on the pieces."""
    paths = Paths.of_whole_edges(
        ROAD, np.array([0, 10]), np.argsort(ROAD.point_x[ROAD.point_start[:-1]]).astype(np.int32)
    )
    depart_s = MONDAY_S + 40_000 + 60 * np.arange(len(visit_s))
    return matches_of(ROAD, paths.take(np.zeros(len(visit_s), int)), visit_s.ravel(), depart_s, fix_s=fix_s)


def steady(count):
    return 5 * np.random.default_rng(0).uniform(0.9, 1.1, (count, 40))


def updated(fit, matches, half_life_days=None):
    baseline = learn_baseline(fit.network, matches, fit.settings, fit)
    return update_model(fit, baseline, collect(baseline, matches), half_life_days)


@pytest.mark.parametrize("case", CASES)
def test_intervals_cover_known_means_and_new_trips(case):
    covers = np.mean([measure(*CASES[case], seed) for seed in range(10, 14)], axis=0)[[0, 2, 4, 6]]
    assert covers.min() >= 0.85
    assert covers.max() <= (0.98 if case in TOO_WIDE else 0.95)


@pytest.mark.parametrize("case", DIFFERENCE_CASES)
def test_intervals_cover_the_difference_between_two_routes(case):
    _, cover = np.mean([measure_differences(*DIFFERENCE_CASES[case], seed) for seed in range(12)], axis=0)
    assert 0.88 <= cover <= 0.92


def test_its_own_accuracy_holds_for_new_trips(rush_city, rush_fit):
    new = rush_city.drive(3000, seed=2, hours=(5, 20), days=2)
    median_s = rush_fit.trip_times(new.paths, new.time_s[new.fix_start[:-1]]).quantile(0.5)
    assert rush_fit.accuracy["error"] == pytest.approx(
        np.mean(np.abs(median_s / taken_s(new) - 1)), abs=0.008
    )
    for point in rush_fit.accuracy["calibration"]:
        assert point["observed"] == pytest.approx(point["stated"], abs=0.05)


def test_rush_hours_are_learned_place_by_place(rush_city, rush_fit):
    paths = random_paths(rush_city.network, 200, np.random.default_rng(0))
    without_fields = replace(
        rush_fit,
        pace=rush_fit.pace._replace(
            sensitivity=np.ones_like(rush_fit.pace.sensitivity), period_factor=rush_fit.pace.period_factor[:0]
        ),
    )
    for hour in (8.0, 17.5):
        when = MONDAY_S + 3600 * hour
        error, plain_error = (
            np.mean(np.abs(fit.trip_times(paths, when).mean_s / rush_city.mean_s(paths, when) - 1))
            for fit in (rush_fit, without_fields)
        )
        assert error < min(0.07, 0.8 * plain_error)


def test_a_rush_on_one_street_leaves_its_other_hours_level():
    rng = np.random.default_rng(0)
    paths, hour = random_paths(NETWORK, 1200, rng), rng.uniform(0, 120, 1200)
    visits, street = visit_pieces(NETWORK, paths), piece_middles(NETWORK)[1]
    street = np.abs(street - street[np.bincount(visits.piece).argmax()]) < 1
    trip = row_of_each(visits.start)
    slow = street[visits.piece] & (np.abs(hour % 24 - 8.5) < 1.5)[trip]
    visit_s = NETWORK.piece_metres[visits.piece] / 10 * (1 + slow) * rng.lognormal(0, 0.1, 1200)[trip]
    fit = fitted(NETWORK, matches_of(NETWORK, paths, visit_s, MONDAY_S + 3600 * hour))
    hours = np.arange(120) + 0.5
    pace = np.array([fit.piece_costs(MONDAY_S + 3600 * at).mean_s[street].sum() for at in hours])
    pace *= 10 / NETWORK.piece_metres[street].sum()
    peak = np.abs(hours % 24 - 8.5) < 1.5
    assert pace[~peak] == pytest.approx(1, abs=0.15)
    assert pace[peak].min() > 1.4


def test_no_period_fields_where_places_share_one_rush_hour():
    fit = fitted(NETWORK, City(NETWORK, rush=0.5).drive(1000, hours=(5, 20)))
    assert len(fit.pace.period_factor) == 0
    profile = edge_tables.hourly_profile(fit)["factor"]
    assert profile[17] / profile[12] == pytest.approx(1.49, abs=0.12)


@pytest.mark.parametrize("count", [3, 300])
def test_stretching_time_by_two_doubles_every_mean(count):
    trips = City(NETWORK).drive(count, hours=(12, 12.01))
    start_s = trips.time_s.min()
    slow = fitted(NETWORK, replace(trips, time_s=start_s + 2 * (trips.time_s - start_s)))
    assert edge_tables.edge_times(slow) == pytest.approx(
        2 * edge_tables.edge_times(fitted(NETWORK, trips)), rel=0.03
    )


def test_one_parked_vehicle_does_not_colour_a_street():
    visit_s = steady(20)
    visit_s[3, 23] += 240
    edges = edge_tables.edge_columns(fitted(SIGNALLED, along_road(visit_s)))
    assert edges["raw_mean_s"].max() > 30
    assert edges["mean_s"] == pytest.approx(20, rel=0.07)
    assert np.sqrt(edges["sd_s"] ** 2 - edges["se_s"] ** 2).max() < 3.5


def test_frequent_hold_ups_are_traffic():
    visit_s = steady(200)
    visit_s[::10, 23] += 100
    edges = edge_tables.edge_columns(fitted(SIGNALLED, along_road(visit_s)))
    assert edges["mean_s"].max() == pytest.approx(30, rel=0.06)
    assert edges["sd_s"].max() > 5 * np.median(edges["sd_s"])


def test_the_pieces_beside_a_queue_keep_their_speed():
    rng, visit_s = np.random.default_rng(0), steady(300)
    visit_s[:, 3::8] += rng.uniform(0, 40, (300, 5)) * (rng.random((300, 5)) < 0.5)
    visit_s[:, 0] *= rng.uniform(0.5, 3, 300)  # so that the fixes fall anywhere
    pieces = edge_tables.piece_columns(fitted(ROAD, along_road(visit_s, fix_s=15.0)))
    assert pieces["mean_s"].min() > 0.85 * 5


def two_roads(pace_s, driver_sd, count):
    """Return a fit to trips that each keep to one of two parallel roads, and each road's trips' times."""
    network = toy_network([[(0, y), (2000, y)] for y in (0, 200)], oneway=True)
    road, rng = np.arange(2 * count) % 2, np.random.default_rng(0)
    piece_s = np.array(pace_s)[road] * np.exp(rng.normal(0, np.array(driver_sd)[road]))
    depart_s = MONDAY_S + rng.uniform(36_000, 50_000, 2 * count)
    trips = matches_of(network, whole_edges(network).take(road), np.repeat(piece_s, 40), depart_s)
    return fitted(network, trips).trip_times(whole_edges(network)), taken_s(trips).reshape(-1, 2)


@pytest.mark.parametrize("count", [10, 150])
def test_a_slow_road_is_not_put_down_to_slow_drivers(count):
    times, seen_s = two_roads([4, 12], [0.15, 0.15], count)
    assert times.mean_s == pytest.approx(seen_s.mean(axis=0), rel=0.02 + 1 / count)  # the prior: about a trip


def test_a_road_whose_trips_vary_is_the_riskier():
    times, seen_s = two_roads([5.5, 5], [0.04, 0.3], 150)
    assert times.mean_s == pytest.approx(seen_s.mean(axis=0), rel=0.02)
    assert times.sd_s[1] == pytest.approx(seen_s[:, 1].std(), rel=0.2)
    assert times.sd_s[0] < times.sd_s[1] / 3
    assert times.quantile(0.5).argmin() != times.quantile(0.95).argmin()


def test_a_sudden_rush_hour_keeps_its_edges():
    minute = np.arange(600)  # after 11:06
    slow = (minute >= 234) & (minute < 354)
    fit = fitted(ROAD, along_road(steady(600) * (1 + slow[:, None])))
    whole = along_road(steady(1)).paths.take(np.zeros(3, int))
    assert fit.trip_times(whole, MONDAY_S + 3600 * np.array([14.2, 16, 17.6])).mean_s == pytest.approx(
        [200, 400, 200], rel=0.04
    )


def test_rare_hold_ups_everywhere_leave_the_means_unbiased():
    rng = np.random.default_rng(1)
    paths = random_paths(NETWORK, 200, rng)
    visits = visit_pieces(NETWORK, paths)
    visit_s, at_junctions = np.full(len(visits.piece), 5.0), visits.entry_start[1:] - 1
    visit_s[at_junctions] += 100 * (rng.random(len(at_junctions)) < 0.03)
    trips = matches_of(NETWORK, paths, visit_s, np.full(200, MONDAY_S))
    assert fitted(NETWORK, trips).trip_times(paths).mean_s.sum() == pytest.approx(visit_s.sum(), rel=0.02)


def test_time_at_the_ends_goes_to_the_trip_and_not_to_the_streets():
    city = City(NETWORK, signal_share=0.0)
    trips = city.drive(600)
    waited_s = np.random.default_rng(0).exponential(40, len(trips))
    # A fix at the start, some seconds earlier: the vehicle stood there.
    first = trips.fix_start[:-1]
    waiting = replace(
        trips,
        fix_start=trips.fix_start + np.arange(len(trips) + 1),
        time_s=np.insert(trips.time_s, first, trips.time_s[first] - waited_s),
        along_m=np.insert(trips.along_m, first, 0.0),
        off_road_m=np.zeros(len(trips.time_s) + len(trips)),
        step_weight=np.ones(len(trips.time_s) + len(trips)),
    )
    fit = fitted(NETWORK, waiting)
    assert fitted(NETWORK, trips).distribution.ends_s == 0
    assert edge_tables.edge_times(fit).sum() == pytest.approx(
        city.mean_s(whole_edges(NETWORK)).sum(), rel=0.04
    )
    assert fit.trip_times(trips.paths).mean_s.sum() == pytest.approx(taken_s(waiting).sum(), rel=0.02)


@pytest.mark.parametrize("count", [1, 2, 5, 29, 31])
@pytest.mark.parametrize("fix_s", [1, 1000])
def test_few_trips_give_sound_values_and_a_warning(count, fix_s):
    trips = City(NETWORK).drive(count, fix_s=fix_s)
    fit = fitted(NETWORK, trips)
    assert bool(fit.notes) == (count < 30) == (not fit.accuracy)
    edges = edge_tables.edge_columns(fit)
    for name in ("mean_s", "se_s", "sd_s", "mean_low_s", "p05_s", "free_flow_s"):
        assert np.isfinite(edges[name]).all(), name
        assert (edges[name] > 0).all(), name
    assert fit.trip_times(trips.paths).mean_s.sum() == pytest.approx(taken_s(trips).sum(), rel=0.15)


def test_identical_trips_give_their_own_times():
    fit = fitted(ROAD, along_road(np.full((50, 40), 5.0)))
    assert edge_tables.edge_times(fit) == pytest.approx(20, rel=1e-3)
    assert np.isfinite(edge_tables.edge_columns(fit)["p95_s"]).all()


def test_no_usable_trip_is_an_error():
    trips = City(NETWORK).drive(3)
    for useless in (trips.take(np.zeros(0, int)), replace(trips, step_weight=0 * trips.step_weight)):
        with pytest.raises(InputError, match="No matched trip"):
            fitted(NETWORK, useless)


@pytest.mark.parametrize("first", ["half", "few", "morning"])
def test_an_update_agrees_with_fitting_all_at_once(rush_city, rush_trips, rush_fit, first):
    hour = rush_trips.time_s[rush_trips.fix_start[:-1]] % 86_400 / 3600
    old = {"half": np.arange(3000) < 1500, "few": np.arange(3000) < 10, "morning": np.abs(hour - 8) < 1.5}[
        first
    ]
    fit = updated(
        fitted(rush_city.network, rush_trips.take(np.flatnonzero(old))), rush_trips.take(np.flatnonzero(~old))
    )
    paths = rush_trips.paths.take(np.arange(300))
    for depart_s in (None, rush_trips.time_s[rush_trips.fix_start[:300]]):
        stepwise, at_once = fit.trip_times(paths, depart_s), rush_fit.trip_times(paths, depart_s)
        assert np.mean(np.abs(stepwise.mean_s / at_once.mean_s - 1)) < 0.02
        assert stepwise.sd_s.mean() == pytest.approx(at_once.sd_s.mean(), rel=0.04)
    assert fit.accuracy["error"] == pytest.approx(rush_fit.accuracy["error"], abs=0.005)
    assert fit.accuracy["cover90"] == pytest.approx(rush_fit.accuracy["cover90"], abs=0.015)


@pytest.mark.parametrize(("half_life_days", "old_weight"), [(None, 1.0), (7.0, 0.25), (0.1, 0.0)])
@pytest.mark.parametrize("in_order", [True, False])
def test_old_trips_fade_by_their_half_life(half_life_days, old_weight, in_order):
    old, new = along_road(steady(100)), along_road(1.5 * steady(100))
    new = replace(new, time_s=new.time_s + 14 * 86_400, trip_key=new.trip_key + np.uint64(100))
    first, second = (old, new) if in_order else (new, old)
    fit = updated(fitted(ROAD, first), second, half_life_days)
    assert edge_tables.edge_times(fit).sum() == pytest.approx(
        (200 * old_weight + 300) / (old_weight + 1), rel=0.02
    )


@pytest.mark.parametrize("method", ["default", "paper"])
def test_a_few_more_trips_leave_the_accuracy_and_the_intervals_as_they_were(method):
    city = City(NETWORK)
    trips = city.drive(400)
    before = after = fitted(NETWORK, trips, method=method)
    for seed in (2, 3, 4):
        after = updated(after, city.drive(3, seed=seed))
    assert after.accuracy["trips"] == before.accuracy["trips"] + 9
    for name in ("error", "bias", "cover90"):
        assert after.accuracy[name] == pytest.approx(
            before.accuracy[name], abs=0.005 + 0.01 * (name == "cover90")
        )
    for name in ("se_s", "sd_s"):
        old_s, new_s = (getattr(fit.trip_times(trips.paths), name).mean() for fit in (before, after))
        assert new_s == pytest.approx(old_s, rel=0.03)


def test_a_model_that_grows_by_a_few_trips_at_a_time_comes_to_be_calibrated():
    city = City(NETWORK)
    fit = fitted(NETWORK, city.drive(12))
    for seed in range(2, 7):
        assert bool(fit.notes) != bool(fit.accuracy)
        fit = updated(fit, city.drive(12, seed=seed))
    assert fit.accuracy["trips"] == 72


def test_trips_too_short_to_keep_any_path_still_count_in_the_accuracy():
    short = Paths.of_whole_edges(ROAD, np.arange(0, 121, 2), along_road(steady(12)).paths.edges)
    visit_s = steady(12) * np.random.default_rng(0).lognormal(0, 0.2, (12, 1))
    trips = matches_of(ROAD, short, visit_s.ravel(), MONDAY_S + 60.0 * np.arange(60))
    before = fitted(ROAD, trips.take(np.arange(58)))
    after = updated(before, trips.take(np.arange(58, 60)))
    assert not before.statistics.sample.placed.any()
    assert after.accuracy["trips"] == 60
    assert after.distribution == pytest.approx(before.distribution)
    assert after.accuracy["error"] == pytest.approx(before.accuracy["error"], abs=0.01)


def test_the_weekend_is_where_the_user_puts_it():
    calm, rushed = City(NETWORK), City(NETWORK, rush=0.5)
    trips = Matches.join(
        [rushed.drive(500, hours=(6, 11), first_day=3), calm.drive(700, seed=2, hours=(6, 11), first_day=4)]
    )
    fit = fitted(NETWORK, trips, weekend="Fri,Sat")
    saturday, sunday = (fit.piece_costs(MONDAY_S + 3600 * (24 * day + 8)).mean_s.sum() for day in (5, 6))
    profile = edge_tables.hourly_profile(fit)
    assert sunday > 1.25 * saturday
    assert profile["trips"][profile["day_type"] == "weekend"].sum() == pytest.approx(700)
    assert fit.clock.usual_day.weekday() == 3
