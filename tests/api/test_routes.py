import copy
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from decimal import Decimal

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import roadpace
from roadpace.routing.objectives import NAMES
from simulation.fitted_towns import exact_town, rush_hour_town
from simulation.toy_networks import grid_lines

TRIP = (30, 0), (2000, 1730)


@pytest.fixture(scope="module")
def town():
    return rush_hour_town()


def test_an_answer_is_a_sequence_a_table_and_readable(town):
    routes = town.between(*TRIP, depart="Mon 08:00")
    frame = routes.to_frame()
    assert routes.best is routes[0]
    assert [route.name for route in routes] == frame["name"].tolist() == ["A", "B", "C"]
    assert frame.to_crs(32629).length.tolist() == pytest.approx(
        [route.length_m for route in routes], rel=1e-3
    )
    assert f"{routes.best.depart:%a %H:%M}" == "Mon 08:00"
    assert routes.best.roads.startswith("Street ")
    assert repr(routes).splitlines()[1].startswith("  Route A: 3.7 km")
    assert routes.heat.empty


@pytest.mark.parametrize("objective", NAMES)
def test_given_routes_are_scored_as_found_ones_are(town, objective):
    options = {"objective": objective, "deadline_s": 800, "depart": "08:00"}
    found = town.between(*TRIP, **options)
    given = town.compare(found[::-1], **options)
    assert [route.name for route in given] == ["line 3", "line 2", "line 1"]
    for name in ("score", "mean_s", "sd_s", "beats_best_expected", "beats_best_trip"):
        assert getattr(given[1], name) == pytest.approx(getattr(found[1], name), rel=1e-3)


def test_given_routes_keep_their_names_and_their_faults_are_told():
    town = exact_town(grid_lines(3, 200.0), bans=[[(0, 0), (200, 0), (200, 200)]])
    shapes = {
        "banned": [(0, 0), (200, 0), (200, 200)],
        "at sea": [(9000, 0), (9900, 0)],
        "long": [(0, 0), (0, 400), (200, 400)],
    }
    lines = [shapely.LineString([town.at(*point) for point in shape]) for shape in shapes.values()]
    frame = gpd.GeoDataFrame({"Name": list(shapes)}, geometry=lines, crs=4326).to_crs(3857)
    with pytest.warns(roadpace.RoadpaceWarning, match="1 of 3 lines .*at sea"):
        routes = town.compare(frame, draws=20)
    assert [(route.name, route.best_share) for route in routes] == [("banned", 1.0), ("long", 0.0)]
    assert "banned turn" in routes[0].note
    assert routes[1].note is None
    with pytest.raises(roadpace.InputError, match="No line could be placed"):
        town.compare(lines[1:2])
    with pytest.raises(roadpace.InputError, match="Use `predict`"):
        town.compare(lines[:1] * 101)


@pytest.mark.parametrize(
    ("method", "name"),
    [
        *(
            ("route", name)
            for name in ("quantile", "deadline_s", "max_detour", "alternatives", "draws", "seed")
        ),
        *(("compare", name) for name in ("quantile", "deadline_s", "draws", "seed")),
        ("matrix", "quantile"),
        ("reach", "minutes"),
        ("reach", "probability"),
    ],
)
@pytest.mark.parametrize("value", ["0.9", -1, np.nan, timedelta(minutes=5), [0.5, 0.9], 1j])
def test_a_bad_number_is_refused_by_its_name(town, method, name, value):
    ends = [town.at(*point) for point in TRIP]
    arguments = {
        "route": {"origin": ends[0], "destination": ends[1], "draws": 3},
        "compare": {"lines": [shapely.LineString([town.at(0, 0), town.at(400, 0)])], "draws": 3},
        "matrix": {"origins": ends},
        "reach": {"origin": ends[0], "minutes": 3},
    }
    with pytest.raises(roadpace.InputError, match=rf"\b{name}\b"):
        getattr(town, method)(**arguments[method] | {name: value})


def test_numbers_of_other_types_will_do(town):
    plain = town.between(*TRIP, quantile=0.75, deadline_s=600, draws=3, seed=1).best
    other = town.between(
        *TRIP, quantile=Decimal("0.75"), deadline_s=np.float32(600), draws=np.int8(3), seed=np.uint8(1)
    ).best
    assert (other.quantile_s, other.score, other.best_share) == (
        plain.quantile_s,
        plain.score,
        plain.best_share,
    )
    for method in (plain.quantile, plain.probability_within):
        with pytest.raises(roadpace.InputError, match="must be a number"):
            method("0.9")


def test_threads_may_share_a_model(town):
    trips = np.random.default_rng(0).uniform(0, 2200, (24, 2, 2))

    def mean_s(trip):
        return [route.mean_s for route in town.between(*trip, objective="trip-quantile")]

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(mean_s, trips)) == list(map(mean_s, trips))


def test_a_model_that_has_routed_can_still_be_copied(town):
    mean_s = town.between(*TRIP).best.mean_s
    assert copy.deepcopy(town).between(*TRIP).best.mean_s == pytest.approx(mean_s)


def test_points_for_a_matrix_come_in_many_forms(town, tmp_path):
    lon, lat = np.array([town.at(*point) for point in TRIP]).T
    table = pd.DataFrame({"ID": ["007", "Sé"], "Longitude": lon, "Latitude": lat})
    layer = gpd.GeoDataFrame(table[["ID"]], geometry=shapely.points(lon, lat), crs=4326).to_crs(32629)
    layer.to_file(tmp_path / "points.gpkg")
    table.to_csv(tmp_path / "plain.csv", index=False, encoding="utf-8-sig")
    table.to_csv(tmp_path / "excel.csv", index=False, sep=";", decimal=",", encoding="utf-16")
    sources = [
        table,
        layer,
        dict(zip(table.ID, zip(lon, lat, strict=True), strict=True)),
        *tmp_path.iterdir(),
    ]
    for source in sources:
        cell = town.matrix(source).iloc[1]
        assert (cell.origin, cell.destination) == ("007", "Sé")
        assert cell.mean_s == pytest.approx(town.between(*TRIP).best.mean_s)


def test_a_point_without_a_position_keeps_its_rows(town):
    layer = gpd.GeoDataFrame(geometry=[shapely.Point(town.at(0, 0)), None], crs=4326)
    assert town.matrix(layer).mean_s.isna().tolist() == [False, True, True, True]


@pytest.mark.parametrize(
    ("points", "options", "message"),
    [
        (pd.DataFrame({"a": [1], "b": [2]}), {}, "needs the columns lon and lat"),
        (pd.DataFrame({"x": [530_000], "y": [4_556_000]}), {}, "not degrees.*--crs"),
        (pd.DataFrame({"x": [1], "y": [2]}), {"id_column": "shop"}, "no column 'shop'"),
        ((-8.6, 41.15), {}, "list of"),
        ([], {}, "no points"),
        ("missing.csv", {}, "There is no file"),
    ],
)
def test_unusable_points_are_refused(town, points, options, message):
    with pytest.raises(roadpace.InputError, match=message):
        town.matrix(points, **options)
