"""From points or given paths to a ranked answer."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from numbers import Integral

import numpy as np

from roadpace.arrays import Ints
from roadpace.errors import InputError, NoRouteError
from roadpace.progress import Progress, silent
from roadpace.roads.paths import Paths
from roadpace.routing.candidates.alternatives import are_different, different_ways
from roadpace.routing.candidates.shortlist import Contest
from roadpace.routing.distribution import Schedule
from roadpace.routing.graph.costs import Costs
from roadpace.routing.graph.router import Router
from roadpace.routing.graph.subgraph import Corridor, Way, find_corridor
from roadpace.routing.graph.waypoints import Stop, connected, require_stop, stop_note
from roadpace.routing.heat import drawn_costs, heat_map
from roadpace.routing.objectives import Objective
from roadpace.routing.ranking import Comparison, Scored, score_paths, side_by_side

MAX_ALTERNATIVES = 10
MAX_DRAWS = 100_000
_ALTERNATIVE_STRETCH = 1.25  # alternatives are sought among routes up to this much slower than the fastest,
_LAST_RESORT_STRETCH = 1.6  # and up to this much if that gives none


@dataclass(frozen=True)
class Request:
    """What to rank routes by, when they are driven, and how much to work out."""

    objective: Objective
    schedule: Schedule = Schedule()  # noqa: RUF009
    alternatives: int = 2
    draws: int = 0
    seed: int = 0

    def __post_init__(self) -> None:
        for name, most in (("alternatives", MAX_ALTERNATIVES), ("draws", MAX_DRAWS)):
            value = getattr(self, name)
            if not (isinstance(value, Integral) and 0 <= int(value) <= most):
                raise InputError(f"--{name} ({name}) must be a whole number from 0 to {most:,}.")
        if self.draws:
            try:
                np.random.default_rng(self.seed)
            except (TypeError, ValueError):
                raise InputError(f"The seed must be a whole number, 0 or more, not {self.seed!r}.") from None


def choose(
    router: Router, points: Sequence[tuple[float, float]], request: Request, progress: Progress = silent
) -> Comparison:
    """Return the best route from the first point through the others to the last, and its alternatives."""
    roles = stop_roles(len(points))
    nearest = [require_stop(router, point, role) for point, role in zip(points, roles, strict=True)]
    search = _RouteSearch(router, request, nearest)
    ways = search.best_and_alternatives()
    paths, scored = search.corridor.paths(ways), search.score(ways)
    notes = [note for each in zip(roles, nearest, search.stops, strict=True) for note in stop_note(*each)]
    comparison = replace(
        side_by_side(router.fit, paths, scored), stops=tuple(search.stops), notes=tuple(notes)
    )
    if request.draws:
        doubt = scored[0].route.se_s / scored[0].route.mean_s
        search.widen(1.0 + min(6.0 * doubt, 1.0))
        return _with_heat(router, search.corridor.costs, request, comparison, search.corridor, progress)
    return comparison


def compare(
    router: Router, paths: Paths, request: Request, progress: Progress = silent
) -> tuple[Comparison, Ints]:
    """Return given paths, ranked, and where each stood among them."""
    costs = router.costs_for(request.schedule)
    scored = score_paths(router.fit, costs, paths, request.objective, request.schedule)
    for row, (first, end) in enumerate(pairwise(paths.edge_start)):
        if not router.graph.allows(paths.edges[first:end]):
            note = "uses a road closed to cars or a banned turn"
            scored[row] = scored[row]._replace(note="; ".join(filter(None, (scored[row].note, note))))
    order = np.array(sorted(range(len(scored)), key=lambda row: scored[row].rank_key))
    comparison = side_by_side(router.fit, paths.take(order), [scored[row] for row in order])
    if request.draws:
        comparison = _with_heat(router, costs, request, comparison, None, progress)
    return comparison, order


def stop_roles(count: int) -> list[str]:
    """Return what messages call each of a route's points."""
    return ["start", *(f"via point {number}" for number in range(1, count - 1)), "destination"]


def _with_heat(
    router: Router,
    costs: Costs,
    request: Request,
    comparison: Comparison,
    corridor: Corridor | None,
    progress: Progress,
) -> Comparison:
    draws = drawn_costs(router.fit, costs, request.draws, request.seed, progress)
    routes = [item.route for item in comparison.scored]
    return replace(
        comparison, heat=heat_map(draws, costs, request.objective, comparison.paths, routes, corridor)
    )


