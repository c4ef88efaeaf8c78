"""The memory that one thread decodes in. It is allocated once for many traces, and never cleared."""

from typing import NamedTuple

import numpy as np

from roadpace.arrays import Ints
from roadpace.heap import Heap
from roadpace.matching.hmm.records import Records, record_type
from roadpace.roads.nearby import CLOSEST_POINT

NONE = -1
# Judgements, which bound the time and memory of one step.
MAX_CANDIDATES = 48  # for a key: both directions of the 24 nearest roads
MAX_LABELS = 1 << 17  # edges that one search may reach

KEY_FIX = record_type(
    x="f8",
    y="f8",
    free_s="f8",  # time since the key before, less any in which the fixes show the vehicle standing
    usual_mps="f8",  # the typical speed of the steps around this one
    beam="f8",
    memory="f8",  # how much of its error it shares with the key before
    weight="f8",  # low where fixes come so fast that they share their error, high where each is precious
    first_state="i4",
    end_state="i4",
    best_state="i4",
    leg="i4",  # the answer: the leg that the key lies on, or NONE
    offset_m="f8",  # and where on that leg's edge
)

# A place where the vehicle may have been at a key fix, and the best explanation of the trace that ends there.
STATE = record_type(
    score="f8",
    offset_m="f8",
    x="f8",
    y="f8",
    edge="i4",
    key="i4",
    previous="i4",  # a state, or NONE
    first_trail="i4",  # the whole edges driven since `previous`, last first
    end_trail="i4",
    arrival="i1",
    turned="?",  # a U-turn in mid-street at `previous`
)
BEGINS, SAME_EDGE, OTHER_EDGE = 0, 1, 2

# A state in the making. `via` is the label of the edge before; `next` is the next candidate on the same edge.
CANDIDATE = record_type(edge="i4", next="i4", via="i4", offset_m="f8", x="f8", y="f8", misfit="f8")

# The cheapest known way to the end of an edge, from the state `origin`.
LABEL = record_type(
    score="f8",
    driven_m="f8",
    driven_s="f8",
    edge="i4",
    parent="i4",
    origin="i4",
    first_candidate="i4",
    turned="?",
    settled="?",
)
LEG = record_type(enter_m="f8", leave_m="f8", edge="i4", begins_part="?")

COUNTERS = record_type(
    states="i8", trail="i8", legs="i8", candidates="i8", labels="i8", best_score="f8", full="?"
)


class Workspace(NamedTuple):
    """Arrays that are filled from the front; `counters[0]` says how far."""

    counters: Records
    places: Records
    candidates: Records
    labels: Records
    label_of_edge: Ints  # stale unless that label is in use and names the edge, so it needs no clearing
    queue: Heap
    states: Records  # a candidate's state is `counters.states` places further on than the candidate
    trail: Ints
    legs: Records


def new_workspace(edge_count: int, longest_trace: int, room: int) -> Workspace:
    """Return a workspace for traces of up to this many keys, and `room` edges of path.

    The sizes are generous because memory that is never touched costs nothing.
    """
    return Workspace(
        counters=np.zeros(1, COUNTERS),
        places=np.empty(1024, CLOSEST_POINT),
        candidates=np.empty(MAX_CANDIDATES, CANDIDATE),
        labels=np.empty(MAX_LABELS, LABEL),
        label_of_edge=np.zeros(edge_count, np.int32),
        queue=Heap.with_room(MAX_LABELS),
        states=np.empty(min(MAX_CANDIDATES * (longest_trace + 1), room), STATE),
        trail=np.empty(room, np.int32),
        legs=np.empty(room, LEG),
    )
