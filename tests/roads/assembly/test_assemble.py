"""The builder, against a plain reading of the same ways."""

from itertools import pairwise

import networkx as nx
import numpy as np
import pytest

from roadpace.arrays import starts_from_counts
from roadpace.errors import InputError
from roadpace.roads.assembly.assemble import build_network
from roadpace.roads.assembly.ways import Ways
from roadpace.roads.modes.tags import Carriageway
from roadpace.roads.projection import Projection
from roadpace.state import StateReader
from roadpace.storage.network_state import network_from_state, network_state
from simulation.toy_networks import toy_network

MAIN, SIDE = Carriageway("primary", 50.0), Carriageway("residential")
KINDS = [(MAIN, MAIN), (MAIN, None), (None, MAIN), (SIDE, SIDE), (None, None)]


def build(xy, lines, kinds):
    ways = Ways(
        Projection(0.0, 0.0),
        *np.array(xy, dtype=float).T,
        node_osm_id=np.arange(len(xy)),
        point_start=starts_from_counts([len(line) for line in lines]),
        point_node=np.concatenate(lines),
        point_mark=np.zeros(sum(map(len, lines)), dtype=np.uint8),
        way_id=np.arange(len(lines)),
        way_name=np.full(len(lines), "", dtype=object),
        way_kind=np.array(kinds),
        kinds=KINDS,
    )
    return build_network(ways, 50, "The map")


def node_rows(network):
    return [tuple(row.tolist()) for row in np.split(network.point_osm_id, network.point_start[1:-1])]


def random_map(seed):
    """Return short walks over few nodes, so that loops, rings, overlaps and missing nodes are all common."""
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 1000, (rng.integers(4, 40), 2))
    xy[2:][rng.random(len(xy) - 2) < 0.05] = np.nan
    lines = [[0, 1], *(rng.integers(len(xy), size=rng.integers(1, 7)) for _ in range(rng.integers(1, 9)))]
    return xy, lines, [0, *rng.integers(len(KINDS), size=len(lines) - 1)]


def drivable_steps(xy, lines, kinds):
    steps = {}
    for line, kind in zip(lines, kinds, strict=True):
        for a, b in pairwise(map(int, line)):
            for step, way in zip(((a, b), (b, a)), KINDS[kind], strict=True):
                if way and a != b and np.isfinite(xy[[a, b]]).all() and steps.get(step) != MAIN:
                    steps[step] = way
    return steps


@pytest.mark.parametrize("seed", range(150))
def test_random_ways_give_each_step_once_and_edges_as_long_as_can_be(seed):
    network, steps = build(*random_map(seed)), drivable_steps(*random_map(seed))
    rows = node_rows(network)
    found = [
        (step, kph == 50)
        for row, kph in zip(rows, network.edge_limit_kph, strict=True)
        for step in pairwise(row)
    ]
    assert sorted(found) == sorted((step, way == MAIN) for step, way in steps.items())

    graph = nx.Graph(list(steps))

    def is_plain(node):
        if graph.degree[node] != 2:
            return False
        a, b = graph[node]
        return steps.get((a, node)) == steps.get((node, b)) and steps.get((b, node)) == steps.get((node, a))

    for row, twin in zip(rows, network.edge_twin, strict=True):
        assert row[0] != row[-1]
        assert all(map(is_plain, row[1:-1]))
        assert rows[twin] == row[::-1] if twin >= 0 else row[::-1] not in rows
        if is_plain(row[0]):  # only the cut in a loop may end an edge here
            assert (
                len({frozenset(other) for other in rows if {other[0], other[-1]} == {row[0], row[-1]}}) == 2
            )
    assert network_from_state(StateReader(network_state(network))).piece_count == network.piece_count


def test_a_long_chain_of_shuffled_two_point_ways_becomes_one_edge():
    order = np.random.default_rng(0).permutation(5000)
    lines = [[n, n + 1] if n % 2 else [n + 1, n] for n in order]
    network = build([(3 * n, 0) for n in range(5001)], lines, [1 if n % 2 else 2 for n in order])
    assert node_rows(network) == [tuple(range(5001))]


def test_a_ring_is_cut_into_halves():
    network = build([(0, 0), (100, 0), (100, 100), (0, 100)], [[0, 1, 2, 3, 0]], [1])
    assert node_rows(network) == [(0, 1, 2), (2, 3, 0)]


def test_nodes_at_one_place_on_a_way_are_merged_but_a_bridge_is_not():
    xy = [(0, 0), (100, 0), (100, 0), (200, 0), (100, 50), (200, -50), (200, 0), (200, 50)]
    network = build(xy, [[0, 1, 2, 3], [2, 4], [5, 6, 7]], [1, 1, 1])
    assert node_rows(network) == [(0, 1), (2, 3), (2, 4), (5, 6, 7)]
    assert network.edge_to[0] == network.edge_from[1] == network.edge_from[2]


def test_pieces_are_equal_within_an_edge_and_near_the_length_asked_for():
    network = toy_network([[(0, 0), (4, 0)], [(4, 0), (184, 0)]], oneway=True)
    assert network.piece_metres == pytest.approx([4, 45, 45, 45, 45])
    assert network.with_piece_length(100).piece_metres == pytest.approx([4, 90, 90])


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([[(0, 0), (0, 0.001)]], "no road"),
        ([[(0, 0), (4e6, 0)]], "too far"),
        ([[(0, 0), (100, n)] for n in range(101)], "meet at one point"),
    ],
)
def test_what_is_no_road_map_is_refused(lines, message):
    with pytest.raises(InputError, match=message):
        toy_network(lines)


@pytest.mark.parametrize("seed", range(60))
def test_merged_nodes_never_give_a_step_that_no_way_has(seed):
    rng = np.random.default_rng(seed)
    place = np.r_[0, 1, rng.integers(8, size=18)]  # twenty nodes in eight places
    xy = rng.uniform(0, 1000, (8, 2))[place]
    lines = [[0, 1], *(rng.integers(20, size=rng.integers(2, 7)) for _ in range(4))]
    kinds = [0, *rng.integers(len(KINDS), size=4)]
    drawn = {(a, b) for a, b in drivable_steps(xy, lines, kinds) if place[a] != place[b]}
    built = {step for row in node_rows(build(xy, lines, kinds)) for step in pairwise(row)}
    assert built <= drawn
    assert {(place[a], place[b]) for a, b in built} == {(place[a], place[b]) for a, b in drawn}
