import pytest
import shapely

from roadpace.errors import InputError, NoRouteError
from simulation.fitted_towns import exact_town
from simulation.toy_networks import grid_lines

GRID = grid_lines(3, 400.0)


@pytest.fixture(scope="module")
def town():
    return exact_town(GRID)


@pytest.mark.parametrize(
    ("origin", "destination", "corners"),
    [
        ((110, 9), (330, -7), [(110, 0), (330, 0)]),
        ((330, 0), (110, 0), [(330, 0), (110, 0)]),
        ((110, 0), (0, 130), [(110, 0), (0, 0), (0, 130)]),
        ((110, 0), (400, 130), [(110, 0), (400, 0), (400, 130)]),
        ((400, 400), (400, 0), [(400, 400), (400, 0)]),
        ((-30, -30), (130, 0), [(0, 0), (130, 0)]),
    ],
)
def test_points_join_the_road_in_mid_edge_in_either_direction(town, origin, destination, corners):
    route = town.between(origin, destination).best
    assert town.corners(route) == corners
    assert route.mean_s == pytest.approx(route.length_m / 10)
    assert len(route.edge_ids) == len(corners) - 1


def test_leaving_a_long_bend_can_beat_staying_on_it():
    town = exact_town([[(0, 0), (0, 900), (100, 900), (100, 0)], [(0, 0), (100, 0)], [(0, 0), (-90, 0)]])
    assert town.between((0, 80), (100, 80)).best.length_m == pytest.approx(260)


def test_a_via_point_cuts_no_edge_in_two_and_a_repeat_of_it_changes_nothing(town):
    for via in ([(400, 100)], [(400, 100), (401, 100), (400, 300)], [(100, 0), (400, 400)]):
        route = town.between((100, 0), (700, 400), via=via).best
        assert town.corners(route) == [(100, 0), (400, 0), (400, 400), (700, 400)]
        assert len(route.edge_ids) == 3


def test_a_round_trip_needs_a_via_point(town):
    assert town.between((100, 0), (100, 0), via=[(200, 400)]).best.length_m == pytest.approx(1600)
    with pytest.raises(NoRouteError, match="same place"):
        town.between((100, 5), (100, -5))


def test_a_closed_road_is_never_the_start():
    town = exact_town([*GRID, [(0, 0), (300, 100)]], is_open=[True] * 12 + [False])
    assert town.corners(town.between((150, 50), (400, 0)).best) == [(150, 0), (400, 0)]


def test_a_cut_off_stub_gives_way_to_a_connected_road_about_as_near():
    town = exact_town([*GRID, [(100, 30), (300, 30)]])
    routes = town.between((150, 25), (400, 0))
    assert town.corners(routes.best) == [(150, 0), (400, 0)]
    assert "cut off" in routes.notes[0]
    assert town.corners(town.between((150, 25), (250, 25)).best) == [(150, 30), (250, 30)]


def test_a_one_way_off_the_map_can_be_entered_but_not_left():
    town = exact_town([*GRID, [(800, 0), (1400, 0)]], oneway=[False] * 12 + [True])
    assert town.between((700, 0), (1200, 0)).best.length_m == pytest.approx(500)
    with pytest.raises(NoRouteError, match="from the start to the main network"):
        town.between((1200, 0), (700, 0))


def test_an_island_is_out_of_reach():
    town = exact_town([*GRID, [(100, 200), (300, 200)]])
    with pytest.raises(NoRouteError, match="from the main network to the destination"):
        town.between((0, 0), (200, 200))


def test_a_far_point_is_named_and_swapped_axes_are_noticed(town):
    with pytest.raises(NoRouteError, match=r"via point 1, .* more than 500 m"):
        town.between((0, 0), (400, 0), via=[(0, -600)])
    with pytest.raises(NoRouteError, match=r"did you mean -8\.6,41\.15"):
        town.route((41.15, -8.6), town.at(400, 0))
    with pytest.raises(NoRouteError, match="more than 500 m"):
        town.route((171.4, -41.15), town.at(400, 0))  # the antipode, which the projection cannot show
    assert "300 m from the nearest road" in town.between((200, -300), (400, 0)).notes[0]


@pytest.mark.parametrize(
    "point", [(1,), (1, 2, 3), "12", None, (float("nan"), 1), (530_000, 4_550_000), shapely.Point()]
)
def test_what_is_no_position_is_refused(town, point):
    with pytest.raises(InputError, match="The start"):
        town.route(point, town.at(0, 0))


def test_shapely_points_serve(town):
    assert town.route(
        shapely.Point(town.at(0, 0)), shapely.Point(town.at(90, 0))
    ).best.length_m == pytest.approx(90)


@pytest.mark.parametrize(("y", "length_m"), [(8, 400), (13, 400), (19, 1420), (28, 1420), (-8, 400)])
def test_a_point_between_two_carriageways_is_served_by_either(y, length_m):
    town = exact_town(
        [[(0, 0), (1000, 0)], [(1000, 0), (1000, 20)], [(1000, 20), (0, 20), (0, 0)]], oneway=True
    )
    assert town.between((100, 0), (500, y)).best.length_m == pytest.approx(length_m)
