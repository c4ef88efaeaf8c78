"""Choose the key fixes: those that the search for the path uses. The others only time the path."""

import math
from typing import NamedTuple

import numpy as np

from roadpace.arrays import Floats, Ints, row_of_each
from roadpace.compiled import inner_kernel, lean_kernel
from roadpace.matching.hmm.records import Records, records_of
from roadpace.matching.hmm.road_costs import Tolerances
from roadpace.matching.hmm.workspace import KEY_FIX

KEY, FOLLOWER, SPIKE = 0, 1, 2  # a fix's role: searched from, only placed on the path, or dropped

# Judgements, not measurements.
_HARD_ACCELERATION_MPS2 = 4.0  # a jump that needs more is the receiver's fault
_CRAWL_MPS = 4.0  # the least speed assumed of a vehicle that moves
_SOON_S = 2.5  # fixes closer in time than this have nearly the same error
_MEMORY_S = 14.0  # and fixes farther apart than this share none of it
_BEAM_COST = 5.5  # explanations this much dearer than the best are dropped


class ProjectedFixes(NamedTuple):
    """Traces in the network's metres. Row i of `start` is the fixes of trace i."""

    start: Ints
    x: Floats
    y: Floats
    time_s: Floats


@lean_kernel
def assign_roles(fixes: ProjectedFixes, tolerances: Tolerances, role: Ints) -> None:
    """Mark each fix as a key, a follower or a spike.

    A fix within a few GPS errors of the last key says nothing new about the path, and a standing car's
    jitter would only mislead the search.
    """
    for trace in range(len(fixes.start) - 1):
        key, last = fixes.start[trace], fixes.start[trace + 1] - 1
        role[key], role[last] = KEY, KEY
        for fix in range(key + 1, last):
            east, north = fixes.x[fix] - fixes.x[key], fixes.y[fix] - fixes.y[key]
            soon = fixes.time_s[fix] - fixes.time_s[key] < _SOON_S
            spacing_m = tolerances.spacing_m * (3.0 if soon else 1.0)
            jump_m = _unexplained_jump_m(fixes, fix)
            if jump_m > 4.0 * tolerances.error_m and (fix == fixes.start[trace] + 1 or fix == last - 1):
                role[fix], key = KEY, fix  # the fault may lie with the trace's end: the search will tell
            elif jump_m > 4.0 * tolerances.error_m and _is_worst_jump(fixes, fix, fixes.start[trace], last):
                role[fix] = SPIKE
            elif jump_m > 2.0 * tolerances.error_m or east * east + north * north < spacing_m * spacing_m:
                role[fix] = FOLLOWER
            else:
                role[fix], key = KEY, fix


def describe_keys(fixes: ProjectedFixes, key_fix: Ints, key_start: Ints, tolerances: Tolerances) -> Records:
    """Return the key fixes as the decoder takes them. A key's step is the one that leads to it."""
    trace = row_of_each(key_start)
    first_step, last_step = key_start[trace] + 1, key_start[trace + 1] - 1
    step = np.maximum(np.arange(len(key_fix)), first_step)  # a trace's first key borrows the second's
    origin, target = key_fix[step - 1], key_fix[step]

    def from_origin_m(fix: Ints) -> Floats:
        return np.hypot(fixes.x[fix] - fixes.x[origin], fixes.y[fix] - fixes.y[origin])

    # The followers in between show that the vehicle stayed near the origin, and so drove round no block.
    lingered_s = fixes.time_s[target - 1] - fixes.time_s[origin]
    crawled_s = (from_origin_m(target - 1) + tolerances.spacing_m) / _CRAWL_MPS
    free_s = fixes.time_s[target] - fixes.time_s[target - 1] + np.minimum(lingered_s, crawled_s)

    window = np.maximum(np.minimum(step - 2, last_step - 4), first_step)[:, None] + np.arange(5)
    speeds = (from_origin_m(target) / free_s)[np.minimum(window, last_step[:, None])]
    interval_s = fixes.time_s[target] - fixes.time_s[origin]
    # Short steps mean small searches, which can afford a wide beam.
    widening = 25.0 / free_s if tolerances.thorough else np.minimum(np.sqrt(15.0 / free_s), 3.0)
    return records_of(
        KEY_FIX,
        len(key_fix),
        x=fixes.x[key_fix],
        y=fixes.y[key_fix],
        free_s=free_s,
        usual_mps=np.maximum(np.sort(speeds, axis=1)[:, 2], _CRAWL_MPS),
        weight=np.clip((interval_s / 20.0) ** 0.45, 0.4, 2.0),
        memory=0.5 * np.maximum(1.0 - interval_s / _MEMORY_S, 0.0),
        beam=_BEAM_COST * np.clip(widening, 1.0, 6.0),
    )


@inner_kernel
def _is_worst_jump(fixes: ProjectedFixes, fix: int, first: int, last: int) -> bool:
    """One spike makes both its neighbours seem to jump too, but only half as far."""
    before_m = _unexplained_jump_m(fixes, fix - 1) if fix - 1 > first else 0.0
    after_m = _unexplained_jump_m(fixes, fix + 1) if fix + 1 < last else 0.0
    return _unexplained_jump_m(fixes, fix) > max(before_m, after_m)


@inner_kernel
def _unexplained_jump_m(fixes: ProjectedFixes, fix: int) -> float:
    """Return how far a fix lies from where its neighbours put it, beyond what braking or turning explains."""
    before_s, after_s = fixes.time_s[fix] - fixes.time_s[fix - 1], fixes.time_s[fix + 1] - fixes.time_s[fix]
    share = before_s / (before_s + after_s)
    east = fixes.x[fix] - fixes.x[fix - 1] - share * (fixes.x[fix + 1] - fixes.x[fix - 1])
    north = fixes.y[fix] - fixes.y[fix - 1] - share * (fixes.y[fix + 1] - fixes.y[fix - 1])
    return math.sqrt(east * east + north * north) - 0.5 * _HARD_ACCELERATION_MPS2 * before_s * after_s