class _RouteSearch:
    """One query: its stops, a corridor that widens as needed, and the routes scored so far."""

    def __init__(self, router: Router, request: Request, stops: list[Stop]) -> None:
        self._router = router
        self._request = request
        self._scored: dict[bytes, Scored] = {}
        objective, schedule = request.objective, request.schedule
        is_plain = objective.name == "expected" and not request.alternatives
        usual = 1.0 if is_plain else _ALTERNATIVE_STRETCH
        self._stretch = (
            objective.allowed_stretch if objective.seeks_detours else min(usual, objective.allowed_stretch)
        )

        costs = router.costs_for(schedule)
        self.stops = stops
        corridor = self._find(costs)
        if corridor is None:
            last = len(stops) - 1
            self.stops = [
                connected(router, stop, leaving=row < last, arriving=row > 0)
                for row, stop in enumerate(stops)
            ]
            corridor = self._find(costs) if self.stops != stops else None
        if corridor is None:
            raise NoRouteError(_why_no_route(router, self.stops))
        midway = router.costs_for(schedule, corridor.fastest_s)
        self.corridor = corridor if midway.at_s == costs.at_s else self._find(midway) or corridor

    def widen(self, stretch: float) -> bool:
        """Let the corridor hold every allowed route up to this much slower, and return whether it grew."""
        stretch = min(stretch, self._request.objective.allowed_stretch)
        if stretch <= self._stretch:
            return False
        self._stretch = stretch
        self.corridor = self._find(self.corridor.costs) or self.corridor
        self._scored.clear()  # its keys are arcs of the old corridor
        return True

    def score(self, ways: Sequence[Way]) -> list[Scored]:
        """Return the routes' exact scores, working out each only once."""
        new = [way for way in ways if way.tobytes() not in self._scored]
        if new:
            request, corridor = self._request, self.corridor
            scored = score_paths(
                self._router.fit, corridor.costs, corridor.paths(new), request.objective, request.schedule
            )
            self._scored.update(zip((way.tobytes() for way in new), scored, strict=True))
        return [self._scored[way.tobytes()] for way in ways]

    def best_and_alternatives(self) -> list[Way]:
        """Return the routes of the answer, best first."""
        objective = self._request.objective
        if objective.variance_kind:
            fastest = self.score([self.corridor.fastest])[0].route
            self.widen(1.0 + objective.most_extra_s(fastest) / self.corridor.fastest_s)
        ways = self._pick()
        if self._request.alternatives and len(ways) == 1 and self.widen(_LAST_RESORT_STRETCH):
            ways = self._pick()
        return ways

    def _pick(self) -> list[Way]:
        corridor, wanted = self.corridor, self._request.alternatives
        contest = Contest(corridor, self._request.objective)
        candidates = contest.candidates()
        chosen = self._ranked(candidates)[:1] if len(candidates) > 1 else candidates
        if wanted and are_different(corridor, corridor.fastest, chosen[0]):
            chosen.append(corridor.fastest)  # whoever is offered a slower route wants to see what it costs
        if len(chosen) <= wanted:
            most_s = self._stretch * corridor.fastest_s
            chosen += different_ways(corridor, contest.weights, chosen, wanted + 1 - len(chosen), most_s)
        return self._ranked(chosen)

    def _ranked(self, ways: list[Way]) -> list[Way]:
        scored = self.score(ways)
        return [ways[row] for row in sorted(range(len(ways)), key=lambda row: scored[row].rank_key)]

    def _find(self, costs: Costs) -> Corridor | None:
        stops = self.stops[:1]
        for stop in self.stops[1:]:
            if stop.place != stops[-1].place:
                stops.append(stop)
        if len(stops) == 1:
            raise NoRouteError(
                "The start and the destination are the same place on the road. Choose points further apart, "
                "or add --via (via) for a round trip."
            )
        return find_corridor(self._router, stops, costs, self._stretch)


def _why_no_route(router: Router, stops: Sequence[Stop]) -> str:
    graph, cause = router.graph, "One-way roads, turn bans or gaps in the network keep them apart."
    for row, (stop, role) in enumerate(zip(stops, stop_roles(len(stops)), strict=True)):
        if row > 0 and not graph.reached_from_main[graph.state_edge[stop.arriving.state]].any():
            cause = f"No open road leads from the main network to the {role}."
            break
        if row < len(stops) - 1 and not graph.leads_to_main[stop.leaving.state].any():
            cause = f"No open road leads from the {role} to the main network."
            break
    return (
        f"No legal route joins the points. {cause} Choose a point on a connected road, or estimate the model "
        "on a larger area."
    )
