"""One step of the Viterbi recursion, as a single A* search.

The cost of a path adds up along it, so the search starts from all the states of an earlier key at once, each
at its own score. It stops when nothing left in the queue can improve a candidate that is within the beam.
"""

import math

from roadpace.compiled import inner_kernel
from roadpace.heap import pop, push
from roadpace.matching.hmm.records import Record
from roadpace.matching.hmm.road_costs import U_TURN_COST, RoadCosts
from roadpace.matching.hmm.transitions import Step, drift_cost, misfit, pace_cost
from roadpace.matching.hmm.workspace import NONE, OTHER_EDGE, SAME_EDGE, Workspace

# Judgements, not measurements.
_STEP_BACK_ERRORS = 8.0  # a standing car's fixes may fall this many GPS errors behind it
_MOUTH_M = 10.0  # this far into a side street, a vehicle is still at the junction


@inner_kernel
def advance(roads: RoadCosts, work: Workspace, step: Step, skipped_cost: float) -> None:
    """Improve the candidates' states with the ways there from the source's states, plus `skipped_cost`."""
    counters = work.counters[0]
    counters.labels, work.queue.size[0] = 0, 0
    for index in range(counters.candidates):
        candidate = work.candidates[index]
        label = work.labels[_label_of(work, candidate.edge)]
        candidate.next, label.first_candidate = label.first_candidate, index

    for turned in range(2):
        for origin in range(step.source.first_state, step.source.end_state):
            # Turning in the mouth of a side street always costs in full, or it would dodge a banned turn.
            state = work.states[origin]
            score = state.score + skipped_cost
            score += turned * (U_TURN_COST if state.offset_m < _MOUTH_M else step.u_turn_cost)
            if score < counters.best_score + step.beam:
                _set_out(roads, work, step, origin, turned == 1, score)

    bound = _highest_useful_score(work, step)
    while work.queue.size[0] > 0 and work.queue.key[0] < bound:
        via = pop(work.queue)
        label = work.labels[via]
        if label.settled or label.driven_m > step.reach_m:
            continue
        label.settled = True
        for turn in range(roads.edges[label.edge].first_turn, roads.edges[label.edge].end_turn):
            to_edge, score = roads.turns[turn].to_edge, label.score + roads.turns[turn].cost
            if score > bound or counters.labels == len(work.labels):
                continue
            edge, slot = roads.edges[to_edge], _label_of(work, to_edge)
            onward = work.labels[slot]
            if onward.first_candidate != NONE and _arrive(work, step, label, via, onward, edge, score):
                bound = _highest_useful_score(work, step)
            score += edge.length_m * edge.cost_per_m
            if score < onward.score and not onward.settled:
                onward.score, onward.parent = score, via
                onward.origin, onward.turned = label.origin, label.turned
                onward.driven_m = label.driven_m + edge.length_m
                onward.driven_s = label.driven_s + edge.length_m * edge.s_per_m
                priority = score + _cost_to_go(roads, step, edge)
                if priority < bound and work.queue.size[0] < len(work.queue.key):
                    push(work.queue, priority, slot)
    _keep_trails(work)


@inner_kernel
def _highest_useful_score(work: Workspace, step: Step) -> float:
    counters, bound = work.counters[0], -math.inf
    for index in range(counters.candidates):
        to_beat = min(work.states[counters.states + index].score, counters.best_score + step.beam)
        bound = max(bound, to_beat - work.candidates[index].misfit)
    return bound


@inner_kernel
def _label_of(work: Workspace, edge: int) -> int:
    """Return the edge's label in this search, making it if there is none yet."""
    counters = work.counters[0]
    slot = work.label_of_edge[edge]
    if slot < counters.labels and work.labels[slot].edge == edge:
        return slot
    label = work.labels[counters.labels]
    label.edge, label.score, label.first_candidate, label.settled = edge, math.inf, NONE, False
    work.label_of_edge[edge] = counters.labels
    counters.labels += 1
    return counters.labels - 1


@inner_kernel
def _cost_to_go(roads: RoadCosts, step: Step, edge: Record) -> float:
    east, north = step.key.x - edge.end_x, step.key.y - edge.end_y
    return roads.low_cost_per_m * (math.sqrt(east * east + north * north) - step.error_m)


