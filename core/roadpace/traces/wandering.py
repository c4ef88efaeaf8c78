"""Tells a parked vehicle whose GPS wanders, as between tall buildings, from a queue that creeps along."""

import numpy as np

from roadpace.arrays import Bools, Floats, Ints
from roadpace.traces.fix_arrays import steps_m

# Set by simulation, with errors of 12 to 40 m that last for one to ten minutes.
WANDER_RADIUS_M = 180.0  # a wandering position stays within this
SLOWEST_QUEUE_MPS = 0.07  # three car lengths in five minutes; a taxi rank is slower
_BLOCK_S, _FEWEST_BLOCKS = 60.0, 10  # positions are averaged over blocks of time, to be rid of jitter
_LEAST_SPREAD_M, _LEAST_STEP_M = 8.0, 4.0  # from the centre and from block to block; a steady GPS has less
_DRIVING_MPS, _DRIVING_S = 3.0, 20.0  # no error moves so fast for so long
_STRAIGHT = 0.62  # the least of a queue's distance over the length of its way; a right angle gives 0.71
_LOCALLY_STRAIGHT, _LOCAL_BLOCKS = 0.82, 3  # the same over a few blocks, for one that turns several corners
_SURE_HEADWAY_M = 120.0  # more than any error feigns
_REACH_SPREADS, _REACH_M = 2.5, 30.0  # the stand takes in the fixes this near its centre
# Where the receiver says that it stands. Judgements.
_LEAST_STILL_S = 45.0  # in less, a position does not wander far
_UNSEEN_MOVE_S = 15.0  # between fixes further apart, a queue may move up unseen
_LONGEST_STEP_S = 120.0  # and in a longer silence, the vehicle may have been anywhere
_PLAINLY_STRAIGHT = 0.95  # so straight a way is a creep, which some receivers report as no speed


def held_still(track: Ints, time_s: Floats, lon: Floats, lat: Floats, still: Bools) -> tuple[Floats, Floats]:
    """Return the positions, held in one place wherever they wander while the receiver says that it stands."""
    if not still.any():
        return lon, lat
    stays = still[:-1] & still[1:] & (np.diff(track) == 0) & (np.diff(time_s) <= _LONGEST_STEP_S)
    change = np.diff(stays.astype(np.int8), prepend=0, append=0)
    runs = np.column_stack((np.flatnonzero(change > 0), np.flatnonzero(change < 0)))
    place = np.cumsum(np.pad(steps_m(lon, lat), ((0, 0), (1, 0))), axis=1).T
    lon, lat = lon.copy(), lat.copy()
    for first, last in runs[time_s[runs[:, 1]] - time_s[runs[:, 0]] >= _LEAST_STILL_S].tolist():
        run = slice(first, last + 1)
        off_m = _lengths(place[run] - np.median(place[run], axis=0))
        if np.median(off_m) < _LEAST_SPREAD_M or off_m.max() > WANDER_RADIUS_M:
            continue
        if _is_driven(time_s[run], place[run]):  # as where the column is always 0
            continue
        is_dense = time_s[last] - time_s[first] <= _UNSEEN_MOVE_S * (last - first)
        if not (_creeps_plainly if is_dense else creeps)(time_s[run], place[run]):
            middle = first + off_m.argmin()
            lon[run], lat[run] = lon[middle], lat[middle]
    return lon, lat


def _creeps_plainly(time_s: Floats, place: Floats) -> bool:
    """Return whether the positions show a creep so clearly as to overrule the receiver's speed."""
    if not creeps(time_s, place):
        return False
    blocks = _blocks(time_s, place)[1]
    gained_m, way_m = _lengths(blocks[-1] - blocks[0]), _lengths(np.diff(blocks, axis=0)).sum()
    return bool(gained_m > min(_PLAINLY_STRAIGHT * way_m, _SURE_HEADWAY_M))


def wandering_span(time_s: Floats, place: Floats) -> tuple[int, int] | None:
    """Return the first and last of these fixes that belong to a wandering stand, if they show one.

    `place` has a row of metres east and north for each fix. Whether it is a queue is for `creeps` to say.
    """
    off_m = _lengths(place - np.median(place, axis=0))
    spread_m = np.median(off_m)
    if spread_m < _LEAST_SPREAD_M or _is_driven(time_s, place):
        return None
    blocks = _blocks(time_s, place)[1]
    if len(blocks) <= _LOCAL_BLOCKS or np.median(_lengths(np.diff(blocks, axis=0))) < _LEAST_STEP_M:
        return None
    near = np.flatnonzero(off_m <= _REACH_SPREADS * spread_m + _REACH_M)
    return int(near[0]), int(near[-1])


def creeps(time_s: Floats, place: Floats) -> bool:
    """Return whether the fixes keep going one way, where an error would go to and fro."""
    block_s, blocks = _blocks(time_s, place)
    if len(blocks) <= _LOCAL_BLOCKS:
        return False
    way_m = np.concatenate(([0], np.cumsum(_lengths(np.diff(blocks, axis=0)))))
    local_m = _lengths(blocks[_LOCAL_BLOCKS:] - blocks[:-_LOCAL_BLOCKS]).sum()
    if local_m > _LOCALLY_STRAIGHT * (way_m[_LOCAL_BLOCKS:] - way_m[:-_LOCAL_BLOCKS]).sum():
        return True
    third = len(blocks) // 3
    headway_m = _lengths((blocks[-third:] - blocks[:third]).mean(axis=0))
    return bool(
        headway_m > SLOWEST_QUEUE_MPS * (block_s[-third:] - block_s[:third]).mean()
        and (headway_m > _SURE_HEADWAY_M or _lengths(blocks[-1] - blocks[0]) > _STRAIGHT * way_m[-1])
    )


def _is_driven(time_s: Floats, place: Floats) -> bool:
    later = np.minimum(np.searchsorted(time_s, time_s[:-1] + _DRIVING_S), len(time_s) - 1)
    speed_mps = _lengths(place[later] - place[:-1]) / (time_s[later] - time_s[:-1])
    return bool(np.median(speed_mps) > _DRIVING_MPS)


def _blocks(time_s: Floats, place: Floats) -> tuple[Floats, Floats]:
    """Return each block's mean time and place, without the first and last, which hold some driving."""
    block_s = min(_BLOCK_S, (time_s[-1] - time_s[0]) / _FEWEST_BLOCKS)
    bounds = np.arange(time_s[0] + block_s / 2, time_s[-1] - block_s / 2, block_s)
    start = np.unique(np.searchsorted(time_s, bounds))
    means = np.add.reduceat(np.column_stack((time_s, place)), start)[:-1] / np.diff(start)[:, None]
    return means[:, 0], means[:, 1:]


def _lengths(steps: Floats) -> Floats:
    return np.hypot(steps[..., 0], steps[..., 1])
