"""The likeliest path through each trace's key fixes.

Besides driving from one key to the next, an explanation may skip a few keys, or leave the map and begin a new
part later. All compete on one scale of costs, so no rule has to decide when a trace is broken.
"""

import math

from roadpace.arrays import Ints
from roadpace.compiled import inner_kernel, lean_kernel
from roadpace.matching.hmm.astar import advance
from roadpace.matching.hmm.records import Record, Records
from roadpace.matching.hmm.road_costs import RoadCosts, Tolerances
from roadpace.matching.hmm.transitions import Step, distance_m, misfit, plausible_m
from roadpace.matching.hmm.workspace import BEGINS, MAX_CANDIDATES, NONE, OTHER_EDGE, Workspace
from roadpace.roads.nearby import SegmentGrid, closest_points

# Judgements, not measurements.
MAX_SKIPPED_KEYS = 4  # keys in a row; each may cost another search
_TOWN_MPS, _TOP_SPEED_MPS = 12.0, 70.0  # the least speed assumed off the map, and the most anywhere


@lean_kernel
def decode(
    grid: SegmentGrid,
    roads: RoadCosts,
    tolerances: Tolerances,
    key_start: Ints,
    keys: Records,
    work: Workspace,
) -> None:
    """Write the legs of all paths, last first, and each key's place on them. Gives up if `work` fills up."""
    counters = work.counters[0]
    nowhere = NONE + 0 * len(keys)  # not a constant, for which numba would compile the callees a second time
    for trace in range(len(key_start) - 2, -1, -1):
        first, end = key_start[trace], key_start[trace + 1]
        counters.states, counters.trail, drifting = 0, 0, False
        # The best explanations that are off the map now: one that will return, and one that will not.
        lost_score, lost_since, ended_score, ended_at = 0.0, nowhere, math.inf, nowhere
        for at in range(first, end):
            key = keys[at]
            if counters.full or counters.states + MAX_CANDIDATES > len(work.states):
                counters.full = True
                return
            lost_cost = tolerances.lost_cost * max(key.weight, 0.7)
            if at > first:
                most_m = plausible_m(max(key.usual_mps, _TOWN_MPS), key.free_s, tolerances.error_m)
                off_map = tolerances.lost_cost_per_m * min(distance_m(keys[at - 1], key), most_m)
                lost_score += off_map
                ended_score += off_map + lost_cost
            # Among tall buildings fixes drift far from their road, and past others. Look farther there.
            places = 0 if drifting else closest_points(grid, key.x, key.y, tolerances.radius_m, work.places)
            if places == 0:
                places = closest_points(grid, key.x, key.y, 2.5 * tolerances.radius_m, work.places)
            _propose(roads, tolerances, work, key, places, lost_score, lost_since)
            _connect(roads, tolerances, work, keys, first, at)
            _keep_states(work, key, at)

            lost_score += lost_cost + tolerances.end_cost * key.weight * (at == first)
            if key.best_state != NONE:
                score = work.states[key.best_state].score
                drifting = distance_m(work.states[key.best_state], key) > 0.45 * tolerances.radius_m
                # Dense fixes repeat one error many times over, which must not add up to a break.
                broken_score = score + tolerances.break_cost * max(key.weight, 1.0 / key.weight)
                if broken_score < lost_score:
                    lost_score, lost_since = broken_score, key.best_state
                score += tolerances.end_cost * key.weight * (at < end - 1)
                if score < ended_score:
                    ended_score, ended_at = score, key.best_state
        _trace_back(roads, work, keys, ended_at)


@inner_kernel
def _propose(
    roads: RoadCosts,
    tolerances: Tolerances,
    work: Workspace,
    key: Record,
    places: int,
    lost_score: float,
    lost_since: int,
) -> None:
    """Make a candidate of each direction at the nearest places. Until reached, each begins a new part."""
    counters = work.counters[0]
    counters.candidates, counters.best_score = 0, math.inf
    while places > MAX_CANDIDATES // 2:
        farthest = 0
        for index in range(places):
            if work.places[index].distance_m > work.places[farthest].distance_m:
                farthest = index
        places -= 1
        work.places[farthest] = work.places[places]
    for index in range(places):
        place = work.places[index]
        cost = key.weight * misfit(place.distance_m * place.distance_m, tolerances.error_m)
        counters.best_score = min(counters.best_score, lost_score + cost)
        edge = roads.edges[place.edge]
        offset_m = min(place.offset_m, edge.length_m)
        for backwards in range(1 + (edge.twin != NONE)):
            candidate, state = (
                work.candidates[counters.candidates],
                work.states[counters.states + counters.candidates],
            )
            candidate.edge = edge.twin if backwards else place.edge
            candidate.offset_m = edge.length_m - offset_m if backwards else offset_m
            candidate.x, candidate.y, candidate.misfit, candidate.via = place.x, place.y, cost, NONE
            state.edge, state.offset_m = candidate.edge, candidate.offset_m
            state.x, state.y = place.x, place.y
            state.score, state.previous, state.arrival = lost_score + cost, lost_since, BEGINS
            counters.candidates += 1


