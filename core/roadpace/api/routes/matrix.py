"""A matrix between the user's own points."""

import warnings
from dataclasses import replace

import numpy as np

from roadpace.api.argument_types import Moment, PointSource
from roadpace.api.features import centre_of
from roadpace.api.routes.inputs import read_points
from roadpace.arrays import Columns, Floats
from roadpace.errors import RoadpaceWarning
from roadpace.pipeline.workers import thread_count
from roadpace.progress import Progress
from roadpace.routing.graph.router import Router
from roadpace.routing.graph.waypoints import NOTABLY_OFF_ROAD_M
from roadpace.routing.matrix import MOVES, travel_matrix
from roadpace.tables.argument_types import CrsLike
from roadpace.tables.files.layer_choice import POINTS
from roadpace.tables.whole.request import TableRequest

_NAMED_POINTS = 5  # in a warning; a choice, so that it fits a few lines
_DESTINATIONS = POINTS._replace(layer_option="--destinations-layer (destinations_layer= in Python)")


def timed_pairs(
    router: Router,
    origins: PointSource,
    destinations: PointSource | None,
    quantile: float,
    depart: Moment | None,
    id_column: str | None,
    threads: int | None,
    progress: Progress,
    *,
    layer: str | None,
    destinations_layer: str | None,
    crs: CrsLike | None,
    encoding: str | None,
) -> tuple[Columns, Floats, Floats]:
    """Return a row for each pair, and the positions of the origins and of the destinations."""
    depart_s = router.fit.clock.moment(depart)
    request = TableRequest(layer, encoding, crs, POINTS, centre_of(router.fit.network))
    starts = ends = read_points(origins, id_column, "origins", request)
    if destinations is not None or destinations_layer is not None:
        request = replace(request, layer=destinations_layer, wanted=_DESTINATIONS)
        ends = read_points(
            origins if destinations is None else destinations, id_column, "destinations", request
        )
    times = travel_matrix(
        router,
        starts.lon_lat,
        ends.lon_lat,
        quantile=quantile,
        depart_s=depart_s,
        threads=thread_count(threads),
        progress=progress,
    )
    pairs = {
        "origin": np.repeat(starts.ids, len(ends.ids)),
        "destination": np.tile(ends.ids, len(starts.ids)),
    }
    _warn_of_far_moves(pairs | times, len(ends.ids), are_same=destinations is None)
    return pairs | times, starts.lon_lat, ends.lon_lat


def _warn_of_far_moves(columns: Columns, width: int, *, are_same: bool) -> None:
    """Name the points that lie furthest from the roads on which they were put."""
    far: dict[tuple[str, int], tuple[float, str]] = {}
    for role, column, axis, step in (("origin", MOVES[0], 1, width), ("destination", MOVES[1], 0, 1)):
        most_m = np.fmax.reduce(columns[column].reshape(-1, max(width, 1)), axis=axis, initial=0.0)
        label = "point" if are_same else role
        for row in np.flatnonzero(most_m > NOTABLY_OFF_ROAD_M).tolist():
            move = float(most_m[row]), f"{label} '{columns[role][row * step]}'"
            far[label, row] = max(move, far.get((label, row), move))
    if far:
        furthest = sorted(far.values(), reverse=True)[:_NAMED_POINTS]
        named = ", ".join(f"{name} ({moved_m:.0f} m)" for moved_m, name in furthest)
        more = f" and {len(far) - len(furthest):,} more" if len(far) > len(furthest) else ""
        warnings.warn(
            f"Moved more than {NOTABLY_OFF_ROAD_M:g} m to a road: {named}{more}. That distance is not "
            f"counted; see the columns {' and '.join(MOVES)}.",
            RoadpaceWarning,
            stacklevel=4,
        )
