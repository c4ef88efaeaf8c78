"""How far the time of each step, from one matched fix to the next, can be trusted."""

import numpy as np

from roadpace.arrays import Bools, Floats, row_of_each, sum_rows
from roadpace.matching.hmm.key_fixes import ProjectedFixes
from roadpace.matching.parts import Parts
from roadpace.roads.network import Network

# Judgements, not measurements. "Which times count" in docs/matching.md gives the rules in words.
TUNNEL_WEIGHT = 0.5  # no fix shows where in a tunnel the time went
_FAR_ERRORS, _FAR_M = 4.0, 25.0  # a wide motorway puts good fixes some way from its centre line
_MANY_SKIPPED, _SHORT_STEP_S = 3, 10.0  # so many fixes that fit no road hide what the vehicle did
_DETOUR_RATIO, _DETOUR_M = 4.0, 300.0  # a path this much longer than the straight line is a guess
_UNSEEN_RATIO = 1.5  # the most detour that a step may make past fixes that it skips
_LEAP_RATIO, _LEAP_MPS = 1.6, 25.0  # a step faster than both is a slip of the clock
_TO_AND_FRO_M = 150.0  # so short a run to or from a U-turn may be a standing vehicle's wandering GPS
# A silence, the slowest driving, and a long red light.
_GAP_RATIO, _SLOW_MPS, _LONGEST_WAIT_S = 8.0, 5.0, 150.0


def step_weights(network: Network, fixes: ProjectedFixes, parts: Parts, error_m: float) -> Floats:
    """Return each matched fix's weight for the step to the next: 0 if doubtful, or if there is no next."""
    paths, places = parts.paths, parts.places
    weight = np.zeros(len(places.fix))
    step_s, step_m = np.diff(fixes.time_s[places.fix]), np.diff(places.along_m)
    straight_m = np.hypot(np.diff(fixes.x[places.fix]), np.diff(fixes.y[places.fix]))

    def touches(marked_legs: Bools) -> Bools:
        before = np.concatenate(([0], np.cumsum(marked_legs)))
        return before[places.leg[1:] + 1] > before[places.leg[:-1]]

    in_tunnel = touches(network.edge_tunnel[paths.edges])
    far = places.off_road_m > max(_FAR_ERRORS * error_m, _FAR_M)
    doubtful = (
        _near_leaps(network, parts, step_m - 6.0 * error_m, step_s)
        | ((np.diff(places.fix) > 1) & (step_m > _UNSEEN_RATIO * straight_m + 6.0 * error_m))
        | (step_m > _DETOUR_RATIO * straight_m + _DETOUR_M)
        | (far[:-1] & far[1:] & ~in_tunnel)
        | ((np.diff(places.fix) > _MANY_SKIPPED) & (step_s > _SHORT_STEP_S) & ~in_tunnel)
        | (_excursions(fixes, parts, step_m + 6.0 * error_m, step_s) & ~in_tunnel)
        | (_idle_silences(parts, step_m, step_s) & ~in_tunnel)
        | _near_manoeuvres(network, fixes, parts, 4.0 * error_m)
    )
    weight[:-1] = np.where(doubtful, 0.0, np.where(in_tunnel, TUNNEL_WEIGHT, 1.0))
    weight[places.start[1:] - 1] = 0.0
    return weight


def _near_leaps(network: Network, parts: Parts, least_m: Floats, step_s: Floats) -> Bools:
    """Mark steps far faster than both their roads and the steps on either side: the clock has slipped.

    The step before goes too. It often holds the missing time, and would make its road seem slow.
    """
    places = parts.places
    speed_mps = np.divide(least_m, step_s, out=np.zeros(len(step_s)), where=_within_part(parts))
    road_mps = network.edge_speed_kph[parts.paths.edges[places.leg]] / 3.6
    beside_mps = np.pad(speed_mps, 1)
    usual_mps = np.max([road_mps[:-1], road_mps[1:], beside_mps[:-2], beside_mps[2:]], axis=0)
    leaps = speed_mps > np.maximum(_LEAP_RATIO * usual_mps, _LEAP_MPS)
    return leaps | np.append(leaps, False)[1:]


def _excursions(fixes: ProjectedFixes, parts: Parts, most_m: Floats, step_s: Floats) -> Bools:
    """Mark steps past several skipped fixes that make a longer way, which there was time to drive.

    When fixes are sparse, two or three of them are all that is seen of an unmapped road.
    """
    fix = parts.places.fix
    trace_m = np.concatenate(([0.0], np.cumsum(np.hypot(np.diff(fixes.x), np.diff(fixes.y)))))
    seen_m = np.diff(trace_m[fix])
    return (np.diff(fix) > 2) & (seen_m > _UNSEEN_RATIO * most_m) & (seen_m < _LEAP_MPS * step_s)


def _idle_silences(parts: Parts, step_m: Floats, step_s: Floats) -> Bools:
    """Mark gaps in the fixes far longer than driving and a red light explain: the engine was probably off."""
    beside_s = np.pad(np.where(_within_part(parts), step_s, np.inf), 1, constant_values=np.inf)
    is_gap = step_s > _GAP_RATIO * np.minimum(beside_s[:-2], beside_s[2:])
    return is_gap & (step_s - step_m / _SLOW_MPS > _LONGEST_WAIT_S)


def _within_part(parts: Parts) -> Bools:
    return np.diff(row_of_each(parts.places.start)) == 0


def _near_manoeuvres(network: Network, fixes: ProjectedFixes, parts: Parts, margin_m: float) -> Bools:
    """Mark the steps around U-turns, and around the places where the trace left or joined the roads.

    Nobody knows just how far along the road the vehicle went there, or how long it took to turn.
    """
    paths, places = parts.paths, parts.places
    turns_back = network.edge_twin[paths.edges] == np.roll(paths.edges, -1)
    turns_back[paths.edge_start[1:] - 1] = False
    joins = places.fix[places.start[:-1]] > fixes.start[parts.trace] + 1
    leaves = places.fix[places.start[1:] - 1] < fixes.start[parts.trace + 1] - 2
    splits = np.flatnonzero(np.diff(parts.trace) == 0)
    leaves[splits] = joins[splits + 1] = True

    near = np.zeros(max(len(places.fix) - 1, 0), bool)
    for part in np.flatnonzero(joins | leaves | (sum_rows(paths.edge_start, turns_back) > 0)):
        legs, (first, end) = slice(*paths.edge_start[part : part + 2]), places.start[part : part + 2]
        along_m = places.along_m[first:end]
        turns_m = np.cumsum(paths.leave_m[legs] - paths.enter_m[legs])[turns_back[legs]]
        spots_m = np.sort(np.append(turns_m, along_m[[0, -1]][[joins[part], leaves[part]]]))
        passed = np.searchsorted(spots_m, along_m[1:] + margin_m)
        run_m = np.diff(turns_m, prepend=0.0, append=along_m[-1])[np.searchsorted(turns_m, along_m[1:])]
        near[first : end - 1] = passed > np.searchsorted(spots_m, along_m[:-1] - margin_m)
        near[first : end - 1] |= (run_m < _TO_AND_FRO_M) & (len(turns_m) > 0)
    return near
