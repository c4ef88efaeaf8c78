"""Where many trips did what the map forbids, or does not have."""

from typing import NamedTuple

import numpy as np

from roadpace.arrays import Floats, Ints, Objects, row_of_each
from roadpace.model.fitted_model import FittedModel

# So many trips, and this share of those that came the same way, are no slip of a driver or of the matcher.
# Judgements.
_LEAST_TRIPS, _LEAST_SHARE = 5, 0.05
_LEAST_DRIVEN_M = 150.0  # of a longer closed road: more than GPS errs at its mouth. A judgement

CLOSED_ROAD, BANNED_TURN, NO_WAY_ON = "closed road", "banned turn or barrier", "missing road or wrong one-way"


class MapErrors(NamedTuple):
    """A row for each likely error."""

    kind: Objects
    edge: Ints
    to_edge: Ints  # of a turn, and else -1
    trips: Floats


def likely_map_errors(fit: FittedModel) -> MapErrors:
    """Return the likely errors, those with the most trips first."""
    network, (key, totals) = fit.network, fit.statistics.turns.by_turn()
    count, turns = network.edge_count, network.turns
    (edge, to_edge), edges = np.divmod(key, count), np.arange(count)
    first, piece_trips = network.piece_start[:-1], fit.pieces.trips
    driven = np.maximum.reduceat(piece_trips, first)
    driven_m = np.add.reduceat(network.piece_metres * (piece_trips >= _LEAST_TRIPS), first)
    is_driven = driven_m >= np.minimum(0.99 * network.edge_length_m, _LEAST_DRIVEN_M)
    breaks = np.bincount(edge, totals.breaks, count)
    least = np.maximum(_LEAST_TRIPS, _LEAST_SHARE * (breaks + np.bincount(edge, totals.passes, count)))
    is_banned = np.isin(key, (row_of_each(turns.start) * count + turns.to_edge)[turns.banned])
    found = {
        CLOSED_ROAD: (edges, np.full(count, -1), driven, ~network.edge_usable & is_driven),
        BANNED_TURN: (edge, to_edge, totals.passes, is_banned & (totals.passes >= least[edge])),
        NO_WAY_ON: (edges, np.full(count, -1), breaks, breaks >= least),
    }
    parts = [
        (np.full(rows.sum(), kind, dtype=object), *(values[rows] for values in columns))
        for kind, (*columns, rows) in found.items()
    ]
    kinds, edge, to_edge, trips = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(-trips, kind="stable")
    return MapErrors(kinds[order], edge[order], to_edge[order], trips[order])
