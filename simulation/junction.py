"""A crossing of four roads of 500 m, where each turn out of the western one has a wait of its own."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from roadpace.arrays import row_of_each
from roadpace.matching.matches import Matches
from roadpace.matching.timing import visit_pieces
from roadpace.roads.paths import Paths
from simulation.toy_networks import toy_network
from simulation.traffic import MONDAY_S, matches_of

STRAIGHT, LEFT, RIGHT = range(3)
_ARMS = [[(0, 0), (500, 0)], [(0, 0), (0, 500)], [(0, 0), (0, -500)]]
CROSSING = toy_network([[(-500, 0), (0, 0)], *_ARMS], oneway=True, name=["West", "East", "North", "South"])
_EDGE = {CROSSING.names[name]: edge for edge, name in enumerate(CROSSING.edge_name)}


def crossing_paths(turns: Sequence[int]) -> Paths:
    """Return a path from the west for each of these turns."""
    edges = [_EDGE[name] for turn in turns for name in ("West", ("East", "North", "South")[turn])]
    return Paths.of_whole_edges(CROSSING, 2 * np.arange(len(turns) + 1), np.array(edges, dtype=np.int32))


def crossing_trips(turns: Mapping[int, tuple[int, ArrayLike]], fix_s: float = 5.0, seed: int = 0) -> Matches:
    """Return so many trips for each turn, at about 10 m/s, that wait so long at the line."""
    rng = np.random.default_rng(seed)
    paths = crossing_paths([turn for turn, (count, _) in turns.items() for _ in range(count)])
    visits = visit_pieces(CROSSING, paths)
    visit_s = 5.0 * rng.lognormal(0, 0.05, len(paths))[row_of_each(visits.start)]
    visit_s *= rng.uniform(0.8, 1.2, len(visit_s))
    visit_s[visits.entry_start[1::2] - 1] += np.concatenate(
        [np.broadcast_to(wait_s, count) for count, wait_s in turns.values()]
    )
    # The same mix of turns at every hour, or the hours that chance gave more waits would count as slow ones.
    depart_s = MONDAY_S + np.concatenate([np.linspace(36_000, 50_000, count) for count, _ in turns.values()])
    return matches_of(CROSSING, paths, visit_s, depart_s, fix_s=fix_s, first_key=1000 * seed)
