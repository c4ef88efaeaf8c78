"""Fixes in any order to trips: sorted, without repeats, and split."""

from collections import Counter
from functools import reduce
from typing import NamedTuple

import numpy as np

from roadpace.arrays import Bools, Floats, Ints, ranges, row_of_each, starts_from_counts
from roadpace.hashing import mixed
from roadpace.traces.fix_arrays import key_time_order, steps_m
from roadpace.traces.splitting import FASTEST_MPS, SplitRules, find_trips
from roadpace.traces.trips import Trips

REPEATED, STANDING, ALONE = "repeated time", "parked or standing", "lone fix"
FROZEN = "frozen position"
# Judgements, not measurements.
# How far a vehicle can get from a standstill. Some receivers hold their position for the first 50 m.
HELD_M, BRISK_START_MPS2, BRISK_MPS = 60.0, 3.0, 40.0
NOMINAL_SPEED_MPS = 10.0  # given to a trip whose clock stood still, only so that it can be matched
SESSION_GAP_S = 1800.0  # after such a silence, files that share an id are compared afresh


class RawFixes(NamedTuple):
    """Fixes, in the order of the input."""

    key: Ints  # hash of the ids
    time_s: Floats
    lon: Floats
    lat: Floats
    file: Ints
    left_out: Bools  # by the user's choice, and counted already; it may have no position
    stretch: Ints  # of a long history; fixes of different stretches are never joined
    trip_ids: dict[int, str]  # by key

    def take(self, rows: Ints | Bools) -> "RawFixes":
        """Return these fixes."""
        columns = self._asdict().items()
        return self._replace(**{name: values[rows] for name, values in columns if name != "trip_ids"})


def clean(fixes: RawFixes, rules: SplitRules) -> Trips:
    """Return the trips in these fixes, and count every fix that is in none."""
    total = int(np.count_nonzero(~fixes.left_out))
    fixes = fixes.take(key_time_order(fixes.key, fixes.time_s))
    is_copy = _same_as_previous(fixes.key, fixes.time_s, fixes.lon, fixes.lat, fixes.left_out)
    fixes = fixes.take(~is_copy) if is_copy.any() else fixes
    fixes, track = _chosen(*_tracks(fixes))
    time_s, untimed = _with_nominal_times(fixes, track)
    kept = np.flatnonzero(~_same_as_previous(track, time_s))
    repeated = total - len(kept)
    kept = np.delete(kept, _frozen(track[kept], time_s[kept], fixes.lon[kept], fixes.lat[kept]))
    if len(kept) < len(time_s):
        fixes, track, time_s, untimed = fixes.take(kept), track[kept], time_s[kept], untimed[kept]

    track_start = starts_from_counts(np.bincount(track))
    first, last, standing = find_trips(track_start, time_s, fixes.lon, fixes.lat, fixes.file, rules)
    counts = last + 1 - first
    rows = ranges(first, counts)
    dropped = {REPEATED: repeated, FROZEN: total - repeated - len(time_s)}
    dropped |= {STANDING: standing, ALONE: len(time_s) - len(rows) - standing}
    departure = (1000 * time_s[first], 100 * fixes.lon[first], 100 * fixes.lat[first])
    return Trips(
        trip_id=np.array([fixes.trip_ids[key] for key in fixes.key[first].tolist()], dtype=object),
        trip_key=reduce(mixed, (np.round(each).astype(np.int64) for each in departure), fixes.key[first]),
        fix_start=starts_from_counts(counts),
        time_s=time_s[rows],
        lon=fixes.lon[rows],
        lat=fixes.lat[rows],
        dropped=+Counter(dropped),
        untimed=np.flatnonzero(untimed[first]),
    )


def _same_as_previous(*columns: Floats | Ints | Bools) -> Bools:
    same = np.ones(len(columns[0]), dtype=bool)
    same[:1] = False
    for column in columns:
        same[1:] &= column[1:] == column[:-1]
    return same


