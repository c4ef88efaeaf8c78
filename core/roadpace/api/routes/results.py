"""What `route`, `compare` and `reach` give back. Tables, shapes and pictures are made only when asked for."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from roadpace.arrays import Columns, Ints
from roadpace.model.fitted_model import FittedModel
from roadpace.output.atomic import FilePath
from roadpace.output.figures.routes_plot import FIGURE_INCHES, draw_distributions, save_distributions
from roadpace.output.geopackage.targets import check_target
from roadpace.output.layer import Layer, is_null
from roadpace.output.layers.reach_layers import REACH_LAYERS, reached_area_layer, reached_roads_layer
from roadpace.output.layers.route_layers import (
    ROUTE_LAYERS,
    heat_layer,
    route_columns,
    routes_layer,
    waypoints_layer,
)
from roadpace.routing.choice import Request
from roadpace.routing.distribution import RouteDistribution
from roadpace.routing.ranking import Comparison
from roadpace.routing.reach import Reached

if TYPE_CHECKING:
    import geopandas as gpd
    import shapely
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Route(RouteDistribution):
    """One route of an answer: a `RouteDistribution`, and how it compares.

    Attributes
    ----------
    rank, name, roads
        Its place from 1; its letter or given name; and the names of the roads that mark it out.
    p05_s, p50_s, p95_s, quantile_s
        Quantiles of a single trip's time; the last is at the quantile asked for.
    score
        The value of the objective; lower is better.
    shared_with_best
        The share of its length that the best route drives too.
    beats_best_expected, beats_best_trip
        The probability that its expected time, and that one trip on it, is less than the best route's.
        None for the best route.
    on_time_probability
        The probability of meeting the deadline, if one was given.
    best_share
        The share of draws in which it is the best of the routes listed, if draws were asked for.
    depart
        Its departure in local time, if any. With `arrive_by`, the latest that is early enough.
    note
        A caution, if any.
    edge_ids
        Its edges in driving order. The first and last may be driven only in part.
    """

    rank: int
    name: str
    roads: str
    p05_s: float
    p50_s: float
    p95_s: float
    quantile_s: float
    score: float
    shared_with_best: float
    beats_best_expected: float | None
    beats_best_trip: float | None
    on_time_probability: float | None
    best_share: float | None
    depart: datetime | None
    note: str | None
    edge_ids: Ints
    _answer: "Routes" = field(repr=False)

    @property
    def geometry(self) -> "shapely.LineString":
        """The route as a line in WGS 84, in driving order."""
        return self._answer._lines[self.rank - 1]

    def __repr__(self) -> str:
        return (
            f"<Route {self.name}: {self.length_m / 1000:.1f} km, {self.mean_s / 60:.1f} min expected, "
            f"9 trips in 10 take {self.p05_s / 60:.1f} to {self.p95_s / 60:.1f} min>"
        )


class Routes(Sequence[Route]):
    """Routes, best first.

    `off_road_m` holds how far the start, each via point and the destination were moved onto the roads; it is
    empty for given lines. `notes` says where a point was not put where one would expect.
    """

    def __init__(
        self,
        fit: FittedModel,
        request: Request,
        comparison: Comparison,
        source: Path | None,
        names: list[str] | None = None,
    ) -> None:
        self._fit, self._request, self._comparison, self._source = fit, request, comparison, source
        self._columns = route_columns(fit, comparison, request.objective, names)
        self._routes = tuple(self._route(row) for row in range(len(comparison.paths)))
        self.notes = comparison.notes
        self.off_road_m = tuple(waypoint.off_road_m for waypoint in comparison.waypoints)

    @overload
    def __getitem__(self, index: int) -> Route: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Route]: ...
    def __getitem__(self, index: int | slice) -> Route | Sequence[Route]:
        return self._routes[index]

    def __len__(self) -> int:
        return len(self._routes)

    def __repr__(self) -> str:
        lines = (f"  {repr(route)[1:-1]}" for route in self)
        return "\n".join((f"<Routes by {self._request.objective.describe()}:", *lines)) + ">"

    @property
    def best(self) -> Route:
        """The route with the lowest score."""
        return self._routes[0]

    @property
    def heat(self) -> "gpd.GeoDataFrame":
        """For each edge, the share of draws in which it is on the best route. Empty without `draws`."""
        return _frame(heat_layer(self._fit.network, self._comparison))

    def to_frame(self) -> "gpd.GeoDataFrame":
        """Put the routes in a table.

        Returns
        -------
        GeoDataFrame
            One row for each route, with its line and the attributes of a `Route` as columns.

        Examples
        --------
        >>> model = roadpace.estimate(*roadpace.sample_region())
        >>> routes = model.route((24.9375, 60.1660), (24.9505, 60.1770))
        >>> routes.to_frame()["name"].tolist()
        ['A', 'B', 'C']
        """
        return _frame(Layer("routes", self._columns, self._lines))

    def to_dict(self) -> dict[str, Any]:
        """Put everything in plain values, ready for JSON.

        Returns
        -------
        dict
            What `roadpace route --json` prints of them: the query, its `stops`, and the `routes`, each with
            its `coordinates` and `density` curve.

        Examples
        --------
        >>> model = roadpace.estimate(*roadpace.sample_region())
        >>> routes = model.route((24.9375, 60.1660), (24.9505, 60.1770))
        >>> routes.to_dict()["routes"][0]["name"]
        'A'
        """
        objective, arrive_by_s = self._request.objective, self._request.schedule.arrive_by_s
        waypoints = waypoints_layer(self._fit.network, self._comparison)
        return {
            "objective": objective.name,
            "ranked_by": objective.describe(),
            "quantile": objective.quantile,
            "deadline_s": objective.deadline_s,
            "arrive_by": None if arrive_by_s is None else self._fit.clock.format(arrive_by_s),
            "notes": list(self.notes),
            "stops": [
                {"lon": point.x, "lat": point.y, "off_road_m": waypoint.off_road_m}
                for point, waypoint in zip(
                    np.asarray(waypoints.geometry), self._comparison.waypoints, strict=True
                )
            ],
            "routes": [
                {
                    **_row(self._columns, row),
                    "coordinates": np.round(route.geometry.coords, 7).tolist(),
                    "density": dict(
                        zip(("time_s", "per_s"), np.array(route.density()).tolist(), strict=True)
                    ),
                }
                for row, route in enumerate(self)
            ],
        }

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the distribution of a single trip's time on each route.

        Returns
        -------
        matplotlib.axes.Axes
            `ax`, or else the axes of a new figure.

        Examples
        --------
        >>> model = roadpace.estimate(*roadpace.sample_region())
        >>> routes = model.route((24.9375, 60.1660), (24.9505, 60.1770))
        >>> routes.plot().get_xlabel()
        'Minutes'
        """
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots(figsize=FIGURE_INCHES, layout="constrained")[1]
        draw_distributions(ax, self, self._labels, self._request.objective)
        return ax

    def save_plot(self, path: FilePath) -> Path:
        """Write the picture of `plot` as PNG, SVG or PDF.

        Returns
        -------
        Path
            The file written.

        Examples
        --------
        >>> model = roadpace.estimate(*roadpace.sample_region())
        >>> routes = model.route((24.9375, 60.1660), (24.9505, 60.1770))
        >>> print(routes.save_plot("routes.png"))
        routes.png
        """
        check_target(path, [self._source])
        return save_distributions(path, self, self._labels, self._request.objective)

    def save(self, path: FilePath) -> Path:
        """Write the styled layers `routes`, `route_stops` and `route_heat` to a GeoPackage.

        Returns
        -------
        Path
            The file written. It differs from `path` only if that file is locked, which a warning then says.

        Examples
        --------
        >>> model = roadpace.estimate(*roadpace.sample_region())
        >>> routes = model.route((24.9375, 60.1660), (24.9505, 60.1770))
        >>> print(routes.save("routes.gpkg"))
        routes.gpkg
        """
        network, comparison = self._fit.network, self._comparison
        layers = [routes_layer(network, comparison, self._columns)]
        layers += [waypoints_layer(network, comparison)] if comparison.waypoints else []
        layers += [heat_layer(network, comparison)] if comparison.heat else []
        return _write(path, layers, ROUTE_LAYERS, self._source)

    @cached_property
    def _lines(self) -> Any:
        return routes_layer(self._fit.network, self._comparison, self._columns).geometry

    @property
    def _labels(self) -> list[str]:
        return [f"{route.name}: {route.roads}" if route.roads else route.name for route in self]

    def _route(self, row: int) -> Route:
        scored, paths = self._comparison.scored[row], self._comparison.paths
        values = {item.name: getattr(scored.route, item.name) for item in fields(RouteDistribution)}
        values |= _row(self._columns, row)
        values["depart"] = None if scored.depart_s is None else self._fit.clock.local(scored.depart_s)
        return Route(
            **values, edge_ids=paths.edges[paths.edge_start[row] : paths.edge_start[row + 1]], _answer=self
        )


