"""A directed road network as the undirected graph that the paper works on."""

from typing import NamedTuple

import numpy as np

from roadpace.arrays import Floats, Ints, ranges
from roadpace.model.paper.line_graph import PieceGraph, piece_graph
from roadpace.roads.network import Network


class Streets(NamedTuple):
    """Each two-way street is one edge, so its two directions share their pieces."""

    graph: PieceGraph
    street_piece: Ints  # for each directed piece, the piece of `graph` that it runs along

    @classmethod
    def of(cls, network: Network) -> "Streets":
        """Return the streets of a network."""
        start, twin, counts = network.piece_start, network.edge_twin, np.diff(network.piece_start)
        reverse = (twin >= 0) & (twin < np.arange(network.edge_count))
        ends = np.column_stack((network.edge_from, network.edge_to))
        street_piece = np.cumsum(~reverse[network.piece_edge]) - 1
        pieces = ranges(start[:-1][reverse], counts[reverse])
        edge = network.piece_edge[pieces]
        street_piece[pieces] = street_piece[start[twin[edge] + 1] - 1 - (pieces - start[edge])]
        return cls(piece_graph(ends[~reverse], counts[~reverse]), street_piece)

    def pooled(self, values: Floats) -> Floats:
        """Return the directed pieces' values, summed over the two directions."""
        return np.bincount(self.street_piece, values).astype(np.float64)
