"""Routes as columns and styled layers."""

from itertools import pairwise
from string import ascii_uppercase

import numpy as np
import shapely

from roadpace.arrays import Columns, Ints
from roadpace.model.fitted_model import FittedModel
from roadpace.output.layer import Layer
from roadpace.output.styles.builder import Rule, Style, categorised, column, graduated
from roadpace.output.styles.colours import DISTINCT, FEW_TO_MANY, GREY
from roadpace.output.styles.symbols import Line, Marker
from roadpace.roads.geometry import edge_lines, path_lines
from roadpace.roads.network import Network
from roadpace.roads.paths import Paths
from roadpace.routing.objectives import Objective
from roadpace.routing.ranking import Comparison

ROUTE_LAYERS = ("routes", "route_stops", "route_heat")
_NAMED_ROADS = 2  # in a route's label; a choice, so that it fits a legend
_MINUTES = "round({} / 60, 1) || ' min'"


def route_colour(rank: int) -> str:
    """Return the colour of the route with this rank, from 1."""
    return DISTINCT[rank - 1] if rank <= len(DISTINCT) else GREY


def route_columns(
    fit: FittedModel, comparison: Comparison, objective: Objective, names: list[str] | None
) -> Columns:
    """Return a row for each route, best first. Routes without names are lettered."""
    routes = [item.route for item in comparison.scored]
    unknown = [np.nan] * len(routes)
    deadline_s = objective.deadline_s
    numbers = {
        **{
            name: [getattr(route, name) for route in routes]
            for name in ("length_m", "mean_s", "se_s", "sd_s")
        },
        **{
            f"p{percent:02}_s": [route.quantile(percent / 100) for route in routes] for percent in (5, 50, 95)
        },
        "quantile_s": [route.quantile(objective.quantile) for route in routes],
        "score": [item.score for item in comparison.scored],
        "data_share": [route.data_share for route in routes],
        "shared_with_best": comparison.shared_with_best,
        "beats_best_expected": comparison.beats_best_expected,
        "beats_best_trip": comparison.beats_best_trip,
        "on_time_probability": [route.probability_within(deadline_s) for route in routes]
        if deadline_s
        else unknown,
        "best_share": comparison.heat.route_share if comparison.heat else unknown,
    }
    departures = [
        None if item.depart_s is None else fit.clock.format(item.depart_s) for item in comparison.scored
    ]
    return {
        "rank": np.arange(1, len(routes) + 1),
        "name": np.array(names or list(ascii_uppercase[: len(routes)]), dtype=object),
        "roads": np.array(_main_roads(fit.network, comparison.paths), dtype=object),
        **{name: np.array(values, dtype=np.float64) for name, values in numbers.items()},
        "depart": np.array(departures, dtype=object),
        "note": np.array([item.note or None for item in comparison.scored], dtype=object),
    }


def routes_layer(network: Network, comparison: Comparison, columns: Columns) -> Layer:
    """Return the routes, the best drawn widest and on top."""
    count = len(comparison.paths)
    rules = [
        Rule(
            f"{name} (best)" if rank == 1 else name,
            Line(route_colour(rank), 1.6 if rank == 1 else 1.0, casing="#ffffff", level=count - rank),
            f"{column('rank')} = {rank}",
        )
        for rank, name in enumerate(columns["name"], 1)
    ]
    tip = {
        "Route": column("name"),
        "By way of": "roads",
        "Expected": _MINUTES.format("mean_s"),
        "19 trips in 20 within": _MINUTES.format("p95_s"),
    }
    lines = path_lines(network, comparison.paths)
    return Layer("routes", columns, lines, [Style("routes", rules, tip)], "Routes, best first")


def waypoints_layer(network: Network, comparison: Comparison) -> Layer:
    """Return the points asked for. Given routes have none."""
    waypoints = comparison.waypoints
    roles = ["start", *["via"] * (len(waypoints) - 2), "destination"][: len(waypoints)]
    lon, lat = network.projection.to_degrees([at.x for at in waypoints], [at.y for at in waypoints])
    columns: Columns = {
        "role": np.array(roles, dtype=object),
        "off_road_m": np.array([waypoint.off_road_m for waypoint in waypoints], dtype=np.float64),
    }
    markers = {
        "start": Marker("#ffffff", 3.2, outline="#000000"),
        "via": Marker("#555555", 2.4),
        "destination": Marker("#000000", 3.2, "square"),
    }
    style = Style("stops", categorised("role", markers))
    return Layer(
        "route_stops", columns, shapely.points(lon, lat), [style], "The routes' start, via points and end"
    )


def heat_layer(network: Network, comparison: Comparison) -> Layer:
    """Return how often each edge is on the best route. It is empty if nothing was drawn."""
    heat = comparison.heat
    edges, share = (heat.edges, heat.edge_share) if heat else (np.empty(0, dtype=np.int64), np.empty(0))
    columns: Columns = {**edge_labels(network, edges), "best_share": share}
    rules = graduated(
        "100 * best_share", [5, 25, 50, 75], FEW_TO_MANY, Line(width_mm="0.5 + 2.5 * best_share"), unit="%"
    )
    tip = {"Road": column("name"), "On the best route": "round(100 * best_share) || '% of draws'"}
    description = "The share of draws from the posterior in which each edge is on the best route"
    style = Style("heat", rules, tip, order_by="best_share")
    return Layer("route_heat", columns, edge_lines(network, edges), [style], description)


def edge_labels(network: Network, edges: Ints) -> Columns:
    """Return the columns that say which edge a row is about."""
    names = [network.names[name] or None for name in network.edge_name[edges].tolist()]
    return {"edge_id": edges.astype(np.int64), "name": np.array(names, dtype=object)}


def _main_roads(network: Network, paths: Paths) -> list[str]:
    """Name each route by its longest roads, favouring those that tell it from the others."""
    _, edge, users = np.unique(paths.edges, return_inverse=True, return_counts=True)
    telling_m = (paths.leave_m - paths.enter_m) / users[edge] ** 2
    labels = []
    for first, end in pairwise(paths.edge_start):
        names, met, name = np.unique(
            network.edge_name[paths.edges[first:end]], return_index=True, return_inverse=True
        )
        weight = np.bincount(name, telling_m[first:end]) * (names > 0)
        main = [row for row in np.argsort(-weight)[:_NAMED_ROADS] if weight[row] > 0]
        labels.append(", ".join(network.names[names[row]] for row in sorted(main, key=met.__getitem__)))
    return labels