@inner_kernel
def _connect(
    roads: RoadCosts, tolerances: Tolerances, work: Workspace, keys: Records, first: int, at: int
) -> None:
    """Search from the key before, and from earlier ones only if skipping the keys between could pay."""
    counters, key, skipped_cost, elapsed_s = work.counters[0], keys[at], 0.0, keys[at].free_s
    for earlier in range(at - 1, max(first, at - 1 - MAX_SKIPPED_KEYS) - 1, -1):
        source, skips = keys[earlier], earlier < at - 1
        if source.best_state != NONE and counters.candidates > 0:
            least_cost = skipped_cost + roads.low_cost_per_m * distance_m(source, key)
            if not skips or work.states[source.best_state].score + least_cost < counters.best_score:
                step = Step(
                    source=source,
                    key=key,
                    error_m=tolerances.error_m,
                    u_turn_cost=tolerances.u_turn_cost,
                    beam=0.5 * key.beam if skips else key.beam,
                    elapsed_s=elapsed_s,
                    usual_m=plausible_m(key.usual_mps, elapsed_s, tolerances.error_m),
                    direct_m=(1.4 if skips else tolerances.winding) * max(distance_m(source, key), 1.0),
                    reach_m=_TOP_SPEED_MPS * elapsed_s + 6.0 * tolerances.error_m,
                )
                advance(roads, work, step, skipped_cost)
        skipped_cost += tolerances.skip_cost * source.weight
        elapsed_s += source.free_s


@inner_kernel
def _keep_states(work: Workspace, key: Record, at: int) -> None:
    counters = work.counters[0]
    key.first_state, key.best_state, key.leg = counters.states, NONE, NONE
    for index in range(key.first_state, key.first_state + counters.candidates):
        state = work.states[index]
        if state.score <= counters.best_score + key.beam:
            state.key = at
            if state.score == counters.best_score:
                key.best_state = counters.states
            work.states[counters.states] = state
            counters.states += 1
    key.end_state = counters.states


@inner_kernel
def _trace_back(roads: RoadCosts, work: Workspace, keys: Records, last_state: int) -> None:
    """Follow the winning explanation back to its beginning, and write down its legs."""
    counters, index, on_a_leg = work.counters[0], last_state, False
    while index != NONE:
        state = work.states[index]
        between = state.end_trail - state.first_trail if state.arrival == OTHER_EDGE else 0
        if counters.full or counters.legs + between + 3 > len(work.legs):
            counters.full = True
            return
        if not on_a_leg:
            _add_leg(work, state.edge, state.offset_m)
        keys[state.key].leg, keys[state.key].offset_m = counters.legs - 1, state.offset_m
        index, on_a_leg = state.previous, state.arrival != BEGINS
        if state.arrival == BEGINS:
            work.legs[counters.legs - 1].enter_m, work.legs[counters.legs - 1].begins_part = (
                state.offset_m,
                True,
            )
            continue
        previous = work.states[index]
        edge = roads.edges[previous.edge]
        if state.arrival == OTHER_EDGE:
            for entry in range(state.first_trail, state.end_trail):
                _add_leg(work, work.trail[entry], roads.edges[work.trail[entry]].length_m)
            _add_leg(work, edge.twin if state.turned else previous.edge, edge.length_m)
        if state.turned:
            work.legs[counters.legs - 1].enter_m = edge.length_m - previous.offset_m
            on_a_leg = False


@inner_kernel
def _add_leg(work: Workspace, edge: int, leave_m: float) -> None:
    counters = work.counters[0]
    leg = work.legs[counters.legs]
    leg.edge, leg.enter_m, leg.leave_m, leg.begins_part = edge, 0.0, leave_m, False
    counters.legs += 1
