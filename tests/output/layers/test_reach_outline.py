from dataclasses import replace

import numpy as np
import pytest
import shapely

from simulation.fitted_towns import Town, exact_town, rush_hour_town
from simulation.toy_networks import grid_lines


def area_of(town, start, minutes):
    area = town.reach(town.at(*start), minutes).area
    assert area.is_valid
    return shapely.transform(area, town.network.projection.to_metres, interleaved=False)


@pytest.mark.parametrize("river_m", [30, 150])
def test_the_far_bank_is_left_out_and_the_homes_on_this_one_are_in(river_m):
    far_bank = [(20_000, river_m), (0, river_m)]
    town = exact_town([[(0, 0), (20_000, 0)], [(20_000, 0), (20_000, river_m)], far_bank], piece_length_m=500)
    area = area_of(town, (100, 0), 25)
    assert area.contains(shapely.box(0, -50, 10_000, min(50, 0.4 * river_m)))
    assert shapely.clip_by_rect(area, 0, 0, 10_000, 999).bounds[3] == pytest.approx(
        min(60, river_m / 2), abs=5
    )
    assert not area.intersects(shapely.LineString(far_bank))


@pytest.mark.parametrize("side_m", [100, 450])
def test_a_ring_is_filled_unless_it_holds_a_street_that_was_not_reached(side_m):
    ring, middle = grid_lines(2, side_m), side_m / 2
    assert area_of(exact_town(ring), (0, 0), 10).contains(shapely.box(0, 0, side_m, side_m))
    street = [(middle - 20, middle), (middle + 20, middle)]
    area = area_of(exact_town([*ring, street]), (0, 0), 10)
    assert area.distance(shapely.LineString(street)) > 10
    assert area.contains(shapely.MultiLineString(ring).buffer(10))


def test_a_motorway_serves_no_land_and_one_not_reached_takes_only_its_own_width():
    lines = [[(0, 0), (1000, 0)], [(1000, 0), (3000, 0)], [(0, 20), (900, 20)], [(0, -20), (900, -20)]]
    classes = ["residential", "motorway", "motorway", "residential"]
    town = exact_town(lines, road_class=classes, tunnel=[False, False, False, True])
    area = area_of(town, (0, 0), 30)
    inside = {(500, 14): True, (500, 20): False, (500, -20): True, (2000, 0): True, (2000, 30): False}
    assert {point: area.contains(shapely.Point(point)) for point in inside} == inside


def test_a_private_road_that_was_not_reached_is_left_out():
    estate = [(3000, 0), (3000, 40), (0, 40)]
    fit = exact_town([[(0, 0), (3000, 0)], estate], is_open=[True, False])._fit
    town = Town(replace(fit, network=replace(fit.network, edge_ends_only=~fit.network.edge_open)))
    area = area_of(town, (100, 0), 2)
    assert area.contains(shapely.Point(300, 15))
    assert not area.intersects(shapely.LineString(estate))


def test_the_outline_parts_the_roads_reached_from_all_others():
    town = rush_hour_town()
    reached = town.reach(town.at(1000, 930), 3)
    roads = shapely.union_all(reached.to_frame().geometry)
    others = shapely.difference(shapely.union_all(town.network.edges.geometry), roads.buffer(1e-4))
    assert shapely.difference(roads, reached.area).length < 1e-3 * roads.length
    assert not reached.area.intersects(others)
    assert np.isclose(reached.area_km2, area_of(town, (1000, 930), 3).area / 1e6)
