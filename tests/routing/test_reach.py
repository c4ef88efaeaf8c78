import numpy as np
import pytest
import shapely

from roadpace.errors import InputError
from roadpace.routing import reach
from simulation.fitted_towns import Town, exact_town, restless_town, rush_hour_town
from simulation.junction import CROSSING, LEFT, STRAIGHT, crossing_paths, crossing_trips
from simulation.traffic import fitted


def test_a_straight_road_is_cut_where_the_time_runs_out():
    lines = [[(x, 0), (x + 500, 0)] for x in range(-2000, 2000, 500)]
    town = exact_town(lines, sd_per_km=1e-3, oneway=[True] * 3 + [False] * 5)
    reached = town.reach(town.at(100, 0), 2)
    x, _ = town.network.projection.to_metres(*shapely.get_coordinates(reached.to_frame().geometry).T)
    assert (x.min(), x.max()) == pytest.approx((-500, 1300), abs=1)
    assert reached.area.contains(shapely.Point(town.at(1250, 0)))
    assert not reached.area.contains(shapely.Point(town.at(1400, 0)))


def test_a_one_way_ring_leads_back_to_just_behind_the_start():
    town = exact_town([[(0, 0), (200, 0)], [(200, 0), (200, 200), (0, 200), (0, 0)]], oneway=True)
    assert town.reach(town.at(150, 0), 60).length_m == pytest.approx(800, abs=0.1)
    assert town.reach(town.at(150, 0), 0.02, probability=0.5).length_m < 50


@pytest.mark.parametrize("probability", [0.05, 0.5, 0.95])
@pytest.mark.parametrize("sample", [32, 256])
def test_the_junctions_reached_are_those_that_a_matrix_allows(monkeypatch, probability, sample):
    monkeypatch.setattr(reach, "_SAMPLE", sample)  # a small sample takes the way of a large network
    town = rush_hour_town()
    network, origin = town.network, town.at(1000, 930)
    junctions = [town.junction(junction) for junction in range(network.junction_count)]
    needed_s = town.matrix([origin], junctions, quantile=probability, depart="12:00").quantile_s.to_numpy()
    roads = town.reach(origin, 3, probability=probability, depart="12:00").to_frame()
    whole = roads[roads.quantile_s < 180]
    assert 10 < np.count_nonzero(needed_s < 180) < len(needed_s)
    found = np.isin(np.arange(len(junctions)), network.edge_to[whole.edge_id])
    assert (found == (needed_s < 180))[abs(needed_s - 180) > 2].all()


@pytest.mark.parametrize(("depart", "minutes"), [("08:10", 18), ("08:00", 28), ("08:25", 34)])
def test_each_road_is_reached_when_route_says(depart, minutes):
    town = restless_town()
    network, origin = town.network, town.at(3000, 4000)
    roads = town.reach(origin, minutes, depart=depart).to_frame()
    whole = roads[roads.quantile_s < 60 * minutes]
    reached_s = whole.groupby("edge_id").quantile_s.min()  # the first edge is reached again from behind
    in_time = set()
    for junction in range(network.junction_count):
        best = town.route(origin, town.junction(junction), depart=depart, quantile=0.9, alternatives=0).best
        if best.quantile_s < 60 * minutes:
            in_time.add(junction)
            assert reached_s[best.edge_ids[-1]] == pytest.approx(best.quantile_s)
    assert 3 < len(in_time) < network.junction_count


@pytest.mark.parametrize("options", [{"minutes": 0}, {"minutes": np.nan}, {"minutes": 5, "probability": 90}])
def test_bad_options_are_refused(options):
    town = rush_hour_town()
    with pytest.raises(InputError, match="must be above"):
        town.reach(town.at(0, 0), **options)


def test_nothing_is_reached_from_the_end_of_a_one_way(tmp_path):
    town = exact_town([[(0, 0), (200, 0)]], oneway=True)
    reached = town.reach(town.at(200, 0), 5)
    assert (reached.length_m, reached.area_km2, len(reached.to_frame())) == (0, 0, 0)
    assert reached.save(tmp_path / "reach.gpkg").exists()
    assert town.matrix([town.at(0, 0), town.at(200, 0)]).length_m.fillna(-1).round().tolist() == [
        0,
        200,
        -1,
        0,
    ]


def test_an_area_across_the_180th_meridian_stays_whole():
    town = exact_town([[(-900, 0), (900, 0)]], centre=(180.0, -16.8))
    west, _, east, _ = town.reach(town.at(-100, 0), 1).area.bounds
    assert east - west < 0.02
    assert town.between((-500, 0), (500, 0)).best.length_m == pytest.approx(1000)


@pytest.mark.parametrize(("minutes", "north_m"), [(2, 0), (2.5, 100)])
def test_a_street_is_entered_only_after_the_wait_to_turn_into_it(minutes, north_m):
    town = Town(fitted(CROSSING, crossing_trips({STRAIGHT: (40, 0), LEFT: (40, 90)})))
    roads = town.reach(
        town.junction(CROSSING.edge_from[crossing_paths([LEFT]).edges[0]]), minutes, probability=0.5
    ).to_frame()
    north = roads[roads.edge_id == crossing_paths([LEFT]).edges[1]]
    assert north.to_crs(roads.estimate_utm_crs()).length.sum() == pytest.approx(north_m, abs=30)
