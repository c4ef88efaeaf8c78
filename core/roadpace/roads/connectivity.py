"""Which things hang together, given the links between them."""

from typing import Literal

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from roadpace.arrays import Bools, Floats, Ints


def groups_of_linked(
    tail: Ints, head: Ints, count: int, connection: Literal["weak", "strong"] = "weak"
) -> Ints:
    """Return a group number for each of `count` things. In a strong group, links lead from each to all."""
    links = csr_array((np.ones(len(tail), dtype=np.bool_), (tail, head)), shape=(count, count))
    return connected_components(links, connection=connection)[1].astype(np.int64)


def in_largest_part(part: Ints, whole: Ints, weight: Floats) -> Bools:
    """Return whether each thing's part is the heaviest of those that make up its whole."""
    order = np.lexsort((part, -np.bincount(part, weight)[part], whole))
    return part == part[order[np.unique(whole[order], return_index=True)[1]]][whole]


def without_loose_ends(way: Ints, node: Ints, anchored: Bools, way_count: int) -> Bools:
    """Return which ways are left when the branches that lead to no anchored node go, from their tips inward.

    `way` and `node` list the points of the ways in question.
    """
    while True:
        is_shared = anchored[node] | (np.bincount(node, minlength=len(anchored))[node] > 1)
        kept = np.bincount(way[is_shared], minlength=way_count) > 1
        if kept[way].all():
            return kept
        way, node = way[kept[way]], node[kept[way]]
