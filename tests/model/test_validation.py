import numpy as np
import pandas as pd
import pytest

from roadpace.errors import InputError
from roadpace.model.settings import Settings
from roadpace.model.validation import validate
from simulation.traffic import taken_s


def test_every_predictor_is_scored_on_the_same_held_out_trips(rush_city, rush_trips):
    network, trips = rush_city.network, rush_trips.take(np.arange(800))
    table = pd.DataFrame(validate(network, trips, Settings(timezone="UTC")))
    assert set(table.groupby(["predictor", "by"]).trips.sum()) == {800}
    overall = table[table.by == "all"].set_index("predictor")
    assert overall.error.idxmin() == "default"
    assert overall.cover90["default"] == pytest.approx(0.9, abs=0.04)
    assert overall.cover90["paper"] < 0.85
    edges = trips.paths.edges
    limit_s = np.add.reduceat(
        (3.6 * network.edge_length_m / network.edge_speed_kph)[edges], trips.paths.edge_start[:-1]
    )
    assert overall.error["speed_limits"] == pytest.approx(np.mean(np.abs(limit_s / taken_s(trips) - 1)))
    assert np.isnan(overall.cover90["speed_limits"])


def test_too_few_trips_are_an_error(rush_city, rush_trips):
    with pytest.raises(InputError, match="add more traces"):
        validate(rush_city.network, rush_trips.take(np.arange(5)), Settings(timezone="UTC"))
