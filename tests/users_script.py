"""What a user might write, for `mypy --strict` to check against the wheel. It is never run.

Strict mypy reports an `ignore` that is not needed, so each one below asserts that a mistake is caught.
"""

from datetime import datetime
from pathlib import Path
from typing import assert_type

import roadpace


def wary(route: roadpace.RouteDistribution) -> float:
    return route.mean_s + 2 * route.sd_s


def commute(folder: Path) -> None:
    roads = roadpace.read_roads(folder / "city.osm.pbf", piece_length_m=50)
    with roadpace.read_traces([folder / "may.csv", "june.csv"]) as traces:
        model = roadpace.estimate(roads, traces, periods=["rush=07:00-09:30 weekday"], threads=4)
    model = roadpace.load(model.update("july.csv", half_life_days=60).save("city.gpkg"))
    assert_type(model.summary["accuracy"]["error"], float)
    assert_type(roadpace.match(roads, "july.csv").summary["dropped"], dict[str, int])

    home, work = (24.9375, 60.1660), (24.9505, 60.1770)
    try:
        routes = model.route(home, work, objective="trip-quantile", depart=datetime(2025, 9, 9, 8))
    except roadpace.NoRouteError:
        return
    assert_type(routes.best.quantile(0.8), float)
    assert_type(routes[1].beats_best_trip, float | None)
    assert_type(model.compare([routes.best, routes[1]], objective=wary), roadpace.Routes)
    assert_type(model.reach(home, 10).area_km2, float)
    assert_type(model.export("speeds.csv", format="osrm", period="rush"), Path)
    assert_type(roadpace.smooth([(0, 1)], 2, [30.0, 50.0], 10).path_mean([0]), float)
    model.matrix({"home": home, "work": work}, "shops.csv")


def mistakes(model: roadpace.Model) -> None:
    home, work = (24.9375, 60.1660), (24.9505, 60.1770)
    roadpace.estimat("city.osm.pbf", "may.csv")  # type: ignore[attr-defined]
    roadpace.estimate("city.osm.pbf", "may.csv", method="papers")  # type: ignore[arg-type]
    model.route(home, work, objective="fastest")  # type: ignore[arg-type]
    model.route(home, work, depart=8.5)  # type: ignore[arg-type]
    model.reach(home, "10")  # type: ignore[arg-type]
    model.export("speeds.csv", format="shapefile")  # type: ignore[arg-type]
    model.summary["acuracy"]  # type: ignore[typeddict-item]
