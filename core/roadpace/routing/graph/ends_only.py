"""Roads that may begin or end a route, but are no short cut.

Each state off the main network is doubled. Its own number serves a route that is setting out. Its copy serves
one that has turned off the main network, and from a copy no move leads back. So every search obeys the rule
exactly, and no penalty bends a route's time.
"""

from typing import NamedTuple

import numpy as np

from roadpace.arrays import Bools, Floats, Ints
from roadpace.roads.connectivity import groups_of_linked, in_largest_part
from roadpace.routing.graph.dijkstra import Arcs, Search, Seeds


class Doubled(NamedTuple):
    """Moves among the states and their copies."""

    tail: Ints
    head: Ints
    copied: Ints  # rising: the state that each copy stands for. Copies are numbered after the states


def without_short_cuts(tail: Ints, head: Ints, ends_only: Bools, length_m: Floats) -> Doubled:
    """Return the moves, such that no path passes `ends_only` states between roads that others join."""
    count = len(ends_only)
    if not ends_only.any():
        return Doubled(tail, head, tail[:0])
    public = ~ends_only[tail] & ~ends_only[head]
    part, whole = (
        groups_of_linked(tail[public], head[public], count, "strong"),
        groups_of_linked(tail, head, count),
    )
    on_circuit = np.bincount(part)[part] > 1
    has_circuit = np.bincount(whole, on_circuit)[whole] > 0
    main = ~ends_only & (in_largest_part(part, whole, length_m * on_circuit) | ~has_circuit)
    from_main, to_main = (
        _reached(main, tail[public], head[public]),
        _reached(main, head[public], tail[public]),
    )
    needless = _joins_nothing(tail, head, ends_only, part)

    copied = np.flatnonzero(~main)
    copy = np.full(count, -1)
    copy[copied] = count + np.arange(len(copied))
    turns_off = (to_main[tail] & ~to_main[head]) | (~ends_only[tail] & needless[head])
    returns = (from_main[head] & ~from_main[tail]) | (needless[tail] & ~ends_only[head])
    onward = ~main[tail] & ~main[head] & ~returns
    return Doubled(
        np.concatenate((tail, copy[tail[onward]])),
        np.concatenate((np.where(turns_off, copy[head], head), copy[head[onward]])),
        copied,
    )


def _reached(start: Bools, tail: Ints, head: Ints) -> Bools:
    seeds = Seeds(np.flatnonzero(start), np.zeros(np.count_nonzero(start)))
    return np.isfinite(Search(Arcs.of(len(start), tail, head)[0]).run(np.ones(len(tail)), seeds).cost)


def _joins_nothing(tail: Ints, head: Ints, ends_only: Bools, part: Ints) -> Bools:
    """Mark the clusters of `ends_only` states that touch one part of the public roads, and no other.

    This bars short cuts within a yard or a village that itself lies behind such a road.
    """
    count, inner, rim = len(part), ends_only[tail] & ends_only[head], ends_only[tail] != ends_only[head]
    cluster = groups_of_linked(tail[inner], head[inner], count)
    inside, outside = np.where(ends_only[tail], (tail, head), (head, tail))[:, rim]
    touched = np.unique(cluster[inside] * count + part[outside]) // count
    return ends_only & (np.bincount(touched, minlength=count) == 1)[cluster]
