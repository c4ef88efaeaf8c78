import numpy as np
import pytest
from scipy import stats

from simulation.fitted_towns import exact_town, rush_hour_town
from simulation.traffic import whole_paths


def test_a_shared_stretch_adds_no_doubt_about_which_route_is_faster():
    lines = [[(-3000, 0), (0, 0)], [(0, 0), (1000, 0), (2000, 0)], [(0, 0), (1000, 200), (2000, 0)]]
    town = exact_town(lines, counts=[1, 10, 10], sd_per_km=[200, 30, 30])
    best, other = town.between((-3000, 0), (2000, 0))
    own_km = (best.length_m + other.length_m - 6000) / 1000
    expected = stats.norm.cdf(
        (best.mean_s - other.mean_s) / np.sqrt(30**2 * own_km / 20)
    )  # both directions count
    assert other.beats_best_expected == pytest.approx(expected, abs=1e-3)
    assert best.beats_best_expected is best.beats_best_trip is None


def test_the_chance_on_one_trip_agrees_with_simulated_pairs_of_trips():
    town = rush_hour_town()
    routes = town.between((0, 0), (2000, 1800), depart="08:00", alternatives=3)
    paths, depart_s = (
        whole_paths(town.network, [route.edge_ids for route in routes]),
        routes.best.depart.timestamp(),
    )
    times, covariance = town._fit.trip_times(paths, depart_s), town._fit.covariance(paths, depart_s)[1]
    sd_s = np.sqrt(np.diag(covariance))
    assert sd_s == pytest.approx([route.sd_s for route in routes])
    scores = np.random.default_rng(0).multivariate_normal(
        0 * sd_s, covariance / np.outer(sd_s, sd_s), 200_000
    )
    trips_s = times.quantile(stats.norm.cdf(scores))
    assert np.cov(trips_s.T) == pytest.approx(covariance, rel=0.03)
    simulated = (trips_s[:, 1:] < trips_s[:, :1]).mean(axis=0)
    assert [route.beats_best_trip for route in routes[1:]] == pytest.approx(simulated, abs=0.005)
