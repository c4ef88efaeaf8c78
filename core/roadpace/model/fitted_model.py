"""A fitted model, by either method, and what it says of paths."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from roadpace.arrays import Floats, Ints
from roadpace.clock.local_time import Clock
from roadpace.matching.timing import visit_pieces
from roadpace.model.observations.sums import SufficientStatistics
from roadpace.model.posterior.area_error import draw_area_errors
from roadpace.model.posterior.field import Field, Marginals
from roadpace.model.posterior.hours import Hours
from roadpace.model.posterior.hyperparameters import Tuning
from roadpace.model.posterior.interpolation import Interpolation
from roadpace.model.posterior.pace import NO_SLOT, Pace, slot_of
from roadpace.model.posterior.trip_times import TripDistribution, TripTimes
from roadpace.model.posterior.turn_delays import TurnCosts, TurnDelays
from roadpace.model.posterior.variance import (
    ByArea,
    Common,
    Drive,
    Independent,
    OnField,
    PieceErrors,
    Term,
    Terms,
    UsualRoute,
    path_terms,
    total_covariance,
    total_variance,
)
from roadpace.model.settings import Settings
from roadpace.roads.network import Network
from roadpace.roads.paths import Paths

_USUAL_ROUTE_M = 4000.0  # the length that searches' variances suit best; Porto's median trip is 3.5 km
_LEAST_DRAW = 0.01  # of a piece's mean, since a normal draw can be negative. A guard


class Pieces(NamedTuple):
    """What is known of each piece besides its mean, at no particular time."""

    trips: Floats
    trip_var: Floats  # these two are as in `PieceErrors`
    area_se_s: Floats


class PieceCosts(NamedTuple):
    """Costs that add up along a route, for searches. The variances stand in for those of `trip_times`."""

    mean_s: Floats
    posterior_var: Floats
    sampling_var: Floats
    trip_var: Floats  # without the part that is (trip_effect * the route's mean)**2, and that of the ends
    trip_effect: float
    turns: TurnCosts  # `mean_s` holds none of their delays
    factor: Floats  # on each piece's time at this hour, and on the delay of a turn that follows it


@dataclass(frozen=True, eq=False, repr=False)
class FittedModel:
    """The posterior of the expected times on a network, and the distribution of single trips."""

    network: Network
    settings: Settings
    clock: Clock
    pace: Pace
    turn_delays: TurnDelays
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
    def turn_costs(self) -> TurnCosts:
        """The turn delays, ready for paths and searches."""
        return TurnCosts(self.turn_delays, self.network, self.pace.mean_s)

    def trip_times(self, paths: Paths, depart_s: Floats | float | None = None) -> TripTimes:
        """Return the distribution of a trip's time on each path. The clock moves on during a trip."""
        drive, field, slot = self._drive(paths, depart_s)
        driving_s, metres = drive.total(drive.time_s), drive.share * self.network.piece_metres[drive.piece]
        data_m = drive.total(metres * (self.pieces.trips[drive.piece] > 0))
        at_start, at_end = (
            self.hours.notes[slot[visit]] for visit in (drive.start[:-1], drive.start[1:] - 1)
        )
        return TripTimes(
            driving_s + self.distribution.at_ends(driving_s),
            *self.terms(drive, field).se_and_sd(),
            data_share=data_m / np.maximum(drive.total(metres), 1e-9),
            note=np.where(at_start == "", at_end, at_start),
            distribution=self.distribution,
            find_sampling_se=partial(
                self.field.sampling_se_s, field.rows, self.hours.se[NO_SLOT] * driving_s
            ),
        )

    def covariance(self, paths: Paths, depart_s: float | None = None) -> tuple[Floats, Floats]:
        """Return the covariance of the paths' expected times, and that of one driver's trips along them."""
        terms = self.terms(*self._drive(paths, depart_s)[:2])
        of_means = total_covariance(terms.of_mean, self.network)
        return of_means, of_means + total_covariance(terms.of_one_trip, self.network)

    def piece_costs(self, depart_s: float | None = None) -> PieceCosts:
        """Return each piece's costs with the clock stopped at the departure."""
        terms, factor = self._piece_terms(depart_s)
        of_mean, of_trip = (
            total_variance(tuple(term for term in some if not isinstance(term, Common))) * factor**2
            for some in (terms.of_mean, terms)
        )
        common_s = (term.path_sd_s[0] for term in terms if isinstance(term, Common))
        sampling_var = self.marginals.route_var * self.marginals.data_weight * factor**2
        trip_effect = math.hypot(*common_s) / self.pace.mean_s[0]
        mean_s, turns = self.pace.mean_s * factor, self.turn_costs
        at_hour = np.broadcast_to(factor, mean_s.shape)
        return PieceCosts(
            mean_s * turns.through_share, of_mean, sampling_var, of_trip, trip_effect, turns, at_hour
        )

    def draw_piece_times(self, rng: np.random.Generator, count: int, depart_s: float | None = None) -> Floats:
        """Return `count` rows of the pieces' expected times, drawn from the posterior and kept positive."""
        terms, factor = self._piece_terms(depart_s)
        others = [term for term in terms.of_mean if term is not terms.field]
        own_se_s = np.sqrt(total_variance(tuple(term for term in others if isinstance(term, Independent))))
        area_se_s = sum(term.visit_se_s for term in others if isinstance(term, ByArea))
        common_se_s = sum(term.path_sd_s for term in others if isinstance(term, Common))
        times_s = np.take(self.field.factor.draw(rng, count), self.field.entry, axis=1)
        times_s *= self.field.scale_s
        for row, area in zip(times_s, draw_area_errors(self.network, rng, count), strict=True):
            row += self.pace.mean_s + rng.standard_normal() * common_se_s
            row += area[self.network.piece_edge] * area_se_s + rng.standard_normal(len(row)) * own_se_s
        np.maximum(times_s, _LEAST_DRAW * self.pace.mean_s, out=times_s)
        return times_s * (factor * self.turn_costs.through_share)

    def terms(self, drive: Drive, field: Term, *, with_ends: bool = True) -> Terms:
        """Return the terms of the variance of these paths."""
        pieces, metres = self.pieces, self.network.piece_metres
        errors = PieceErrors(
            metres, self.field.scale_s, pieces.area_se_s, pieces.trip_var, self.interpolation
        )
        distribution = self.distribution if with_ends else self.distribution._replace(ends_s=0.0)
        return path_terms(drive, field, errors, distribution)

    def _drive(self, paths: Paths, depart_s: Floats | float | None) -> tuple[Drive, OnField, Ints]:
        """Return the paths as driven, their errors on the field, and each visit's slot."""
        moments = np.full(len(paths), np.nan if depart_s is None else depart_s, dtype=np.float64)
        visits = visit_pieces(self.network, paths)
        drive, slot = self.hours.drive(self.pace, visits, self.clock.week_s(moments))
        drive = self.turn_costs.applied(drive, paths, visits)
        return drive, OnField.of(drive, self.field.factor, self.field.entry, self.field.scale_s), slot

    def _piece_terms(self, depart_s: float | None) -> tuple[Terms, Floats | float]:
        """Return each piece's terms as part of a usual route, and its factor at the departure."""
        pace, hours, metres = self.pace, self.hours, self.network.piece_metres
        slot = NO_SLOT
        period_var: Floats | float = 0.0
        factor: Floats | float = 1.0
        if depart_s is not None and not np.isnan(depart_s):
            slot = int(slot_of(self.clock.week_s(np.array([depart_s])))[0])
            period = pace.slot_period[slot]
            factor, period_var = pace.factor_in(period, pace.slot_factor[slot]), hours.period_var_in(period)
        route = UsualRoute(
            start=np.arange(len(metres) + 1),
            piece=slice(None),
            share=1.0,
            factor=1.0,
            time_s=pace.mean_s,
            hour_se=hours.se[slot],
            hourly_sd=hours.hourly_sd * (slot == NO_SLOT),
            period_var=period_var,
            route_pieces=_USUAL_ROUTE_M / metres,
            route_s=_USUAL_ROUTE_M * pace.mean_s.sum() / metres.sum(),
        )
        # The time at the ends does not grow with a route, so it is no cost of a piece.
        return self.terms(route, Independent(route, self.marginals.route_var), with_ends=False), factor
