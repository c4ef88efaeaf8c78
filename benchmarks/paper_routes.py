"""The route choices of the paper's section 6, on simulated data, beside what the paper reports.

Run as `python -m benchmarks.paper_routes`. It needs no data. Every run draws new gamma-distributed times,
fits the paper's estimator (each edge's variance from its observations) and calls `route`. The paper gives
neither its resolution nor its smoothing here, so each case is run with GCV's smoothing and with a light one.
"""

import argparse
from itertools import product

import numpy as np

from roadpace.arrays import Floats
from simulation.paper_routes import (
    LIGHT,
    OBJECTIVES,
    faster_wins,
    sixteen_vertex_choices,
    two_route_runs,
    two_route_scores,
)

SMOOTHINGS = {"GCV": None, "light": LIGHT}


def two_route_cases(runs: int, smoothing: float | None) -> dict[str, Floats]:
    cases = {"expected": two_route_scores(list(two_route_runs(runs, smoothing)), "expected")}
    for count in (1, 2, 3, 4, 10):
        towns = list(two_route_runs(runs, smoothing, faster_count=count))
        cases[f"posterior-quantile, n = {count} on the faster"] = two_route_scores(
            towns, "posterior-quantile"
        )
    towns = list(two_route_runs(runs, smoothing, faster_sd=72.0))
    for quantile in (0.5, 0.8, 0.975):
        cases[f"estimator-quantile {quantile}"] = two_route_scores(towns, "estimator-quantile", quantile)
    return cases


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", help="not used")
    parser.add_argument("--runs", type=int, default=200)
    runs = parser.parse_args().runs

    gcv, light = (two_route_cases(runs, smoothing) for smoothing in SMOOTHINGS.values())
    print("| Two routes | Faster chosen: GCV | light | Mean score of faster less slower, s: GCV | light |")
    print("|---|--:|--:|--:|--:|")
    for name in gcv:
        wins = [f"{faster_wins(cases[name]):.0%}" for cases in (gcv, light)]
        gaps = [f"{np.nanmean(np.diff(cases[name])):+.0f}" for cases in (gcv, light)]
        print(f"| {name} | {' | '.join(wins + gaps)} |")

    print("\n| 16 vertices | Smoothing | Chosen most | Second | Third |\n|---|---|---|---|---|")
    choices = {name: sixteen_vertex_choices(runs, smoothing) for name, smoothing in SMOOTHINGS.items()}
    for objective, name in product(OBJECTIVES, SMOOTHINGS):
        most = choices[name][objective].most_common(3)
        cells = [f"{'-'.join(map(str, route))} ({count / runs:.0%})" for route, count in most]
        print(f"| {objective} | {name} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
