"""Accuracy of whole-trip times on real traces: `python -m benchmarks.trip_times DATA_FOLDER`."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from roadpace.matching.matcher import Matcher
from roadpace.matching.matches import Matches
from roadpace.matching.place_lines import place_lines
from roadpace.model.estimation.pilot import learn_baseline
from roadpace.model.estimation.train import fit_model
from roadpace.model.fitted_model import FittedModel
from roadpace.model.observations.collect import collect
from roadpace.model.scores import Scores, score
from roadpace.model.settings import Settings
from roadpace.model.validation import validate
from roadpace.roads.network import Network
from roadpace.roads.read import read_roads
from roadpace.traces.read import read_traces

# The folder, its roads, traces and CRS, and one in how many fixes is kept.
CITIES = {
    "porto": ("porto", "roads.osm.pbf", "train.csv", None, 1),
    "porto, 60 s": ("porto", "roads.osm.pbf", "train.csv", None, 4),
    "chicago": ("chicago", "roads.gpkg", "traces.csv", "EPSG:32616", 1),
    "austin": ("austin", "roads.zip", "positions/2016-11-26.csv.gz", None, 1),
}


def thinned(traces: Path, stride: int) -> pd.DataFrame:
    """Return one in so many of each trip's fixes, and its last."""
    fixes = pd.read_csv(traces)
    trips = fixes.groupby("trip_id")
    return fixes[(trips.cumcount() % stride == 0) | (trips.cumcount(ascending=False) == 0)]


def matched_city(folder: Path, city: str) -> tuple[Network, Matches]:
    name, roads, traces, crs, stride = CITIES[city]
    network, source = read_roads(folder / name / roads), folder / name / traces
    fixes = read_traces(source if stride == 1 else thinned(source, stride), crs=crs)
    batches = [partition.read() for partition in fixes.partitions]
    matcher = Matcher(network).tuned(batches[0], 1)
    return network, Matches.join([matcher.match(trips) for trips in batches])


def fit_matches(network: Network, matches: Matches, method: str = "default") -> FittedModel:
    baseline = learn_baseline(network, matches, Settings(method))
    return fit_model(baseline, collect(baseline, matches))


def score_lines(fit: FittedModel, test_paths: Path) -> Scores:
    lines = gpd.read_file(test_paths, layer="paths").to_crs(4326)
    placed = place_lines(fit.network, lines.geometry.to_numpy(), 1)
    lines = lines[placed.placed]
    depart_s = (pd.to_datetime(lines.departure, utc=True) - pd.Timestamp(0, tz="UTC")).dt.total_seconds()
    times = fit.trip_times(placed.paths, depart_s.to_numpy())
    return score(lines.observed_s.to_numpy(), times.mean_s, *times.quantile([[0.05], [0.5], [0.95]]))


def rows(folder: Path, city: str, *, quick: bool) -> Iterator[tuple[str, str, dict[str, Any]]]:
    network, matches = matched_city(folder, city)
    for method in ("default",) if quick else ("default", "paper"):
        fit = fit_matches(network, matches, method)
        if (folder / city / "test_paths.gpkg").exists():
            yield "test paths", method, score_lines(fit, folder / city / "test_paths.gpkg")._asdict()
        if method == "default":
            yield "the fit's own folds", method, fit.accuracy
    if not quick:
        table = pd.DataFrame(validate(network, matches, Settings()))
        for row in table[table.by == "all"].to_dict("records"):
            yield "`validate`", row["predictor"], row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds the folders porto, chicago and austin")
    parser.add_argument("--quick", action="store_true", help="leave out the other predictors")
    arguments = parser.parse_args()
    print("| City | Tested on | Predictor | Trips | Error | Bias | 90% cover | Width |\n" + "|---" * 8 + "|")
    for city in CITIES:
        for tested_on, predictor, scores in rows(arguments.folder, city, quick=arguments.quick):
            interval = (
                " | " if np.isnan(scores["cover90"]) else "{cover90:.1%} | {width90:.2f}".format(**scores)
            )
            point = "{trips} | {error:.1%} | {bias:+.1%}".format(**scores)
            print(f"| {city} | {tested_on} | {predictor} | {point} | {interval} |", flush=True)


if __name__ == "__main__":
    main()
