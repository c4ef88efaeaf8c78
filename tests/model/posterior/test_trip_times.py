import numpy as np
import pytest
from scipy import special, stats

from roadpace.model.posterior.trip_times import TripDistribution, TripTimes

SHAPES = [
    TripDistribution(floor=0.0),
    TripDistribution(floor=0.4, peak=0.3),
    TripDistribution(floor=0.7, peak=0.6),
]


def times(spread, sd_s=(5.0, 20.0, 40.0)):
    sd_s = np.array(sd_s)
    return TripTimes(100 + 0 * sd_s, sd_s / 2, sd_s, sd_s * 0, sd_s.astype(object), spread, lambda: sd_s / 4)


@pytest.mark.parametrize("spread", SHAPES)
def test_quantiles_have_the_stated_mean_and_standard_deviation(spread):
    z = np.arange(-7, 7, 0.01)
    weight, values = special.softmax(-(z**2) / 2), times(spread).quantile(special.ndtr(z)[:, None])
    assert weight @ values == pytest.approx(100, rel=1e-3)
    assert np.sqrt(weight @ (values - 100) ** 2) == pytest.approx([5, 20, 40], rel=5e-3)


@pytest.mark.parametrize("spread", SHAPES)
def test_probability_and_density_match_the_quantiles(spread):
    trips, q = times(spread), np.linspace(0.01, 0.99, 50)[:, None]
    seconds = trips.quantile(q)
    assert trips.probability_within(seconds) == pytest.approx(np.tile(q, 3), abs=1e-9)
    slope = (trips.probability_within(seconds + 1e-5) - trips.probability_within(seconds)) / 1e-5
    assert trips.density(seconds) == pytest.approx(slope, rel=1e-3)
    assert trips.probability_within(-1.0).tolist() == trips.density(-1.0).tolist() == [0, 0, 0]


def test_the_plain_shape_is_log_normal():
    sigma = np.sqrt(np.log1p(0.2**2))
    expected = stats.lognorm(sigma, scale=100 * np.exp(-(sigma**2) / 2)).ppf(0.95)
    assert times(SHAPES[0], [20.0]).quantile(0.95) == pytest.approx(expected)


def test_the_time_at_the_ends_rises_from_nothing_to_its_full_value():
    ends_s = TripDistribution(ends_s=40.0, ends_onset_s=80.0).at_ends(np.array([0.0, 10, 100, 1000]))
    assert (np.diff(ends_s) > 0).all()
    assert ends_s[[0, 1, 3]] == pytest.approx([0, 0, 40], abs=0.7)
