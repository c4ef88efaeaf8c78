"""Time and memory of `smooth` against size, on simulated street grids, with exact variances throughout.

python -m benchmarks.smooth_scale [--pieces N ...]
"""

import argparse
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from roadpace.model.paper.smooth import smooth
from simulation.paper_cases import lattice

PIECES_PER_EDGE = 4
# Real streets have about three roads at a junction. A full grid has four, and fills its factor much more.
SHARE_OF_GRID = 0.75


def peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def measure(pieces: int) -> str:
    """Return one row of the table. A process measures one size only, so that its peak memory is its own."""
    smooth([(0, 1)], 5, [1.0, 2.0, 1.0, 2.0, 1.5], 1)  # loads the compiled code
    idle_mb, rng, edge_count = peak_mb(), np.random.default_rng(0), pieces // PIECES_PER_EDGE
    grid = lattice(int(np.sqrt(edge_count / SHARE_OF_GRID / 2)))
    edges = grid.edges[np.sort(rng.choice(len(grid.edges), edge_count, replace=False))]
    truth = 40 + 8 * np.repeat(np.sin(grid.vertex_km[edges].mean(axis=1) / 3).prod(axis=1), PIECES_PER_EDGE)
    averages = np.where(rng.random(len(truth)) < 0.5, rng.normal(truth, np.sqrt(432 / 20)), np.nan)

    started = time.process_time()
    posterior = smooth(edges, PIECES_PER_EDGE, averages, 20)
    estimated_s = time.process_time() - started
    variances, smoothing = posterior.variances, posterior.smoothing
    del posterior
    started = time.process_time()
    smooth(edges, PIECES_PER_EDGE, averages, 20, variances, smoothing)
    given_s = time.process_time() - started
    totals = (given_s, estimated_s, peak_mb() - idle_mb)
    cells = [f"{total:.1f}" for total in totals] + [f"{total * 1e6 / len(truth):.1f}" for total in totals]
    return f"| {len(truth):,} | {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", help="not used: the data are simulated")
    parser.add_argument("--pieces", type=int, nargs="+", default=[62_500, 250_000, 1_000_000])
    sizes = parser.parse_args().pieces
    print(
        "CPU seconds with the variances and the smoothing given or estimated, and peak memory above idle.\n"
    )
    print("| Pieces | Given, s | Estimated, s | MB | Given, s/million | Estimated, s/million | MB/million |")
    print("|--:" * 7 + "|")
    with ProcessPoolExecutor(max_workers=1, max_tasks_per_child=1) as pool:
        for row in pool.map(measure, sizes):
            print(row, flush=True)


if __name__ == "__main__":
    main()
