import numpy as np
import pytest

from roadpace.errors import InputError
from roadpace.matching.matches import Matches
from roadpace.model import edge_tables
from roadpace.output.exports.edge_times import EdgeTimes
from simulation.traffic import fitted
from tests.output.exports.town import MAIN, NETWORK, ONWARD, town_fit, trips


def shown(times):
    return np.flatnonzero(~times.withheld).tolist()


@pytest.mark.parametrize(("period", "quantile"), [(None, None), ("night", None), ("midday", 0.95)])
def test_the_time_and_its_speed_are_the_models(period, quantile):
    columns = EdgeTimes(town_fit(), period, quantile).columns()
    np.testing.assert_allclose(columns["travel_time_s"], columns["p95_s" if quantile else "mean_s"])
    np.testing.assert_allclose(columns["speed_kph"] / 3.6 * columns["travel_time_s"], NETWORK.edge_length_m)
    assert columns["trips"][MAIN] == {None: 15, "night": 3, "midday": 12}[period]


@pytest.mark.parametrize(("period", "count"), [(None, 15), ("midday", 12), ("night", 3)])
def test_an_edge_needs_that_many_trips_in_the_period(period, count):
    assert shown(EdgeTimes(town_fit(), period, min_trips=count)) == [MAIN, ONWARD]
    assert shown(EdgeTimes(town_fit(), period, min_trips=count + 1)) == []


def test_an_edge_whose_far_end_one_trip_reached_is_withheld():
    parts = [trips([MAIN, ONWARD], 1, hour, leave_m=100.0) for hour in range(5)] + [
        trips([MAIN, ONWARD], 1, 9)
    ]
    assert shown(EdgeTimes(fitted(NETWORK, Matches.join(parts)), min_trips=5)) == [MAIN]


def test_nothing_tells_which_lane_the_lone_trip_took():
    north, south = (EdgeTimes(town_fit(lane), min_trips=5) for lane in ("north lane", "south lane"))
    hidden = north.withheld
    assert (
        edge_tables.edge_columns(north.fit)["trips"] != edge_tables.edge_columns(south.fit)["trips"]
    ).any()
    np.testing.assert_array_equal(hidden, south.withheld)
    for name, values in north.columns().items():
        assert {str(value) for value in values[hidden]} == {"withheld" if name == "basis" else "nan"}
    # All these streets are of one class and limit, so one stand-in speed must serve for them all.
    published_kph = 3.6 * NETWORK.edge_length_m[~hidden].sum() / north.time_s[~hidden].sum()
    np.testing.assert_allclose(north.speed_kph(north.routable_s)[hidden], published_kph)


def test_counts_are_rounded_down_and_plain_averages_left_out():
    columns = EdgeTimes(town_fit(), min_trips=4).columns()
    assert columns["trips"][MAIN] == 12
    assert "raw_mean_s" not in columns


def test_with_everything_withheld_the_stand_in_is_the_speed_limit():
    times = EdgeTimes(town_fit(), min_trips=99)
    np.testing.assert_allclose(times.speed_kph(times.routable_s), NETWORK.edge_speed_kph)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"period": "teatime"}, "no period 'teatime'"),
        *(({"quantile": value}, "--quantile") for value in (0, 1, 95, np.nan, "high")),
        *(({"min_trips": value}, "--min-trips") for value in (-1, 2.5, None)),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        EdgeTimes(town_fit(), **options)
