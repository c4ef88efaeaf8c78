"""Where drawn lines meet, judged from their coordinates alone: ids often disagree with the geometry."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from roadpace.arrays import Bools, Floats, Ints, row_of_each, starts_from_counts
from roadpace.roads.connectivity import groups_of_linked

# Judgements, not measurements.
SAME_PLACE_M = 0.1  # vertices this close are one
WIDEST_GAP_M = 1.0  # a loose end this close to a line was meant to meet it
_EXACT_M = 0.001  # less is rounding
_HEADROOM_M = 3.0  # lines that pass this far above one another do not meet
_MOST_CROSSING_STEPS = 200_000  # larger layers are not searched for crossings without a vertex


class Lines(NamedTuple):
    """Lines as rows of nodes."""

    start: Ints
    node: Ints
    xy: Floats  # one row for each node

    @property
    def steps(self) -> Ints:
        """The first point of every step."""
        line = row_of_each(self.start)
        return np.flatnonzero((line[:-1] == line[1:]) & (self.node[:-1] != self.node[1:]))

    def segments(self, steps: Ints) -> np.ndarray:
        """Return these steps as shapely lines."""
        return shapely.linestrings(
            np.stack((self.xy[self.node[steps]], self.xy[self.node[steps + 1]]), axis=1)
        )


def join_lines(
    start: Ints, xy: Floats, height_m: Floats, on_ground: Bools, settled: Bools
) -> tuple[Lines, list[str]]:
    """Return the lines over shared nodes, and notes on what had to be mended.

    Lines meet where they share a vertex, and where one ends on or next to another. Lines that merely cross
    are taken to pass over one another, unless the layer would otherwise fall apart. Lines that are
    `settled` come from a finished network: their ends are where they belong.
    """
    lines = _share_vertices(start, xy, height_m)
    if settled.all():
        return lines, []
    inexact = lines.node[np.hypot(*(lines.xy[lines.node] - xy).T) > _EXACT_M]
    lines, gaps = _close_gaps(lines, inexact, settled)
    notes = [f"Loose ends joined to a line within {WIDEST_GAP_M:g} m: {gaps:,}."] if gaps else []
    if settled.any():
        return lines, notes
    share = _largest_share(lines)
    if share < 0.5 and len(lines.node) < _MOST_CROSSING_STEPS and not np.nanmax(np.abs(height_m), initial=0):
        crossed = _join_crossings(lines, on_ground)
        if _largest_share(crossed) >= 1.5 * share:
            lines, share = crossed, _largest_share(crossed)
            notes.append(
                "The lines cross without sharing vertices, so every crossing is taken as a junction."
            )
    if share < 0.5:
        notes.append(
            f"The roads hardly connect: the largest connected part holds {share:.0%} of their length."
        )
    return lines, notes


def _share_vertices(start: Ints, xy: Floats, height_m: Floats) -> Lines:
    cell = np.rint(xy / (SAME_PLACE_M / 2)).astype(np.int64)  # bounds the number of close pairs
    _, first, in_cell = np.unique((cell[:, 0] << 32) + cell[:, 1], return_index=True, return_inverse=True)
    close = KDTree(xy[first], balanced_tree=False).query_pairs(SAME_PLACE_M, output_type="ndarray")
    node = groups_of_linked(close[:, 0], close[:, 1], len(first))[in_cell]

    if np.isfinite(height_m).any():
        lowest_m = np.full(len(first), np.inf)
        np.fmin.at(lowest_m, node, np.where(height_m == 0, np.nan, height_m))  # 0 stands in for "not known"
        at_an_end = np.isin(node, node[np.r_[start[:-1], start[1:] - 1]])
        node = 2 * node + ((height_m - lowest_m[node] > _HEADROOM_M) & (height_m != 0) & ~at_an_end)
    _, first, node = np.unique(node, return_index=True, return_inverse=True)
    return Lines(start, node, xy[first])


def _close_gaps(lines: Lines, inexact: Ints, settled: Bools) -> tuple[Lines, int]:
    """Join each loose end to the nearest line within reach, and any other end to a line that it lies on."""
    steps, count = lines.steps, len(lines.xy)
    tail, head = lines.node[steps], lines.node[steps + 1]
    pairs = np.unique(np.minimum(tail, head) * count + np.maximum(tail, head))
    loose = np.bincount(np.concatenate(np.divmod(pairs, count)), minlength=count) == 1
    loose[inexact] = True  # two arms that met by luck are no more a finished junction than one
    ends = np.unique(lines.node[np.r_[lines.start[:-1][~settled], lines.start[1:][~settled] - 1]])
    reach_m = np.where(loose, WIDEST_GAP_M, SAME_PLACE_M)

    low, high = lines.xy[ends] - reach_m[ends, None], lines.xy[ends] + reach_m[ends, None]
    end, step = shapely.STRtree(lines.segments(steps)).query(shapely.box(*low.T, *high.T))
    end = ends[end]
    along, gap_m = _nearest_on_steps(lines.xy[end], lines.xy[tail[step]], lines.xy[head[step]])
    near = (gap_m <= reach_m[end]) & ~_is_just_behind(lines, steps, end, steps[step])
    near &= (tail[step] != end) & (head[step] != end)
    nearest_m = np.full(count, np.inf)
    np.minimum.at(nearest_m, end[near], gap_m[near])
    vertex = np.where(along < 0.5, tail[step], head[step])
    at_vertex = np.hypot(*(lines.xy[vertex] - lines.xy[end]).T) <= np.maximum(reach_m[end], reach_m[vertex])
    # There may be several nearest lines: a street drawn once for each direction, or all arms of a junction.
    near &= (gap_m <= nearest_m[end] + _EXACT_M) | (at_vertex & np.isin(vertex, ends))
    end, step, along, vertex, at_vertex = (each[near] for each in (end, step, along, vertex, at_vertex))

    lines = _insert(lines, steps[step[~at_vertex]], along[~at_vertex], end[~at_vertex])
    group = groups_of_linked(end[at_vertex], vertex[at_vertex], count)
    xy = np.empty((group.max() + 1, 2))
    xy[group] = lines.xy
    xy[group[~loose]] = lines.xy[~loose]  # the loose end moves, not the road that it joins
    joined = len(np.unique(group[end[loose[end]]]))
    return Lines(lines.start, group[lines.node], xy), joined


def _is_just_behind(lines: Lines, steps: Ints, end: Ints, point: Ints) -> Bools:
    """Return whether each step lies on the end's own road, within a few gaps' length of driving from it."""
    tail, head = lines.node[steps], lines.node[steps + 1]
    short = np.hypot(*(lines.xy[tail] - lines.xy[head]).T) <= WIDEST_GAP_M
    cluster = groups_of_linked(tail[short], head[short], len(lines.xy))
    return (cluster[lines.node[point]] == cluster[end]) | (cluster[lines.node[point + 1]] == cluster[end])


def _nearest_on_steps(place: Floats, tail: Floats, head: Floats) -> tuple[Floats, Floats]:
    """Return how far along each step (0 to 1) the nearest point lies, and its distance."""
    run = head - tail
    along = np.clip(((place - tail) * run).sum(axis=1) / np.maximum((run * run).sum(axis=1), 1e-12), 0.0, 1.0)
    return along, np.hypot(*(tail + along[:, None] * run - place).T)


def _insert(lines: Lines, step: Ints, along: Floats, node: Ints) -> Lines:
    order = np.lexsort((along, step))
    added = np.bincount(row_of_each(lines.start)[step], minlength=len(lines.start) - 1)
    return Lines(
        lines.start + starts_from_counts(added), np.insert(lines.node, step[order] + 1, node[order]), lines.xy
    )


def _join_crossings(lines: Lines, on_ground: Bools) -> Lines:
    steps = lines.steps
    steps = steps[on_ground[row_of_each(lines.start)[steps]]]
    segments = lines.segments(steps)
    tree, found, total = shapely.STRtree(segments), [np.empty((2, 0), dtype=np.int64)], 0
    for first in range(0, len(steps), 256):
        found.append(
            tree.query(segments[first : first + 256], predicate="crosses") + np.array([[first], [0]])
        )
        total += found[-1].shape[1]
        if total > 10 * _MOST_CROSSING_STEPS:  # a tangle, not a road map
            return lines
    one, other = np.concatenate(found, axis=1)
    xy = shapely.get_coordinates(shapely.centroid(shapely.intersection(segments[one], segments[other])))
    along, _ = _nearest_on_steps(xy, lines.xy[lines.node[steps[one]]], lines.xy[lines.node[steps[one] + 1]])
    lines = _insert(lines, steps[one], along, len(lines.xy) + np.arange(len(xy)))
    points = np.concatenate((lines.xy, xy))[lines.node]
    return _share_vertices(lines.start, points, np.full(len(points), np.nan))


def _largest_share(lines: Lines) -> float:
    """Return the share of all length that lies in the largest connected part."""
    tail, head = lines.node[lines.steps], lines.node[lines.steps + 1]
    part = groups_of_linked(tail, head, len(lines.xy))[tail]
    length_m = np.bincount(part, weights=np.hypot(*(lines.xy[tail] - lines.xy[head]).T))
    return float(length_m.max() / length_m.sum()) if len(tail) else 1.0
