import numpy as np
import pytest

from roadpace.model.observations.trip_ends import TripEnds

DAY_S = 86_400.0


def ends(*groups):
    """Return the count of groups of trips, each a day and a number."""
    days, trips = np.array(groups, dtype=float).T
    return TripEnds.of(days * DAY_S, trips)


@pytest.mark.parametrize(
    ("groups", "latest_day"),
    [
        ([(0, 100), (6, 1)], 6),
        ([(0, 100), (8, 1)], 0),
        ([(0, 100), (8, 3)], 8),
        ([(0, 60), (700, 40)], 700),
        ([(0, 60), (7168, 40)], 0),
        ([(0, 10), (7168, 90)], 7168),
        ([(0, 100), (30, 10), (7168, 1), (9000, 1)], 30),
    ],
)
def test_only_a_few_trips_long_after_the_rest_are_disbelieved(groups, latest_day):
    assert ends(*groups).latest_s == latest_day * DAY_S


@pytest.mark.parametrize("seed", range(5))
def test_the_verdict_does_not_depend_on_how_trips_are_batched(seed):
    rng = np.random.default_rng(seed)
    end_s = np.append(rng.uniform(0, 3, 985), rng.uniform(400, 401, 15)) * DAY_S
    batches = np.split(end_s, np.sort(rng.integers(900, 1000, 3)))
    total = sum(map(TripEnds.of, batches), TripEnds.of(np.zeros(0)))
    assert (total.latest_s, total.strays) == (end_s[:985].max() // 3600 * 3600, 15)


def test_small_late_batches_are_believed_once_they_add_up():
    count = ends((0, 1000))
    for day in (30, 60, 90):
        count = count.as_of(count.latest_s) + ends((day, 15))
    assert count.latest_s == 60 * DAY_S
