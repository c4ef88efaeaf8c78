"""Run the decoder on a batch of traces, and hand its answer on as plain arrays."""

from typing import NamedTuple

import numpy as np

from roadpace.arrays import Floats, Ints
from roadpace.matching.hmm.key_fixes import KEY, ProjectedFixes, describe_keys
from roadpace.matching.hmm.road_costs import RoadCosts, Tolerances
from roadpace.matching.hmm.viterbi import decode
from roadpace.matching.hmm.workspace import NONE, new_workspace
from roadpace.roads.nearby import SegmentGrid
from roadpace.roads.paths import Paths


class PlacedKeys(NamedTuple):
    """Row i is the key fixes that lie on path i."""

    start: Ints
    fix: Ints
    leg: Ints  # position in `paths.edges`
    offset_m: Floats


def decode_paths(
    grid: SegmentGrid, roads: RoadCosts, tolerances: Tolerances, fixes: ProjectedFixes, role: Ints
) -> tuple[Paths, PlacedKeys]:
    """Return the likeliest paths through the key fixes."""
    key_fix = np.flatnonzero(role == KEY)
    key_start = np.searchsorted(key_fix, fixes.start)
    keys = describe_keys(fixes, key_fix, key_start, tolerances)

    room = 16 * len(keys) + 4096
    while True:
        work = new_workspace(len(roads.edges), int(np.diff(key_start).max(initial=0)), room)
        decode(grid, roads, tolerances, key_start, keys, work)
        if not work.counters["full"][0]:
            break
        room *= 4

    legs = work.legs[: work.counters["legs"][0]][::-1]
    edge_start = np.append(np.flatnonzero(legs["begins_part"]), len(legs))
    paths = Paths(edge_start, legs["edge"].copy(), legs["enter_m"].copy(), legs["leave_m"].copy())
    matched = keys["leg"] != NONE
    leg = len(legs) - 1 - keys["leg"][matched].astype(np.int64)
    return paths, PlacedKeys(
        np.searchsorted(leg, edge_start), key_fix[matched], leg, keys["offset_m"][matched]
    )
