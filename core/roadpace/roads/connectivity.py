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
