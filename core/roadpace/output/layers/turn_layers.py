"""What a model found at junctions: the slow turns, and the likely errors of the map."""

import numpy as np

from roadpace.arrays import Ints, Objects, starts_from_counts
from roadpace.model.fitted_model import FittedModel
from roadpace.model.map_errors import BANNED_TURN, CLOSED_ROAD, NO_WAY_ON, likely_map_errors
from roadpace.output.layer import Layer
from roadpace.output.styles.builder import Style, categorised, column, graduated
from roadpace.output.styles.colours import DISTINCT, GOOD_TO_BAD
from roadpace.output.styles.symbols import Line
from roadpace.roads.geometry import path_lines
from roadpace.roads.network import Network
from roadpace.roads.network_arrays import STRAIGHT_DEG, U_TURN_DEG, turn_angle_deg
from roadpace.roads.paths import Paths

# Choices of appearance.
_ARM_M = 30.0  # a turn is drawn this far on each side of its junction
_DELAY_BREAKS_S = (2, 10, 20, 40, 60)
_ROUTING = {
    CLOSED_ROAD: "keeps off it, as the map says",
    BANNED_TURN: "does not turn here, as the map says",
    NO_WAY_ON: "uses only the roads and directions of the map",
}


def turn_delay_layer(fit: FittedModel, side: int) -> Layer:
    """Return a line through the junction for each turn out of the edges whose turns differ."""
    network, delays = fit.network, fit.turn_delays
    from_edge, to_edge = np.divmod(delays.key, network.edge_count)
    names, angle_deg = np.array(network.names, dtype=object), turn_angle_deg(network, from_edge, to_edge)
    is_turn = [np.abs(angle_deg) >= U_TURN_DEG, angle_deg > STRAIGHT_DEG, angle_deg < -STRAIGHT_DEG]
    columns = {
        "from_edge_id": from_edge,
        "to_edge_id": to_edge,
        "from_name": names[network.edge_name[from_edge]],
        "to_name": names[network.edge_name[to_edge]],
        "movement": np.select(is_turn, ["u-turn", "left", "right"], "straight").astype(object),
        "trips": np.ceil(delays.trips - 1e-3).astype(np.int64),
        "delay_s": delays.delay_s,
        "se_s": delays.se_s,
    }
    line = Line(width_mm=1.0, offset_mm=0.9 * side, casing="#ffffff")
    rules = graduated("delay_s", _DELAY_BREAKS_S, GOOD_TO_BAD, line, unit="s")
    tip = {
        "From": "from_name",
        "Movement": "movement",
        "Into": "to_name",
        "Delay (s)": "round(delay_s)",
        "Trips": "trips",
    }
    style = Style("turn delay", rules, tip, order_by="delay_s", heading="Delay over the quickest turn")
    description = "The turns out of each road whose turns clearly differ in time"
    return Layer("turn_delays", columns, _lines(network, from_edge, to_edge), [style], description)


def map_error_layer(fit: FittedModel) -> Layer:
    """Return the roads and turns where many trips did what the map does not allow."""
    network, errors = fit.network, likely_map_errors(fit)
    columns = {
        "kind": errors.kind,
        "edge_id": errors.edge,
        "to_edge_id": errors.to_edge,
        "way_id": network.edge_way_id[errors.edge],
        "name": np.array(network.names, dtype=object)[network.edge_name[errors.edge]],
        "trips": np.ceil(errors.trips - 1e-3).astype(np.int64),
        "routing": np.array([_ROUTING[kind] for kind in errors.kind], dtype=object),
    }
    symbols = {
        kind: Line(colour, 1.4, casing="#ffffff")
        for kind, colour in zip(_ROUTING, DISTINCT[1:], strict=False)
    }
    tip = {"Road": column("name"), "Likely error": "kind", "Trips": "trips", "Routing": "routing"}
    style = Style("map errors", categorised("kind", symbols), tip, order_by="trips")
    description = "Where many trips did what the map forbids or lacks. Routes still obey the map"
    return Layer("map_errors", columns, _lines(network, errors.edge, errors.to_edge), [style], description)


def _lines(network: Network, edge: Ints, to_edge: Ints) -> Objects:
    """Return the two arms of each turn, or the whole edge where there is none to turn into."""
    if not len(edge):
        return np.empty(0, dtype=object)
    edges, is_turn = np.column_stack((edge, to_edge)), to_edge >= 0
    first_m, second_m = network.edge_length_m[edges].T
    enter_m = np.column_stack((np.maximum(first_m - _ARM_M, 0.0) * is_turn, np.zeros(len(edge))))
    leave_m, used = np.column_stack((first_m, np.minimum(second_m, _ARM_M))), edges >= 0
    paths = Paths(starts_from_counts(1 + is_turn), edges[used].astype(np.int32), enter_m[used], leave_m[used])
    return path_lines(network, paths)
