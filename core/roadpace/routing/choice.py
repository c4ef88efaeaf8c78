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
from roadpace.routing.candidates.alternatives import are_different, different_paths
from roadpace.routing.candidates.shortlist import CandidateSearch
from roadpace.routing.graph.costs import Costs
from roadpace.routing.graph.router import Router
from roadpace.routing.graph.subgraph import ArcPath, Subgraph, find_subgraph
from roadpace.routing.graph.waypoints import Waypoint, connected, is_cut_off, require_waypoint, waypoint_note
from roadpace.routing.heat import drawn_costs, heat_map
from roadpace.routing.objectives import Objective
from roadpace.routing.ranking import Comparison, Scored, score_paths, side_by_side
from roadpace.routing.road_notes import road_notes
from roadpace.routing.schedule import Schedule

# All are choices. The first two refuse a slip that would run for very long.
MAX_ALTERNATIVES = 10
MAX_DRAWS = 100_000
_ALTERNATIVE_STRETCH = 1.25  # alternatives are sought among routes up to this much slower than the fastest,
_LAST_RESORT_STRETCH = 1.6  # and up to this much if that gives none
_DRAW_REACH_SE = 6.0  # a route slower by more standard errors than this is taken never to win a draw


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
    roles = waypoint_roles(len(points))
    nearest = [
        require_waypoint(router, point, roles[row], is_via=0 < row < len(points) - 1)
        for row, point in enumerate(points)
    ]
    search = _RouteSearch(router, request, nearest)
    arc_paths = search.best_and_alternatives()
    paths, scored = search.subgraph.paths(arc_paths), search.score(arc_paths)
    scored = _with_road_notes(router, paths, scored)
    notes = [note for each in zip(roles, search.waypoints, strict=True) for note in waypoint_note(*each)]
    comparison = replace(
        side_by_side(router.fit, paths, scored), waypoints=tuple(search.waypoints), notes=tuple(notes)
    )
    if request.draws:
        relative_se = scored[0].route.se_s / scored[0].route.mean_s
        search.widen(1.0 + min(_DRAW_REACH_SE * relative_se, 1.0))
        return _with_heat(router, search.subgraph.costs, request, comparison, search.subgraph, progress)
    return comparison


def compare(
    router: Router, paths: Paths, request: Request, progress: Progress = silent
) -> tuple[Comparison, Ints]:
    """Return given paths, ranked, and where each stood among them."""
    costs = router.costs_for(request.schedule)
    scored = score_paths(router.fit, costs, paths, request.objective, request.schedule)
    scored = _with_road_notes(router, paths, scored)
    for row, (first, end) in enumerate(pairwise(paths.edge_start)):
        if not router.graph.allows(paths.edges[first:end]):
            note = "uses a road closed to cars or a banned turn"
            scored[row] = scored[row]._replace(note="; ".join(filter(None, (scored[row].note, note))))
    order = np.array(sorted(range(len(scored)), key=lambda row: scored[row].rank_key))
    comparison = side_by_side(router.fit, paths.take(order), [scored[row] for row in order])
    if request.draws:
        comparison = _with_heat(router, costs, request, comparison, None, progress)
    return comparison, order


def waypoint_roles(count: int) -> list[str]:
    """Return what messages call each of a route's points."""
    return ["start", *(f"via point {number}" for number in range(1, count - 1)), "destination"]


def _with_road_notes(router: Router, paths: Paths, scored: list[Scored]) -> list[Scored]:
    depart_s = None if scored[0].depart_s is None else np.array([item.depart_s for item in scored])
    mean_s = np.array([item.route.mean_s for item in scored])
    notes = road_notes(router.network, router.fit.clock, paths, depart_s, mean_s)
    return [
        item._replace(note=f"{item.note} {note}".strip()) for item, note in zip(scored, notes, strict=True)
    ]


def _with_heat(
    router: Router,
    costs: Costs,
    request: Request,
    comparison: Comparison,
    subgraph: Subgraph | None,
    progress: Progress,
) -> Comparison:
    draws = drawn_costs(router.fit, costs, request.draws, request.seed, progress)
    routes = [item.route for item in comparison.scored]
    return replace(
        comparison, heat=heat_map(draws, costs, request.objective, comparison.paths, routes, subgraph)
    )


