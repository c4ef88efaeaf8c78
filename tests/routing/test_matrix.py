import threading

import numpy as np
import pandas as pd
import pytest

from roadpace.errors import InputError, NoRouteError, RoadpaceWarning
from simulation.fitted_towns import Town, exact_town, random_town, restless_town, rush_hour_town
from simulation.toy_networks import grid_lines


@pytest.mark.filterwarnings("ignore:Moved more than")
@pytest.mark.parametrize("seed", range(4))
def test_each_cell_is_what_route_gives(seed):
    town = random_town(seed, 14)
    rng = np.random.default_rng(seed)
    points = [town.at(*point) for point in rng.uniform(200, 1300, (5, 2))] + [
        town.junction(0),
        town.junction(3),
    ]
    for cell in town.matrix(points, quantile=0.8).itertuples():
        try:
            routes = town.route(points[cell.origin], points[cell.destination], quantile=0.8, alternatives=0)
        except NoRouteError as error:
            is_same_place = "same place" in str(error)
            assert cell.mean_s == 0 if is_same_place else np.isnan(cell.mean_s) and cell.reason
        else:
            for name in ("length_m", "mean_s", "se_s", "sd_s", "quantile_s", "data_share"):
                assert getattr(cell, name) == pytest.approx(getattr(routes.best, name))
            assert (cell.origin_off_road_m, cell.destination_off_road_m) == routes.off_road_m


@pytest.mark.parametrize("depart", ["08:00", "08:14", "08:25"])
def test_long_trips_too_take_the_route_that_route_gives(depart):
    town = restless_town()
    points = [town.junction(junction) for junction in range(1, 36, 4)]
    cells = town.matrix(points, depart=depart).query("origin != destination")
    routes = [
        town.route(points[cell.origin], points[cell.destination], depart=depart, alternatives=0).best
        for cell in cells.itertuples()
    ]
    assert 5 < np.count_nonzero(cells.mean_s > 1300) < len(cells) - 5
    assert cells.mean_s.tolist() == pytest.approx([route.mean_s for route in routes])
    assert cells.quantile_s.tolist() == pytest.approx([route.quantile_s for route in routes])


def test_one_thread_is_all_that_works_if_one_is_asked_for(monkeypatch):
    town, started, start = Town(random_town(0)._fit), [], threading.Thread.start
    monkeypatch.setattr(threading.Thread, "start", lambda thread: (started.append(thread), start(thread)))
    town.matrix([town.junction(0), town.junction(3)], threads=1)
    assert len(started) == 1  # while it works, the caller only waits


def test_empty_cells_say_why_and_a_stub_gives_way():
    town = exact_town([*grid_lines(3, 400.0), [(100, 200), (300, 200)], [(500, 30), (700, 30)]])
    places = {"corner": (0, 0), "island": (200, 200), "stub": (600, 28), "far": (9000, 0)}
    cells = town.matrix({name: town.at(*place) for name, place in places.items()}).set_index(
        ["origin", "destination"]
    )
    assert cells.length_m["corner", "stub"] == cells.length_m["stub", "corner"] == pytest.approx(600)
    assert cells.reason["corner", "island"] == cells.reason["island", "corner"] == "no legal route"
    assert cells.reason["far", "corner"].startswith("origin has no open road")
    assert cells.reason["corner", "far"].startswith("destination has no open road")
    assert (cells.reason.notna() == cells.mean_s.isna()).all()
    assert town.matrix([town.at(0, 0)], [town.at(9000, 0)]).reason.notna().all()


def test_each_row_says_how_far_its_points_moved_and_a_warning_names_the_far_ones():
    town = exact_town([*grid_lines(3, 400.0), [(500, 30), (700, 30)]])
    places = {"depot": (100, 8), "farm": (200, -470), "stub": (600, 28), "far": (9000, 0)}
    with pytest.warns(RoadpaceWarning, match=r"road: point 'farm' \(470 m\)\. That"):
        cells = town.matrix({name: town.at(*place) for name, place in places.items()})
    assert list(cells)[-4:] == ["reason", "origin_off_road_m", "destination_off_road_m", "note"]
    assert cells.destination_off_road_m[:4].tolist() == pytest.approx([8, 470, 28, np.nan], nan_ok=True)
    assert cells.origin_off_road_m[8:12].tolist() == pytest.approx([28, 28, 2, 2])
    with pytest.warns(RoadpaceWarning, match=r"road: destination '6' \(260 m\), .* and 2 more"):
        town.matrix([town.at(0, 0)], [town.at(200, -200 - 10 * row) for row in range(7)])


def test_a_near_destination_with_a_long_way_round_is_found():
    town = exact_town([[(0, 0), (0, 9000)], [(0, 9000), (100, 9000)], [(100, 9000), (100, 0)]])
    assert town.matrix([town.at(0, 0)], [town.at(100, 0)]).length_m[0] == pytest.approx(18_100)


def test_threads_change_nothing_and_the_hour_does():
    town = rush_hour_town()
    points = [town.at(*point) for point in np.random.default_rng(0).uniform(0, 2200, (12, 2))]
    peak = town.matrix(points, depart="08:00", threads=1)
    pd.testing.assert_frame_equal(peak, town.matrix(points, depart="08:00", threads=4))
    assert peak.mean_s.sum() > 1.3 * town.matrix(points, depart="12:00").mean_s.sum()


def test_an_enormous_matrix_is_refused_at_once():
    with pytest.raises(InputError, match="Split the origins"):
        rush_hour_town().matrix(np.zeros((5001, 2)))
