import numpy as np
import pytest

from roadpace.arrays import sum_rows
from roadpace.errors import InputError
from roadpace.matching.timing import visit_pieces
from roadpace.model import edge_tables
from roadpace.model.gaussian.matrices import laplacian
from roadpace.roads.paths import Paths
from simulation.toy_networks import grid_network
from simulation.traffic import MONDAY_S, City, fitted, random_paths, whole_edges

HOUR_S, DAY_S = 3600, 86_400
MOMENTS = [None, MONDAY_S + 8 * HOUR_S]


@pytest.fixture(scope="module")
def paths(rush_city):
    return random_paths(rush_city.network, 40, np.random.default_rng(3))


def test_published_edges_are_what_is_predicted_for_them(rush_fit, paths):
    edges, times = edge_tables.edge_columns(rush_fit), rush_fit.trip_times(whole_edges(rush_fit.network))
    delays, count = rush_fit.turn_delays, rush_fit.network.edge_count
    trips, delay_s = (
        np.bincount(delays.key // count, delays.trips * each, count) for each in (1, delays.delay_s)
    )
    # The published time is that of all vehicles, with their waits to turn; a path that ends there has none.
    assert edges["mean_s"] == pytest.approx(times.mean_s + delay_s / np.maximum(trips, 1), rel=2e-3)
    plain = trips == 0
    assert plain.mean() > 0.98
    for name in ("mean_s", "se_s", "sd_s"):
        assert edges[name][plain] == pytest.approx(getattr(times, name)[plain], rel=1e-6)
    assert edges["p95_s"][plain] == pytest.approx(times.quantile(0.95)[plain])
    assert edge_tables.edge_times(rush_fit, quantile=0.95) == pytest.approx(edges["p95_s"])
    assert sum_rows(
        rush_fit.network.piece_start, edge_tables.piece_columns(rush_fit)["mean_s"]
    ) == pytest.approx(edges["mean_s"])
    assert rush_fit.trip_times(paths).mean_s == pytest.approx(
        sum_rows(paths.edge_start, edges["mean_s"][paths.edges])
    )


def test_the_field_agrees_with_a_dense_inverse(rush_fit):
    field, start = rush_fit.field, rush_fit.network.piece_start
    graph = laplacian(len(field.weight), field.link_first, field.link_second, field.link_weight).toarray()
    covariance = np.linalg.inv(graph + np.diag(field.weight + field.ridge)) * np.outer(
        field.scale_s, field.scale_s
    )
    assert rush_fit.marginals.piece_var == pytest.approx(np.diag(covariance))
    by_edge = np.add.reduceat(np.add.reduceat(covariance, start[:-1]), start[:-1], axis=1)
    assert rush_fit.marginals.edge_var == pytest.approx(np.diag(by_edge))


@pytest.mark.parametrize("depart_s", MOMENTS)
def test_covariances_are_valid_and_agree_with_the_times(rush_fit, paths, depart_s):
    twice = paths.take(np.array([0, *range(len(paths))]))
    times = rush_fit.trip_times(twice, depart_s)
    for covariance, sd_s in zip(rush_fit.covariance(twice, depart_s), (times.se_s, times.sd_s), strict=True):
        assert np.diag(covariance) == pytest.approx(sd_s**2)
        assert covariance[0, 1] == pytest.approx(covariance[0, 0])
        assert np.linalg.eigvalsh(covariance).min() > -1e-6
    assert (times.sampling_se_s < times.se_s).all()


@pytest.mark.parametrize("depart_s", MOMENTS)
def test_costs_and_draws_stand_in_for_the_times(rush_fit, paths, depart_s):
    visits, costs = visit_pieces(rush_fit.network, paths), rush_fit.piece_costs(depart_s)
    times = rush_fit.trip_times(paths, depart_s)
    mean_s, posterior_var, trip_var = (
        sum_rows(visits.start, values[visits.piece])
        for values in (costs.mean_s, costs.posterior_var, costs.trip_var)
    )
    assert mean_s == pytest.approx(times.mean_s, rel=1e-5)
    sd_s = np.sqrt(trip_var + (costs.trip_effect * mean_s) ** 2)
    assert sd_s == pytest.approx(times.sd_s, rel=0.25)
    assert np.corrcoef(sd_s, times.sd_s)[0, 1] > 0.98
    draws = rush_fit.draw_piece_times(np.random.default_rng(0), 400, depart_s)
    drawn_s = np.add.reduceat(draws[:, visits.piece], visits.start[:-1], axis=1)
    assert draws.min() > 0
    assert drawn_s.mean(axis=0) == pytest.approx(times.mean_s, rel=0.01)
    assert np.median(np.sqrt(posterior_var) / times.se_s) == pytest.approx(1, abs=0.15)
    assert np.median(drawn_s.std(axis=0) / times.se_s) == pytest.approx(1, abs=0.05)
    covariance = rush_fit.covariance(paths, depart_s)[0]
    apart_s = np.sqrt(np.diag(covariance)[1:] + covariance[0, 0] - 2 * covariance[0, 1:])
    assert np.median((drawn_s[:, 1:] - drawn_s[:, :1]).std(axis=0) / apart_s) == pytest.approx(1, abs=0.1)


def test_a_long_trip_moves_through_the_hours(rush_fit, paths):
    once, depart_s = paths.take(np.array([0])), MONDAY_S + 6 * HOUR_S
    now_s = depart_s
    for _ in range(40):
        now_s += rush_fit.trip_times(once, now_s).mean_s[0]
    laps = Paths.of_whole_edges(
        rush_fit.network, np.array([0, 40 * len(once.edges)]), np.tile(once.edges, 40)
    )
    assert rush_fit.trip_times(laps, depart_s).mean_s[0] == pytest.approx(now_s - depart_s)
    assert now_s - depart_s > 1.1 * 40 * rush_fit.trip_times(once, depart_s).mean_s[0]


def test_times_without_data_get_wider_intervals_and_say_so(rush_fit, paths):
    noon, thursday, night, sunday = (
        rush_fit.trip_times(paths, MONDAY_S + day * DAY_S + hour * HOUR_S)
        for day, hour in ((0, 12), (3, 12), (0, 1), (6, 12))
    )
    assert set(noon.note) == set(rush_fit.trip_times(paths).note) == {""}
    assert "Thursdays around 12:00: other days" in thursday.note[0]
    assert "Mondays around 01:00: other hours" in night.note[0]
    doubt = [np.mean(times.se_s / times.mean_s) for times in (noon, thursday, sunday, night)]
    assert doubt[0] < doubt[1] < min(doubt[2:])
    assert min(doubt[2:]) > 2 * doubt[0]


def test_periods_show_the_peak(rush_fit):
    table, count = edge_tables.period_columns(rush_fit), rush_fit.network.edge_count
    peak, midday = (edge_tables.edge_columns(rush_fit, name) for name in ("morning_peak", "midday"))
    assert len(table["edge_id"]) == 6 * count
    assert table["mean_s"][table["period"] == "morning_peak"] == pytest.approx(peak["mean_s"])
    assert peak["mean_s"].sum() > 1.2 * midday["mean_s"].sum()
    assert set(edge_tables.edge_columns(rush_fit, "weekend")["trips"]) == {0}
    assert peak["free_flow_s"] == pytest.approx(midday["free_flow_s"])
    assert midday["travel_time_index"].min() >= 1 - 1e-9
    with pytest.raises(InputError, match="no period 'tea'"):
        edge_tables.edge_times(rush_fit, "tea")


def test_the_basis_tells_how_far_a_value_is_from_data():
    network = grid_network(10, 150.0)
    trips = City(network).drive(3)
    fit = fitted(network, trips)
    edges = edge_tables.edge_columns(fit)
    assert set(np.flatnonzero(edges["basis"] == "data")) == set(trips.paths.edges)
    assert (np.isnan(edges["raw_mean_s"]) == (edges["trips"] == 0)).all()
    pieces = edge_tables.piece_columns(fit)
    doubt = {
        basis: np.mean((pieces["se_s"] / pieces["mean_s"])[pieces["basis"] == basis])
        for basis in ("data", "neighbours", "prior")
    }
    assert doubt["data"] < doubt["neighbours"] < doubt["prior"]


def test_no_paths_give_no_times(rush_fit, paths):
    assert len(rush_fit.trip_times(paths.take(np.zeros(0, int)), np.zeros(0)).quantile(0.5)) == 0
