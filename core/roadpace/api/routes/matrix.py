"""A matrix between the user's own points."""

from dataclasses import replace

import numpy as np

from roadpace.api.argument_types import Moment, PointSource
from roadpace.api.features import centre_of
from roadpace.api.routes.inputs import read_points
from roadpace.arrays import Columns, Floats
from roadpace.pipeline.workers import thread_count
from roadpace.progress import Progress
from roadpace.routing.graph.router import Router
from roadpace.routing.matrix import travel_matrix
from roadpace.tables.argument_types import CrsLike
from roadpace.tables.files.layer_choice import POINTS
from roadpace.tables.whole.request import TableRequest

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
    return pairs | times, starts.lon_lat, ends.lon_lat
