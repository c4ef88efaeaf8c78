from dataclasses import replace

import numpy as np
import pytest

from roadpace.errors import InputError, NoRouteError
from roadpace.routing.candidates import shortlist
from roadpace.routing.candidates.enumeration import cheapest_paths, has_needless_loop
from roadpace.routing.candidates.shortlist import CandidateSearch
from roadpace.routing.graph.subgraph import find_subgraph
from roadpace.routing.graph.waypoints import snap
from roadpace.routing.objectives import Objective
from simulation.brute_force import BruteForce, simple_paths
from simulation.fitted_towns import exact_town, random_town

CASES = [
    ("expected", {}),
    ("trip-quantile", {}),
    ("trip-quantile", {"quantile": 0.2}),
    ("trip-quantile", {"quantile": 0.999, "max_detour": 0.05}),
    ("on-time", {"deadline_s": 1.4}),
    ("on-time", {"deadline_s": 0.85}),
    ("posterior-quantile", {"quantile": 0.99}),
    ("estimator-quantile", {"quantile": 0.99}),
    ("steady-sum", {}),
    ("steady-sum", {"max_detour": 0.1}),
    ("steady-sum", {"max_detour": np.inf}),
    ("steady-mean", {}),
    (lambda route: route.mean_s + 3 * route.sd_s, {}),
]


def pairs_of(town, seed, count):
    rng = np.random.default_rng(seed)
    return [rng.choice(town.network.junction_count, 2, replace=False).tolist() for _ in range(count)]


def subgraph_of(town, source, target):
    router = town._router
    waypoints = [snap(router, *town.junction(junction)) for junction in (source, target)]
    return find_subgraph(router, waypoints, router.costs(None), np.inf)


@pytest.mark.parametrize("seed", range(8))
def test_every_objective_agrees_with_brute_force(seed):
    town = random_town(seed, 14, "default" if seed % 2 else "paper")
    for source, target in pairs_of(town, seed, 4):
        truth, points = BruteForce(town._fit, source, target), (town.junction(source), town.junction(target))
        if not truth.routes:
            with pytest.raises(NoRouteError):
                town.route(*points)
            continue
        for objective, options in CASES:
            if "deadline_s" in options:
                options = {"deadline_s": options["deadline_s"] * truth.times.mean_s.min()}
            scores, routes = (
                truth.scores(objective, **options),
                town.route(*points, objective=objective, **options),
            )
            assert routes.best.score == pytest.approx(scores.min(), rel=1e-5), (objective, options)
            for route in routes:
                assert route.score == pytest.approx(
                    scores[truth.routes.index(route.edge_ids.tolist())], rel=1e-5
                )
            assert [route.score for route in routes] == sorted(route.score for route in routes)


@pytest.mark.parametrize("seed", range(6))
def test_enumeration_lists_exactly_the_simple_paths_cheapest_first(seed):
    town = random_town(seed, 12)
    for source, target in pairs_of(town, seed, 3):
        truth = simple_paths(town.network, source, target)
        if truth:
            subgraph = subgraph_of(town, source, target)
            weights = np.random.default_rng(seed).random(len(subgraph.mean_s))
            paths = cheapest_paths(subgraph, weights, 1000, np.inf)
            assert sorted(subgraph.stretches.edge[path[:-1]].tolist() for path in paths) == sorted(truth)
            assert (np.diff([weights[path].sum() for path in paths]) >= -1e-9).all()
            assert not any(has_needless_loop(subgraph, path) for path in paths)


