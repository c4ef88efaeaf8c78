"""The costs of one step of a trace: how well its fix fits a place, and its drive fits the time."""

import math
from typing import NamedTuple

from roadpace.compiled import inner_kernel
from roadpace.matching.hmm.records import Record

# Chosen together on simulated traffic, Porto's taxis and real drives: see Accuracy in docs/matching.md.
_TAIL_DEGREES = 5.0  # of freedom, of the fixes' distances from the road
_FAST_DRIVER_RATIO = 1.25  # times the road's speed
_HASTE_COST = 6.0  # at most, of outrunning a fast driver
_LEAP_COST = 6.0  # at twice the plausible speed
_IDLE_COST_PER_S, _BUSY_SHARE, _LONGEST_IDLE_S = 0.04, 0.7, 120.0  # of time that the drive leaves unused
_UNSEEN_COST_PER_M = 0.03  # of a detour that no fix shows


class Step(NamedTuple):
    """From an earlier key fix to a later one."""

    source: Record
    key: Record
    error_m: float
    u_turn_cost: float
    beam: float
    elapsed_s: float
    usual_m: float  # as far as the trace's own recent speed would plausibly take it
    direct_m: float  # beyond this a path needs fixes to show for it
    reach_m: float  # as far as any vehicle could go


@inner_kernel
def distance_m(one: Record, other: Record) -> float:
    """Return the distance between two things that have an x and a y."""
    return math.sqrt((one.x - other.x) * (one.x - other.x) + (one.y - other.y) * (one.y - other.y))


@inner_kernel
def plausible_m(speed_mps: float, elapsed_s: float, error_m: float) -> float:
    """Return how far apart two fixes of a vehicle that usually goes at this speed may well be."""
    return 1.5 * speed_mps * elapsed_s + 3.0 * error_m


@inner_kernel
def misfit(squared_m: float, error_m: float) -> float:
    """Return the cost of a fix at this squared distance from its place: Student's t, for its heavy tail."""
    return 0.5 * (_TAIL_DEGREES + 1.0) * math.log(1.0 + squared_m / (_TAIL_DEGREES * error_m * error_m))


@inner_kernel
def drift_cost(step: Step, east_m: float, north_m: float) -> float:
    """Return the cost of a move on the roads unlike that of the fixes, whose error changes only slowly."""
    if step.key.memory == 0.0:
        return 0.0
    east_m, north_m = east_m - (step.key.x - step.source.x), north_m - (step.key.y - step.source.y)
    return step.key.memory * misfit(east_m * east_m + north_m * north_m, step.error_m)


@inner_kernel
def pace_cost(step: Step, driven_m: float, driven_s: float) -> float:
    """Return the cost of driving so far, over roads that take `driven_s`, in the time of the step.

    It is mostly small: traffic explains any delay, and the map's speeds may be guesses. It has no limit only
    where the drive outruns both the roads and the trace's own recent speed.
    """
    if driven_m > step.reach_m:
        return math.inf
    cost = _UNSEEN_COST_PER_M * (driven_m - step.direct_m) if driven_m > step.direct_m else 0.0
    cost += _IDLE_COST_PER_S * max(_BUSY_SHARE * min(step.elapsed_s, _LONGEST_IDLE_S) - driven_s, 0.0)
    surely_m = driven_m - 2.0 * step.error_m
    haste = driven_s * surely_m / (driven_m * _FAST_DRIVER_RATIO * step.elapsed_s) if surely_m > 0.0 else 0.0
    if haste > 1.0:
        cost += step.key.weight * _HASTE_COST * (1.0 - 1.0 / haste)
        cost += _LEAP_COST * max(min(haste, driven_m / step.usual_m) - 1.0, 0.0)
    return cost
