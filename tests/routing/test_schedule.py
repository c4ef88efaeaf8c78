from datetime import timedelta
from types import SimpleNamespace

import numpy as np
import pytest

from roadpace.routing.schedule import Schedule
from simulation.fitted_towns import rush_hour_town

TRIP = (0, 0), (2200, 2200)


def test_the_rush_hour_is_slower():
    town = rush_hour_town()
    assert (
        town.between(*TRIP, depart="08:00").best.mean_s
        > 1.3 * town.between(*TRIP, depart="12:00").best.mean_s
    )


@pytest.mark.parametrize("arrive_by", ["07:30", "09:00", "Sat 00:05"])
def test_arrive_by_gives_the_latest_departure(arrive_by):
    town = rush_hour_town()
    fit, routes = town._fit, town.between(*TRIP, arrive_by=arrive_by, quantile=0.9)
    deadline_s, paths = fit.clock.moment(arrive_by), routes._comparison.paths
    depart_s = np.array([route.depart.timestamp() for route in routes])
    assert (depart_s + fit.trip_times(paths, depart_s).quantile(0.9) <= deadline_s).all()
    assert (depart_s + 5 + fit.trip_times(paths, depart_s + 5).quantile(0.9) > deadline_s).all()
    assert routes.best.depart + timedelta(seconds=2) >= max(route.depart for route in routes)


def test_a_sudden_jam_cannot_make_the_departure_swing():
    def trip_times(paths, depart_s):
        return SimpleNamespace(quantile=lambda q: np.where(depart_s < 9000, 600.0, 1800.0))

    _, depart_s = Schedule(arrive_by_s=10_000.0).time(SimpleNamespace(trip_times=trip_times), [None])
    assert depart_s.tolist() == [8999]
