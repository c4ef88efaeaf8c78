"""The variance of a path's time, as one list of terms.

Routes, covariances, tables, searches, draws and calibration all take their terms from `path_terms`. A new
source of variance is a field of `Terms` and a line of `path_terms`, of one of the kinds below.
"""

from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from roadpace.arrays import Floats, Ints
from roadpace.model.gaussian.factor import Factor
from roadpace.model.gaussian.matrices import sparse_rows
from roadpace.model.posterior.area_error import area_covariance
from roadpace.model.posterior.interpolation import Interpolation
from roadpace.model.posterior.trip_times import TripDistribution
from roadpace.roads.network import Network


class PieceErrors(NamedTuple):
    """What the terms need to know of every piece, at no particular time."""

    metres: Floats
    field_scale_s: Floats  # `Field.scale_s`
    area_se_s: Floats  # the error of the prior, as far as the piece's estimate rests on that
    trip_var: Floats  # of one vehicle's time about the mean
    interpolation: Interpolation


@dataclass(frozen=True, eq=False)
class Drive:
    """Paths as they are driven. A field has a value for each visit to a piece, or one that serves all."""

    start: Ints  # row i is the visits of path i
    piece: Ints | slice
    share: Floats | float  # of the piece's length
    factor: Floats | float  # on the piece's mean, for the time of the week
    time_s: Floats  # expected
    hour_se: Floats | float  # these three are as in `Hours`
    hourly_sd: Floats | float  # 0 where the time is stated
    period_var: Floats | float
    _: KW_ONLY
    turn_var: Floats | float = 0.0  # these two are as in `TurnDelays`
    turn_spread: Floats | float = 1.0

    def total(self, values: Floats) -> Floats:
        """Return each path's sum."""
        return np.add.reduceat(values, self.start[:-1])

    def along_path(self, values: Floats) -> Floats:
        """Return, for each visit, the sum over its whole path."""
        return np.repeat(self.total(values), np.diff(self.start))

    def path_s(self) -> Floats:
        """Return, for each visit, the expected time of its whole path."""
        return self.along_path(self.time_s)


@dataclass(frozen=True, eq=False)
class UsualRoute(Drive):
    """Each piece as part of a route of usual length. Its variances then add up along any route, roughly."""

    route_pieces: Floats  # how many such pieces make that route
    route_s: float

    def total(self, values: Floats) -> Floats:
        """Return each piece's own part."""
        return values

    def along_path(self, values: Floats) -> Floats:
        """Return the sum over a route of such pieces."""
        return self.route_pieces * values

    def path_s(self) -> Floats:
        """Return the expected time of that route."""
        return np.array(self.route_s)


class OnField(NamedTuple):
    """Weighted sums a'x of the Gaussian field, with the variance a'Q^-1 a."""

    precision: Factor
    rows: sparse.csr_array  # each path's a

    @classmethod
    def of(cls, drive: Drive, precision: Factor, entry: Ints, scale_s: Floats) -> "OnField":
        """Return the paths' errors, given each piece's entry of the field and its scale."""
        weights = drive.share * drive.factor * scale_s[drive.piece]
        return cls(precision, sparse_rows(precision.size, drive.start, entry[drive.piece], weights))

    def variance(self) -> Floats:
        """Return each path's variance."""
        return self.precision.variances(self.rows)

    def covariance(self, network: Network) -> Floats:
        """Return the covariance of all the paths."""
        return self.precision.covariance(self.rows)


class Independent(NamedTuple):
    """Variances that add up along a path. Two paths have in common those of the pieces that they share."""

    drive: Drive
    visit_var: Floats

    def variance(self) -> Floats:
        """Return each path's variance."""
        return self.drive.total(self.visit_var)

    def covariance(self, network: Network) -> Floats:
        """Return the covariance of all the paths."""
        pieces, piece = np.unique(np.asarray(self.drive.piece), return_inverse=True)
        rows = sparse_rows(len(pieces), self.drive.start, piece, self.visit_var)
        rows.sum_duplicates()
        return (rows.sqrt() @ rows.sqrt().T).toarray()


