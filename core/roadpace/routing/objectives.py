"""What a driver may want to minimise."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from roadpace.arrays import Floats
from roadpace.errors import InputError
from roadpace.model.posterior.trip_times import TripDistribution
from roadpace.routing.checks import checked_share
from roadpace.routing.distribution import RouteDistribution

Disutility = Callable[[RouteDistribution], float]

NAMES = (
    "expected",
    "trip-quantile",
    "on-time",
    "posterior-quantile",
    "estimator-quantile",
    "steady-sum",
    "steady-mean",
)
OWN = "own"  # the name that a user's function goes by
DEFAULT_MAX_DETOUR = 0.5  # for the objectives that would not otherwise mind a detour

# Routes that are all but sure to be on time, or late, count as equal, and the faster comes first.
_SURE = 1e-4
_VARIANCE_KIND = {
    "trip-quantile": "trip",
    "on-time": "trip",
    "posterior-quantile": "posterior",
    "estimator-quantile": "sampling",
}


@dataclass(frozen=True)
class Objective:
    """A score for routes, lower being better."""

    name: str = "expected"
    quantile: float = 0.95
    deadline_s: float | None = None
    max_detour: float | None = None  # as a share of the fastest route's expected time spent driving
    function: Disutility | None = None

    def __post_init__(self) -> None:
        if self.name not in NAMES and self.function is None:
            raise InputError(f"There is no objective {self.name!r}. Choose one of: {', '.join(NAMES)}.")
        checked_share(self.quantile, "--quantile (quantile)")
        if self.deadline_s is None and self.name == "on-time":
            raise InputError("The objective on-time needs --deadline, in minutes (deadline_s, in seconds).")
        if self.deadline_s is not None and not 0.0 < self.deadline_s < math.inf:
            raise InputError("--deadline (deadline_s) must be a length of time above zero.")
        if self.max_detour is not None and not self.max_detour >= 0.0:
            raise InputError(
                "--max-detour (max_detour) must be 0 or more: 0.5 allows a route 50% slower than the fastest."
            )

    @property
    def variance_kind(self) -> str | None:
        """The variance that is weighed against time, if any."""
        return _VARIANCE_KIND.get(self.name)

    def describe(self) -> str:
        """Return what is minimised, in words that follow "routes by"."""
        share = f"{100 * self.quantile:g}%"
        return {
            "expected": "expected time",
            "trip-quantile": f"the time that {share} of trips stay within",
            "on-time": f"the chance of taking over {self._deadline_s / 60:g} min",
            "posterior-quantile": f"the {share} posterior quantile of the expected time",
            "estimator-quantile": f"the {share} quantile of the estimator",
            "steady-sum": "the sum of squared speed changes, (km/h)²",
            "steady-mean": "the mean squared speed change, (km/h)²",
        }.get(self.name, "your own function")

    def score(self, route: RouteDistribution) -> float:
        """Return a route's exact score."""
        if self.function is not None:
            return _own_score(self.function, route)
        match self.name:
            case "expected":
                return route.mean_s
            case "trip-quantile":
                return route.quantile(self.quantile)
            case "on-time":
                return min(max(1.0 - route.probability_within(self._deadline_s), _SURE), 1.0 - _SURE)
            case "posterior-quantile":
                return route.mean_s + self._z * route.se_s
            case "estimator-quantile":
                return route.mean_s + self._z * route.sampling_se_s
        changes = np.diff(route.speeds_kph) ** 2
        return float(changes.sum()) / (max(len(changes), 1) if self.name == "steady-mean" else 1)

    def rough_score(self, mean_s: Floats, spread: Floats, turns: Floats, shape: TripDistribution) -> Floats:
        """Return a figure that orders routes much as `score` does, from sums along them.

        `spread` sums the stand-ins of this objective's variance, or the squared changes of speed.
        """
        if self.name == "steady-sum":
            return spread
        if self.name == "steady-mean":
            return spread / np.maximum(turns, 1.0)
        if self.variance_kind != "trip":
            return mean_s + shape.at_ends(mean_s) + self._z * np.sqrt(spread)
        ends_s = shape.at_ends(mean_s)
        sd_s = np.sqrt(spread + (shape.trip_effect * mean_s) ** 2 + (shape.ends_spread * ends_s) ** 2)
        if self.name == "trip-quantile":
            return shape.quantile(mean_s + ends_s, sd_s, self.quantile)
        return -shape.score(mean_s + ends_s, sd_s, self._deadline_s)[0]  # never rounds off, as a chance would

    def most_extra_s(self, fastest: RouteDistribution) -> float:
        """Return how much longer than the fastest route a less risky one can be expected to take, and win."""
        # A route's mean is below its own high quantiles, and those must beat the fastest route's.
        most_s = self.score(fastest)
        if self.name == "on-time":
            most_s = self._deadline_s if most_s > _SURE else 0.0
        return most_s - fastest.mean_s

    @property
    def allowed_stretch(self) -> float:
        """The detour limit, as a multiple of the fastest route's expected time."""
        if self.max_detour is not None:
            return 1.0 + self.max_detour
        return 1.0 + DEFAULT_MAX_DETOUR if self.seeks_detours else math.inf

    @property
    def seeks_detours(self) -> bool:
        """Whether only the detour limit keeps this objective from a very slow route."""
        return self.variance_kind is None and self.name != "expected"

    @property
    def _z(self) -> float:
        return NormalDist().inv_cdf(self.quantile)

    @property
    def _deadline_s(self) -> float:
        return self.deadline_s or math.inf


def _own_score(function: Disutility, route: RouteDistribution) -> float:
    answer = function(route)
    try:
        score = float(answer)
    except (TypeError, ValueError):
        score = math.nan
    if math.isnan(score):
        raise InputError(f"The objective function must return a number, lower being better, not {answer!r}.")
    return score
