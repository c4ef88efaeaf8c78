"""The roads that one trip reaches in a given time with a given probability, each by its fastest route."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from roadpace.arrays import Bools, Floats, Ints, take_rows
from roadpace.errors import InputError
from roadpace.roads.paths import Paths
from roadpace.routing.checks import checked_number, checked_share
from roadpace.routing.graph.costs import join_stretches
from roadpace.routing.graph.path_tree import Arrivals, PathTree, PathTrees, Targets
from roadpace.routing.graph.road_kinds import takes_points
from roadpace.routing.graph.router import EdgePoints, Router
from roadpace.routing.graph.waypoints import Waypoint, connected, is_cut_off, require_waypoint, waypoint_note
from roadpace.routing.objectives import Objective, RouteSums
from roadpace.routing.road_notes import area_notes
from roadpace.routing.schedule import Schedule

_SAMPLE = 256  # a choice: routes timed exactly, to correct the sums of stand-ins on all others
_JUST_BEHIND_M = 0.01  # a place that can be reached only by driving round, not by standing still
_WIDENING = 1.3  # of the search, until it holds all that is in reach; a choice that affects the work
_ERROR_MARGIN = 1.25  # a choice: routes within this many of the sample's worst errors of the limit are timed
_CUT_OFF = (
    "The start is cut off: no open road leads from it to the main network. A barrier may be in the way. "
    "Choose a point on a connected road, or estimate the model on a larger area."
)


class Reached(NamedTuple):
    """Stretches of one edge each, with the time to the far end of each."""

    stretches: Paths
    mean_s: Floats
    quantile_s: Floats
    origin: Waypoint
    notes: tuple[str, ...]
    is_sought: Bools  # for each edge of the network, whether a trip could want to end there


def find_reach(
    router: Router, point: tuple[float, float], minutes: float, probability: float, depart_s: float | None
) -> Reached:
    """Return what can be reached. Times are exact near the boundary, and closely estimated well inside it."""
    probability = checked_share(probability, "--probability (probability)")
    minutes = checked_number(minutes, "--minutes (minutes)")
    if not 0.0 < minutes < math.inf:
        raise InputError(f"--minutes (minutes) must be above zero, not {minutes:g}.")
    budget_s, trees = 60.0 * minutes, PathTrees(router, Schedule(depart_s))
    origin = connected(router, require_waypoint(router, point, "start"), leaving=True, arriving=False)

    most_s = budget_s
    while True:  # a low probability can reach further than the expected time does
        most_s *= _WIDENING
        tree = PathTree(router, origin, trees.first_costs, most_s)
        targets = _edge_ends(router, tree)
        soonest = tree.arrivals(targets)
        arrivals, (mean_s, quantile_s) = _join_arrivals(
            (found, _times(router, each, found, trees.schedule, probability, budget_s))
            for each, found in trees.at_own_speeds(tree, targets, soonest)
        )
        if tree.is_complete or not (quantile_s[soonest.mean_s > most_s] < budget_s).any():
            break

    # An edge is entered after the one before it and the turn, and is cut where the time runs out.
    edge, enter_m, leave_m, from_edge = arrivals.last
    before = np.searchsorted(arrivals.place, from_edge)
    entry_mean_s, entry_s = (
        np.where(from_edge >= 0, values.take(before, mode="clip"), 0.0) for values in (mean_s, quantile_s)
    )
    turns = np.flatnonzero((from_edge >= 0) & (enter_m == 0))
    for time_s in (entry_mean_s, entry_s):
        time_s[turns] += trees.first_costs.time.turning(from_edge[turns], edge[turns])
    # A route at later speeds may come by an edge that lies beyond the first search, and so out of reach.
    is_entered = (entry_s < budget_s) & ((from_edge < 0) | np.isin(from_edge, arrivals.place))
    kept = np.flatnonzero((is_entered | (quantile_s <= budget_s)) & (leave_m > enter_m))
    share = np.where(
        quantile_s > budget_s, (budget_s - entry_s) / np.maximum(quantile_s - entry_s, 1e-9), 1.0
    )
    leave_m = enter_m + share * (leave_m - enter_m)
    stretches = Paths(np.arange(len(kept) + 1), edge[kept].astype(np.int32), enter_m[kept], leave_m[kept])
    mean_s = entry_mean_s + share * (mean_s - entry_mean_s)
    notes = waypoint_note("start", origin)
    notes += area_notes(router.network, stretches.edges, has_time=depart_s is not None)
    if is_cut_off(router, origin, leaving=True, arriving=False):
        notes += (_CUT_OFF,)
    is_sought = router.fit.network.edge_open | takes_points(
        router.graph, np.arange(router.network.edge_count)
    )
    return Reached(stretches, mean_s[kept], np.minimum(quantile_s, budget_s)[kept], origin, notes, is_sought)


def _edge_ends(router: Router, tree: PathTree) -> Targets:
    """Return the end of each edge that the tree enters, and the place just behind the origin."""
    graph, start = router.graph, tree.origin.leaving
    entered = graph.forward.head[take_rows(graph.forward.start, tree.search.order)[1]]
    states = np.union1d(entered, start.state)
    edges = graph.state_edge[states]
    behind = np.flatnonzero(start.offset_m > _JUST_BEHIND_M)
    points = EdgePoints(
        np.concatenate((states, start.state[behind])),
        np.concatenate((router.network.edge_length_m[edges], start.offset_m[behind] - _JUST_BEHIND_M)),
    )
    return Targets(points, np.concatenate((edges, router.network.edge_count + behind)))


def _join_arrivals(groups: Iterable[tuple[Arrivals, Floats]]) -> tuple[Arrivals, Floats]:
    """Return groups of arrivals and their times as one, in the order of the places."""
    parts, times = zip(*groups, strict=True)
    place, mean_s, last, before = zip(*parts, strict=True)
    arrivals = Arrivals(
        np.concatenate(place), np.concatenate(mean_s), join_stretches(last), np.concatenate(before)
    )
    order = np.argsort(arrivals.place)
    return arrivals.take(order), np.concatenate(times, axis=1)[:, order]


def _rough_quantiles(router: Router, tree: PathTree, arrivals: Arrivals, probability: float) -> Floats:
    graph, variance = router.graph, tree.costs.variance("trip")
    to_state = tree.search.totals(variance.per_edge[graph.state_edge[graph.forward.head]])
    spread = variance.over(arrivals.last) + np.where(arrivals.before >= 0, to_state[arrivals.before], 0.0)
    sums = RouteSums(np.maximum(arrivals.mean_s, 1e-3), spread, np.ones(len(spread)), tree.costs.shape)
    return Objective("trip-quantile", probability).rough_score(sums)


def _times(
    router: Router,
    tree: PathTree,
    arrivals: Arrivals,
    schedule: Schedule,
    probability: float,
    budget_s: float,
) -> Floats:
    """Return a row of means and one of quantiles: rough, corrected by a sample, and exact near the limit."""
    rough_s = _rough_quantiles(router, tree, arrivals, probability)
    rough = np.array([np.maximum(arrivals.mean_s, 1e-3), rough_s])
    times = rough.copy()

    def time_exactly(rows: Ints) -> None:
        for batch, paths in tree.batches(arrivals.take(rows)):
            exact, _ = schedule.time(router.fit, paths)
            times[:, rows[batch]] = exact.mean_s, exact.quantile(probability)

    order = np.argsort(rough_s)
    order = order[arrivals.mean_s[order] > 0.0]
    if len(order) <= 4 * _SAMPLE:
        time_exactly(order)
        return times
    sample = order[(np.linspace(0.0, 1.0, _SAMPLE) ** 2 * (len(order) - 1)).astype(np.int64)]
    time_exactly(sample)
    log_ratio = np.log(times[:, sample] / rough[:, sample])
    trend = np.median(log_ratio.reshape(2, -1, 8), axis=2)
    knots_s = np.median(rough_s[sample].reshape(-1, 8), axis=1)
    times[:] = rough * np.exp([np.interp(rough_s, knots_s, values) for values in trend])

    near_end = np.argsort(abs(times[1, sample] - budget_s))[: _SAMPLE // 4]
    worst_error = abs(log_ratio[1] - np.log(times[1, sample] / rough_s[sample]))[near_end].max()
    unsure = abs(np.log(times[1, order] / budget_s)) <= _ERROR_MARGIN * worst_error
    time_exactly(np.union1d(order[unsure], order[: _SAMPLE // 4]))
    return times
