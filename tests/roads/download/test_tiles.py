import numpy as np
import pytest
import shapely

from roadpace.errors import InputError
from roadpace.roads.download.tiles import box_tiles, place_tiles, trace_tiles


def covered(tiles):
    return shapely.union_all([shapely.Polygon(ring) for tile in tiles for ring in tile.rings], grid_size=1e-7)


def test_tiles_cover_a_box_exactly_and_none_is_too_large():
    tiles = box_tiles((10, 50, 12, 51))
    assert covered(tiles).symmetric_difference(shapely.box(10, 50, 12, 51)).area < 1e-6
    assert max(tile.area_km2 for tile in tiles) <= 2500
    assert sum(tile.area_km2 for tile in tiles) == pytest.approx(15_780, rel=0.01)


def test_a_place_keeps_its_islands_and_enclaves_but_not_the_sea_between():
    mainland = shapely.box(10, 50, 10.1, 50.1).difference(shapely.box(10.02, 50.02, 10.08, 50.08))
    area = covered(place_tiles(mainland.union(shapely.box(10.4, 50, 10.41, 50.01)), "Here"))
    assert shapely.contains_xy(area, [10.05, 10.405, 10.25], [50.05, 50.005, 50.005]).tolist() == [
        True,
        True,
        False,
    ]


@pytest.mark.parametrize("centre", [(-8.6, 41.15), (180.0, -16.8), (18.9, 69.6), (0.0, 51.5)])
def test_every_fix_of_a_city_lies_within_the_tiles(centre):
    lon, lat = np.random.default_rng(1).normal(centre, 0.05, (2000, 2)).T
    lon = (lon + 180) % 360 - 180
    tiles, strays = trace_tiles(lon, lat)
    assert strays == 0
    assert shapely.contains_xy(covered(tiles), lon, lat).all()


def test_a_long_drive_gets_a_corridor_and_not_its_bounding_box():
    along = np.linspace(0, 1, 300)
    tiles, _ = trace_tiles(10 + 4 * along, 50 + 3 * along**2)
    assert covered(tiles).contains(shapely.LineString(np.c_[10 + 4 * along, 50 + 3 * along**2]))
    assert sum(tile.area_km2 for tile in tiles) < 1500


def test_traces_from_two_continents_are_refused():
    with pytest.raises(InputError, match="spread too far"):
        trace_tiles([-8.6] * 50 + [-87.6] * 50, [41.15] * 50 + [41.9] * 50)
