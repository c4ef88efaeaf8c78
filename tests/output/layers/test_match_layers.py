import geopandas as gpd
import numpy as np
import pytest
import shapely

from roadpace.matching.matcher import Matcher
from roadpace.output.geopackage.writing import write_layers
from roadpace.output.layers.match_layers import match_layers, merge_failures
from simulation.drives import START_S, drive, trips_of
from simulation.toy_networks import toy_network
from tests.matching.checks import in_metres

NETWORK = toy_network(
    [
        [(0, 0), (650, 0), (1200, 0)],
        [(0, 900), (650, 900)],
        [(650, 0), (650, -400)],
        [(1200, 0), (1200, 400)],
    ],
    is_open=[True, True, False, True],
    bans=[[(650, 0), (1200, 0), (1200, 400)]],
)


def layers_of(*drives, ids=None):
    trips = trips_of(NETWORK, *drives, ids=ids)
    return match_layers(NETWORK, trips, Matcher(NETWORK).match(trips), fixes=True, failures=True)


def test_paths_and_fixes_as_written(tmp_path):
    fixes = drive([(100, 5), (1100, 5)], noise_m=0)
    fixes[50, 2] = 400
    later = drive([(500, 900), (100, 900)], noise_m=0) + np.array([5000, 0, 0])
    path = write_layers(tmp_path / "m.gpkg", [*layers_of(), *layers_of(fixes, later, ids=["007", "007"])])

    paths = gpd.read_file(path, layer="paths")
    assert (paths.trip_id.tolist(), paths.part.tolist()) == (["007", "007"], [0, 1])
    assert [moment.timestamp() for moment in paths.departure] == [START_S, START_S + 5000]
    columns = ["observed_s", "length_m", "fixes", "used_share", "off_road_m", "length_ratio", "trusted_share"]
    assert paths.loc[0, columns].tolist() == pytest.approx([100, 1000, 100, 100 / 101, 5, 1, 1], abs=1e-3)
    assert shapely.get_coordinates(in_metres(NETWORK, paths.geometry[1])) == pytest.approx(
        later[[0, -1], 1:], abs=0.01
    )

    snapped = gpd.read_file(path, layer="fixes")
    expected = np.concatenate((fixes, later))[:, 1:]
    expected[expected[:, 1] == 5, 1] = 0
    assert shapely.get_coordinates(in_metres(NETWORK, snapped.geometry.to_numpy())) == pytest.approx(
        expected, abs=0.01
    )
    assert np.flatnonzero(snapped.status != "matched").tolist() == [50]
    assert np.flatnonzero(snapped.edge_id.isna()).tolist() == [50]


def test_failures_count_trips_over_all_batches():
    unmapped = drive([(100, 0), (350, 0), (350, 900), (100, 900)], every_s=5)
    closed, banned = drive([(100, 0), (650, 0), (650, -350)]), drive([(700, 0), (1200, 0), (1200, 350)])
    batches = [*layers_of(unmapped, closed), *layers_of(unmapped, unmapped, banned), *layers_of()]
    (failures,) = [layer for layer in merge_failures(NETWORK, batches) if layer.name == "failures"]
    problem, trips = failures.columns["problem"], failures.columns["trips"]
    place = shapely.get_coordinates(in_metres(NETWORK, failures.geometry))

    assert place[problem == "closed road"] == pytest.approx(np.array([[650, 0]]), abs=0.01)
    assert place[problem == "banned turn"] == pytest.approx(np.array([[1200, 0]]), abs=0.01)
    assert place[problem == "off the roads", 0] == pytest.approx(350, abs=10)
    assert trips[problem == "off the roads"].tolist() == [3] * 9
