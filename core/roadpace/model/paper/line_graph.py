"""The line graph of the pieces, in which two pieces are neighbours when they share an end."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from roadpace.arrays import Ints, starts_from_counts
from roadpace.model.gaussian.matrices import laplacian


class PieceGraph(NamedTuple):
    """The pieces of an undirected graph, numbered edge by edge."""

    piece_start: Ints  # row e is the pieces of edge e
    laplacian: sparse.csc_array
    component: Ints  # pieces have the same number if a chain of neighbours joins them


def piece_graph(edges: Ints, pieces_per_edge: Ints) -> PieceGraph:
    """Cut each edge, a pair of vertex numbers, into pieces from its first vertex to its second.

    Pieces that share both ends, as in a ring of two, are neighbours once. No piece is its own neighbour.
    """
    from scipy.sparse.csgraph import connected_components  # slow to import, and only this method needs it

    start = starts_from_counts(pieces_per_edge)
    size = int(start[-1])
    vertex = np.unique(edges, return_inverse=True)[1].reshape(edges.shape)
    tail = np.arange(size) + vertex.max() + 1
    head = tail + 1
    tail[start[:-1]], head[start[1:] - 1] = vertex.T
    ends = sparse.csr_array((np.ones(2 * size), (np.tile(np.arange(size), 2), np.concatenate((tail, head)))))
    pairs = sparse.triu(ends @ ends.T, k=1)
    component = connected_components(pairs, directed=False)[1]
    return PieceGraph(start, laplacian(size, pairs.row, pairs.col), component)
