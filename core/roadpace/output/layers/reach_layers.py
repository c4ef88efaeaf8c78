"""What can be reached from a point, as styled layers."""

import numpy as np
import shapely

from roadpace.arrays import Floats, Objects
from roadpace.output.layer import Layer
from roadpace.output.layers.route_layers import edge_labels
from roadpace.output.styles.builder import Rule, Style, column, graduated, round_breaks
from roadpace.output.styles.colours import FEW_TO_MANY, NEAR_TO_FAR
from roadpace.output.styles.symbols import Fill, Line
from roadpace.roads.geometry import path_lines
from roadpace.roads.network import Network
from roadpace.routing.reach import Reached

REACH_LAYERS = ("reach", "reach_area")
# Choices of appearance: the area is drawn on a grid of about this many cells a side, none finer than this.
_CELLS_ACROSS = 150
_LEAST_CELL_M = 20.0
_LEAST_HOLE_M2 = 250_000.0  # smaller ones are city blocks


def reach_layers(
    network: Network, reached: Reached, minutes: float, probability: float
) -> tuple[Layer, Layer]:
    """Return the roads within reach, and the area that they serve."""
    stretches = reached.stretches
    lines = path_lines(network, stretches)
    columns = edge_labels(network, stretches.edges)
    columns |= {"length_m": stretches.length_m, "mean_s": reached.mean_s, "quantile_s": reached.quantile_s}
    promise = f"Within {minutes:g} min with probability {probability:g}"
    rules = graduated("quantile_s / 60", round_breaks(minutes), NEAR_TO_FAR, Line(width_mm=0.4), unit="min")
    tip = {"Road": column("name"), "Minutes to allow": "round(quantile_s / 60, 1)"}
    roads = Layer("reach", columns, lines, [Style("reach", rules, tip, order_by="-quantile_s")], promise)

    area, area_m2 = _area_served(network, lines)
    facts = {"minutes": minutes, "probability": probability, "area_km2": area_m2 / 1e6}
    facts["off_road_m"] = reached.origin.off_road_m
    style = Style("area", [Rule(promise, Fill(FEW_TO_MANY[2], FEW_TO_MANY[3], opacity=0.2))])
    shapes = np.array([area], dtype=object)
    return roads, Layer(
        "reach_area",
        {name: np.array([float(value)]) for name, value in facts.items()},
        shapes,
        [style],
        promise,
    )


def _area_served(network: Network, lines: Objects) -> tuple[shapely.MultiPolygon, float]:
    """Return the grid cells that the lines touch, rounded off and with city blocks filled in."""
    if not len(lines):
        return shapely.MultiPolygon(), 0.0
    projection = network.projection
    lines = shapely.transform(lines, projection.to_metres, interleaved=False)
    west, south, east, north = shapely.total_bounds(lines)
    cell_m = max(_LEAST_CELL_M, float(np.round(max(east - west, north - south) / _CELLS_ACROSS)))
    cells = np.floor(shapely.get_coordinates(shapely.segmentize(lines, cell_m / 2)) / cell_m)
    corner = np.unique(cells[:, 0] + 1j * cells[:, 1]) * cell_m
    covered = shapely.union_all(
        shapely.box(corner.real, corner.imag, corner.real + cell_m, corner.imag + cell_m)
    )
    rounded = covered.buffer(1.5 * cell_m, quad_segs=4).buffer(-cell_m, quad_segs=4).simplify(cell_m / 4)
    area = shapely.union_all(
        [
            shapely.Polygon(
                part.exterior,
                [ring for ring in part.interiors if shapely.Polygon(ring).area > _LEAST_HOLE_M2],
            )
            for part in shapely.get_parts(rounded)
        ]
    )

    def to_degrees(x: Floats, y: Floats) -> tuple[Floats, Floats]:
        lon, lat = projection.to_degrees(x, y)
        return lon + 360.0 * np.rint((lon[0] - lon) / 360.0), lat  # unbroken across the 180th meridian

    in_degrees = shapely.transform(area, to_degrees, interleaved=False)
    return shapely.multipolygons(shapely.get_parts(in_degrees)), float(area.area)
