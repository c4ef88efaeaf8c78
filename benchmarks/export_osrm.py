"""The error of OSRM's own times on Porto's test trips, before and after it loads the export.

python -m benchmarks.export_osrm DATA_FOLDER

Needs osrm-bindings, and so Python 3.12 or later.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import geopandas as gpd
import numpy as np
import osrm
import shapely

import roadpace
from roadpace.model.posterior.pace import slot_of

PROFILES = Path(osrm.__file__).parent / "share" / "profiles"
SPACING_M = 40.0
LENGTH_TOLERANCE = 0.05

# The car profile without its seconds for turns and signals. Their weights stay, to keep routes sensible.
FREE_TURNS_PROFILE = """
local car = require("car")
local process_turn = car.process_turn
car.process_turn = function(profile, turn)
  process_turn(profile, turn)
  if not turn.is_u_turn then turn.duration = 0 end
end
return car
"""


def run_osrm(folder: Path, *arguments: object) -> None:
    command = [sys.executable, "-m", "osrm", *map(str, arguments), "--threads", "1"]
    environment = {**os.environ, "LUA_PATH": f"{PROFILES}/?.lua"}
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)


def prepare(folder: Path, roads: Path, profile: Path) -> Path:
    folder.mkdir()
    shutil.copy(roads, folder / "map.osm.pbf")
    run_osrm(folder, "extract", "-p", profile, "map.osm.pbf")
    run_osrm(folder, "partition", "map.osrm")
    return folder


def trip_times(prepared: Path, speeds: Path | None, trips: gpd.GeoDataFrame) -> np.ndarray:
    """Return OSRM's seconds along each trip's own path, and on its own best route between the same ends."""
    with tempfile.TemporaryDirectory() as work:
        folder = shutil.copytree(prepared, Path(work, "copy"))  # loading speeds changes the files
        run_osrm(folder, "customize", "map.osrm", *(["--segment-speed-file", speeds] if speeds else []))
        engine = osrm.OSRM(storage_config=str(folder / "map.osrm"), algorithm="MLD", use_shared_memory=False)
        lengths_m = trips.to_crs(trips.estimate_utm_crs()).length
        return np.array([timed(engine, *trip) for trip in zip(trips.geometry, lengths_m, strict=True)]).T


def timed(engine: osrm.OSRM, line: shapely.LineString, length_m: float) -> tuple[float, float]:
    """Return the two times; NaN if OSRM cannot follow the path, as where it breaks a one-way rule."""
    shares = np.linspace(0, 1, int(length_m / SPACING_M) + 2)
    points = shapely.get_coordinates(shapely.line_interpolate_point(line, shares, normalized=True))
    points = [tuple(point) for point in points.tolist()]
    try:
        parts = engine.Match(osrm.MatchParameters(coordinates=points, radiuses=[3.0] * len(points)))[
            "matchings"
        ]
        best = engine.Route(osrm.RouteParameters(coordinates=[points[0], points[-1]]))["routes"][0]
    except RuntimeError:
        return np.nan, np.nan
    if abs(sum(part["distance"] for part in parts) / length_m - 1) > LENGTH_TOLERANCE:
        return np.nan, np.nan
    return sum(part["duration"] for part in parts), best["duration"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder that holds porto/")
    porto = parser.parse_args().data.resolve() / "porto"
    trips = gpd.read_file(porto / "test_paths.gpkg", layer="paths").to_crs(4326)
    roads = porto / "roads.osm.pbf"
    model = roadpace.estimate(roadpace.read_roads(roads), roadpace.read_traces(porto / "train.csv"))
    clock = model._fit.clock
    week_s = clock.week_s(np.array([moment.timestamp() for moment in trips.departure]))
    periods = np.array(clock.period_names)[clock.slot_period[slot_of(week_s)]]

    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        (work / "free_turns.lua").write_text(FREE_TURNS_PROFILE)
        stock = prepare(work / "stock", roads, PROFILES / "car.lua")
        free_turns = prepare(work / "free_turns", roads, work / "free_turns.lua")
        speeds = partial(model.export, work / "speeds.csv", format="osrm")
        by_period = np.empty((2, len(trips)))
        for period in np.unique(periods):
            rows = periods == period
            by_period[:, rows] = trip_times(stock, speeds(period=str(period)), trips[rows])
        results = {
            "OSRM's own": trip_times(stock, None, trips),
            "Whole day": trip_times(stock, speeds(), trips),
            "Each trip's period": by_period,
            "Whole day, `--min-trips 5`": trip_times(stock, speeds(min_trips=5), trips),
            "Whole day, no turn or signal penalties": trip_times(free_turns, speeds(), trips),
        }

    followed = np.isfinite(list(results.values())).all(axis=(0, 1))
    observed_s = trips.observed_s.to_numpy()[followed]
    print(f"OSRM follows {followed.sum()} of the {len(trips)} test trips' paths in every setting.\n")
    print("| Speeds | Error on the path | Bias | Error on OSRM's route | Bias |\n|---" + "|--:" * 4 + "|")
    for setting, times_s in results.items():
        cells = (
            f"{np.mean(np.abs(time_s / observed_s - 1)):.1%} | {time_s.sum() / observed_s.sum() - 1:+.1%}"
            for time_s in times_s[:, followed]
        )
        print(f"| {setting} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
