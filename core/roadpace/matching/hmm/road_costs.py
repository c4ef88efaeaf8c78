"""What makes one explanation of a trace likelier than another. Costs are negative log probabilities."""

import math
from typing import NamedTuple

import numpy as np

from roadpace.arrays import Floats, row_of_each, sum_rows
from roadpace.matching.hmm.records import Records, record_type, records_of
from roadpace.roads.modes.classes import CLASS_SPEED_KPH
from roadpace.roads.network import Network

# Chosen together on simulated traffic, Porto's taxis and real drives: see Accuracy in docs/matching.md.
COST_PER_M = 0.01  # on a road for 45 km/h, so that a cost of 1 is worth a detour of 100 m
CURVE_COST = 0.15  # for each radian within an edge
RIGHT_ANGLE_COST = 0.6  # at a junction that offers a choice
SPEED_CHANGE_COST = 0.6  # for each factor of e between the speeds of two roads
BACK_STREET_COST, BACK_STREET_KPH = 0.5, 20.0  # into or out of service roads and the like
U_TURN_COST, DEAD_END_COST = 8.0, 3.0  # turning back: where there is a way on, and where there is none
BANNED_TURN_COST = 6.0  # finite, as maps are out of date and drivers break rules
CLOSED_ENTRY_COST, CLOSED_FACTOR = 3.0, 2.0  # into a road closed to cars, and on its cost per metre
PART_TIME_ENTRY_COST = 0.5  # into one that opens at certain times; a judgement, to settle a tie

EDGE = record_type(
    length_m="f8",
    end_x="f8",
    end_y="f8",
    cost_per_m="f4",
    s_per_m="f4",
    first_turn="i4",
    end_turn="i4",
    twin="i4",
)
TURN = record_type(to_edge="i4", cost="f4")


class RoadCosts(NamedTuple):
    """The prior over paths: a cost for each metre and each turn."""

    edges: Records
    turns: Records
    low_cost_per_m: float  # few roads are cheaper; it steers the search


class Tolerances(NamedTuple):
    """How far fixes are trusted. Skipping and leaving the map cost more the more a key weighs."""

    error_m: float
    radius_m: float  # within which roads are candidates
    spacing_m: float  # between key fixes
    skip_cost: float = 14.0  # of ignoring a fix
    lost_cost: float = 6.0  # of a fix off the map
    break_cost: float = 13.0  # of leaving the map and coming back
    end_cost: float = 9.0  # of beginning or ending off the map
    lost_cost_per_m: float = 0.025
    u_turn_cost: float = U_TURN_COST  # in mid-street
    winding: float = math.inf  # a step longer than this many straight lines pays for its detour
    thorough: bool = False  # keep many more explanations in hand


def trace_tolerances(error_m: float) -> Tolerances:
    """Return the tolerances for a receiver with this error along each axis."""
    return Tolerances(error_m, max(4.5 * error_m, 45.0), 3.0 * error_m)


def road_costs(network: Network) -> RoadCosts:
    """Return the costs of a driver who prefers fast roads and few turns, and seldom breaks a rule."""
    # The class says much about a road that a town-wide speed limit hides.
    speed_kph = np.sqrt(network.edge_speed_kph * CLASS_SPEED_KPH[network.edge_class])
    cost_per_m = COST_PER_M * np.sqrt(45.0 / speed_kph) * np.where(network.edge_ever_open, 1.0, CLOSED_FACTOR)
    cost_per_m += CURVE_COST * _curving_rad(network) / network.edge_length_m
    turns, last_point = network.turns, network.point_start[1:] - 1
    edges = records_of(
        EDGE,
        network.edge_count,
        length_m=network.edge_length_m,
        end_x=network.point_x[last_point],
        end_y=network.point_y[last_point],
        cost_per_m=cost_per_m,
        s_per_m=3.6 / np.maximum(network.edge_speed_kph, speed_kph),
        first_turn=turns.start[:-1],
        end_turn=turns.start[1:],
        twin=network.edge_twin,
    )
    costs = records_of(TURN, len(turns.to_edge), to_edge=turns.to_edge, cost=_turn_costs(network, speed_kph))
    return RoadCosts(edges, costs, float(np.quantile(cost_per_m, 0.05)))


def greedy(roads: RoadCosts) -> RoadCosts:
    """Return the same costs, for searches that head straight for their goal and may miss a cheaper way."""
    return roads._replace(low_cost_per_m=float(np.median(roads.edges["cost_per_m"])))


def _curving_rad(network: Network) -> Floats:
    """Return how far the wheel turns along each edge. Winding roads are slow, whatever their class."""
    heading = np.arctan2(np.diff(network.point_y), np.diff(network.point_x))
    bend = np.zeros(len(network.point_x))
    bend[1:-1] = np.pi - np.abs(np.abs(np.diff(heading)) - np.pi)
    bend[network.point_start[:-1]] = bend[network.point_start[1:] - 1] = 0.0
    return sum_rows(network.point_start, bend)


def _turn_costs(network: Network, speed_kph: Floats) -> Floats:
    turns = network.turns
    origin, target = row_of_each(turns.start), turns.to_edge
    reverses = network.edge_twin[origin] == target
    choices = np.bincount(origin, ~reverses, network.edge_count)[origin]
    bend = RIGHT_ANGLE_COST * (1.0 - np.cos(np.radians(turns.angle_deg)))
    bend += SPEED_CHANGE_COST * np.abs(np.log(speed_kph[origin] / speed_kph[target]))
    cost = np.where(reverses, np.where(choices > 0, U_TURN_COST, DEAD_END_COST), bend * (choices > 1))

    back_street = CLASS_SPEED_KPH[network.edge_class] <= BACK_STREET_KPH
    cost += BACK_STREET_COST * (back_street[origin] != back_street[target])
    is_open, part_time = network.edge_ever_open, network.edge_ever_open & ~network.edge_open
    cost += CLOSED_ENTRY_COST * (is_open[origin] & ~is_open[target])
    cost += PART_TIME_ENTRY_COST * (~part_time[origin] & part_time[target])
    return cost + BANNED_TURN_COST * turns.banned
