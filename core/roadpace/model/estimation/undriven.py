"""What is known of a road before anyone drives it, so that it does not beat measured ones by assumption."""

from functools import partial

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from roadpace.arrays import Bools, Floats, Ints, row_of_each
from roadpace.model.posterior.pace import Pace
from roadpace.roads.connectivity import groups_of_linked
from roadpace.roads.modes.classes import ROAD_CLASSES
from roadpace.roads.network import Network

_SIDEWAYS_MPS2 = 2.5  # the acceleration that drivers put up with in a bend: a quarter of gravity. A judgement
_RAMP_MARGIN = 1.05  # a ramp is this much slower than its main road, so that it never wins a tie. A judgement
_WAY_ROUND_M = 2000.0  # the longest frontage road from an exit to the next entry. A judgement
_MAIN_CLASS = np.array([ROAD_CLASSES.index(name.removesuffix("_link")) for name in ROAD_CLASSES])


def unhindered_times(network: Network) -> Floats:
    """Return each piece's time at the speed limit, or at the speed that its bends allow if that is lower."""
    edge = row_of_each(network.point_start)
    heading = np.diff(network.point_x) + 1j * np.diff(network.point_y)
    point = np.flatnonzero(edge[:-2] == edge[2:]) + 1
    edge, start = edge[point], network.piece_start
    place = network.point_offset_m[point] / network.edge_length_m[edge] * np.diff(start)[edge]
    piece = np.minimum(start[edge] + place.astype(np.int64), start[edge + 1] - 1)
    bend = np.bincount(piece, np.abs(np.angle(heading[point] / heading[point - 1])), network.piece_count)
    # On a radius of metres / bend, the speed is the root of that radius times the acceleration.
    return np.maximum(network.piece_limit_s, np.sqrt(network.piece_metres * bend / _SIDEWAYS_MPS2))


def carried_to_ramps(network: Network, pace: Pace, trips: Floats) -> Pace:
    """Return the pace with no undriven ramp quicker than the slowest driven main road that it meets."""
    main, first = _slowest_main_roads(network, pace.mean_s, trips), network.piece_start[:-1]
    main = _with_frontage_roads(network, main, np.maximum.reduceat(trips, first) == 0)
    piece = np.flatnonzero((main[network.piece_edge] >= 0) & (trips == 0))
    main = main[network.piece_edge[piece]]

    def of_main(time_s: Floats) -> Floats:
        """Return what the ramps' pieces would take at their main roads' pace."""
        return (
            np.add.reduceat(time_s, first)[main] / network.edge_length_m[main] * network.piece_metres[piece]
        )

    mean_s, sensitivity, period_factor = (
        pace.mean_s.copy(),
        pace.sensitivity.copy(),
        pace.period_factor.copy(),
    )
    mean_s[piece] = np.maximum(mean_s[piece], _RAMP_MARGIN * of_main(pace.mean_s))
    sensitivity[piece] = (of_main(pace.mean_s * pace.sensitivity) / of_main(pace.mean_s)).astype(np.float16)
    for factor in period_factor:
        least_s = _RAMP_MARGIN * of_main(pace.mean_s * factor)
        factor[piece] = (np.maximum(pace.mean_s[piece] * factor[piece], least_s) / mean_s[piece]).astype(
            np.float16
        )
    return pace._replace(mean_s=mean_s, sensitivity=sensitivity, period_factor=period_factor)


def _slowest_main_roads(network: Network, mean_s: Floats, trips: Floats) -> Ints:
    """Return for each ramp the slowest driven edge of its own class that its interchange touches, else -1."""
    road_class, ends = network.edge_class, (network.edge_from, network.edge_to)
    is_ramp, first = _MAIN_CLASS[road_class] != road_class, network.piece_start[:-1]
    interchange = groups_of_linked(ends[0][is_ramp], ends[1][is_ramp], network.junction_count)
    pace = np.add.reduceat(mean_s, first) / network.edge_length_m
    driven = np.flatnonzero(~is_ramp & (np.minimum.reduceat(trips, first) > 0))
    driven = np.repeat(driven[np.argsort(-pace[driven], kind="stable")], 2)
    junction = np.column_stack(ends)[driven, np.arange(len(driven)) % 2]
    keys, slowest = np.unique(
        interchange[junction] * len(ROAD_CLASSES) + road_class[driven], return_index=True
    )
    wanted = interchange[network.edge_from] * len(ROAD_CLASSES) + _MAIN_CLASS[road_class]
    row = np.searchsorted(keys, wanted)
    return np.where(is_ramp & (np.append(keys, -1)[row] == wanted), np.append(driven[slowest], -1)[row], -1)


def _with_frontage_roads(network: Network, main: Ints, is_undriven: Bools) -> Ints:
    """Give an exit's main road to the undriven one-way streets that lead from it to an entry."""
    start, end, length_m = network.edge_from, network.edge_to, network.edge_length_m
    ramps = np.flatnonzero((main >= 0) & is_undriven)
    street = np.flatnonzero((main < 0) & is_undriven & (network.edge_twin < 0))
    if not len(ramps) or not len(street):
        return main
    roads = csr_array((length_m[street], (start[street], end[street])), shape=(network.junction_count,) * 2)
    search = partial(dijkstra, min_only=True, limit=_WAY_ROUND_M, return_predecessors=True)
    (from_m, _, exit_at), (to_m, _, _) = (
        search(roads, indices=np.unique(end[ramps])),
        search(roads.T, indices=np.unique(start[ramps])),
    )
    street = street[from_m[start[street]] + length_m[street] + to_m[end[street]] <= _WAY_ROUND_M]
    main_at, main = np.full(network.junction_count, -1), main.copy()
    main_at[end[ramps]] = main[ramps]
    main[street] = main_at[exit_at[start[street]]]
    return main
