"""How often each objective's search misses the best of all simple paths, on small random towns.

Run as `python -m benchmarks.route_search`. It needs no data.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from roadpace.routing.objectives import NAMES
from simulation.brute_force import BruteForce
from simulation.fitted_towns import random_town

SAME = 1e-5  # the sampling variances of very many paths are good to about six digits


def wary(route: Any) -> float:
    """Stand for a user's own function: the expected time, with both kinds of doubt counted against it."""
    return route.mean_s + route.sd_s + 2.0 * route.se_s


def trials(seeds: range, junctions: int, pairs: int) -> Iterator[tuple[str, int, float, bool]]:
    """Yield the objective, the count of paths, the excess over the best, and whether that is the fastest."""
    for seed in seeds:
        town = random_town(seed, junctions, "default" if seed % 2 else "paper")
        rng = np.random.default_rng(seed)
        for _ in range(pairs):
            source, target = rng.choice(town.network.junction_count, 2, replace=False).tolist()
            truth = BruteForce(town._fit, source, target)
            if len(truth.routes) < 2:
                continue
            mean_s = truth.times.mean_s
            for objective in (*NAMES, wary):
                deadline = {"deadline_s": 1.3 * mean_s.min()} if objective == "on-time" else {}
                scores = truth.scores(objective, **deadline)
                found = town.route(
                    town.junction(source),
                    town.junction(target),
                    objective=objective,
                    alternatives=0,
                    **deadline,
                )
                excess = (found.best.score - scores.min()) / max(scores.min(), 1e-9)
                name = "a user's function" if objective is wary else objective
                yield name, len(mean_s), excess, scores[mean_s.argmin()] <= scores.min() * (1 + SAME)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", help="not used")
    parser.add_argument("--towns", type=int, default=50)
    parser.add_argument("--junctions", type=int, default=30)
    options = parser.parse_args()
    results = defaultdict(list)
    for name, *result in trials(range(options.towns), options.junctions, pairs=5):
        results[name].append(result)
    print("| Objective | Searches | Best is not the fastest | Missed | Worst miss |\n|---|--:|--:|--:|--:|")
    for name, rows in results.items():
        paths, excess, is_fastest = np.array(rows).T
        missed = np.count_nonzero(abs(excess) > SAME)
        worst = f"{excess[abs(excess).argmax()]:.2%}" if missed else ""
        print(f"| {name} | {len(rows)} | {np.count_nonzero(is_fastest == 0)} | {missed} | {worst} |")
    print(f"\nSimple paths between a pair: median {np.median(paths):,.0f}, most {paths.max():,.0f}.")


if __name__ == "__main__":
    main()
