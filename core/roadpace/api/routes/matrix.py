"""A matrix between the user's own points."""

import numpy as np

from roadpace.api.argument_types import Moment, PointSource
from roadpace.api.routes.inputs import read_points
from roadpace.arrays import Columns, Floats
from roadpace.pipeline.workers import thread_count
from roadpace.progress import Progress
from roadpace.routing.graph.router import Router
from roadpace.routing.matrix import travel_matrix


def timed_pairs(
    router: Router,
    origins: PointSource,
    destinations: PointSource | None,
    quantile: float,
    depart: Moment | None,
    id_column: str | None,
    threads: int | None,
    progress: Progress,
) -> tuple[Columns, Floats, Floats]:
    """Return a row for each pair, and the positions of the origins and of the destinations."""
    depart_s = router.fit.clock.moment(depart)
    starts = read_points(origins, id_column, "origins")
    ends = starts if destinations is None else read_points(destinations, id_column, "destinations")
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
