"""A short road with a long way round it, as OpenStreetMap would have them, and routes on such maps."""

import numpy as np

from simulation.fitted_averages import fit_averages
from simulation.fitted_towns import Town
from tests.roads.osm_maps import OsmMap

WEST, EAST, MIDDLE = (-100, 0), (1100, 0), (500, 0)
SHORT_M, LONG_M = 1200, 1800


class MapTown(Town):
    """A map that is driven at 36 km/h throughout, with places in the map's own metres."""

    def __init__(self, osm, network):
        metres = network.piece_metres
        super().__init__(fit_averages(network, metres / 10, np.full(len(metres), 100), metres / 10, 1e-9))
        self._osm = osm

    def at(self, x, y):
        return tuple(map(float, self._osm.projection.to_degrees(x, y)))

    def length_m(self, origin, destination, **options):
        """Return a route's length in whole metres, after checking that a matrix agrees."""
        length_m = self.between(origin, destination, alternatives=0, **options).best.length_m
        if "via" not in options:
            cell = self.matrix([self.at(*origin)], [self.at(*destination)], **options)
            assert abs(cell["length_m"].item() - length_m) < 0.01
        return round(length_m)


def short_and_long(tags=None):
    """Return the map. Its ways are 1001 from the west, 1002 the short road, 1003 the long, 1004 eastward."""
    osm = OsmMap()
    osm.way([(-200, 0), (0, 0)])
    osm.way([(0, 0), MIDDLE, (1000, 0)], tags)
    osm.way([(0, 0), (0, 300), (1000, 300), (1000, 0)])
    osm.way([(1000, 0), (1200, 0)])
    return osm


def town_of(osm, folder):
    return MapTown(osm, osm.read(folder))
