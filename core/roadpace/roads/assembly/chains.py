"""Steps strung together into chains that run from junction to junction."""

import numpy as np

from roadpace.arrays import Bools, Floats, Ints, starts_from_counts
from roadpace.roads.assembly.half_edges import Darts, groups_of_linked


def string_together(darts: Darts, look: Ints, junction: Bools, x: Floats, y: Floats) -> tuple[Ints, Ints]:
    """Return the chains as ragged rows of darts. Rows 2c and 2c + 1 are each other's reverse.

    A chain runs on through a node where just two steps meet, unless the node is marked as a `junction` or the
    darts' `look` changes there. No chain ends where it began: rings and loops are cut in two.
    """
    arriving, leaving = _passages(darts, look, junction)
    chain = groups_of_linked(arriving // 2, leaving // 2, len(darts.tail) // 2)
    uncut = ~np.isin(darts.head[arriving], _cuts_in_loops(darts, chain, darts.head[arriving], x, y))
    arriving, leaving = arriving[uncut], leaving[uncut]

    before = np.arange(len(darts.tail))
    before[leaving], before[arriving ^ 1] = arriving, leaving ^ 1
    first, rank = _first_and_rank(before)

    # Number the chains by their earliest step, so that edges keep the order and direction of the input.
    earliest = np.arange(len(first))
    np.minimum.at(earliest, first, np.arange(len(first)))
    earliest = earliest[first]
    row = (np.cumsum(earliest == np.arange(len(first))) - 1)[earliest]
    start = starts_from_counts(np.bincount(row))
    in_order = np.empty_like(first)
    in_order[start[row] + rank] = np.arange(len(first))
    return start, in_order


def _passages(darts: Darts, look: Ints, junction: Bools) -> tuple[Ints, Ints]:
    """Return, for each node that a chain runs through, a dart into it and the dart that follows."""
    through = (np.bincount(darts.tail, minlength=len(junction)) == 2) & ~junction
    outward = np.flatnonzero(through[darts.tail])
    one, other = outward[np.argsort(darts.tail[outward], kind="stable")].reshape(-1, 2).T
    alike = (look[one ^ 1] == look[other]) & (look[other ^ 1] == look[one])
    return one[alike] ^ 1, other[alike]


def _cuts_in_loops(darts: Darts, chain: Ints, inner_nodes: Ints, x: Floats, y: Floats) -> Ints:
    """Return, for each chain that closes on itself, a node on it and the node farthest from that one."""
    chain = np.repeat(chain, 2)
    inner = np.zeros(len(x), dtype=np.bool_)
    inner[inner_nodes] = True
    at_end = ~inner[darts.tail]
    low, high = np.full(chain.max() + 1, len(x)), np.full(chain.max() + 1, -1)
    np.minimum.at(low, chain[at_end], darts.tail[at_end])
    np.maximum.at(high, chain[at_end], darts.tail[at_end])

    closed = np.flatnonzero((low >= high)[chain])  # both ends are one node, or there is no end
    chain, node = chain[closed], darts.tail[closed]
    np.minimum.at(low, chain[high[chain] < 0], node[high[chain] < 0])
    anchor = low[chain]
    order = np.lexsort((-np.hypot(x[node] - x[anchor], y[node] - y[anchor]), chain))
    farthest = order[np.unique(chain[order], return_index=True)[1]]
    return np.concatenate((anchor[farthest], node[farthest]))


def _first_and_rank(before: Ints) -> tuple[Ints, Ints]:
    """Return each dart's first dart and its place in the chain, by jumping ever farther back."""
    first = before.copy()
    rank = (before != np.arange(len(before))).astype(np.int64)
    going = np.flatnonzero(first[first] != first)
    while len(going):
        reached = first[going]
        rank[going] += rank[reached]
        first[going] = first[reached]
        going = going[first[first[going]] != first[going]]
    return first, rank