def _frozen(track: Ints, time_s: Floats, lon: Floats, lat: Floats) -> Ints:
    """Return the fixes that only repeat the last known position, as trackers do in a tunnel.

    They look like a wait, but end with a leap that no vehicle makes from a standstill. Unlike a wild fix, the
    leap fits the whole time since the position froze, and the next fix does not come back.
    """
    change = np.diff(_same_as_previous(track, lon, lat).astype(np.int8), append=0)
    known, last = np.flatnonzero(change > 0), np.flatnonzero(change < 0)
    goes_on = np.append(track, [-1, -1])[last + 2] == track[last]
    known, last = known[goes_on], last[goes_on]

    def apart_m(one: Ints, other: Ints) -> Floats:
        pairs = np.column_stack((one, other)).ravel()
        return np.hypot(*steps_m(lon[pairs], lat[pairs]))[::2]

    leap_m, step_s = apart_m(last, last + 1), time_s[last + 1] - time_s[last]
    starting_mps = np.minimum(BRISK_START_MPS2 * step_s / 2, BRISK_MPS)
    onward_mps = apart_m(last + 1, last + 2) / (time_s[last + 2] - time_s[last + 1])
    is_frozen = (
        (leap_m > HELD_M + step_s * np.maximum(starting_mps, 1.5 * onward_mps))
        & (leap_m < FASTEST_MPS * (time_s[last + 1] - time_s[known]))
        & (apart_m(last, last + 2) > leap_m / 2)
    )
    return ranges(known[is_frozen] + 1, (last - known)[is_frozen])


def _numbered(*columns: Floats | Ints) -> Ints:
    """Return a number from 0 for each run of equal values."""
    return np.cumsum(~_same_as_previous(*columns)) - 1


def _path_lengths_m(fixes: RawFixes, joined: Ints, group: Ints) -> Floats:
    """Return, for each group, the length of the steps between fixes that have the same `joined`."""
    length_m = np.nan_to_num(np.hypot(*steps_m(fixes.lon, fixes.lat))) * (joined[1:] == joined[:-1])
    return np.bincount(group[1:], length_m, group[-1] + 1).astype(np.float64)


def _tracks(fixes: RawFixes) -> tuple[RawFixes, Ints]:
    """Return the fixes with their track, parting files that use one id for different vehicles.

    Where two files cover the same time, merging one vehicle's fixes barely lengthens its path. Merging two
    vehicles' fixes makes the path leap between them, and so far longer than the two paths together.
    """
    track = _numbered(fixes.key, fixes.stretch)
    if not (_same_as_previous(track) & ~_same_as_previous(fixes.file)).any():
        return fixes, track
    session = _numbered(track, np.cumsum(np.diff(fixes.time_s, prepend=0) > SESSION_GAP_S, dtype=np.int64))
    by_file = np.lexsort((fixes.file, session))
    part = _numbered(session, fixes.file[by_file])
    files = np.bincount(session[~_same_as_previous(part)])
    turns = np.bincount(session[~_same_as_previous(session, fixes.file)])
    apart_m = _path_lengths_m(fixes.take(by_file), part, session)
    is_longer = _path_lengths_m(fixes, session, session) > 1.5 * apart_m + 200
    clashes = is_longer & (turns > files) & (np.bincount(session) >= 3 * files)
    if not clashes.any():
        return fixes, track
    file_part = np.where(clashes[session], part + 1, 0)  # `session` is the same in both orders
    order = np.where(clashes[session], by_file, np.arange(len(session)))
    return fixes.take(order), _numbered(track, file_part)


def _chosen(fixes: RawFixes, track: Ints) -> tuple[RawFixes, Ints]:
    """Return the chosen fixes, and start a new track after each time at which only other rows were logged."""
    if not fixes.left_out.any():
        return fixes, track
    moment, chosen = _numbered(track, fixes.time_s), ~fixes.left_out
    breaks = np.cumsum(np.bincount(moment, chosen)[moment] == 0)
    return fixes.take(chosen), _numbered(track[chosen], breaks[chosen])


def _with_nominal_times(fixes: RawFixes, track: Ints) -> tuple[Floats, Bools]:
    """Give a steady speed to tracks whose clock stood still, so that their path can still be matched."""
    moment = _numbered(track, fixes.time_s)
    sharing = np.bincount(moment)[moment]
    stuck = np.unique(track[(sharing >= 3) & (2 * sharing > np.bincount(track)[track])])
    untimed = np.isin(track, stuck)
    if not len(stuck):
        return fixes.time_s, untimed
    start = starts_from_counts(np.bincount(track))
    first = start[row_of_each(start)]
    step_s = np.maximum(np.hypot(*steps_m(fixes.lon, fixes.lat)) / NOMINAL_SPEED_MPS, 0.01)
    elapsed_s = np.concatenate(([0], np.cumsum(step_s)))
    return np.where(untimed, fixes.time_s[first] + elapsed_s - elapsed_s[first], fixes.time_s), untimed
