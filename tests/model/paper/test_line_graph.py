import numpy as np
import pytest

from roadpace.model.paper.line_graph import piece_graph
from tests.model.paper.dense import dense_laplacian, random_graph


@pytest.mark.parametrize("seed", range(20))
def test_pieces_that_share_an_end_are_neighbours(seed):
    edges, pieces = random_graph(np.random.default_rng(seed))
    expected = dense_laplacian(edges, pieces)
    graph = piece_graph(np.array(edges), pieces)
    np.testing.assert_array_equal(graph.laplacian.toarray(), expected)
    assert graph.component.max() + 1 == len(expected) - np.linalg.matrix_rank(expected)


@pytest.mark.parametrize(
    ("edges", "pieces", "expected"),
    [
        ([(7, 7)], [1], [[0]]),
        ([(7, 7)], [2], [[1, -1], [-1, 1]]),
        ([(0, 1), (1, 0)], [1, 1], [[1, -1], [-1, 1]]),
        ([(2**62, 5), (2**62 + 1, -3)], [1, 1], [[0, 0], [0, 0]]),
    ],
)
def test_loops_rings_parallels_and_any_vertex_numbers(edges, pieces, expected):
    assert piece_graph(np.array(edges), np.array(pieces)).laplacian.toarray().tolist() == expected
