"""The routing methods of a model."""

from collections.abc import Sequence
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from roadpace.api.route_results import Reach, Routes
from roadpace.errors import InputError
from roadpace.model.fitted_model import FittedModel
from roadpace.progress import Progress, silent
from roadpace.routing.checks import checked_number, checked_point, checked_share
from roadpace.routing.choice import Request, choose, compare, waypoint_roles
from roadpace.routing.graph.router import Router
from roadpace.routing.objectives import OWN, Objective, ObjectiveFunction
from roadpace.routing.reach import find_reach
from roadpace.routing.schedule import Schedule

if TYPE_CHECKING:
    import pandas as pd

Point = Sequence[float]
Moment = str | datetime | None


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
        objective: str | ObjectiveFunction | None = None,
        quantile: float = 0.95,
        deadline_s: float | None = None,
        max_detour: float | None = None,
        depart: Moment = None,
        arrive_by: Moment = None,
        alternatives: int = 2,
        draws: int = 0,
        seed: int = 0,
        progress: Progress = silent,
    ) -> Routes:
        """Find the best route for an attitude to risk, and a few truly different ones.

        Parameters
        ----------
        origin, destination, via
            (longitude, latitude) pairs or shapely points in WGS 84. Each moves to the nearest road open to
            cars, at most 500 m away. A route drives on through a via point without turning round.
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
        >>> routes = model.route((-8.61, 41.15), (-8.66, 41.17), arrive_by="Mon 09:00")  # doctest: +SKIP
        >>> routes.best.depart, routes[1].beats_best_trip  # doctest: +SKIP
        """
        given = [origin, *via, destination]
        points = [
            checked_point(point, role) for point, role in zip(given, waypoint_roles(len(given)), strict=True)
        ]
        ranking = _objective(objective, quantile, deadline_s, max_detour, arrive_by)
        request = Request(
            ranking, self._schedule(depart, arrive_by, ranking.quantile), alternatives, draws, seed
        )
        comparison = choose(self._router.prepared(), points, request, progress)
        return Routes(self._fit, request, comparison, self._path)

    def compare(
        self,
        lines: Any,
        *,
        objective: str | ObjectiveFunction | None = None,
        quantile: float = 0.95,
        deadline_s: float | None = None,
        depart: Moment = None,
        arrive_by: Moment = None,
        draws: int = 0,
        seed: int = 0,
        layer: str | None = None,
        progress: Progress = silent,
    ) -> Routes:
        """Rank routes that you already have, as `route` ranks those that it finds.

        Parameters
        ----------
        lines
            Up to 100 lines in driving order: a layer file, a GeoDataFrame, shapely lines in WGS 84, or
            `Route` objects. A `name` column names them. A line that cannot be placed on the roads is left
            out, with a warning.
        layer
            The layer to read, if the file has several.
        objective, quantile, deadline_s, depart, arrive_by, draws, seed, progress
            As in `route`.
        """
        from roadpace.api.route_inputs import given_routes

        ranking = _objective(objective, quantile, deadline_s, None, arrive_by)
        request = Request(ranking, self._schedule(depart, arrive_by, ranking.quantile), 0, draws, seed)
        paths, names = given_routes(self._fit.network, lines, layer)
        comparison, order = compare(self._router.prepared(), paths, request, progress)
        return Routes(self._fit, request, comparison, self._path, [names[row] for row in order])

    def matrix(
        self,
        origins: Any,
        destinations: Any = None,
        *,
        quantile: float = 0.95,
        depart: Moment = None,
        id_column: str | None = None,
        threads: int | None = None,
        progress: Progress = silent,
    ) -> "pd.DataFrame":
        """Time the fastest route from every origin to every destination.

        Parameters
        ----------
        origins, destinations
            Points: (longitude, latitude) pairs, a dict of names to pairs, a layer file or GeoDataFrame, or a
            CSV file or DataFrame with longitude and latitude columns. By default the destinations are the
            origins.
        quantile
            The quantile of a single trip's time that `quantile_s` holds.
        depart
            As in `route`.
        id_column
            The column that names the points. By default `id` or `name`, or else the row number from 0.
        threads
            How many cores to use. By default, all.
        progress
            Called with the stage, the origins done and their total.

        Returns
        -------
        DataFrame
            A row for each pair: `origin`, `destination`, `length_m`, `mean_s`, `se_s`, `sd_s`, `quantile_s`
            and `data_share`. A pair with no route has empty values and a `reason`.
        """
        import pandas as pd

        from roadpace.api.route_matrix import timed_pairs

        pairs = timed_pairs(
            self._router, origins, destinations, quantile, depart, id_column, threads, progress
        )
        return pd.DataFrame(pairs[0])

    def reach(
        self, origin: Point, minutes: float, *, probability: float = 0.9, depart: Moment = None
    ) -> Reach:
        """Find the roads that one trip reaches in time, by its fastest route, with at least this probability.

        `origin` and `depart` are as in `route`.
        """
        point, depart_s = checked_point(origin, "start"), self._fit.clock.moment(depart)
        reached = find_reach(self._router.prepared(), point, minutes, probability, depart_s)
        return Reach(self._fit, reached, float(minutes), float(probability), self._path)

    @cached_property
    def _router(self) -> Router:
        return Router(self._fit)

    def _schedule(self, depart: Moment, arrive_by: Moment, certainty: float) -> Schedule:
        if depart is not None and arrive_by is not None:
            raise InputError(
                "Give --depart or --arrive-by (arrive_by), not both. For the chance of being on time from a "
                "set departure, use --deadline (deadline_s)."
            )
        return Schedule(self._fit.clock.moment(depart), self._fit.clock.moment(arrive_by), certainty)


def _objective(
    objective: str | ObjectiveFunction | None,
    quantile: float,
    deadline_s: float | None,
    max_detour: float | None,
    arrive_by: Moment,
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
