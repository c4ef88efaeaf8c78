from dataclasses import replace

import numpy as np
import pyogrio
import pytest

from roadpace.output.layers.turn_layers import map_error_layer
from roadpace.storage.model_file import load_model, save_model
from simulation.junction import CROSSING, LEFT, RIGHT, STRAIGHT, crossing_paths, crossing_trips
from simulation.traffic import fitted
from tests.output.models import SUMMARY


def test_the_layer_shows_which_movement_is_slow(tmp_path):
    fit = fitted(CROSSING, crossing_trips({STRAIGHT: (40, 0), LEFT: (30, 90), RIGHT: (20, 0)}))
    path = save_model(tmp_path / "model.gpkg", fit, SUMMARY)
    rows = (
        pyogrio.read_dataframe(path, layer="turn_delays")
        .set_index("movement")
        .loc[["straight", "left", "right"]]
    )
    assert rows.delay_s.tolist() == pytest.approx([0, 90, 0], abs=4)
    assert (rows.trips.tolist(), rows.to_name.tolist()) == ([40, 30, 20], ["East", "North", "South"])
    assert rows.to_crs(rows.estimate_utm_crs()).length.tolist() == pytest.approx([60] * 3, rel=0.01)
    assert pyogrio.read_dataframe(path, layer="map_errors").empty
    paths = crossing_paths([STRAIGHT, LEFT])
    assert load_model(path)[0].trip_times(paths).sd_s == pytest.approx(fit.trip_times(paths).sd_s, rel=1e-5)


@pytest.mark.parametrize(("count", "listed"), [(4, False), (9, True)])
def test_many_trips_that_defy_the_map_are_listed(count, listed):
    (west, north), south = crossing_paths([LEFT]).edges, crossing_paths([RIGHT]).edges[1]
    bans = {"ban_start": np.array([0, 2]), "ban_edges": np.array([west, north], dtype=np.int32)}
    network = replace(CROSSING, edge_open=np.arange(4) != south, **bans)
    trips = crossing_trips({STRAIGHT: (40, 0), LEFT: (count, 0), RIGHT: (count, 0)})
    keys = trips.trip_key.copy()
    keys[1 : 2 * count : 2] = keys[: 2 * count : 2]  # trips in two parts, which break off in the east
    columns = map_error_layer(fitted(network, replace(trips, trip_key=keys))).columns
    expected = {
        ("banned turn or barrier", "West"),
        ("closed road", "South"),
        ("missing road or wrong one-way", "East"),
    }
    assert set(zip(columns["kind"], columns["name"], strict=True)) == (expected if listed else set())
    assert set(columns["trips"]) <= {count}
