from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from roadpace.errors import InputError
from roadpace.matching.timing import visit_pieces
from roadpace.model import edge_tables
from roadpace.roads.paths import Paths
from roadpace.state import StateReader
from roadpace.storage.model_state import fit_from_state, fit_state
from simulation.fitted_averages import fit_averages
from simulation.toy_networks import edge_between, grid_lines, grid_network, toy_network
from simulation.traffic import MONDAY_S, City, fitted, matches_of, random_paths
from tests.model.paper.dense import dense_laplacian, dense_posterior

ISLAND = [(900, 900), (1000, 900)]


def path_through(network, *points):
    edges = [edge_between(network, *ends) for ends in pairwise(points)]
    return Paths.of_whole_edges(network, np.array([0, len(edges)]), np.array(edges, dtype=np.int32))


@pytest.fixture(scope="module")
def town():
    """A grid with an undriven island, and the paper's model of simulated trips on it."""
    network = toy_network([*grid_lines(5, 150), ISLAND])
    city = City(network)
    return city, fitted(network, city.drive(400), method="paper")


def test_twins_are_pooled_and_the_posterior_is_the_dense_one():
    network = toy_network([[(0, 0), (150, 0)], [(150, 0), (150, 100)]], oneway=[False, True])
    averages = np.array([10, 12, np.nan, 18, 16, 13, np.nan, 30])
    fit = fit_averages(network, averages, [1, 1, 0, 2, 3, 2, 0, 4], variances=8.0, smoothing=0.5)

    laplacian, weights = dense_laplacian([(0, 1), (1, 2)], [3, 2]), np.array([3, 4, 2, 0, 4]) / 8
    mean, covariance = dense_posterior(laplacian, np.array([12, 15, 18, 0, 30]), weights, 0.5)
    street_piece = [0, 1, 2, 2, 1, 0, 3, 4]
    pieces, edges = edge_tables.piece_columns(fit), edge_tables.edge_columns(fit)
    np.testing.assert_allclose(pieces["mean_s"], mean[street_piece])
    np.testing.assert_allclose(pieces["se_s"] ** 2, np.diag(covariance)[street_piece])
    np.testing.assert_allclose(
        edges["se_s"] ** 2, [covariance[:3, :3].sum()] * 2 + [covariance[3:, 3:].sum()]
    )
    assert pieces["basis"].tolist() == ["data"] * 6 + ["neighbours", "data"]

    times = fit.trip_times(path_through(network, (0, 0), (150, 0), (150, 100)))
    assert times.mean_s[0] == pytest.approx(mean.sum())
    assert times.se_s[0] ** 2 == pytest.approx(covariance.sum())
    assert times.sd_s[0] ** 2 == pytest.approx(covariance.sum() + 5 * 8)
    assert times.sampling_se_s[0] ** 2 == pytest.approx(covariance.sum(axis=0) ** 2 @ weights)


def test_both_directions_of_loops_and_parallel_streets_agree():
    lines = [[(0, 0), (100, 0)], [(0, 0), (50, 90), (100, 0)], [(100, 0), (200, 0), (200, 90), (100, 0)]]
    network = toy_network(lines)
    averages = np.random.default_rng(0).uniform(5, 15, network.piece_count)
    mean_s, start = fit_averages(network, averages, 5, 4.0, 0.1).pace.mean_s, network.piece_start
    for edge, twin in enumerate(network.edge_twin):
        assert (
            mean_s[start[edge] : start[edge + 1]].tolist()
            == mean_s[start[twin] : start[twin + 1]][::-1].tolist()
        )


def test_averages_must_be_times():
    with pytest.raises(InputError, match="positive seconds"):
        fit_averages(grid_network(2), 0.0, 1, 1.0, 1.0)


def test_simulated_trips_are_predicted_without_bias(town):
    city, fit = town
    paths = random_paths(city.network, 200, np.random.default_rng(5))
    ratio = fit.trip_times(paths).mean_s / city.mean_s(paths)
    assert abs(ratio.mean() - 1) < 0.03
    assert ratio.std() < 0.15
    assert fit.accuracy["trips"] == 400
    assert abs(fit.accuracy["bias"]) < 0.03


def test_the_time_of_day_plays_no_part(town):
    city, fit = town
    paths = random_paths(city.network, 5, np.random.default_rng(0))
    untimed, at_night = fit.trip_times(paths), fit.trip_times(paths, MONDAY_S)
    np.testing.assert_array_equal([untimed.mean_s, untimed.sd_s], [at_night.mean_s, at_night.sd_s])
    np.testing.assert_allclose(edge_tables.edge_times(fit, "night"), edge_tables.edge_times(fit))


def test_a_street_cut_off_from_all_data_rests_on_the_map_and_says_so(town):
    city, fit = town
    edges, island = edge_tables.edge_columns(fit), edge_between(city.network, *ISLAND)
    assert np.flatnonzero(edges["basis"] == "prior").tolist() == [island, island + 1]
    assert edges["speed_kph"][island] == pytest.approx(np.median(edges["speed_kph"]), rel=0.15)
    assert edges["se_s"][island] == pytest.approx(edges["mean_s"][island] / 2)
    assert fit.trip_times(path_through(city.network, *ISLAND)).se_s[0] == pytest.approx(edges["se_s"][island])
    assert any("not joined to any street with data" in note for note in fit.notes)


def test_a_saved_model_gives_the_same_times(town):
    city, fit = town
    paths = random_paths(city.network, 9, np.random.default_rng(0))
    loaded = fit_from_state(city.network, StateReader(fit_state(fit)))
    before, after = fit.trip_times(paths), loaded.trip_times(paths)
    assert loaded.settings.method == "paper"
    for name in ("mean_s", "se_s", "sd_s", "sampling_se_s"):
        np.testing.assert_allclose(getattr(after, name), getattr(before, name), rtol=1e-5)


def test_edges_with_waits_are_not_discounted():
    city = City(grid_network(5, 150), signal_share=0.4, wait_s=60.0)
    assert abs(fitted(city.network, city.drive(150), method="paper").accuracy["bias"]) < 0.05


@pytest.mark.parametrize("leave_m", [50.0, 100.0])
def test_one_short_trip_is_enough(leave_m):
    network = grid_network(3)
    path = replace(path_through(network, (0, 0), (100, 0)), leave_m=np.array([leave_m]))
    matches = matches_of(network, path, np.full(len(visit_pieces(network, path).piece), 6.0), [MONDAY_S])
    fit = fitted(network, matches, method="paper")
    edges = edge_tables.edge_columns(fit_from_state(network, StateReader(fit_state(fit))))
    np.testing.assert_allclose(edges["mean_s"], 12.0, rtol=1e-5)
    assert (edges["se_s"] > 3).all()
    assert fit.accuracy == {}
