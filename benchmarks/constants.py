"""What a constant does on real traces: `python -m benchmarks.constants DATA_FOLDER NAME=VALUE...`.

NAME is a module and its constant, such as spatial._AREA_CELL_M. Each is changed on its own.
"""

import argparse
import json
import sys
from pathlib import Path
from unittest import mock

import numpy as np

from benchmarks.trip_times import fit_matches, matched_city
from roadpace.arrays import Floats
from roadpace.model import edge_tables
from roadpace.model.fitted_model import FittedModel

CITIES = ("porto", "chicago", "austin")


def edge_figures(fit: FittedModel) -> Floats:
    """Return `mean_s`, `se_s` and `sd_s` of every edge, over the week and in each period."""
    tables = [edge_tables.edge_columns(fit, period) for period in (None, *fit.clock.period_names)]
    return np.array(
        [np.concatenate([table[name] for table in tables]) for name in ("mean_s", "se_s", "sd_s")]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help=f"holds the folders {', '.join(CITIES)}")
    parser.add_argument("changes", nargs="+", metavar="NAME=VALUE", help="the value is JSON")
    arguments = parser.parse_args()
    modules = {
        name.rpartition(".")[2]: each for name, each in sys.modules.items() if "roadpace.model." in name
    }
    print("| City | Change | Error | 90% cover | mean_s: 95% move by | most | se_s | most | sd_s | most |")
    print("|---" * 10 + "|")
    for city in CITIES:
        network, matches = matched_city(arguments.folder, city)
        usual = fit_matches(network, matches)
        usual_figures = edge_figures(usual)
        print(
            f"| {city} | none | {usual.accuracy['error']:.2%} | {usual.accuracy['cover90']:.1%} |" + " |" * 6
        )
        for change in arguments.changes:
            name, _, value = change.partition("=")
            module, _, constant = name.partition(".")
            with mock.patch.object(modules[module], constant, json.loads(value)):
                fit = fit_matches(network, matches)
                moved = np.quantile(np.abs(edge_figures(fit) / usual_figures - 1), [0.95, 1], axis=1).T
            scores = f"{fit.accuracy['error']:.2%} | {fit.accuracy['cover90']:.1%}"
            print(
                f"| {city} | {change} | {scores} | " + " | ".join(f"{share:.2%}" for share in moved.flat), "|"
            )


if __name__ == "__main__":
    main()
