"""The routing methods of a model."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from roadpace.api.argument_types import LineSource, Moment, Point, PointSource
from roadpace.api.routes.results import Reach, Route, Routes
from roadpace.errors import InputError
from roadpace.model.fitted_model import FittedModel
from roadpace.progress import Progress, silent
from roadpace.routing.checks import checked_number, checked_point, checked_share
from roadpace.routing.choice import Request, choose, compare, waypoint_roles
from roadpace.routing.graph.router import Router
from roadpace.routing.objectives import OWN, Objective, ObjectiveFunction, ObjectiveName
from roadpace.routing.reach import find_reach
from roadpace.routing.schedule import Schedule
from roadpace.tables.argument_types import CrsLike

if TYPE_CHECKING:
    import pandas as pd
    import shapely


class RouteMethods:
    """Routes, comparisons, matrices and reachable areas. The first call prepares the network for searches."""

    _fit: FittedModel
    _path: Path | None

    def route(
        self,
        origin: Point,
        destination: Point,
        *,
        via: Sequence[Point] = (),
        objective: ObjectiveName | ObjectiveFunction | None = None,
        quantile: float = 0.95,
        deadline_s: float | None = None,
        max_detour: float | None = None,
        depart: Moment | None = None,
        arrive_by: Moment | None = None,
        alternatives: int = 2,
        draws: int = 0,
        seed: int = 0,
        progress: Progress = silent,
    ) -> Routes:
        """Find the best route for an attitude to risk, and a few truly different ones.

        Parameters
        ----------
        origin, destination, via
            (longitude, latitude) pairs or shapely points in WGS 84. Each moves to a road open to cars, at
            most 500 m away, and rather to a street than to a motorway, bridge or tunnel. A route turns round
            at a via point only in a dead end.
        objective
            What to minimise:

            - "expected": the expected time;
            - "trip-quantile": a quantile of one trip's time, or how long to allow;
            - "on-time": the chance of missing `deadline_s`;
            - "posterior-quantile": a quantile of the expected time, which avoids little-known roads;
            - "estimator-quantile": a quantile of the estimator of the expected time;
            - "steady-sum", "steady-mean": the sum, or mean, of squared speed changes from edge to edge;
            - a function that takes a `RouteDistribution` and returns a number.

            By default "expected", or "on-time" with `deadline_s`, or "trip-quantile" with `arrive_by`.
        quantile
            For the quantile objectives, for `quantile_s`, and the certainty of `arrive_by`.
        deadline_s
            The seconds that the trip may take.
        max_detour
            How much more time than the fastest a route may spend driving: 0.2 is 20%. By default 0.5 for
            the steady objectives and for a function, and no limit for the others.
        depart, arrive_by
            One of them, or neither for the whole day: "08:30", "Mon 08:30", an ISO time or a datetime; local
            unless it has a zone. With `arrive_by`, each route's `depart` is the latest that is early enough.
        alternatives
            How many other routes to offer, at most.
        draws, seed
            How many draws from the posterior give `heat` and `best_share`, and their random seed.
        progress
            Called with the stage, the draws done and their total.

        Returns
        -------
        Routes
            A sequence of `Route`, best first. "expected" is searched exactly; the other objectives give the
            best of a set of candidates, each scored exactly.

        Raises
        ------
        NoRouteError
            If a point is far from every road, or no legal route joins the points.

        Examples
        --------
        >>> model = roadpace.estimate(*roadpace.sample_region())
        >>> home, work = (24.9375, 60.1660), (24.9505, 60.1770)
        >>> best = model.route(home, work, arrive_by="Tue 08:30", quantile=0.9).best
        >>> print(f"Leave by {best.depart:%H:%M}")
        Leave by 08:15
        >>> wary = model.route(home, work, objective=lambda route: route.mean_s + 2 * route.sd_s)
        """
        given = [origin, *via, destination]
        points = [
            checked_point(point, role) for point, role in zip(given, waypoint_roles(len(given)), strict=True)
        ]
        ranking = _objective(objective, quantile, deadline_s, max_detour, arrive_by)
        request = Request(
            ranking, self._schedule(depart, arrive_by, ranking.quantile), alternatives, draws, seed
        )
        comparison = choose(self._router.at(request.schedule).prepared(), points, request, progress)
        return Routes(self._fit, request, comparison, self._path)

    def compare(
        self,
        lines: "LineSource | Sequence[Route | shapely.Geometry]",
        *,
        objective: ObjectiveName | ObjectiveFunction | None = None,
        quantile: float = 0.95,
        deadline_s: float | None = None,
        depart: Moment | None = None,
        arrive_by: Moment | None = None,
        draws: int = 0,
        seed: int = 0,
        layer: str | None = None,
        crs: CrsLike | None = None,
        encoding: str | None = None,
        progress: Progress = silent,
    ) -> Routes:
        """Rank routes that you already have, as `route` ranks those that it finds.

        Parameters
        ----------
        lines
            Up to 100 lines in driving order: a layer, a table with WKT, shapely lines in WGS 84, or
            `Route` objects. A `name` column names them. A line that cannot be placed on the roads is left
            out, with a warning.
        layer
            The layer, sheet or file of an archive to read, if there are several.
        crs
            The coordinate system of lines that state none. By default, WGS 84.
        encoding
            That of a file which is not Unicode, such as "cp1250". By default it is guessed, with a warning.
        objective, quantile, deadline_s, depart, arrive_by, draws, seed, progress
            As in `route`.

        Returns
        -------
        Routes
            A sequence of `Route`, best first.

        Examples
        --------
        >>> model = roadpace.estimate(*roadpace.sample_region())
        >>> home, work = (24.9375, 60.1660), (24.9505, 60.1770)
        >>> direct = model.route(home, work).best
        >>> detour = model.route(home, work, via=[(24.9520, 60.1680)]).best
        >>> [route.name for route in model.compare([detour, direct], depart="08:00")]
        ['line 2', 'line 1']
        """
        from roadpace.api.routes.inputs import given_routes

        ranking = _objective(objective, quantile, deadline_s, None, arrive_by)
        request = Request(ranking, self._schedule(depart, arrive_by, ranking.quantile), 0, draws, seed)
        paths, names = given_routes(self._fit.network, lines, layer, crs, encoding)
        comparison, order = compare(self._router.at(request.schedule).prepared(), paths, request, progress)
        return Routes(self._fit, request, comparison, self._path, [names[row] for row in order])

    def matrix(
        self,
        origins: PointSource,
        destinations: PointSource | None = None,
        *,
        quantile: float = 0.95,
        depart: Moment | None = None,
        id_column: str | None = None,
        layer: str | None = None,
        destinations_layer: str | None = None,
        crs: CrsLike | None = None,
        encoding: str | None = None,
        threads: int | None = None,
        progress: Progress = silent,
    ) -> "pd.DataFrame":
        """Time the fastest route from every origin to every destination.

        Parameters
        ----------
        origins, destinations
            Points: (longitude, latitude) pairs, a dict of names to pairs, a layer file or GeoDataFrame, or a
            table (CSV, workbook, Parquet, DataFrame) with longitude and latitude columns or WKT. By default
            the destinations are the origins.
        quantile
            The quantile of a single trip's time that `quantile_s` holds.
        depart
            As in `route`.
        id_column
            The column that names the points. By default `id`, `name` or GTFS's `stop_id`, or else the row
            number from 0.
        layer, destinations_layer
            The layer, sheet or file of an archive to read, if there are several.
        crs
            The coordinate system of points that state none. By default, WGS 84.
        encoding
            That of a file which is not Unicode, such as "cp1250". By default it is guessed, with a warning.
        threads
            How many cores to use. By default, all.
        progress
            Called with the stage, the origins done and their total.

        Returns
        -------
        DataFrame
            A row for each pair: `origin`, `destination`, `length_m`, `mean_s`, `se_s`, `sd_s`, `quantile_s`
            and `data_share`. A pair with no route has empty values and a `reason`. `origin_off_road_m` and
            `destination_off_road_m` say how far the points were moved; a warning names any moved over 100 m.
            `note` tells of a private road, a ferry or a timed restriction on the route.

        Examples
        --------
        >>> model = roadpace.estimate(*roadpace.sample_region())
        >>> times = model.matrix({"home": (24.9375, 60.1660)}, {"work": (24.9505, 60.1770)})
        >>> print(times.origin[0], times.destination[0], f"{times.mean_s[0] / 60:.0f} min")
        home work 8 min
        """
        import pandas as pd

        from roadpace.api.routes.matrix import timed_pairs

        pairs = timed_pairs(
            self._router,
            origins,
            destinations,
            quantile,
            depart,
            id_column,
            threads,
            progress,
            layer=layer,
            destinations_layer=destinations_layer,
            crs=crs,
            encoding=encoding,
        )
        return pd.DataFrame(pairs[0])

    def reach(
        self, origin: Point, minutes: float, *, probability: float = 0.9, depart: Moment | None = None
    ) -> Reach:
        """Find the roads that one trip reaches in time, each by its fastest route.

        Parameters
        ----------
        origin, depart
            As in `route`.
        minutes
            The time that the trip may take.
        probability
            The least chance of arriving within it.

        Returns
        -------
        Reach
            The roads reached, and the area that they serve.

        Examples
        --------
        >>> model = roadpace.estimate(*roadpace.sample_region())
        >>> model.reach((24.9375, 60.1660), minutes=5, probability=0.9)
        <Reach: ... km of road within 5 min with probability 0.9>
        """
        point, depart_s = checked_point(origin, "start"), self._fit.clock.moment(depart)
        reached = find_reach(
            self._router.at(Schedule(depart_s)).prepared(), point, minutes, probability, depart_s
        )
        return Reach(self._fit, reached, float(minutes), float(probability), self._path)

    @cached_property
    def _router(self) -> Router:
        return Router(self._fit)

    def _schedule(self, depart: Moment | None, arrive_by: Moment | None, certainty: float) -> Schedule:
        if depart is not None and arrive_by is not None:
            raise InputError(
                "Give --depart or --arrive-by (arrive_by), not both. For the chance of being on time from a "
                "set departure, use --deadline (deadline_s)."
            )
        return Schedule(self._fit.clock.moment(depart), self._fit.clock.moment(arrive_by), certainty)


def _objective(
    objective: ObjectiveName | ObjectiveFunction | None,
    quantile: float,
    deadline_s: float | None,
    max_detour: float | None,
    arrive_by: Moment | None,
) -> Objective:
    quantile = checked_share(quantile, "--quantile (quantile)")
    deadline_s = None if deadline_s is None else checked_number(deadline_s, "--deadline (deadline_s)")
    max_detour = None if max_detour is None else checked_number(max_detour, "--max-detour (max_detour)")
    if callable(objective):
        return Objective(OWN, quantile, deadline_s, max_detour, objective)
    if objective is None:
        objective = (
            "on-time" if deadline_s is not None else "expected" if arrive_by is None else "trip-quantile"
        )
    return Objective(objective, quantile, deadline_s, max_detour)
