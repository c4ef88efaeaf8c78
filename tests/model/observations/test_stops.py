from collections import Counter

import numpy as np
import pandas as pd
import pytest

import roadpace
from roadpace.cli.terminal.wording import describe_model
from roadpace.matching.matcher import Matcher
from roadpace.matching.timing import visit_pieces
from roadpace.model.estimation.pilot import learn_baseline
from roadpace.model.observations.stops import OtherTraffic, set_stops_aside
from roadpace.model.settings import Settings
from roadpace.traces.trips import Trips
from simulation.toy_networks import toy_network
from simulation.traffic import MONDAY_S, fitted, fixes_of, matches_of, whole_paths

# Three streets of 500 m in a row, driven at 10 m/s, with a turning after the second.
LINES = [[(0, 0), (500, 0)], [(500, 0), (1000, 0)], [(1000, 0), (1500, 0)], [(1000, 0), (1000, 500)]]
ROAD = toy_network(LINES, oneway=True)
FINE = ROAD.with_piece_length(5)  # so that a wait on one piece is a stand
NUMBER = np.arange(40)
FIFTH = NUMBER % 5 == 0


def trips(wait_s, at_m=750, *, depart_s=400.0 * NUMBER, turns=False, fix_s=10, network=FINE):
    """Return trips of which each waits so long, so far along."""
    count, rng = len(depart_s), np.random.default_rng(0)
    paths = whole_paths(network, [[0, 1, 3 if turn else 2] for turn in np.broadcast_to(turns, count)])
    visits = visit_pieces(network, paths)
    visit_s = np.full(len(visits.piece), 0.1) * network.piece_metres[visits.piece]
    visit_s[visits.start[:-1] + np.asarray(at_m) // 5] += wait_s
    return matches_of(network, paths, visit_s, MONDAY_S + 36_000 + depart_s, fix_s=fix_s, gps_m=3, rng=rng)


def set_aside(*waits, network=FINE, **options):
    matches = trips(*waits, network=network, **options)
    return set_stops_aside(network, OtherTraffic.of(network, matches), matches)


def seconds(fit, edges):
    return fit.trip_times(whole_paths(ROAD, [edges]), None).mean_s[0]


@pytest.mark.parametrize("fix_s", [1, 10, 60])
@pytest.mark.parametrize(("every", "wait_s"), [(5, 240), (3, 130), (10, 280)])
def test_deliveries_slow_neither_the_street_nor_whole_trips(every, wait_s, fix_s):
    fit = fitted(ROAD, trips(wait_s * (NUMBER % every == 0), fix_s=fix_s))
    assert seconds(fit, [1]) == pytest.approx(50, abs=2)
    assert seconds(fit, [0, 1, 2]) == pytest.approx(150, abs=3)


def test_the_stops_are_counted_and_timed():
    stops = set_aside(240 * FIFTH, 600 + 7 * NUMBER)
    assert stops.number == 8
    np.testing.assert_allclose(stops.lost_s, 240 * FIFTH, atol=3)


def test_a_stop_is_found_though_the_gps_seems_to_go_back_and_forth():
    road = toy_network(LINES[:3])  # edges 2 and 3 are the two ways along the second street
    routes = [[0, 2, 3, 2, 4] if stops else [0, 2, 4] for stops in FIFTH]
    paths = whole_paths(road, routes)
    back = np.flatnonzero(paths.edges == 3)
    paths.leave_m[back - 1], paths.enter_m[back + 1] = 270, 230
    paths.enter_m[back], paths.leave_m[back] = 230, 270
    fine = road.with_piece_length(5)
    visits = visit_pieces(fine, paths)
    visit_s = np.where(fine.piece_edge[visits.piece] == 3, 30, 0.5) * visits.share
    matches = matches_of(fine, paths, visit_s, MONDAY_S + 400.0 * NUMBER, fix_s=10)
    stops = set_stops_aside(road, OtherTraffic.of(road, matches), matches)
    np.testing.assert_allclose(stops.lost_s, 244 * FIFTH, atol=5)


def test_a_jam_that_holds_everyone_for_an_hour_stays_in():
    in_jam = (NUMBER >= 10) & (NUMBER < 19)
    assert set_aside(240 * in_jam, 600 + 7 * NUMBER).number == 0
    fit = fitted(ROAD, trips(240 * in_jam))
    assert seconds(fit, [1]) == pytest.approx(50 + 240 * 9 / 40, rel=0.15)


def test_so_does_one_that_a_single_vehicle_meets_each_day():
    assert (
        set_aside(240 * FIFTH, depart_s=86_400.0 * (NUMBER // 5) + 7200 * (NUMBER % 5) + NUMBER).number == 0
    )


@pytest.mark.parametrize(
    ("minutes", "later_each_day", "stops"),
    [([90], 1, 5), ([85, 95], 0, 0), ([70], 10, 0)],
    ids=["a round", "a jam that holds two a day", "a jam that fills the hour"],
)
def test_a_regular_round_is_told_from_a_daily_jam(minutes, later_each_day, stops):
    day = NUMBER[:5, None]
    cars, held = 1440 * day + 60 * NUMBER[:6], (1440 + later_each_day) * day + minutes
    wait_s = np.repeat([0, 240], [cars.size, held.size])
    assert set_aside(wait_s, depart_s=60.0 * np.append(cars, held)).number == stops


def test_a_wait_that_most_vehicles_have_stays_in():
    assert set_aside(120 * (NUMBER % 3 > 0)).number == 0
    assert set_aside(np.full(40, 120)).number == 0


def test_a_level_crossing_stays_in_because_those_who_come_up_wait_too():
    depart_s = np.sort(np.random.default_rng(1).uniform(0, 14_400, 120))
    assert set_aside(np.maximum(180 - (depart_s + 75) % 900, 0), depart_s=depart_s).number == 0


def test_a_van_that_is_overtaken_was_not_held_up_however_many_stop():
    assert set_aside(240 * (NUMBER % 2 == 0), depart_s=60.0 * NUMBER).number == 20


@pytest.mark.parametrize(("at_m", "wait_s"), [(990, 240), (900, 90)])
def test_waits_before_a_junction_stay_in(at_m, wait_s):
    assert set_aside(wait_s * FIFTH, at_m).number == 0


def test_a_long_queue_for_one_turn_stays_in_while_the_rest_pass():
    assert set_aside(200 * FIFTH, 920, turns=FIFTH, depart_s=60.0 * NUMBER).number == 0
    assert set_aside(200 * FIFTH, 920, depart_s=60.0 * NUMBER).number == 8


def test_waits_at_a_signal_in_mid_street_stay_in():
    lines = [LINES[0], [(500, 0), (800, 0), (1000, 0)], *LINES[2:]]
    network = toy_network(lines, oneway=True, signals=[(800, 0)], piece_length_m=5)
    assert set_aside(240 * FIFTH, network=network).number == 0


def test_a_stop_stays_in_where_too_few_others_passed():
    assert set_aside(np.array([240, 0, 0]), depart_s=400.0 * NUMBER[:3]).number == 0


def test_a_trip_is_judged_alike_in_any_batch():
    matches = trips(240 * FIFTH)
    others = OtherTraffic.of(FINE, matches)
    alone = [set_stops_aside(FINE, others, matches.take(NUMBER[[row]])).lost_s[0] for row in NUMBER]
    np.testing.assert_allclose(alone, set_stops_aside(FINE, others, matches).lost_s)


def test_the_summary_counts_the_stops_through_saving_and_updating(tmp_path):
    def table(day):
        matches = trips(240 * FIFTH, depart_s=86_400 * day + 400.0 * NUMBER)
        fixes = fixes_of(ROAD, matches, 2, np.random.default_rng(day))
        ids = np.repeat(fixes.trip_id, np.diff(fixes.fix_start))
        return pd.DataFrame({"trip_id": ids, "time": fixes.time_s, "lon": fixes.lon, "lat": fixes.lat})

    roadpace.estimate(ROAD, table(0)).save(tmp_path / "model.gpkg")
    model = roadpace.load(tmp_path / "model.gpkg")
    assert model.summary["stops_set_aside"] == 8
    assert "Set aside" in list(describe_model(model.summary, []).columns[0].cells)
    summary = model.update(table(1)).summary
    assert (summary["stops_set_aside"], summary["added"]["stops_set_aside"]) == (16, 8)


@pytest.mark.parametrize(
    ("depart_s", "stops"),
    [(90_000.0 * NUMBER[:5], 5), (400.0 * NUMBER[:5], 0), (90_000.0 * NUMBER[:12], 0)],
    ids=["vans", "a jam", "road works"],
)
def test_an_update_compares_stands_with_the_earlier_trips(depart_s, stops):
    earlier, added = fitted(FINE, trips(0)), trips(240, depart_s=7 * 86_400 + depart_s)
    others = learn_baseline(FINE, added, Settings(timezone="UTC"), earlier).others
    assert set_stops_aside(FINE, others, added).number == stops


def test_a_run_back_that_the_gps_feigns_gives_the_other_side_of_the_street_no_time():
    road = toy_network(LINES[:3])
    east_m = np.concatenate((np.arange(0, 800, 50), np.arange(800, 680, -5), np.arange(680, 1500, 50)))
    lon, lat = road.projection.to_degrees(east_m.astype(float), 0.0 * east_m)
    time_s = MONDAY_S + 5 * np.arange(len(east_m))
    key, start = np.zeros(1, dtype=np.uint64), np.array([0, len(east_m)])
    matches = Matcher(road).match(
        Trips(np.array(["van"], dtype=object), key, start, time_s, lon, lat, Counter())
    )
    assert matches.paths.edges.tolist() == [0, 2, 3, 2, 4]
    going_back = (matches.time_s >= time_s[16]) & (matches.time_s < time_s[40])
    assert not matches.step_weight[going_back].any()
