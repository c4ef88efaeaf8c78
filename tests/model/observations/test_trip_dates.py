import numpy as np
import pytest

from roadpace.model.observations.trip_dates import TripDates

DAY_S = 86_400.0
ROLLOVER = 7168  # days


def ends(*groups):
    """Return the count of groups of trips, each a day and a number."""
    days, trips = np.array(groups, dtype=float).T
    return TripDates.of((days + 10_000) * DAY_S, trips)


def day_of(moment_s):
    return moment_s / DAY_S - 10_000


@pytest.mark.parametrize(
    ("groups", "latest_day"),
    [
        ([(0, 100), (1, 1), (2, 1)], 2),
        ([(0, 199), (6, 1)], 0),
        ([(0, 39), (365, 1)], 0),
        ([(0, 160), (365, 40)], 0),
        ([(0, 195), (365, 3), (ROLLOVER, 2)], 0),
        ([(0, 60), (700, 40)], 700),
        ([(0, 50), (200, 60), (230, 45), (260, 40)], 260),
        ([(0, 60), (ROLLOVER, 40)], 0),
        ([(0, 10), (ROLLOVER, 90)], ROLLOVER),
    ],
)
def test_a_quiet_day_on_its_own_or_a_lesser_era_is_disbelieved(groups, latest_day):
    assert day_of(ends(*groups).latest_s) == latest_day


@pytest.mark.parametrize(
    ("old", "new", "days"),
    [
        ([(0, 1000)], [(7, 80), (7 - ROLLOVER, 120)], (0, 7)),
        ([(0, 1000)], [(7, 80), (7 + ROLLOVER, 120)], (0, 7)),
        ([(0, 450), (-ROLLOVER, 550)], [(7, 300)], (0, 7)),
        ([(0, 1000)], [(70, 3)], (0, 70)),
        ([(0, 1000)], [(4000, 3)], (0, 4000)),
        ([(0, 1000)], [(-4000, 3)], (0, -4000)),
    ],
)
def test_the_model_and_the_new_trips_vouch_for_each_other(old, new, days):
    assert tuple(map(day_of, ends(*old).latest_beside(ends(*new)))) == days


@pytest.mark.parametrize("seed", range(5))
def test_the_verdict_does_not_depend_on_how_trips_are_batched(seed):
    rng = np.random.default_rng(seed)
    end_s = np.append(rng.uniform(0, 3, 985), rng.uniform(400, 401, 15)) * DAY_S
    batches = np.split(end_s, np.sort(rng.integers(900, 1000, 3)))
    total = sum(map(TripDates.of, batches), TripDates.of(np.zeros(0)))
    assert total.latest_s == end_s[:985].max() // 3600 * 3600


def test_trips_that_have_faded_up_to_a_day_do_not_fade_for_that_time_again():
    faded = TripDates(ends((0, 1000)).hour_s, np.array([900.0]), 10_030 * DAY_S)
    assert day_of((faded + ends((30, 5))).latest_s) == 30
