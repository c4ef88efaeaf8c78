"""Single drives from corner to corner, whose true place is known at every moment."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from roadpace.arrays import Floats, starts_from_counts
from roadpace.roads.network import Network
from roadpace.traces.trips import Trips
from simulation.toy_networks import Line

START_S = 1_700_000_000.0


def drive(
    corners: Line,
    *,
    speed: float = 10.0,
    every_s: float = 1.0,
    noise_m: float = 3.0,
    waits: Mapping[int, float] | None = None,
    seed: int = 0,
) -> Floats:
    """Return rows of time, x and y. `waits` gives the seconds spent at corners, by their position."""
    knots, clock_s = [(0.0, *corners[0])], 0.0
    for number, (origin, target) in enumerate(pairwise(corners), start=1):
        clock_s += np.hypot(*np.subtract(target, origin)) / speed
        knots.append((clock_s, *target))
        clock_s += (waits or {}).get(number, 0.0)
        knots.append((clock_s, *target))
    knot_s, x, y = np.transpose(knots)
    time_s = np.append(np.arange(0.0, clock_s - 1e-6, every_s), clock_s)
    error = np.random.default_rng(seed).normal(0.0, noise_m, (2, len(time_s)))
    return np.column_stack(
        (time_s, np.interp(time_s, knot_s, x) + error[0], np.interp(time_s, knot_s, y) + error[1])
    )


def trips_of(
    network: Network, *drives: Floats, ids: Sequence[str] | None = None, untimed: Sequence[int] = ()
) -> Trips:
    """Return the drives as trips in degrees, with their times counted from START_S."""
    rows = np.concatenate([np.empty((0, 3)), *drives])
    return Trips(
        np.array(ids or [str(number) for number in range(len(drives))], dtype=object),
        np.arange(len(drives), dtype=np.uint64),
        starts_from_counts(np.array([len(fixes) for fixes in drives], dtype=np.int64)),
        START_S + rows[:, 0],
        *network.projection.to_degrees(rows[:, 1], rows[:, 2]),
        Counter(),
        np.array(untimed, dtype=np.int64),
    )


def random_corners(rng: np.random.Generator, n: int, spacing_m: float, blocks: int) -> Line:
    """Return a walk on a grid of n by n junctions that never turns straight back."""
    walk = [tuple(rng.integers(0, n, 2))]
    while len(walk) <= blocks:
        step = tuple(np.add(walk[-1], [(1, 0), (0, 1), (-1, 0), (0, -1)][rng.integers(4)]))
        if min(step) >= 0 and max(step) < n and step not in walk[-2:]:
            walk.append(step)
    return [(i * spacing_m, j * spacing_m) for i, j in walk]
