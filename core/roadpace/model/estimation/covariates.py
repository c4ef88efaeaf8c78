"""What the map says of each piece, and who its neighbours are."""

from typing import NamedTuple

import numpy as np

from roadpace.arrays import Bools, Floats, Ints, row_of_each
from roadpace.roads.modes.classes import CLASS_SPEED_KPH
from roadpace.roads.network import Network
from roadpace.roads.network_arrays import STRAIGHT_DEG, U_TURN_DEG

# All are judgements, shaped by cars in towns.
_LIMIT_BINS_KPH = (25, 35, 45, 55, 75, 95)  # between the usual speed limits
_JUNCTION_BINS_M = (15, 45, 100)  # at the line, in a short queue, in a long one, or clear of the junction
_SIGNAL_BINS_M = (30, 60, 110, 200)  # likewise before a signal, whose queues are longer
_SIGNAL_EDGES = 3  # how many edges ahead a signal is looked for


class Links(NamedTuple):
    """Pairs of pieces such that a vehicle can drive from the first into the second."""

    first: Ints
    second: Ints
    distance_m: Floats  # between their middles
    at_junction: Bools


def piece_links(network: Network) -> Links:
    """Return the links along edges, and through junctions straight on or where there is no choice.

    Linking the other turns too predicts no better, and makes every factorisation several times dearer.
    """
    turns, start, from_edge = network.turns, network.piece_start, row_of_each(network.turns.start)
    allowed = ~turns.banned & (np.abs(turns.angle_deg) < U_TURN_DEG)
    ways_on = np.bincount(from_edge[allowed], minlength=network.edge_count)
    linked = allowed & ((np.abs(turns.angle_deg) <= STRAIGHT_DEG) | (ways_on[from_edge] == 1))
    linked &= network.edge_ferry[from_edge] == network.edge_ferry[turns.to_edge]
    inner = np.flatnonzero(np.diff(network.piece_edge) == 0)
    first = np.concatenate((inner, start[from_edge[linked] + 1] - 1))
    second = np.concatenate((inner + 1, start[turns.to_edge[linked]]))
    distance_m = (network.piece_metres[first] + network.piece_metres[second]) / 2
    return Links(first, second, distance_m, np.arange(len(first)) >= len(inner))


def piece_middles(network: Network) -> tuple[Floats, Floats]:
    """Return x and y of the middle of each piece."""
    edge_offset_m = np.cumsum(network.edge_length_m + 1.0) - network.edge_length_m
    point_m = edge_offset_m[row_of_each(network.point_start)] + network.point_offset_m
    middle_m = edge_offset_m[network.piece_edge] + _metres_from_start(network)
    return np.interp(middle_m, point_m, network.point_x), np.interp(middle_m, point_m, network.point_y)


def piece_covariates(network: Network) -> list[Ints]:
    """Return the categorical covariates of the prior, the class first, as a level for every piece."""
    edge = network.piece_edge
    limit = np.digitize(network.edge_speed_kph, _LIMIT_BINS_KPH) * 2 + np.isnan(network.edge_limit_kph)
    form = np.minimum(network.edge_lanes, 3) * 2 + (network.edge_twin < 0)
    form = np.where(network.edge_roundabout, 8, np.where(network.edge_tunnel, 9, form))
    from_start_m = _metres_from_start(network)
    ahead, behind = _junction_kinds(network)
    near_end = np.digitize(network.edge_length_m[edge] - from_start_m, _JUNCTION_BINS_M)
    near_start = np.digitize(from_start_m, _JUNCTION_BINS_M)
    return [
        network.edge_class[edge],
        limit[edge],
        form[edge],
        ahead[edge] * 4 + near_end,
        behind[edge] * 4 + near_start,
        np.digitize(_metres_to_signal(network, from_start_m), _SIGNAL_BINS_M),
    ]


def _metres_from_start(network: Network) -> Floats:
    place = np.arange(network.piece_count) - network.piece_start[network.piece_edge]
    return (place + 0.5) * network.piece_metres


def _junction_kinds(network: Network) -> tuple[Ints, Ints]:
    """Return what each edge meets at its end and at its start.

    That is no other traffic (0), lesser roads (1), its equals (2), a greater road (3) or a roundabout (4).
    """
    rank = np.where(network.edge_roundabout, 1000.0, CLASS_SPEED_KPH[network.edge_class])
    greatest = np.zeros(network.junction_count)
    np.maximum.at(greatest, network.edge_to, rank)
    arms, top_arms = np.zeros(network.junction_count), np.zeros(network.junction_count)
    arm = np.where(network.edge_twin < 0, 1.0, 0.5)
    for junction in (network.edge_from, network.edge_to):
        arms += np.bincount(junction, arm, len(arms))
        top_arms += np.bincount(junction, arm * (rank >= greatest[junction]), len(arms))

    def kind(at: Ints) -> Ints:
        yields = rank < greatest[at]
        return np.select(
            [arms[at] <= 2, yields & (greatest[at] == 1000), yields, top_arms[at] > 2], [0, 4, 3, 2], 1
        )

    return kind(network.edge_to), kind(network.edge_from)


def _metres_to_signal(network: Network, from_start_m: Floats) -> Floats:
    """Return the distance from each piece's middle to the next signal, on its edge or straight on from it."""
    signal = np.flatnonzero(network.point_signal & (network.point_offset_m > 0))
    signal_edge = row_of_each(network.point_start)[signal]
    from_edge_start_m = np.full(network.edge_count, np.inf)
    np.minimum.at(from_edge_start_m, signal_edge, network.point_offset_m[signal])
    straight = np.abs(network.turns.angle_deg) <= STRAIGHT_DEG
    before, after = row_of_each(network.turns.start)[straight], network.turns.to_edge[straight]
    beyond_m = np.full(network.edge_count, np.inf)
    for _ in range(_SIGNAL_EDGES):
        np.minimum.at(beyond_m, before, from_edge_start_m[after])
        from_edge_start_m = np.minimum(from_edge_start_m, network.edge_length_m + beyond_m)

    edge, stride_m = network.piece_edge, 2 * network.edge_length_m.max() + 1000
    signal_m = np.append(signal_edge * stride_m + network.point_offset_m[signal], np.inf)
    middle_m = edge * stride_m + from_start_m
    on_edge_m = signal_m[np.searchsorted(signal_m, middle_m - network.piece_metres / 2)] - middle_m
    return np.minimum(on_edge_m, network.edge_length_m[edge] - from_start_m + beyond_m[edge])
