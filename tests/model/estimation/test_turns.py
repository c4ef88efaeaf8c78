import numpy as np
import pytest

from roadpace.arrays import row_of_each
from roadpace.matching.timing import visit_pieces
from roadpace.model import edge_tables
from roadpace.model.estimation.pilot import learn_baseline
from roadpace.model.estimation.train import update_model
from roadpace.model.observations.collect import collect
from roadpace.roads.paths import Paths
from simulation.junction import CROSSING, LEFT, RIGHT, STRAIGHT, crossing_paths, crossing_trips
from simulation.toy_networks import toy_network
from simulation.traffic import MONDAY_S, City, fitted, matches_of, town


def times(fit):
    return fit.trip_times(crossing_paths([STRAIGHT, LEFT, RIGHT]))


@pytest.mark.parametrize("fix_s", [2, 15, 30])
def test_a_queue_for_one_turn_belongs_to_that_turn(fix_s):
    fit = fitted(CROSSING, crossing_trips({STRAIGHT: (40, 0), LEFT: (40, 90)}, fix_s=fix_s))
    assert times(fit).mean_s[:2] == pytest.approx([100, 190], abs=5)
    assert times(fit).sd_s[0] < 15  # the wait is no part of the spread of those who go straight on
    approach = crossing_paths([LEFT]).edges[0]
    assert edge_tables.edge_times(fit)[approach] == pytest.approx(50 + 45, rel=0.15)


def test_a_turn_that_nobody_made_gets_the_average_and_its_doubt():
    found = times(fitted(CROSSING, crossing_trips({STRAIGHT: (40, 0), LEFT: (40, 90)})))
    assert found.mean_s[0] + 20 < found.mean_s[2] < found.mean_s[1]
    assert found.se_s[2] > 40


def test_a_trip_that_ends_before_the_queue_does_not_wait_in_it():
    fit = fitted(CROSSING, crossing_trips({STRAIGHT: (40, 0), LEFT: (40, 90)}, fix_s=2))
    edge = crossing_paths([LEFT]).edges[:1]
    for length_m in (250.0, 480.0):
        path = Paths(np.array([0, 1]), edge, np.zeros(1), np.array([length_m]))
        assert fit.trip_times(path).mean_s[0] == pytest.approx(length_m / 10, rel=0.15)


@pytest.mark.parametrize("count", [1, 3, 12])
def test_one_vehicle_that_stood_makes_no_slow_turn(count):
    trips = crossing_trips({STRAIGHT: (40, 0), LEFT: (count, [200] + [0] * (count - 1))})
    assert len(fitted(CROSSING, trips).turn_delays.key) == 0


def test_waits_that_all_turns_share_make_next_to_no_slow_turn():
    network = town(10)
    fit = fitted(network, City(network, signal_share=0.3).drive(1500))
    approaches = np.unique(fit.turn_delays.key // network.edge_count)
    assert len(approaches) <= 0.01 * network.edge_count


def test_an_update_adds_to_the_turns():
    fit = fitted(CROSSING, crossing_trips({STRAIGHT: (40, 0)}))
    new = crossing_trips({LEFT: (40, 90)}, seed=1)
    baseline = learn_baseline(CROSSING, new, fit.settings, fit)
    assert times(update_model(fit, baseline, collect(baseline, new))).mean_s[:2] == pytest.approx(
        [100, 190], abs=6
    )


def test_searches_add_up_the_same_times_as_predictions():
    fit, paths = (
        fitted(CROSSING, crossing_trips({STRAIGHT: (40, 0), LEFT: (40, 90)})),
        crossing_paths([0, 1, 2]),
    )
    costs, visits = fit.piece_costs(), visit_pieces(CROSSING, paths)
    on_pieces_s = np.bincount(row_of_each(visits.start), costs.mean_s[visits.piece])
    turning_s = costs.turns.delay_s(paths.edges[::2], paths.edges[1::2])
    assert on_pieces_s + turning_s == pytest.approx(fit.trip_times(paths).mean_s)


def test_a_queue_reaches_back_through_a_road_that_is_only_split():
    lines = [[(-500, 0), (-50, 0)], [(-50, 0), (0, 0)], [(0, 0), (500, 0)], [(0, 0), (0, 500)]]
    network = toy_network(lines, oneway=True, name=list("abcd"))
    edge = {network.names[name]: edge for edge, name in enumerate(network.edge_name)}
    edges = np.array([edge[name] for name in "abcabd"], dtype=np.int32)
    both = Paths.of_whole_edges(network, np.array([0, 3, 6]), edges)
    paths = both.take(np.arange(80) % 2)
    visits = visit_pieces(network, paths)
    visit_s = np.random.default_rng(0).uniform(4, 6, len(visits.piece))
    visit_s[visits.entry_start[4::6] - 1] += 90
    fit = fitted(
        network, matches_of(network, paths, visit_s, MONDAY_S + 36_000 + 170 * np.arange(80), fix_s=5)
    )
    assert fit.trip_times(both).mean_s == pytest.approx([100, 190], abs=5)
    assert fit.trip_times(both).sd_s[0] < 15
