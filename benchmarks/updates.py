"""An updated model against one fitted on all trips at once: `python -m benchmarks.updates DATA_FOLDER`."""

import argparse
from pathlib import Path

import numpy as np

from benchmarks.trip_times import fit_matches, matched_city
from roadpace.model import edge_tables
from roadpace.model.estimation.pilot import learn_baseline
from roadpace.model.estimation.train import update_model
from roadpace.model.observations.collect import collect, deal_trips


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds the folder porto")
    network, matches = matched_city(parser.parse_args().folder, "porto")
    depart_s, rank = matches.time_s[matches.fix_start[:-1]], deal_trips(matches)[1]
    batches = {
        "Two random halves": rank * 2,
        "2% of the trips, then the rest": rank > 0.02,
        "The earlier half of the day, then the later": depart_s > np.median(depart_s),
        "Five random fifths": rank * 5,
    }
    at_once = fit_matches(network, matches)
    edges, trips = edge_tables.edge_columns(at_once), at_once.trip_times(matches.paths, depart_s)
    driven = edges["trips"] > 0
    print("| Batches | Trip means: median | 95% | Trip p95: median | Edge means: median | 95% | 95%, in se |")
    print("|---" * 7 + "|")
    for name, batch in batches.items():
        first, *later = (
            matches.take(np.flatnonzero(batch // 1 == number)) for number in np.unique(batch // 1)
        )
        fit = fit_matches(network, first)
        for new in later:
            baseline = learn_baseline(network, new, fit.settings, fit)
            fit = update_model(fit, baseline, collect(baseline, new))
        times, edge_gap_s = (
            fit.trip_times(matches.paths, depart_s),
            np.abs(edge_tables.edge_times(fit) - edges["mean_s"]),
        )
        gaps = [
            *np.quantile(np.abs(times.mean_s / trips.mean_s - 1), [0.5, 0.95]),
            np.median(np.abs(times.quantile(0.95) / trips.quantile(0.95) - 1)),
            *np.quantile((edge_gap_s / edges["mean_s"])[driven], [0.5, 0.95]),
        ]
        in_se = np.quantile((edge_gap_s / edges["se_s"])[driven], 0.95)
        print(f"| {name} | " + " | ".join(f"{gap:.1%}" for gap in gaps) + f" | {in_se:.2f} |", flush=True)


if __name__ == "__main__":
    main()
