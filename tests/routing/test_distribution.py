import numpy as np
import pytest

from simulation.fitted_towns import rush_hour_town

TRIP = (0, 0), (2200, 2200)


def test_the_curve_is_the_density_of_the_quantiles():
    route = rush_hour_town().between(*TRIP).best
    time_s, per_s = route.density()
    assert np.trapezoid(per_s, time_s) == pytest.approx(1, abs=0.005)
    assert np.trapezoid(per_s * time_s, time_s) == pytest.approx(route.mean_s, rel=0.01)
    assert route.probability_within(route.p95_s) == pytest.approx(0.95)
