"""OSRM's segment speed file."""

import warnings
from pathlib import Path

import numpy as np

from roadpace.arrays import row_of_each
from roadpace.errors import InputError, RoadpaceWarning
from roadpace.output.exports.edge_times import EdgeTimes


def write_osrm(path: Path, times: EdgeTimes) -> int:
    """Write from_node,to_node,speed_kmh for each step between OSM nodes. Return the number of rows."""
    network = times.fit.network
    node, point_edge = network.point_osm_id, row_of_each(network.point_start)
    step = np.flatnonzero((np.diff(point_edge) == 0) & network.edge_open[point_edge[:-1]])
    named = (node[step] > 0) & (node[step + 1] > 0)
    cure = "Estimate the model on an OSM file or on downloaded roads, which keep every node."
    if not named.any():
        raise InputError(f"OSRM names roads by their OSM nodes, and this model's roads have none. {cure}")
    if not named.all():
        warnings.warn(
            f"{np.count_nonzero(~named):,} of {len(named):,} road segments have no OSM node ids, so they are "
            f"left out and OSRM keeps its own speeds there. {cure}",
            RoadpaceWarning,
            stacklevel=2,
        )
    step = step[named & ~times.withheld[point_edge[step]]]
    # Older releases of OSRM read whole numbers only, and a speed of 0 would close the road.
    speed_kph = np.maximum(np.rint(times.speed_kph(times.time_s)[point_edge[step]]), 1).astype(np.int64)
    rows = np.column_stack((node[step], node[step + 1], speed_kph))
    # Where two ways share a segment, the faster counts, as it would in a search.
    rows = rows[np.lexsort((-speed_kph, rows[:, 1], rows[:, 0]))]
    rows = rows[np.diff(rows[:, :2], axis=0, prepend=0).any(axis=1)]
    with path.open("wb") as file:
        np.savetxt(file, rows, fmt="%d", delimiter=",")
    return len(rows)