class ByArea(NamedTuple):
    """Standard errors that add up along a path. Paths are correlated as far as they run close together."""

    drive: Drive
    visit_se_s: Floats

    def variance(self) -> Floats:
        """Return each path's variance."""
        return self.drive.total(self.visit_se_s * self.drive.along_path(self.visit_se_s))

    def covariance(self, network: Network) -> Floats:
        """Return the covariance of all the paths."""
        return area_covariance(
            network, self.drive.start, network.piece_edge[self.drive.piece], self.visit_se_s
        )


class Common(NamedTuple):
    """One random number that moves all paths at once."""

    path_sd_s: Floats

    def variance(self) -> Floats:
        """Return each path's variance."""
        return self.path_sd_s**2

    def covariance(self, network: Network) -> Floats:
        """Return the covariance of all the paths."""
        return np.outer(self.path_sd_s, self.path_sd_s)


Term = OnField | Independent | ByArea | Common


class Terms(NamedTuple):
    """The terms, as docs/method.md names them."""

    # The uncertainty of the mean
    field: Term
    area: Term
    hour: Term
    period: Term
    interpolation: Term
    turns: Term
    # One trip about that mean
    pieces: Term
    stretches: Term
    driver: Term
    ends: Term
    unstated_hour: Term

    @property
    def of_mean(self) -> tuple[Term, ...]:
        """The terms of `se_s`."""
        return self[: self._fields.index("pieces")]

    @property
    def of_one_trip(self) -> tuple[Term, ...]:
        """The terms that `sd_s` has besides."""
        return self[len(self.of_mean) :]

    def se_and_sd(self) -> tuple[Floats, Floats]:
        """Return each path's `se_s` and `sd_s`."""
        mean_var = total_variance(self.of_mean)
        return np.sqrt(mean_var), np.sqrt(mean_var + total_variance(self.of_one_trip))


def path_terms(drive: Drive, field: Term, errors: PieceErrors, distribution: TripDistribution) -> Terms:
    """Return the terms of these paths. The field's is given, since tables and searches have it ready."""
    piece, share, factor, time_s = drive.piece, drive.share, drive.factor, drive.time_s
    vehicle_sd_s = np.sqrt(errors.trip_var[piece]) * factor * drive.turn_spread
    period_var = drive.period_var * (factor * errors.field_scale_s[piece]) ** 2 / errors.metres[piece]
    contrast = drive.along_path(time_s * errors.interpolation.contrast[piece])
    contrast /= np.maximum(drive.along_path(time_s), 1e-100)
    driver_sd_s, ends_sd_s = distribution.whole_trip_sds(drive.total(time_s))
    return Terms(
        field=field,
        area=ByArea(drive, share * factor * errors.area_se_s[piece]),
        hour=Common(drive.total(time_s * drive.hour_se)),
        period=Independent(drive, share * period_var),
        interpolation=Independent(drive, time_s * errors.interpolation.per_second(drive.path_s(), contrast)),
        turns=Independent(drive, np.broadcast_to(drive.turn_var, time_s.shape)),
        pieces=Independent(drive, distribution.independent * share * vehicle_sd_s**2),
        stretches=Independent(
            drive, distribution.together * share * vehicle_sd_s * drive.along_path(share * vehicle_sd_s)
        ),
        driver=Common(driver_sd_s),
        ends=Common(ends_sd_s),
        unstated_hour=Common(drive.total(time_s * drive.hourly_sd)),
    )


def total_variance(terms: tuple[Term, ...]) -> Floats:
    """Return each path's variance from these terms."""
    return np.sum([term.variance() for term in terms], axis=0)


def total_covariance(terms: tuple[Term, ...], network: Network) -> Floats:
    """Return the paths' covariance from these terms."""
    return np.sum([term.covariance(network) for term in terms], axis=0)
