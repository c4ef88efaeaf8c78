import pytest

from simulation.fitted_towns import exact_town
from simulation.toy_networks import grid_lines

GRID = grid_lines(3, 400.0)
# It runs 20 m beside the grid's southern street, and joins the grid only by a long way round.
BYPASS = [(-2000, -20), (3000, -20)]
LINKS = [[(0, 0), (-2000, 400), (-2000, -20)], [(3000, -20), (3000, 400), (800, 0)]]
KINDS = {
    "motorway": {"road_class": ["residential"] * 14 + ["motorway"]},
    "ramp": {"road_class": ["residential"] * 14 + ["motorway_link"]},
    "bridge": {"bridge": [False] * 14 + [True]},
    "tunnel": {"tunnel": [False] * 14 + [True]},
}


def town_with(kind):
    return exact_town([*GRID, *LINKS, BYPASS], **KINDS[kind])


@pytest.mark.parametrize("kind", KINDS)
def test_an_address_goes_to_its_street_in_route_matrix_and_reach(kind):
    town, address = town_with(kind), (300, -14)
    routes = town.between((0, 0), address)
    assert (routes.best.length_m, *routes.off_road_m) == pytest.approx((300, 0, 14), abs=0.01)
    assert routes.notes == (f"The road nearest the destination is a {kind}, so a street 14 m away was used.",)
    assert town.matrix([town.at(0, 0), town.at(*address)]).length_m[1:3].tolist() == pytest.approx([300, 300])
    reached = town.reach(town.at(*address), 1)
    assert town.network.edge_way_id[reached.to_frame().edge_id].max() < 14
    assert reached.off_road_m == reached.to_dict()["off_road_m"] == pytest.approx(14)


@pytest.mark.parametrize("kind", KINDS)
def test_a_point_right_on_such_a_road_stays_there_unless_it_is_above_a_tunnel(kind):
    town = town_with(kind)
    assert town.corners(town.between((300, -19), (0, 0)).best)[0] == (300, 0 if kind == "tunnel" else -20)
    assert town.between((0, 0), (800, 0), via=[(300, -19)]).best.length_m > 9000


@pytest.mark.parametrize("kind", KINDS)
def test_a_point_with_no_street_near_is_put_on_such_a_road_with_a_note(kind):
    town = town_with(kind)
    routes = town.between((2000, -50), (0, 0))
    assert town.corners(routes.best)[0] == (2000, -20)
    assert routes.notes == (f"The start has no street near it, so a {kind} 30 m away was used.",)


@pytest.mark.filterwarnings("ignore:Moved more than")
def test_a_tiny_island_does_not_catch_a_point_near_a_street():
    town, yard = exact_town([*GRID, [(160, -120), (240, -120)]]), (200, -120)
    routes = town.between((0, 0), yard)
    assert (routes.best.length_m, routes.off_road_m[1]) == pytest.approx((200, 120))
    assert town.matrix([town.at(0, 0)], [town.at(*yard)]).length_m[0] == pytest.approx(200)
    reached = town.reach(town.at(*yard), 30)
    assert reached.length_m == pytest.approx(9600, abs=1)
    assert reached.notes == ("The road nearest the start is cut off, so one 120 m away was used.",)


def test_a_larger_island_keeps_its_point_and_reach_says_that_it_is_cut_off():
    town = exact_town([*GRID, [(0, -120), (1500, -120)]])
    reached = town.reach(town.at(200, -120), 30)
    assert reached.length_m == pytest.approx(3000, abs=1)
    assert "The start is cut off" in reached.notes[0]
