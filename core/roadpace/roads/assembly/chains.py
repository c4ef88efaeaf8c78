"""Half-edges linked into chains that run from junction to junction."""

import numpy as np

from roadpace.arrays import Bools, Floats, Ints, starts_from_counts
from roadpace.roads.assembly.half_edges import HalfEdges
from roadpace.roads.connectivity import groups_of_linked


def link_into_chains(
    half_edges: HalfEdges, attribute_key: Ints, junction: Bools, x: Floats, y: Floats
) -> tuple[Ints, Ints]:
    """Return the chains as ragged rows of half-edges. Rows 2c and 2c + 1 are each other's reverse.

    A chain runs on through a node where just two steps meet, unless the node is marked as a `junction` or the
    `attribute_key` changes there. No chain ends where it began: rings and loops are cut in two.
    """
    arriving, leaving = _passages(half_edges, attribute_key, junction)
    chain = groups_of_linked(arriving // 2, leaving // 2, len(half_edges.tail) // 2)
    uncut = ~np.isin(
        half_edges.head[arriving], _cuts_in_loops(half_edges, chain, half_edges.head[arriving], x, y)
    )
    arriving, leaving = arriving[uncut], leaving[uncut]

    before = np.arange(len(half_edges.tail))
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


def _passages(half_edges: HalfEdges, attribute_key: Ints, junction: Bools) -> tuple[Ints, Ints]:
    """Return, for each node that a chain runs through, a half-edge into it and the half-edge that follows."""
    through = (np.bincount(half_edges.tail, minlength=len(junction)) == 2) & ~junction
    outward = np.flatnonzero(through[half_edges.tail])
    one, other = outward[np.argsort(half_edges.tail[outward], kind="stable")].reshape(-1, 2).T
    alike = (attribute_key[one ^ 1] == attribute_key[other]) & (
        attribute_key[other ^ 1] == attribute_key[one]
    )
    return one[alike] ^ 1, other[alike]


def _cuts_in_loops(half_edges: HalfEdges, chain: Ints, inner_nodes: Ints, x: Floats, y: Floats) -> Ints:
    """Return, for each chain that closes on itself, a node on it and the node farthest from that one."""
    chain = np.repeat(chain, 2)
    inner = np.zeros(len(x), dtype=np.bool_)
    inner[inner_nodes] = True
    at_end = ~inner[half_edges.tail]
    low, high = np.full(chain.max() + 1, len(x)), np.full(chain.max() + 1, -1)
    np.minimum.at(low, chain[at_end], half_edges.tail[at_end])
    np.maximum.at(high, chain[at_end], half_edges.tail[at_end])

    closed = np.flatnonzero((low >= high)[chain])  # both ends are one node, or there is no end
    chain, node = chain[closed], half_edges.tail[closed]
    np.minimum.at(low, chain[high[chain] < 0], node[high[chain] < 0])
    anchor = low[chain]
    order = np.lexsort((-np.hypot(x[node] - x[anchor], y[node] - y[anchor]), chain))
    farthest = order[np.unique(chain[order], return_index=True)[1]]
    return np.concatenate((anchor[farthest], node[farthest]))


def _first_and_rank(before: Ints) -> tuple[Ints, Ints]:
    """Return each half-edge's first half-edge and its place in the chain, by jumping ever farther back."""
    first = before.copy()
    rank = (before != np.arange(len(before))).astype(np.int64)
    going = np.flatnonzero(first[first] != first)
    while len(going):
        reached = first[going]
        rank[going] += rank[reached]
        first[going] = first[reached]
        going = going[first[first[going]] != first[going]]
    return first, rank
