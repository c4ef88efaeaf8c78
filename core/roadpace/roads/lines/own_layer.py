"""What roadpace's own `edges` layer holds beyond plain lines: ids, signals and turn restrictions.

The layer itself is read, not a hidden copy of the network, so that roads edited in a GIS count as edited.
"""

import re
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from roadpace.arrays import Bools, Floats, Ints
from roadpace.roads.assembly.tag_text import as_id, column_texts
from roadpace.roads.assembly.ways import Restriction, Ways
from roadpace.roads.modes.access import Access
from roadpace.roads.modes.conditions import clauses
from roadpace.roads.modes.tags import Mark
from roadpace.roads.modes.timetables import timetable_of

_SIGNATURE = {"edge_id", "twin_id", "open_to_cars"}


def own_rows(cells: pd.DataFrame) -> Bools:
    """Return which rows roadpace wrote: each of those is one direction of a road."""
    if set(cells.columns) >= _SIGNATURE:
        return cells["edge_id"].notna().to_numpy()
    return np.zeros(len(cells), dtype=np.bool_)


def with_own_details(ways: Ways, cells: pd.DataFrame, drawn_start: Ints, drawn_xy: Floats) -> Ways:
    """Return the ways with what their rows say. `cells` has a row for each way; `drawn` are its vertices."""

    def texts(column: str) -> list[str]:
        return column_texts(cells, column).tolist()

    marks = ways.point_mark.copy()
    marks[np.r_[ways.point_start[:-1], ways.point_start[1:] - 1]] |= int(Mark.JUNCTION)
    for way, text in enumerate(texts("signals_at_m")):
        if offsets := re.findall(r"\d+(?:\.\d+)?", text):
            marks[_points_at(ways, way, np.array(offsets, dtype=np.float64))] |= int(Mark.SIGNAL_FORWARD)

    node = KDTree(np.column_stack((ways.node_x, ways.node_y))).query(drawn_xy)[1]
    drawn_id = np.zeros(len(node), dtype=np.int64)
    for way, text in enumerate(texts("osm_nodes")):
        ids = re.findall(r"-?\d{1,18}", text)
        if len(ids) == drawn_start[way + 1] - drawn_start[way]:  # else its line was edited
            drawn_id[drawn_start[way] : drawn_start[way + 1]] = ids
    osm_id, named = ways.node_osm_id.copy(), drawn_id != 0
    osm_id[node[named]] = drawn_id[named]
    # Two of OSM's nodes in one place are one node here. Either id would pair with a stranger, so it has none.
    osm_id[node[named & (osm_id[node] != drawn_id)]] = 0

    restrictions, broken = _restrictions(ways, texts("edge_id"), texts("banned_turns"), texts("timed_turns"))
    notes = (
        [f"Banned turns with bad hours, or whose edges are gone or no longer meet: {broken:,} left out."]
        if broken
        else []
    )
    return replace(
        ways,
        node_osm_id=osm_id,
        point_mark=marks,
        way_id=np.array([as_id(text) for text in texts("way_id")], dtype=np.int64),
        restrictions=restrictions,
        notes=(*ways.notes, *notes),
    )


def _nodes(ways: Ways, way: int) -> Ints:
    return ways.point_node[ways.point_start[way] : ways.point_start[way + 1]]


def _points_at(ways: Ways, way: int, offsets_m: Floats) -> Ints:
    """Return the points of a way that lie nearest to these distances along it, the first point apart."""
    nodes = _nodes(ways, way)
    along_m = np.cumsum(np.hypot(np.diff(ways.node_x[nodes]), np.diff(ways.node_y[nodes])))
    return ways.point_start[way] + 1 + np.searchsorted((along_m[:-1] + along_m[1:]) / 2, offsets_m)


def _restrictions(
    ways: Ways, edge_ids: list[str], banned_turns: list[str], timed_turns: list[str]
) -> tuple[list[Restriction], int]:
    way_of_edge = {edge_id: way for way, edge_id in enumerate(edge_ids)}
    restrictions, broken = [], 0
    for way, (always, at_times) in enumerate(zip(banned_turns, timed_turns, strict=True)):
        bans = [(ban, b"") for ban in re.split(r"\s*[,;]\s*", always) if ban]
        for ban, minutes in clauses(at_times):
            if minutes is None:
                broken += 1
            elif minutes.any():
                bans.append((ban, timetable_of(minutes * Access.CLOSED.value)))
        for ban, timetable in bans:
            onward = [way_of_edge.get(edge_id.strip(), -1) for edge_id in ban.split(">")]
            lines = [[node for node, _ in groupby(_nodes(ways, each).tolist())] for each in (way, *onward)]
            if -1 in onward or any(len(b) < 2 or a[-1] != b[0] for a, b in pairwise(lines)):
                broken += 1
            else:
                between = [node for line in lines[1:-1] for node in line[1:]]
                restrictions.append(
                    Restriction((*lines[0][-2:], *between, lines[-1][1]), timetable=timetable)
                )
    return restrictions, broken
