"""What can be reached from a point, as styled layers."""

import numpy as np
import shapely

from roadpace.arrays import Columns, Floats
from roadpace.output.layer import Layer
from roadpace.output.layers.route_layers import edge_labels
from roadpace.output.styles.builder import Rule, Style, column, graduated, round_breaks
from roadpace.output.styles.colours import FEW_TO_MANY, NEAR_TO_FAR
from roadpace.output.styles.symbols import Fill, Line
from roadpace.roads.geometry import path_lines
from roadpace.roads.network import Network
from roadpace.routing.reach import Reached

REACH_LAYERS = ("reach", "reach_area")
_PROMISE = "Within {:g} min with probability {:g}"


def reached_roads_layer(network: Network, reached: Reached, minutes: float, probability: float) -> Layer:
    """Return the roads within reach."""
    stretches = reached.stretches
    lines = path_lines(network, stretches)
    columns = edge_labels(network, stretches.edges)
    columns |= {"length_m": stretches.length_m, "mean_s": reached.mean_s, "quantile_s": reached.quantile_s}
    promise = _PROMISE.format(minutes, probability)
    rules = graduated("quantile_s / 60", round_breaks(minutes), NEAR_TO_FAR, Line(width_mm=0.4), unit="min")
    tip = {"Road": column("name"), "Minutes to allow": "round(quantile_s / 60, 1)"}
    return Layer("reach", columns, lines, [Style("reach", rules, tip, order_by="-quantile_s")], promise)


def reached_area_layer(network: Network, reached: Reached, minutes: float, probability: float) -> Layer:
    """Return the area that the roads within reach serve."""
    area, area_m2 = _area_served(network, reached)
    facts = {
        "minutes": minutes,
        "probability": probability,
        "area_km2": area_m2 / 1e6,
        "off_road_m": reached.origin.off_road_m,
    }
    columns: Columns = {name: np.array([float(value)]) for name, value in facts.items()}
    promise = _PROMISE.format(minutes, probability)
    style = Style("area", [Rule(promise, Fill(FEW_TO_MANY[2], FEW_TO_MANY[3], opacity=0.2))])
    return Layer("reach_area", columns, np.array([area], dtype=object), [style], promise)


def _area_served(network: Network, reached: Reached) -> tuple[shapely.MultiPolygon, float]:
    """Return the outline in WGS 84, and its size in square metres."""
    from roadpace.output.layers.reach_outline import outline  # `route` should not wait for its libraries

    area, projection = outline(network, reached.stretches, reached.is_sought), network.projection
    if area.is_empty:
        return area, 0.0

    def to_degrees(x: Floats, y: Floats) -> tuple[Floats, Floats]:
        lon, lat = projection.to_degrees(x, y)
        return lon + 360.0 * np.rint((lon[0] - lon) / 360.0), lat  # unbroken across the 180th meridian

    in_degrees = shapely.transform(area, to_degrees, interleaved=False)
    if not in_degrees.is_valid:  # rings that touched in metres can cross by a hair
        in_degrees = shapely.make_valid(in_degrees, method="structure", keep_collapsed=False)
    return shapely.multipolygons(shapely.get_parts(in_degrees)), float(area.area)
