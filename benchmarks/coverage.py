"""How often the 90% intervals from `se_s` hold known means: `python -m benchmarks.coverage`.

Simulated vehicles, each with its own speed, leave noisy fixes, which are matched and fitted like any others.
"""

import argparse

import numpy as np

from simulation.interval_coverage import (
    CASES,
    DIFFERENCE_CASES,
    measure,
    measure_differences,
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", help="not used: the data are simulated")
    parser.add_argument("--towns", type=int, default=4, help="simulations to average over")
    towns = parser.parse_args().towns
    print(
        "| Town | Trips | Edges: cover | error | Routes: cover | error "
        "| At a set time: cover | error | Single trips: cover |\n" + "|---" * 9 + "|"
    )
    for name, case in CASES.items():
        figures = np.mean([measure(*case, seed) for seed in range(towns)], axis=0)
        print(
            f"| {name} | {case[1]} | " + " | ".join(f"{figure:.1%}" for figure in figures) + " |", flush=True
        )
    print("\n| Data | One route: cover | The difference of two: cover |\n" + "|---" * 3 + "|")
    for name, (trips, extent) in DIFFERENCE_CASES.items():
        one, two = np.mean([measure_differences(trips, extent, seed) for seed in range(6 * towns)], axis=0)
        print(f"| {name} | {one:.1%} | {two:.1%} |", flush=True)


if __name__ == "__main__":
    main()
