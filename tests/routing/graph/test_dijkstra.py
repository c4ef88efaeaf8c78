import numpy as np
import pytest
from scipy.sparse import csgraph, csr_array

from roadpace.routing.graph.dijkstra import Arcs, Search, Seeds, Slack


def random_graph(seed, nodes=80, arcs=240):
    rng = np.random.default_rng(seed)
    tail, head = np.divmod(rng.choice(nodes * nodes, arcs, replace=False), nodes)
    cost = rng.exponential(10, arcs)
    graph, order = Arcs.of(nodes, tail, head)
    return graph, cost[order], csgraph.dijkstra(csr_array((cost, (tail, head)), shape=(nodes, nodes)))


@pytest.mark.parametrize("seed", range(5))
def test_a_reused_search_agrees_with_scipy(seed):
    graph, cost, truth = random_graph(seed)
    search = Search(graph)
    for source in range(20):
        most = np.inf if source % 2 else 25.0
        search.run(cost, Seeds.at(source), most=most)
        assert np.allclose(search.cost, np.where(truth[source] <= most, truth[source], np.inf))
        assert np.allclose(search.totals(cost)[search.order], search.cost[search.order])
        assert cost[search.path_to(search.order[-1])].sum() == pytest.approx(search.cost[search.order[-1]])


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("stretch", [1.0, 1.3, 2.5])
def test_meeting_finds_exactly_the_nodes_on_near_paths(seed, stretch):
    graph, cost, truth = random_graph(seed)
    reverse, mirrored = graph.reversed()
    forward, backward = Search(graph), Search(reverse)
    for source, target in np.random.default_rng(seed).integers(80, size=(40, 2)):
        least, nodes = forward.meet(
            cost, Seeds.at(source), backward, cost[mirrored], Seeds.at(target), Slack(stretch)
        )
        through = truth[source] + truth[:, target]
        assert least == pytest.approx(truth[source, target])
        assert set(nodes) == set(np.flatnonzero(np.isfinite(through) & (through <= stretch * least + 1e-9)))


def test_a_search_left_half_done_does_not_spoil_the_next(monkeypatch):
    graph, cost, truth = random_graph(0)
    search = Search(graph)

    def interrupt(count):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(search, "_finish", interrupt)
        with pytest.raises(KeyboardInterrupt):
            search.run(cost, Seeds.at(1))
    assert np.allclose(search.run(cost, Seeds.at(2)).cost, truth[2])


@pytest.mark.parametrize("seed", range(20))
def test_a_mended_tree_is_the_tree_of_a_new_search(seed):
    rng = np.random.default_rng(seed)
    arcs, _ = Arcs.of(200, *rng.integers(200, size=(2, 700)))
    cost, nodes = rng.integers(0, 9, 700) / 10, rng.integers(200, size=3)  # with ties, zeros and rounding
    search = Search(arcs).run(cost, Seeds(nodes, rng.random(3)), most=rng.choice([1.0, np.inf]))
    for change in (1e-16, 0.1, 1.0, 0.0):
        cost, seeds = cost * rng.lognormal(0, change, 700), Seeds(nodes, rng.random(3))
        most = rng.choice([1.0, 2.0, np.inf])
        fresh = Search(arcs).run(cost, seeds, most=most)
        search.rerun(cost, seeds, most=most)
        np.testing.assert_allclose(search.cost, fresh.cost, rtol=1e-12)
        assert sorted(search.order) == sorted(fresh.order)
        from_seed = seeds.cost[search.arcs_to(search.order)[2]] + search.totals(cost)[search.order]
        np.testing.assert_allclose(from_seed, search.cost[search.order], rtol=1e-12)
