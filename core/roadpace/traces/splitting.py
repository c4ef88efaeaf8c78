"""Where a vehicle's fixes break into trips: at gaps, and at stops too long to be traffic."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf
from numbers import Real
from typing import NamedTuple

import numpy as np

from roadpace.arrays import Floats, Ints, row_of_each
from roadpace.compiled import kernel
from roadpace.errors import InputError
from roadpace.tables.options import option
from roadpace.traces.fix_arrays import steps_m
from roadpace.traces.wandering import SLOWEST_QUEUE_MPS, WANDER_RADIUS_M, creeps, wandering_span

# Judgements, not measurements. "Trips" in docs/traces.md gives the rules in words.
DEFAULT_MAX_STOP_S = 300.0  # longer than a wait at a signal
LONGEST_GAP_S = 1800.0  # the longest road tunnel takes 20 minutes
SLOWEST_RATE_S = 300.0  # a vehicle that reports less often is judged as if it reported this often
UNSEEN_SPEED_MPS = 8.0  # how fast a vehicle is taken to drive, as the crow flies, while it sends nothing
FASTEST_MPS = 70.0  # about 250 km/h; a faster step is no drive

STOP_RADIUS_M = 30.0  # a standing vehicle's fixes stay within this
CRAWL_MPS = 0.5  # slower headway at the edge of a stop belongs to the stop
SETTLED_S = 30.0  # after so long without headway, a fix that seems to make some is jitter


@dataclass(frozen=True)
class SplitRules:
    """When a trip ends. None stands for the default rule."""

    max_gap_s: float | None = None
    max_stop_s: float | None = None

    def __post_init__(self) -> None:
        for name in ("max_gap_s", "max_stop_s"):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, Real) and float(value) > 0):
                raise InputError(f"{option(name)} must be a positive number of seconds, not {value!r}.")


class _Track(NamedTuple):
    """Fixes on a plane that is true to scale near each of them."""

    time_s: Floats
    x: Floats
    y: Floats


def find_trips(
    track_start: Ints, time_s: Floats, lon: Floats, lat: Floats, file: Ints, rules: SplitRules
) -> tuple[Ints, Ints, int]:
    """Return the first and last fix of each trip, and the number of fixes left out as standing."""
    max_stop_s = float(rules.max_stop_s or DEFAULT_MAX_STOP_S)
    east_m, north_m = steps_m(lon, lat)
    step_s, step_m = np.diff(time_s), np.hypot(east_m, north_m)
    usual_s = _usual_steps_s(track_start, step_s)
    if rules.max_gap_s is None:
        # What driving cannot explain of a gap may have been a stop, and is allowed as much as a stop is.
        is_gap = step_s - step_m / UNSEEN_SPEED_MPS > np.maximum(
            min(max_stop_s, LONGEST_GAP_S), 2.5 * usual_s
        )
        is_gap |= step_s > LONGEST_GAP_S
    else:
        is_gap = step_s > rules.max_gap_s
    # Another file may use the id for another trip, so it must carry on without a break.
    is_gap |= (np.diff(file) != 0) & ((step_s > 3 * usual_s + 10) | (step_m > 200 + FASTEST_MPS * step_s))
    is_gap[track_start[1:-1] - 1] = True
    unbroken_start = np.concatenate(([0], np.flatnonzero(is_gap) + 1, [len(time_s)]))

    track = _Track(
        time_s, np.concatenate(([0], np.cumsum(east_m))), np.concatenate(([0], np.cumsum(north_m)))
    )
    wandering = np.array(list(_wandering_stands(track, unbroken_start, max_stop_s)), dtype=np.int64)
    # The fixes of such a stand may lie on any street nearby, so no trip keeps even its first or last.
    part_start = np.union1d(unbroken_start, wandering)
    parts = np.column_stack((part_start[:-1], part_start[1:] - 1))
    parts = parts[~np.isin(part_start[:-1], wandering.ravel()[::2])]
    trips = np.empty((len(time_s) // 2 + 1, 2), dtype=np.int64)
    trips = trips[: _split_at_stops(track, parts, max_stop_s, trips)]
    in_trips = int((trips[:, 1] + 1 - trips[:, 0]).sum())
    return trips[:, 0], trips[:, 1], len(time_s) - in_trips - int((np.diff(unbroken_start) == 1).sum())


def _usual_steps_s(track_start: Ints, step_s: Floats) -> Floats:
    """Return, for each step, its track's usual one: the upper quartile, as some fixes come in bursts."""
    track = row_of_each(track_start)[:-1]
    ceiling = 2 * SLOWEST_RATE_S
    capped = np.clip(step_s, 0, SLOWEST_RATE_S)
    capped[track_start[1:-1] - 1] = (
        SLOWEST_RATE_S  # from one track to the next: sorted last, and never chosen
    )
    in_order = np.sort(capped + ceiling * track) - ceiling * track
    steps = np.diff(track_start) - 1
    return in_order[(track_start[:-1] + np.maximum(steps - 1, 0) * 3 // 4)[track]]


def _wandering_stands(track: _Track, unbroken_start: Ints, max_stop_s: float) -> Iterator[tuple[int, int]]:
    """Yield the first fix of each long stand whose position wanders, and the fix after its last."""
    stays = np.empty((len(track.time_s) // 2 + 1, 2), dtype=np.int64)
    time_s, place = track.time_s, np.column_stack((track.x, track.y))
    queue_first = queue_end = -1
    for first, end in stays[: _find_stays(track, unbroken_start, max_stop_s, stays)].tolist():
        span = wandering_span(time_s[first:end], place[first:end])
        if span is None or time_s[first + span[1]] - time_s[first + span[0]] <= max_stop_s:
            continue
        # The last stretch of a long queue may be too short to show its headway alone.
        since = queue_first if first == queue_end else first
        if any(creeps(time_s[start:end], place[start:end]) for start in {first, since}):
            queue_first, queue_end = first, end
        else:
            yield first + span[0], first + span[1] + 1


@kernel
def _find_stays(track: _Track, unbroken_start: Ints, max_stop_s: float, stays: Ints) -> int:
    """Write the first fix and the end of each long stay in one neighbourhood, and return their number."""
    count = 0
    for unbroken in range(len(unbroken_start) - 1):
        at, last = unbroken_start[unbroken], unbroken_start[unbroken + 1] - 1
        while at < last and track.time_s[last] - track.time_s[at] > max_stop_s:
            end = _stand_end(track, at, last, WANDER_RADIUS_M)
            if track.time_s[end] - track.time_s[at] > max_stop_s:
                stays[count, 0], stays[count, 1] = at, end + 1
                count, at = count + 1, end + 1
            else:
                at = _seconds_later(track, at, last, 10.0)
    return count


@kernel
def _split_at_stops(track: _Track, parts: Ints, max_stop_s: float, trips: Ints) -> int:
    """Write the first and last fix of each stretch of driving into `trips`, and return how many there are."""
    count = 0
    for part in range(len(parts)):
        first, last = parts[part, 0], parts[part, 1]
        at = first
        while at <= last:
            end = _stand_end(track, at, last, STOP_RADIUS_M)
            arrival, departure = last, last
            if track.time_s[end] - track.time_s[at] > max_stop_s:
                arrival = first if at == first else _moving_from(track, end, at - 1)
                departure = last if end == last else _moving_from(track, at, end + 1)
                is_long = track.time_s[departure] - track.time_s[arrival] > max_stop_s
                is_stop = is_long and not _is_queue(track, arrival, departure)
            else:
                is_stop = False
            if is_stop or at == last:
                trips[count, 0], trips[count, 1] = first, arrival
                count += arrival > first
                first = departure
                at = last + 1 if at == last else max(departure, at + 1)
            else:
                at = _seconds_later(track, at, last, 5.0)
    return count


@kernel
def _seconds_later(track: _Track, at: int, last: int, seconds: float) -> int:
    later = at + 1
    while later < last and track.time_s[later] < track.time_s[at] + seconds:
        later += 1
    return later


@kernel
def _stand_end(track: _Track, start: int, last: int, radius_m: float) -> int:
    """Return the last fix up to which the vehicle stays round the mean of its positions.

    Jitter throws fixes outside the radius, and they come back. The vehicle has left once several fixes in a
    row are outside, for longer than jitter lasts. The further off they are, the fewer are needed.
    """
    x, y, inside, end, far = track.x[start], track.y[start], 1, start, 0
    for fix in range(start + 1, last + 1):
        off_m = np.hypot(track.x[fix] - x, track.y[fix] - y)
        far = far + 1 if off_m > 3 * radius_m else 0
        if off_m <= radius_m:
            inside += 1
            x, y, end = x + (track.x[fix] - x) / inside, y + (track.y[fix] - y) / inside, fix
        away_s = track.time_s[fix] - track.time_s[end]
        if (far >= 3 and away_s > 20) or ((far >= 2 or fix - end >= 5) and away_s > 90):
            break
    return end


@kernel
def _is_queue(track: _Track, first: int, last: int) -> bool:
    """Tell a jam from a stop: between its first and last third, it makes more headway than jitter."""
    third = (last + 1 - first) // 3
    east_m, north_m, seconds, jitter_m = 0.0, 0.0, 0.0, 0.0
    for early in range(first, first + third):
        late = early + last + 1 - first - third
        east_m += track.x[late] - track.x[early]
        north_m += track.y[late] - track.y[early]
        seconds += track.time_s[late] - track.time_s[early]
    for fix in range(first, last):
        jitter_m += np.hypot(track.x[fix + 1] - track.x[fix], track.y[fix + 1] - track.y[fix]) / (
            last - first
        )
    return np.hypot(east_m, north_m) > max(SLOWEST_QUEUE_MPS * seconds, 2.5 * jitter_m * third)


@kernel
def _moving_from(track: _Track, standing: int, outside: int) -> int:
    """Return the fix, from `standing` to just before `outside`, at which the vehicle is under way.

    Going back from `outside`, a fix is worth keeping if the metres that it adds are more than a crawl would
    cover in the seconds that it adds. With the two reversed, this finds where the vehicle came to rest.
    """
    step = 1 if outside > standing else -1
    best, best_gain_m = outside - step, -inf
    near = outside - step
    for fix in range(near, standing - step, -step):
        if np.hypot(track.x[fix] - track.x[near], track.y[fix] - track.y[near]) <= 2 * STOP_RADIUS_M:
            gain_m = np.hypot(track.x[fix] - track.x[outside], track.y[fix] - track.y[outside])
            gain_m -= CRAWL_MPS * abs(track.time_s[fix] - track.time_s[outside])
            if gain_m > best_gain_m:
                best, best_gain_m = fix, gain_m
            elif abs(track.time_s[fix] - track.time_s[best]) > SETTLED_S:
                break
    return best
