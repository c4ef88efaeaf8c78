import pytest

from simulation.fitted_towns import exact_town

MAIN = [[(0, 0), (500, 0)], [(500, 0), (1000, 0)]]
VALLEY = [[(500, 0), (500, 400)], [(500, 400), (500, 3000)]]
BEYOND = {
    "nothing": [],
    "a side road": [[(500, 400), (900, 400)]],
    "a turning loop": [[(500, 3000), (550, 3100)], [(550, 3100), (450, 3100), (500, 3000)]],
}


@pytest.mark.parametrize("beyond", BEYOND)
@pytest.mark.parametrize("up_m", [60, 400, 700])
def test_a_route_turns_round_at_a_via_point_in_a_dead_end(beyond, up_m):
    town = exact_town([*MAIN, *VALLEY, *BEYOND[beyond]])
    (route,) = town.between((0, 0), (1000, 0), via=[(500, up_m)])
    assert route.length_m == pytest.approx(1000 + 2 * up_m)
    assert route.mean_s == pytest.approx(route.length_m / 10)
    assert max(y for _, y in town.corners(route)) == up_m


@pytest.mark.parametrize("ups_m", [(60, 200), (200, 60), (200, 60, 130)])
def test_several_via_points_in_one_dead_end_are_passed_in_order(ups_m):
    town = exact_town([*MAIN, *VALLEY])
    route = town.between((0, 0), (1000, 0), via=[(500, up_m) for up_m in ups_m]).best
    assert route.length_m == pytest.approx(1400 if len(ups_m) == 2 else 1540)


def test_a_route_drives_on_where_the_road_leads_somewhere():
    town = exact_town([*MAIN, [(500, 0), (500, 400), (1000, 400), (1000, 0)]])
    assert town.between((0, 0), (900, 0), via=[(500, 60)]).best.length_m == pytest.approx(1900)


def test_a_via_point_lifts_no_ban_on_turning_round():
    town = exact_town([*MAIN, *VALLEY, *BEYOND["a side road"]], bans=[[(500, 0), (500, 400), (500, 0)]])
    assert town.between((0, 0), (1000, 0), via=[(500, 400)]).best.length_m == pytest.approx(2600)


@pytest.mark.parametrize("side_road", [VALLEY, [[(500, 0), (500, 400), (1000, 400), (1000, 0)]]])
def test_a_via_point_that_just_misses_a_junction_adds_no_detour(side_road):
    routes = exact_town([*MAIN, *side_road]).between((0, 0), (900, 0), via=[(503, 4)])
    assert routes.best.length_m == pytest.approx(900)
    assert routes.off_road_m == pytest.approx((0, 5, 0), abs=0.01)
