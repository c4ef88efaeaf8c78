"""The layers of a match: paths, snapped fixes, and the places where traces fail to match."""

from collections.abc import Iterable, Iterator

import numpy as np
import shapely

from roadpace.arrays import Columns, Floats, Ints, Objects, row_of_each, sum_rows
from roadpace.matching.diagnosis.failures import (
    BANNED_TURN,
    CLOSED_ROAD,
    OFF_THE_ROADS,
    Failures,
    by_place,
    find_failures,
    source_fixes,
)
from roadpace.matching.matches import Matches
from roadpace.output.layer import Layer
from roadpace.output.layers.part_numbers import PartNumbers
from roadpace.output.styles.builder import Rule, Style, categorised
from roadpace.output.styles.colours import DISTINCT
from roadpace.output.styles.symbols import Line, Marker
from roadpace.roads.geometry import path_lines, positions
from roadpace.roads.network import Network
from roadpace.traces.trips import Trips

_BLUE, _RED, _GREEN, _PINK, *_, _BLACK = DISTINCT
_PATH_STYLE = Style(
    "match quality",
    [
        Rule("Good match", Line(_BLUE, 0.5, opacity=0.45), "used_share >= 0.9 AND trusted_share >= 0.9"),
        Rule("Worth a look", Line(_RED, 0.5, opacity=0.7, level=1), "ELSE"),
    ],
    tip={
        "Trip": "trip_id",
        "Part": "part",
        "Seconds": "round(observed_s)",
        "Metres": "round(length_m)",
        "Fixes used, %": "round(100 * used_share)",
    },
)
_FIX_STYLE = Style(
    "status",
    categorised(
        "status", {"matched": Marker(_BLUE, 1.4), "not matched": Marker(_RED, 2.2, "triangle", level=1)}
    ),
    tip={"Trip": "trip_id", "Time": "time", "Metres off the road": "round(off_road_m)"},
)
_PROBLEMS = {OFF_THE_ROADS: _BLACK, CLOSED_ROAD: _PINK, BANNED_TURN: _GREEN}
_FAILURE_STYLE = Style(
    "problem",
    categorised(
        "problem",
        {
            name: Marker(colour, "min(1.5 * sqrt(trips), 9)", opacity=0.8)
            for name, colour in _PROBLEMS.items()
        },
    ),
    tip={"Problem": "problem", "Trips": "trips"},
)


def match_layers(
    network: Network,
    trips: Trips,
    matches: Matches,
    *,
    fixes: bool = False,
    failures: bool = False,
    numbers: PartNumbers | None = None,
) -> list[Layer]:
    """Return `paths`, and on request `fixes` and `failures`, for one batch of trips and its matches.

    Batches that go into one result share their `numbers`.
    """
    part = (numbers or PartNumbers()).take(matches.trip_id)
    source = source_fixes(trips, matches)
    x, y = network.projection.to_metres(trips.lon, trips.lat)
    layers = [_paths_layer(network, matches, part, x[source], y[source])]
    if fixes:
        layers.append(_fixes_layer(network, trips, matches, part, source))
    if failures:
        layers.append(_failures_layer(network, find_failures(network, trips, matches)))
    return layers


def merge_failures(network: Network, layers: Iterable[Layer]) -> Iterator[Layer]:
    """Pass on the layers of many batches, but add their `failures` up into one layer at the end."""
    total = None
    for layer in layers:
        if layer.name != "failures" or layer.geometry is None:
            yield layer
            continue
        x, y = network.projection.to_metres(*shapely.get_coordinates(layer.geometry).T)
        batch = Failures(layer.columns["problem"], layer.columns["trips"], x, y)
        total = batch if total is None else by_place(total, batch)
    if total is not None:
        yield _failures_layer(network, total)


def _paths_layer(network: Network, matches: Matches, part: Ints, x: Floats, y: Floats) -> Layer:
    start, length_m = matches.fix_start, matches.paths.length_m

    def to_next(values: Floats) -> Floats:
        steps = np.diff(values, append=values[-1:])
        steps[start[1:] - 1] = 0.0
        return steps

    observed_s = matches.time_s[start[1:] - 1] - matches.time_s[start[:-1]]
    columns: Columns = {
        "trip_id": matches.trip_id,
        "part": part,
        "departure": _datetimes(matches.time_s[start[:-1]]),
        "observed_s": observed_s,
        "length_m": length_m,
        "fixes": np.diff(start),
        "used_share": matches.used_share,
        "off_road_m": matches.mean_off_road_m,
        "length_ratio": length_m / np.maximum(sum_rows(start, np.hypot(to_next(x), to_next(y))), 1.0),
        "trusted_share": sum_rows(start, to_next(matches.time_s) * matches.step_weight) / observed_s,
    }
    lines = path_lines(network, matches.paths)
    return Layer("paths", columns, lines, [_PATH_STYLE], "Each unbroken part of a trip, on the roads")


def _fixes_layer(network: Network, trips: Trips, matches: Matches, part: Ints, source: Ints) -> Layer:
    def of_matched(values: Floats | Ints) -> Floats | Ints:
        column = np.ma.masked_all(len(trips.time_s), values.dtype)
        column[source] = values
        return column

    edge, x, y = _snapped(network, matches)
    lon, lat = trips.lon.copy(), trips.lat.copy()
    lon[source], lat[source] = network.projection.to_degrees(x, y)
    status = np.full(len(lon), "not matched", dtype=object)
    status[source] = "matched"
    columns: Columns = {
        "trip_id": trips.trip_id[row_of_each(trips.fix_start)],
        "part": of_matched(part[row_of_each(matches.fix_start)]),
        "time": _datetimes(trips.time_s),
        "status": status,
        "edge_id": of_matched(edge),
        "along_m": of_matched(matches.along_m),
        "off_road_m": of_matched(matches.off_road_m),
        "step_weight": of_matched(matches.step_weight),
    }
    description = "Matched fixes at their places on the path, and the others where they were recorded"
    return Layer("fixes", columns, shapely.points(lon, lat), [_FIX_STYLE], description)


def _snapped(network: Network, matches: Matches) -> tuple[Ints, Floats, Floats]:
    """Return the edge and the position of each matched fix, by laying the paths end to end."""
    paths, part = matches.paths, row_of_each(matches.fix_start)
    leg_start_m = np.concatenate(([0.0], np.cumsum(paths.leave_m - paths.enter_m)))
    place_m = leg_start_m[paths.edge_start[part]] + matches.along_m
    leg = np.clip(
        np.searchsorted(leg_start_m, place_m) - 1, paths.edge_start[part], paths.edge_start[part + 1] - 1
    )
    edge = paths.edges[leg]
    return edge, *positions(network, edge, paths.enter_m[leg] + place_m - leg_start_m[leg])


def _failures_layer(network: Network, failures: Failures) -> Layer:
    points: Objects = shapely.points(*network.projection.to_degrees(failures.x, failures.y))
    columns: Columns = {"problem": failures.problem, "trips": failures.trips}
    return Layer(
        "failures", columns, points, [_FAILURE_STYLE], "Places where the traces and the map disagree"
    )


def _datetimes(time_s: Floats) -> Ints:
    return np.rint(time_s * 1000.0).astype(np.int64).astype("datetime64[ms]")