class _RouteSearch:
    """One query: its waypoints, a subgraph that widens as needed, and the routes scored so far."""

    def __init__(self, router: Router, request: Request, waypoints: list[Waypoint]) -> None:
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
        self.waypoints = waypoints
        subgraph = self._find(costs)
        if subgraph is None:
            last = len(waypoints) - 1
            self.waypoints = [
                connected(router, waypoint, leaving=row < last, arriving=row > 0)
                for row, waypoint in enumerate(waypoints)
            ]
            subgraph = self._find(costs) if self.waypoints != waypoints else None
        if subgraph is None:
            raise NoRouteError(_why_no_route(router, self.waypoints))
        midway = router.costs_for(schedule, subgraph.fastest_s)
        self.subgraph = subgraph if midway.at_s == costs.at_s else self._find(midway) or subgraph

    def widen(self, stretch: float) -> bool:
        """Let the subgraph hold every allowed route up to this much slower, and return whether it grew."""
        stretch = min(stretch, self._request.objective.allowed_stretch)
        if stretch <= self._stretch:
            return False
        self._stretch = stretch
        self.subgraph = self._find(self.subgraph.costs) or self.subgraph
        self._scored.clear()  # its keys are arcs of the old subgraph
        return True

    def score(self, arc_paths: Sequence[ArcPath]) -> list[Scored]:
        """Return the routes' exact scores, working out each only once."""
        new = [arc_path for arc_path in arc_paths if arc_path.tobytes() not in self._scored]
        if new:
            request, subgraph = self._request, self.subgraph
            scored = score_paths(
                self._router.fit, subgraph.costs, subgraph.paths(new), request.objective, request.schedule
            )
            self._scored.update(zip((arc_path.tobytes() for arc_path in new), scored, strict=True))
        return [self._scored[arc_path.tobytes()] for arc_path in arc_paths]

    def best_and_alternatives(self) -> list[ArcPath]:
        """Return the routes of the answer, best first."""
        objective = self._request.objective
        if objective.definition.variance_kind:
            fastest = self.score([self.subgraph.fastest])[0].route
            self.widen(1.0 + objective.most_extra_s(fastest) / self.subgraph.fastest_s)
        arc_paths = self._pick()
        if self._request.alternatives and len(arc_paths) == 1 and self.widen(_LAST_RESORT_STRETCH):
            arc_paths = self._pick()
        return arc_paths

    def _pick(self) -> list[ArcPath]:
        subgraph, wanted = self.subgraph, self._request.alternatives
        search = CandidateSearch(subgraph, self._request.objective)
        candidates = search.candidates()
        chosen = self._ranked(candidates)[:1] if len(candidates) > 1 else candidates
        if wanted and are_different(subgraph, subgraph.fastest, chosen[0]):
            chosen.append(subgraph.fastest)  # whoever is offered a slower route wants to see what it costs
        if len(chosen) <= wanted:
            most_s = self._stretch * subgraph.fastest_s
            chosen += different_paths(subgraph, search.weights, chosen, wanted + 1 - len(chosen), most_s)
        return self._ranked(chosen)

    def _ranked(self, arc_paths: list[ArcPath]) -> list[ArcPath]:
        scored = self.score(arc_paths)
        return [arc_paths[row] for row in sorted(range(len(arc_paths)), key=lambda row: scored[row].rank_key)]

    def _find(self, costs: Costs) -> Subgraph | None:
        waypoints = self.waypoints[:1]
        for waypoint in self.waypoints[1:]:
            if waypoint.place != waypoints[-1].place:
                waypoints.append(waypoint)
        if len(waypoints) == 1:
            raise NoRouteError(
                "The start and the destination are the same place on the road. Choose points further apart, "
                "or add --via (via) for a round trip."
            )
        return find_subgraph(self._router, waypoints, costs, self._stretch)


def _why_no_route(router: Router, waypoints: Sequence[Waypoint]) -> str:
    cause = "One-way roads, turn bans or gaps in the network keep them apart."
    for row, (waypoint, role) in enumerate(zip(waypoints, waypoint_roles(len(waypoints)), strict=True)):
        if is_cut_off(router, waypoint, leaving=False, arriving=row > 0):
            cause = f"No open road leads from the main network to the {role}."
            break
        if is_cut_off(router, waypoint, leaving=row < len(waypoints) - 1, arriving=False):
            cause = f"No open road leads from the {role} to the main network."
            break
    return (
        f"No legal route joins the points. {cause} A locked gate, another barrier or a closed road may be in "
        "the way: choose a point on a connected road before it. If the way round lies off the map, estimate "
        "the model on a larger area."
    )
