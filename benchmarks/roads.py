"""From Porto's PBF to a ready network, beside osmnx building the same roads.

python -m benchmarks.roads DATA_FOLDER

osmnx reads no PBF and filters no roads, so it is handed plain XML with just the ways that roadpace keeps.
Making that file is not timed, nor are imports. Each tool runs in a process of its own. The CPU time includes
the process in which roadpace runs osmium; that one has ended before the memory peaks.
"""

import argparse
import os
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import osmium

from roadpace.roads.modes.tags import carriageways

Build = Callable[[Path], tuple[int, float]]


def write_roads_as_xml(source: Path, target: Path) -> None:
    with osmium.BackReferenceWriter(target, ref_src=source, remove_tags=False) as writer:
        for way in osmium.FileProcessor(source, osmium.osm.WAY):
            if any(carriageways(dict(way.tags))):
                writer.add(way)


def with_roadpace() -> Build:
    import pandas  # noqa: F401 - Arrow would import it on the clock

    import roadpace.roads.osm.osm_file
    import roadpace.roads.read

    def build(path: Path) -> tuple[int, float]:
        network = roadpace.roads.read.read_roads(path)
        return network.edge_count, float(network.piece_metres.sum())

    return build


def with_osmnx() -> Build:
    import osmnx

    def build(path: Path) -> tuple[int, float]:
        graph = osmnx.graph_from_xml(path, retain_all=True)
        return graph.number_of_edges(), graph.size(weight="length")

    return build


def cpu_with_children_s() -> float:
    return sum(os.times()[:4])


def measure(tool: Callable[[], Build], path: Path) -> tuple[int, float, float, float, float]:
    """Return edges, metres, wall seconds, CPU seconds and peak megabytes."""
    build = tool()
    wall, cpu = time.perf_counter(), cpu_with_children_s()
    edges, metres = build(path)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return edges, metres, time.perf_counter() - wall, cpu_with_children_s() - cpu, peak_mb


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder that holds porto/roads.osm.pbf")
    pbf = parser.parse_args().data / "porto/roads.osm.pbf"
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool,
    ):
        xml = Path(folder) / "roads.osm"
        pool.submit(write_roads_as_xml, pbf, xml).result()
        runs = {
            "osmnx, XML": (with_osmnx, xml),
            "roadpace, the same XML": (with_roadpace, xml),
            "roadpace, PBF": (with_roadpace, pbf),
        }
        results = {name: pool.submit(measure, *run).result() for name, run in runs.items()}

    print(
        "| Tool and input | Directed edges | km | Wall s | CPU s | Peak MB | Times as fast as osmnx (CPU) |"
    )
    print("|---|---|---|---|---|---|---|")
    for name, (edges, metres, wall_s, cpu_s, peak_mb) in results.items():
        ratio = results["osmnx, XML"][3] / cpu_s
        size = f"{edges:,} | {metres / 1000:,.0f}"
        print(f"| {name} | {size} | {wall_s:.1f} | {cpu_s:.1f} | {peak_mb:,.0f} | {ratio:.1f} |")


if __name__ == "__main__":
    main()
