"""A fitted model, by either method, and all that can be asked of it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from roadpace.arrays import Columns, Floats, Ints, Objects, row_of_each, sum_rows
from roadpace.clock.local_time import Clock
from roadpace.matching.timing import Visits, visit_pieces
from roadpace.model import edge_tables
from roadpace.model.gaussian.matrices import sparse_rows
from roadpace.model.observations.sums import SufficientStatistics
from roadpace.model.posterior.area_error import area_covariance, draw_area_errors
from roadpace.model.posterior.field import Field, Interpolation, Marginals
from roadpace.model.posterior.hours import Hours
from roadpace.model.posterior.pace import NO_SLOT, Pace, slot_of
from roadpace.model.posterior.trip_times import TripDistribution, TripTimes
from roadpace.model.posterior.tuning import Tuning
from roadpace.model.settings import Settings
from roadpace.roads.network import Network
from roadpace.roads.paths import Paths

_USUAL_ROUTE_M = 4000.0


class Pieces(NamedTuple):
    """What is known of each piece besides its mean, at no particular time."""

    trips: Floats
    trip_var: Floats  # of one vehicle's time about the mean
    shared_se_s: Floats  # an error in the mean that, unlike the field's, runs along a whole path


class PieceCosts(NamedTuple):
    """Costs that add up along a route, for searches. The variances stand in for those of `trip_times`."""

    mean_s: Floats
    posterior_var: Floats
    sampling_var: Floats
    trip_var: Floats  # without the part that is (trip_effect * the route's mean)**2
    trip_effect: float


class _Drive(NamedTuple):
    """Paths as they are driven at their times."""

    visits: Visits
    factor: Floats  # on each visit's mean, for its time of the week
    slot: Ints

    @property
    def amount(self) -> Floats:
        return self.visits.share * self.factor

    def total(self, values: Floats) -> Floats:
        return sum_rows(self.visits.start, values)


@dataclass(frozen=True, eq=False, repr=False)
class FittedModel:
    """The posterior of the expected times on a network, and the distribution of single trips."""

    network: Network
    settings: Settings
    clock: Clock
    pace: Pace
    hours: Hours
    pieces: Pieces
    field: Field
    marginals: Marginals
    interpolation: Interpolation
    distribution: TripDistribution
    accuracy: dict[str, Any]  # on trips left out of the fit; empty if there were too few
    notes: tuple[str, ...]
    load_statistics: Callable[[], SufficientStatistics]
    tuning: Tuning | None = None  # the paper's method has none, and format 1 did not save it

    @cached_property
    def statistics(self) -> SufficientStatistics:
        """The sums that the fit rests on. Only tables and updates need them, so they load on first use."""
        return self.load_statistics()

    @cached_property
    def free_flow_s(self) -> Floats:
        """Each piece's time when the road is clear."""
        return edge_tables.free_flow_times(self)

    def trip_times(self, paths: Paths, depart_s: Floats | float | None = None) -> TripTimes:
        """Return the distribution of a trip's time on each path. The clock moves on during a trip."""
        drive = self._drive(paths, depart_s)
        piece, share = drive.visits.piece, drive.visits.share
        rows = self.field.rows(drive.visits, drive.amount)
        time_s = drive.amount * self.pace.mean_s[piece]
        mean_s = drive.total(time_s)
        shared_var = drive.total(self._area_se_s(drive)) ** 2 + self._hour_se_s(drive) ** 2
        mean_var = self.field.factor.variances(rows) + shared_var + drive.total(self._period_var(drive))
        mean_var += self._blur_var(drive, time_s)
        ends_s = self.distribution.at_ends(mean_s)
        own_var = self.distribution.variance(mean_s, *map(drive.total, self._piece_spreads(drive)))
        own_var += self._untimed_sd(drive) ** 2 + (self.distribution.ends_spread * ends_s) ** 2
        metres = share * self.network.piece_metres[piece]
        data_share = drive.total(metres * (self.pieces.trips[piece] > 0)) / np.maximum(
            drive.total(metres), 1e-9
        )
        sampling_se_s = partial(self.field.sampling_se_s, rows, self.hours.se[NO_SLOT] * mean_s)
        se_s, sd_s = np.sqrt(mean_var), np.sqrt(mean_var + own_var)
        return TripTimes(
            mean_s + ends_s, se_s, sd_s, data_share, self._cautions(drive), self.distribution, sampling_se_s
        )

    def covariance(self, paths: Paths, depart_s: float | None = None) -> tuple[Floats, Floats]:
        """Return the covariance of the paths' expected times, and that of one driver's trips along them."""
        drive, distribution = self._drive(paths, depart_s), self.distribution
        visits = drive.visits
        of_means = self.field.factor.covariance(self.field.rows(visits, drive.amount))
        of_means += area_covariance(self.network, visits, self._area_se_s(drive))
        of_means += np.outer(*[self._hour_se_s(drive)] * 2)
        of_means += _overlap(visits, self._period_var(drive))
        driving_s = drive.amount * self.pace.mean_s[visits.piece]
        mean_s, trip = drive.total(driving_s), row_of_each(visits.start)
        of_means += _overlap(
            visits, driving_s * (self._blur_var(drive, driving_s) / np.maximum(mean_s, 1e-9))[trip]
        )
        piece_var, piece_sd = self._piece_spreads(drive)
        of_trips = of_means + distribution.independent * _overlap(visits, piece_var)
        of_trips += distribution.together * _overlap(visits, piece_sd * drive.total(piece_sd)[trip])
        common = (
            distribution.trip_effect * mean_s,
            self._untimed_sd(drive),
            distribution.ends_spread * distribution.at_ends(mean_s),
        )
        return of_means, of_trips + sum(np.outer(sd, sd) for sd in common)

    def piece_costs(self, depart_s: float | None = None) -> PieceCosts:
        """Return each piece's costs with the clock stopped at the departure."""
        factor, marginals = self._factor_at(depart_s), self.marginals
        route_pieces = _USUAL_ROUTE_M / self.network.piece_metres
        shared_var = route_pieces * self.pieces.shared_se_s**2
        posterior_var = (marginals.route_var + shared_var + self._local_var(depart_s)) * factor**2
        sampling_var = marginals.route_var * marginals.data_pull * factor**2
        stretch = self.distribution.independent + self.distribution.together * route_pieces
        trip_var = posterior_var + stretch * self.pieces.trip_var * factor**2
        slot = self._slot_at(depart_s)
        whole_route = (
            self.distribution.trip_effect,
            self.hours.se[slot],
            self.hours.hourly_sd * (slot == NO_SLOT),
        )
        return PieceCosts(
            self.pace.mean_s * factor,
            posterior_var,
            sampling_var,
            trip_var,
            math.hypot(*whole_route),
        )

    def draw_piece_times(self, rng: np.random.Generator, count: int, depart_s: float | None = None) -> Floats:
        """Return `count` rows of the pieces' expected times, drawn from the posterior and kept positive."""
        times_s = np.take(self.field.factor.draw(rng, count), self.field.entry, axis=1)
        times_s *= self.field.scale_s
        local_se_s, hour_se = np.sqrt(self._local_var(depart_s)), self.hours.se[self._slot_at(depart_s)]
        for row, area in zip(times_s, draw_area_errors(self.network, rng, count), strict=True):
            row += self.pace.mean_s * (1 + rng.standard_normal() * hour_se)
            row += (
                area[self.network.piece_edge] * self.pieces.shared_se_s
                + rng.standard_normal(len(row)) * local_se_s
            )
        np.maximum(times_s, 0.01 * self.pace.mean_s, out=times_s)
        return times_s * self._factor_at(depart_s)

    def edge_times(self, period: str | None = None, quantile: float | None = None) -> Floats:
        """Return each edge's mean time, or a quantile of one trip's, in a period or at no particular time."""
        return edge_tables.edge_times(self, period, quantile)

    def edge_columns(self, period: str | None = None) -> Columns:
        """Return every edge's estimates and reliability measures, in a period or at no particular time."""
        return edge_tables.edge_columns(self, period)

    def piece_columns(self) -> Columns:
        """Return the same for every piece, at no particular time."""
        return edge_tables.piece_columns(self)

    def period_columns(self) -> Columns:
        """Return the same for every edge in every period, with `edge_id` and `period`."""
        return edge_tables.period_columns(self)

    def hourly_profile(self) -> Columns:
        """Return the factor on all times for each `day_type` and `hour`, with a 90% interval and `trips`."""
        return self.hours.profile(self.pace.slot_factor, self.clock.is_weekend)

    def _drive(self, paths: Paths, depart_s: Floats | float | None) -> _Drive:
        visits = visit_pieces(self.network, paths)
        moments = np.full(len(paths), np.nan if depart_s is None else depart_s, dtype=np.float64)
        return _Drive(visits, *self.pace.drive(visits, self.clock.week_s(moments)))

    def _slot_at(self, depart_s: float | None) -> int:
        if depart_s is None or np.isnan(depart_s):
            return NO_SLOT
        return int(slot_of(self.clock.week_s(np.array([depart_s])))[0])

    def _factor_at(self, depart_s: float | None) -> Floats | float:
        slot, pace = self._slot_at(depart_s), self.pace
        return 1.0 if slot == NO_SLOT else pace.factor_in(pace.slot_period[slot], pace.slot_factor[slot])

    def _blur_var(self, drive: _Drive, time_s: Floats) -> Floats:
        return self.interpolation.variance(
            drive.total(time_s), drive.total(time_s * self.interpolation.contrast[drive.visits.piece])
        )

    def _local_var(self, depart_s: float | None) -> Floats:
        """Return each piece's share of the variance that blur and its period add to a usual route."""
        mean_s, metres, slot = self.pace.mean_s, self.network.piece_metres, self._slot_at(depart_s)
        route_s = _USUAL_ROUTE_M * mean_s.sum() / metres.sum()
        variance = mean_s * (
            self.interpolation.variance(np.array(route_s), route_s * self.interpolation.contrast) / route_s
        )
        if slot != NO_SLOT and len(self.hours.period_doubt):
            variance += self.hours.period_doubt[self.pace.slot_period[slot]] * self.field.scale_s**2 / metres
        return variance

    def _area_se_s(self, drive: _Drive) -> Floats:
        return drive.amount * self.pieces.shared_se_s[drive.visits.piece]

    def _hour_se_s(self, drive: _Drive) -> Floats:
        return drive.total(drive.amount * self.pace.mean_s[drive.visits.piece] * self.hours.se[drive.slot])

    def _period_var(self, drive: _Drive) -> Floats:
        """Return each visit's part of the variance that comes from not knowing its period's field."""
        if not len(self.hours.period_doubt):
            return np.zeros(len(drive.slot))
        piece = drive.visits.piece
        doubt = self.hours.period_doubt[self.pace.slot_period[drive.slot], piece] * (drive.slot != NO_SLOT)
        return (
            doubt
            * drive.visits.share
            * (drive.factor * self.field.scale_s[piece]) ** 2
            / self.network.piece_metres[piece]
        )

    def _piece_spreads(self, drive: _Drive) -> tuple[Floats, Floats]:
        """Return each visit's variance and standard deviation."""
        sd_s = np.sqrt(self.pieces.trip_var[drive.visits.piece]) * drive.factor
        return drive.visits.share * sd_s**2, drive.visits.share * sd_s

    def _untimed_sd(self, drive: _Drive) -> Floats:
        """Return the spread that comes from not saying when a trip is made."""
        untimed_s = drive.total(drive.amount * self.pace.mean_s[drive.visits.piece] * (drive.slot == NO_SLOT))
        return untimed_s * self.hours.hourly_sd

    def _cautions(self, drive: _Drive) -> Objects:
        start = drive.visits.start
        at_start, at_end = (self.hours.cautions[drive.slot[visit]] for visit in (start[:-1], start[1:] - 1))
        return np.where(at_start == "", at_end, at_start)


def _overlap(visits: Visits, variance: Floats) -> Floats:
    """Return the covariance of paths that get these variances from their visits, shared piece by piece."""
    pieces, piece = np.unique(visits.piece, return_inverse=True)
    rows: sparse.csr_array = sparse_rows(len(pieces), visits.start, piece, variance)
    rows.sum_duplicates()
    root = rows.sqrt()
    return (root @ root.T).toarray()
