"""OSRM, Valhalla and fastmm behind one call each.

A peer is prepared for a road file, and then turns a trace of rows (lon, lat, seconds) into WGS 84 lines.
It adds the processor time of the matching call alone to its `stopwatch`.
"""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyproj

from roadpace.arrays import Floats
from roadpace.roads.modes.classes import ROAD_CLASSES

Peer = Callable[[Floats], list[Floats]]


class Stopwatch:
    """Adds up the processor time of calls."""

    seconds = 0.0

    def call(self, function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        """Return the function's answer."""
        started = time.process_time()
        try:
            return function(*arguments, **options)
        finally:
            self.seconds += time.process_time() - started


@contextmanager
def chatter_to_stderr() -> Iterator[None]:
    """Keep what the peers' C++ logs to standard output away from the tables."""
    stdout = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        os.dup2(stdout, 1)
        os.close(stdout)


def prepare_osrm(roads: Path, folder: Path, stopwatch: Stopwatch) -> Peer:
    import osrm

    (folder / "roads.osm.pbf").write_bytes(roads.read_bytes())
    car = Path(osrm.__file__).with_name("share") / "profiles" / "car.lua"
    _run(folder, sys.executable, "-m", "osrm", "extract", "--profile", car, "roads.osm.pbf")
    _run(folder, sys.executable, "-m", "osrm", "contract", "roads.osrm")
    engine = osrm.OSRM(str(folder / "roads.osrm"))

    def match(trace: Floats) -> list[Floats]:
        query = osrm.MatchParameters(
            coordinates=[(lon, lat) for lon, lat, _ in trace.tolist()],
            timestamps=trace[:, 2].astype(int).tolist(),
            radiuses=[10.0] * len(trace),
            geometries="geojson",
            overview="full",
            tidy=True,
            gaps="ignore",
        )
        found = stopwatch.call(engine.Match, query)["matchings"]
        return [np.array([list(point) for point in part["geometry"]["coordinates"]]) for part in found]

    return match


def prepare_valhalla(roads: Path, folder: Path, stopwatch: Stopwatch) -> Peer:
    import valhalla
    from valhalla.midgard.utils import decode_polyline

    settings, settings_file = valhalla.get_config(tile_extract="", tile_dir=folder), folder / "valhalla.json"
    settings["meili"]["default"]["breakage_distance"] = 5000
    settings["logging"] = {"type": ""}
    settings_file.write_text(json.dumps(settings))
    _run(
        folder, valhalla.PYVALHALLA_DIR / "bin" / "valhalla_build_tiles", "-c", settings_file, roads.resolve()
    )
    actor = valhalla.Actor(str(settings_file))

    def match(trace: Floats) -> list[Floats]:
        query = {
            "shape": [{"lon": lon, "lat": lat, "time": int(second)} for lon, lat, second in trace.tolist()],
            "shape_match": "map_snap",
            "costing": "auto",
            "trace_options": {"search_radius": 50, "gps_accuracy": 10},
            "filters": {"action": "include", "attributes": ["shape"]},
        }
        answer = json.loads(stopwatch.call(actor.trace_attributes, json.dumps(query)))
        return [np.array(decode_polyline(answer["shape"]))]

    return match


def prepare_fastmm(roads: Path, folder: Path, stopwatch: Stopwatch) -> Peer:
    """Give fastmm the public streets as osmnx builds them. It matches faster on those than on our edges."""
    import fastmm
    import osmium
    import osmnx

    public = [("highway", name) for name in ROAD_CLASSES[: ROAD_CLASSES.index("service")]]
    ways = osmium.FileProcessor(roads, osmium.osm.WAY).with_filter(osmium.filter.TagFilter(*public))
    with osmium.BackReferenceWriter(folder / "streets.osm", ref_src=roads) as streets:
        for way in ways:
            streets.add_way(way)
    flat = osmnx.project_graph(osmnx.graph_from_xml(folder / "streets.osm", retain_all=True))
    projection, graph = pyproj.Proj(flat.graph["crs"]), fastmm.Network()
    for number, edge in enumerate(osmnx.graph_to_gdfs(flat, nodes=False).reset_index().itertuples()):
        graph.add_edge(number, source=edge.u, target=edge.v, geom=list(edge.geometry.coords))
    graph.finalize()
    shortest = fastmm.TransitionMode.SHORTEST
    table = fastmm.FastMapMatch(graph, shortest, max_distance_between_candidates=2000.0, cache_dir=folder)
    settings = {
        "gps_error": 20.0,
        "candidate_search_radius": 50,
        "max_candidates": 8,
        "reverse_tolerance": 20,
    }

    def match(trace: Floats) -> list[Floats]:
        rows = np.column_stack((*projection(trace[:, 0], trace[:, 1]), trace[:, 2]))
        query = fastmm.Trajectory.from_xyt_tuples(list(map(tuple, rows.tolist())))
        lines = []
        for part in stopwatch.call(table.match, query, **settings).subtrajectories:
            edges = [edge for segment in part.segments for edge in segment.edges]
            x, y = np.reshape([(point.x, point.y) for edge in edges for point in edge.points], (-1, 2)).T
            lines.append(np.column_stack(projection(x, y, inverse=True)))
        return lines

    match.__dict__["graph"] = graph  # the table points into the graph without keeping it alive
    return match


def _run(folder: Path, *command: str | Path) -> None:
    subprocess.run(command, cwd=folder, check=True, capture_output=True)


PEERS = {"osrm": prepare_osrm, "valhalla": prepare_valhalla, "fastmm": prepare_fastmm}