@inner_kernel
def _set_out(roads: RoadCosts, work: Workspace, step: Step, origin: int, turned: bool, score: float) -> None:
    """Drive from a state to the candidates on its own edge, and to the end of that edge."""
    counters, start = work.counters[0], work.states[origin]
    number = roads.edges[start.edge].twin if turned else start.edge
    if number == NONE:
        return
    edge, slot = roads.edges[number], _label_of(work, number)
    offset_m = edge.length_m - start.offset_m if turned else start.offset_m
    label = work.labels[slot]

    index = label.first_candidate
    while index != NONE:
        candidate, state = work.candidates[index], work.states[counters.states + index]
        ahead_m, x, y, cost = candidate.offset_m - offset_m, candidate.x, candidate.y, candidate.misfit
        if ahead_m < 0.0:  # the vehicle stood still, so the fix is judged from where it stood
            ahead_m, x, y = 0.0, start.x, start.y
            squared_m = (step.key.x - x) * (step.key.x - x) + (step.key.y - y) * (step.key.y - y)
            near = offset_m - candidate.offset_m < _STEP_BACK_ERRORS * step.error_m
            cost = step.key.weight * misfit(squared_m, step.error_m) if near else math.inf
        cost += ahead_m * edge.cost_per_m + pace_cost(step, ahead_m, ahead_m * edge.s_per_m)
        cost += drift_cost(step, x - start.x, y - start.y)
        if score + cost < state.score:
            state.score, state.offset_m = score + cost, max(candidate.offset_m, offset_m)
            state.x, state.y = x, y
            state.previous, state.turned, state.arrival, candidate.via = origin, turned, SAME_EDGE, NONE
            counters.best_score = min(counters.best_score, state.score)
        index = candidate.next

    rest_m = edge.length_m - offset_m
    score += rest_m * edge.cost_per_m
    if score < label.score:
        label.score, label.parent, label.origin, label.turned = score, NONE, origin, turned
        label.driven_m, label.driven_s = rest_m, rest_m * edge.s_per_m
        push(work.queue, score + _cost_to_go(roads, step, edge), slot)


@inner_kernel
def _arrive(
    work: Workspace, step: Step, label: Record, via: int, onward: Record, edge: Record, score: float
) -> bool:
    """Offer the candidates on an edge the way that enters it from the label `via`. Tell if any took it."""
    counters, index, taken = work.counters[0], onward.first_candidate, False
    start = work.states[label.origin]
    while index != NONE:
        candidate, state = work.candidates[index], work.states[counters.states + index]
        driven_m = label.driven_m + candidate.offset_m
        driven_s = label.driven_s + candidate.offset_m * edge.s_per_m
        total = score + candidate.offset_m * edge.cost_per_m + candidate.misfit
        if total < min(state.score, counters.best_score + step.beam):
            total += drift_cost(step, candidate.x - start.x, candidate.y - start.y)
            total += pace_cost(step, driven_m, driven_s)
        if total < min(state.score, counters.best_score + step.beam):
            state.score, state.offset_m = total, candidate.offset_m
            state.x, state.y = candidate.x, candidate.y
            state.previous, state.turned = label.origin, label.turned
            state.arrival, candidate.via = OTHER_EDGE, via
            counters.best_score, taken = min(counters.best_score, total), True
        index = candidate.next
    return taken


@inner_kernel
def _keep_trails(work: Workspace) -> None:
    """Copy out the edges that led to each candidate, before the next search reuses the labels."""
    counters = work.counters[0]
    for index in range(counters.candidates):
        candidate, state = work.candidates[index], work.states[counters.states + index]
        if candidate.via == NONE:
            continue
        state.first_trail = counters.trail
        label = work.labels[candidate.via]
        while label.parent != NONE and not counters.full:
            work.trail[counters.trail] = label.edge
            counters.trail += 1
            counters.full = counters.trail == len(work.trail)
            label = work.labels[label.parent]
        state.end_trail, candidate.via = counters.trail, NONE
