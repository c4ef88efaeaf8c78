"""The pieces that paths cross, and the time that matched trips spent on each."""

from typing import NamedTuple

import numpy as np

from roadpace.arrays import Floats, Ints, ranges, row_of_each, starts_from_counts
from roadpace.compiled import kernel
from roadpace.matching.matches import Matches
from roadpace.roads.network import Network
from roadpace.roads.paths import Paths

QUAY_M = 300.0  # a judgement: the longest queue for a ferry, some fifty cars
_WAIT_RATIO = 2.0  # a judgement: a vehicle that takes this many expected times on the quay is waiting


class Visits(NamedTuple):
    """Paths as sequences of pieces. Every entry of `Paths.edges` has at least one visit."""

    start: Ints  # row i is the visits of path i in driving order
    entry_start: Ints  # row j is the visits of entry j of `Paths.edges`
    piece: Ints
    share: Floats  # of the piece's length that is driven


class Timing(NamedTuple):
    """What the fixes say of each visit."""

    time_s: Floats
    trusted_s: Floats  # the time, and the share of the piece, each weighted by the trust in its steps
    trusted_share: Floats


def visit_pieces(network: Network, paths: Paths) -> Visits:
    """Return the pieces that the paths cross."""
    first_piece = network.piece_start[paths.edges]
    pieces = network.piece_start[paths.edges + 1] - first_piece
    per_metre = pieces / network.edge_length_m[paths.edges]
    enter, leave = paths.enter_m * per_metre, paths.leave_m * per_metre
    first = np.clip(enter.astype(np.int64), 0, pieces - 1)
    counts = np.clip(np.ceil(leave).astype(np.int64), first + 1, pieces) - first
    entry_start = starts_from_counts(counts)
    entry, place = row_of_each(entry_start), ranges(first, counts)
    share = np.maximum(np.minimum(leave[entry], place + 1) - np.maximum(enter[entry], place), 0.0)
    return Visits(entry_start[paths.edge_start], entry_start, first_piece[entry] + place, share)


def time_visits(
    network: Network, matches: Matches, visits: Visits, expected_s: Floats, clear_s: Floats
) -> Timing:
    """Share the time between each two fixes among the visits between them.

    `expected_s` is the time expected for each visit's whole piece, and `clear_s`, which is less, its time on
    a clear road. A step's time goes first to the clear times, and the rest to where delay is expected. So a
    vehicle that misses a queue is not taken to have flown over the pieces around it. The time of a vehicle
    that stands goes to the piece it stands on.
    """
    piece_m = network.piece_metres[visits.piece]
    timing = Timing(*np.zeros((3, len(piece_m))))
    fixes = _MatchedFixes(
        matches.fix_start, matches.time_s, matches.along_m, matches.step_weight.astype(np.float64)
    )
    road = _Road(visits.start, visits.share * piece_m, clear_s / piece_m, (expected_s - clear_s) / piece_m)
    _share_steps(fixes, road, timing)
    _move_waits_aboard(network, visits, expected_s, timing)
    return timing._replace(trusted_share=timing.trusted_share / piece_m)


def _move_waits_aboard(network: Network, visits: Visits, expected_s: Floats, timing: Timing) -> None:
    """Count the time lost on the quay as the ferry's, so that it slows no road."""
    edge = network.piece_edge[visits.piece]
    afloat = network.edge_ferry[edge]
    expected_s = visits.share * np.maximum(expected_s, network.piece_limit_s[visits.piece])
    for first in np.setdiff1d(np.flatnonzero(afloat[1:] & ~afloat[:-1]) + 1, visits.start).tolist():
        path_start = visits.start[np.searchsorted(visits.start, first) - 1]
        before = np.arange(first - 1, path_start - 1, -1)
        behind_m = np.cumsum(network.piece_metres[visits.piece[before]] * visits.share[before])
        quay = before[: np.searchsorted(behind_m, QUAY_M) + 1]
        quay = quay[~afloat[quay] & (timing.time_s[quay] > _WAIT_RATIO * expected_s[quay])]
        aboard = np.arange(first, visits.entry_start[np.searchsorted(visits.entry_start, first) + 1])
        lost = 1.0 - expected_s[quay] / timing.time_s[quay]
        for time_s in (timing.time_s, timing.trusted_s):
            time_s[aboard] += (lost @ time_s[quay]) / len(aboard)
            time_s[quay] *= 1.0 - lost


class _MatchedFixes(NamedTuple):
    start: Ints
    time_s: Floats
    along_m: Floats
    weight: Floats


class _Road(NamedTuple):
    start: Ints
    driven_m: Floats
    clear_pace: Floats
    delay_pace: Floats


@kernel
def _share_steps(fixes: _MatchedFixes, road: _Road, timing: Timing) -> None:
    """Walk along each path's fixes and visits together. `trusted_share` is left in metres."""
    within_m = np.zeros(len(road.driven_m))
    for path in range(len(road.start) - 1):
        visit, last_visit = road.start[path], road.start[path + 1] - 1
        visit_end_m = road.driven_m[visit]
        for fix in range(fixes.start[path], fixes.start[path + 1] - 1):
            first_visit, at_m, to_m = visit, fixes.along_m[fix], fixes.along_m[fix + 1]
            clear_s, delay_s = 0.0, 0.0
            while True:
                within_m[visit] = max(min(visit_end_m, to_m) - at_m, 0.0)
                clear_s += within_m[visit] * road.clear_pace[visit]
                delay_s += within_m[visit] * road.delay_pace[visit]
                if visit_end_m >= to_m - 1e-6 or visit == last_visit:
                    break
                at_m = max(at_m, visit_end_m)
                visit += 1
                visit_end_m += road.driven_m[visit]
            step_s = fixes.time_s[fix + 1] - fixes.time_s[fix]
            on_clear, on_delay = min(step_s / clear_s, 1.0), max(step_s - clear_s, 0.0) / delay_s
            for crossed in range(first_visit, visit + 1):
                pace = on_clear * road.clear_pace[crossed] + on_delay * road.delay_pace[crossed]
                time_s = within_m[crossed] * pace if delay_s > 0 else step_s * (crossed == visit)
                timing.time_s[crossed] += time_s
                timing.trusted_s[crossed] += time_s * fixes.weight[fix]
                timing.trusted_share[crossed] += within_m[crossed] * fixes.weight[fix]