@pytest.mark.parametrize("seed", range(6))
def test_the_hull_alone_is_exact_where_variances_add_up(seed):
    town = random_town(seed, 18)
    rng = np.random.default_rng(seed)
    variance = rng.lognormal(5, 1.5, town.network.edge_count)
    per_piece = (variance / np.diff(town.network.piece_start))[town.network.piece_edge]
    for source, target in pairs_of(town, seed, 6):
        truth = BruteForce(town._fit, source, target)
        if truth.routes:
            subgraph = subgraph_of(town, source, target)
            costs = replace(
                subgraph.costs, pieces=subgraph.costs.pieces._replace(posterior_var=per_piece), _variances={}
            )
            path = CandidateSearch(
                replace(subgraph, costs=costs), Objective("posterior-quantile", 0.99865)
            ).rough_best()
            scores = truth.times.mean_s + 3 * np.sqrt([variance[edges].sum() for edges in truth.routes])
            assert subgraph.stretches.edge[path[:-1]].tolist() == truth.routes[scores.argmin()]


def test_a_loop_that_would_smooth_the_speeds_is_not_driven():
    lines = [
        [(-900, 0), (0, 0)],
        [(0, 0), (900, 0)],
        [(0, 0), (0, 30)],
        [(0, 30), (30, 30)],
        [(30, 30), (0, 0)],
    ]
    town = exact_town(lines, speed_kph=[20, 60, 30, 40, 50])
    routes = town.between((-800, 0), (800, 0), objective="steady-sum")
    assert [route.length_m for route in routes] == pytest.approx([1600])
    assert routes.best.score == pytest.approx(40**2, rel=1e-4)


def test_a_way_round_a_road_without_data_is_tried_whatever_the_stand_ins_say(monkeypatch):
    monkeypatch.setattr(shortlist, "_NEIGHBOURS", 1)  # as in a city, where small variants fill that list
    lines = [
        [(0, 0), (2000, 0)],
        [(2000, 0), (2200, 0)],
        [(2000, 0), (2100, 60), (2200, 0)],
        [(2200, 0), (4000, 0)],
    ]
    town = exact_town(lines, counts=[100, 0, 100, 100])
    subgraph = subgraph_of(town, 0, town.network.junction_count - 1)
    pieces = subgraph.costs.pieces
    costs = replace(subgraph.costs, pieces=pieces._replace(posterior_var=pieces.mean_s), _variances={})
    paths = CandidateSearch(replace(subgraph, costs=costs), Objective("posterior-quantile")).candidates()
    assert sorted(round(subgraph.length_m[path].sum()) for path in paths) == [4000, 4033]


def fast_and_safe():
    lines = [[(0, 0), (1000, 100), (2000, 0)], [(0, 0), (1000, -100), (2000, 0)]]
    return exact_town(lines, speed_kph=[40, 25], sd_per_km=[90, 2])


def test_a_far_slower_route_wins_if_it_is_safe_enough_unless_the_detour_is_limited():
    town, options = fast_and_safe(), {"objective": "trip-quantile", "quantile": 0.99, "alternatives": 0}
    assert town.corners(town.between((0, 0), (2000, 0), **options).best)[1] == (1000, -100)
    assert town.corners(town.between((0, 0), (2000, 0), max_detour=0.5, **options).best)[1] == (1000, 100)


def test_with_time_to_spare_the_fastest_route_is_on_time_enough():
    town = fast_and_safe()
    assert town.corners(town.between((0, 0), (2000, 0), deadline_s=330).best)[1] == (1000, -100)
    assert town.corners(town.between((0, 0), (2000, 0), deadline_s=36_000).best)[1] == (1000, 100)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objective": "fastest"}, "Choose one of: expected"),
        ({"objective": "on-time"}, "needs --deadline"),
        ({"quantile": 95}, "for 95%, give 0.95"),
        ({"quantile": float("nan")}, "above 0 and below 1"),
        ({"deadline_s": -1}, "above zero"),
        ({"max_detour": -0.1}, "0 or more"),
        ({"alternatives": 99}, "from 0 to 10"),
        ({"draws": -1}, "--draws"),
        ({"depart": "08:00", "arrive_by": "09:00"}, "not both"),
        ({"objective": lambda route: None}, "must return a number"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        fast_and_safe().between((0, 0), (2000, 0), **options)
