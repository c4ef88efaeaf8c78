"""Reproduce the paper's Examples 1 to 6 on simulated data: a table, and a figure for each example.

python -m benchmarks.paper_examples [FIGURE_FOLDER] [--runs N]
"""

import argparse
from pathlib import Path

from simulation.paper_cases import EXAMPLES
from simulation.paper_figures import draw


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("build/paper"), help="for the figures")
    parser.add_argument("--runs", type=int, default=600, help="samples of the data for each network")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)

    print(f"Expected relative squared error, in thousandths, over {options.runs} samples.\n")
    print("| Example | Network | Worst piece | Mean piece | Mean edge | Piece, in s² | 95% cover |")
    print("|---|---" + "|--:" * 5 + "|")
    for number, (title, cases) in enumerate(EXAMPLES.items(), start=1):
        results = [(case, case.errors(options.runs, seed=number)) for case in cases]
        for case, errors in results:
            figures = (errors.piece.max(), errors.piece.mean(), errors.edge.mean())
            cells = " | ".join(f"{1e3 * figure:.2f}" for figure in figures)
            print(
                f"| {title} | {case.name} | {cells} | {errors.square_s2:.2f} | {errors.cover:.0%} |",
                flush=True,
            )
        draw(title, results, options.folder / f"example-{number}.png")
    print(f"\nThe figures are in {options.folder}.")


if __name__ == "__main__":
    main()