class Reach:
    """What one trip reaches within `minutes` with at least `probability`.

    `length_m` is the length of the roads reached, each direction counted. `off_road_m` is how far the start
    was moved onto the roads, and `notes` says if it was not put where one would expect, or is cut off.
    """

    def __init__(
        self, fit: FittedModel, reached: Reached, minutes: float, probability: float, source: Path | None
    ) -> None:
        self._fit, self._reached, self._source = fit, reached, source
        self.minutes, self.probability, self.notes = minutes, probability, reached.notes
        self.length_m = float(reached.stretches.length_m.sum())
        self.off_road_m = reached.origin.off_road_m

    def __repr__(self) -> str:
        within = f"within {self.minutes:g} min with probability {self.probability:g}"
        return f"<Reach: {self.length_m / 1000:,.1f} km of road {within}>"

    @property
    def area(self) -> "shapely.MultiPolygon":
        """The area that those roads serve, in WGS 84."""
        return np.asarray(self._area_layer.geometry)[0]

    @property
    def area_km2(self) -> float:
        """Its size."""
        return float(self._area_layer.columns["area_km2"][0])

    def to_frame(self) -> "gpd.GeoDataFrame":
        """Put the roads reached in a table.

        Returns
        -------
        GeoDataFrame
            The edges, cut where time runs out, with `mean_s` and `quantile_s` to their ends.

        Examples
        --------
        >>> model = roadpace.estimate(*roadpace.sample_region())
        >>> reach = model.reach((24.9375, 60.1660), minutes=5)
        >>> print(reach.to_frame()["quantile_s"].max())
        300.0
        """
        return _frame(self._roads_layer)

    def to_dict(self) -> dict[str, Any]:
        """Put the totals in plain values, ready for JSON.

        Returns
        -------
        dict
            The query, the number of `edges`, `length_m`, `area_km2`, `off_road_m` and `notes`.

        Examples
        --------
        >>> model = roadpace.estimate(*roadpace.sample_region())
        >>> reach = model.reach((24.9375, 60.1660), minutes=5)
        >>> reach.to_dict()["probability"]
        0.9
        """
        totals = {"edges": len(self._reached.stretches), "length_m": self.length_m, "area_km2": self.area_km2}
        start = {"off_road_m": self.off_road_m, "notes": list(self.notes)}
        return {"minutes": self.minutes, "probability": self.probability, **totals, **start}

    def save(self, path: FilePath) -> Path:
        """Write the styled layers `reach` and `reach_area` to a GeoPackage.

        Returns
        -------
        Path
            The file written. It differs from `path` only if that file is locked, which a warning then says.

        Examples
        --------
        >>> model = roadpace.estimate(*roadpace.sample_region())
        >>> reach = model.reach((24.9375, 60.1660), minutes=5)
        >>> print(reach.save("reach.gpkg"))
        reach.gpkg
        """
        return _write(path, [self._roads_layer, self._area_layer], REACH_LAYERS, self._source)

    @cached_property
    def _roads_layer(self) -> Layer:
        return reached_roads_layer(self._fit.network, self._reached, self.minutes, self.probability)

    @cached_property
    def _area_layer(self) -> Layer:
        return reached_area_layer(self._fit.network, self._reached, self.minutes, self.probability)


def _row(columns: Columns, row: int) -> dict[str, Any]:
    return {name: None if is_null(values[row]) else values.item(row) for name, values in columns.items()}


def _frame(layer: Layer) -> "gpd.GeoDataFrame":
    from roadpace.api.features import frame_of

    return frame_of(layer.columns, layer.geometry)


def _write(path: FilePath, layers: Sequence[Layer], names: Sequence[str], source: Path | None) -> Path:
    from roadpace.output.geopackage.writing import write_layers

    check_target(path, [source], names)
    return write_layers(path, layers)
