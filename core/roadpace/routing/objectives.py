"""What a driver may want to minimise. Each objective is one entry of `_DEFINITIONS`."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal, NamedTuple, get_args

import numpy as np

from roadpace.arrays import Floats
from roadpace.errors import InputError
from roadpace.model.posterior.trip_times import TripDistribution
from roadpace.routing.checks import checked_share
from roadpace.routing.distribution import RouteDistribution

ObjectiveFunction = Callable[[RouteDistribution], float]
ObjectiveName = Literal[
    "expected",
    "trip-quantile",
    "on-time",
    "posterior-quantile",
    "estimator-quantile",
    "steady-sum",
    "steady-mean",
]
NAMES: tuple[str, ...] = get_args(ObjectiveName)
OWN = "own"  # the name that a user's function goes by

DEFAULT_MAX_DETOUR = 0.5  # a choice, for the objectives that would not otherwise mind a detour
_SURE = 1e-4  # a choice: routes this near to surely on time, or late, are equal, and the faster comes first


class RouteSums(NamedTuple):
    """What adds up along each of some routes, and so can guide a search."""

    mean_s: Floats
    spread: Floats  # the stand-ins of the objective's variance; without one, the squared changes of speed
    turns: Floats
    shape: TripDistribution


class Definition(NamedTuple):
    """All that sets one objective apart from the others."""

    words: str  # what is minimised; {share} and {minutes} stand for the quantile and the deadline
    score: Callable[["Objective", RouteDistribution], float]
    # Orders routes much as `score` does. Without it, the fastest route is the only candidate.
    rough_score: Callable[["Objective", RouteSums], Floats] | None = None
    # The variance that is weighed against time; see `Costs.variance`. Without one, the squared changes of
    # speed are weighed in its place, and the rough score must be exact.
    variance_kind: str | None = None
    needs_deadline: bool = False
    is_ratio: bool = False  # of the spread to the turns, which takes a search of its own


@dataclass(frozen=True)
class Objective:
    """A score for routes, lower being better."""

    name: str = "expected"
    quantile: float = 0.95
    deadline_s: float | None = None
    max_detour: float | None = None  # as a share of the fastest route's expected time spent driving
    function: ObjectiveFunction | None = None

    def __post_init__(self) -> None:
        if self.name not in NAMES and self.function is None:
            raise InputError(f"There is no objective {self.name!r}. Choose one of: {', '.join(NAMES)}.")
        checked_share(self.quantile, "--quantile (quantile)")
        if self.deadline_s is None and self.definition.needs_deadline:
            raise InputError(
                f"The objective {self.name} needs --deadline, in minutes (deadline_s, in seconds)."
            )
        if self.deadline_s is not None and not 0.0 < self.deadline_s < math.inf:
            raise InputError("--deadline (deadline_s) must be a length of time above zero.")
        if self.max_detour is not None and not self.max_detour >= 0.0:
            raise InputError(
                "--max-detour (max_detour) must be 0 or more: 0.5 allows a route 50% slower than the fastest."
            )

    @property
    def definition(self) -> Definition:
        """Its entry in the table of objectives."""
        return _DEFINITIONS[self.name]

    def describe(self) -> str:
        """Return what is minimised, in words that follow "routes by"."""
        return self.definition.words.format(share=f"{100 * self.quantile:g}%", minutes=self.limit_s / 60)

    def score(self, route: RouteDistribution) -> float:
        """Return a route's exact score."""
        return self.definition.score(self, route)

    def rough_score(self, sums: RouteSums) -> Floats:
        """Return a figure that orders routes much as `score` does, from sums along them."""
        return self.definition.rough_score(self, sums) if self.definition.rough_score else sums.mean_s

    def most_extra_s(self, fastest: RouteDistribution) -> float:
        """Return how much longer than the fastest route a less risky one can be expected to take, and win."""
        # A route's mean is below its own high quantiles, and those must beat the fastest route's.
        most_s = self.score(fastest)
        if self.definition.needs_deadline:
            most_s = self.limit_s if most_s > _SURE else 0.0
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
        return self.definition.variance_kind is None and self.name != "expected"

    @property
    def z(self) -> float:
        """The normal score of the quantile."""
        return NormalDist().inv_cdf(self.quantile)

    @property
    def limit_s(self) -> float:
        """The deadline; infinite if there is none."""
        return self.deadline_s or math.inf


def _trip_mean_and_sd_s(sums: RouteSums) -> tuple[Floats, Floats]:
    mean_s, spread, _, shape = sums
    sd_s = np.sqrt(spread + sum(sd_s**2 for sd_s in shape.whole_trip_sds(mean_s)))
    return mean_s + shape.at_ends(mean_s), sd_s


def _normal_quantile_s(goal: Objective, sums: RouteSums) -> Floats:
    return sums.mean_s + sums.shape.at_ends(sums.mean_s) + goal.z * np.sqrt(sums.spread)


def _speed_changes(route: RouteDistribution) -> float:
    return float((np.diff(route.speeds_kph) ** 2).sum())


def _own_score(goal: Objective, route: RouteDistribution) -> float:
    answer = goal.function(route) if goal.function else math.nan
    try:
        score = float(answer)
    except (TypeError, ValueError):
        score = math.nan
    if math.isnan(score):
        raise InputError(f"The objective function must return a number, lower being better, not {answer!r}.")
    return score


_DEFINITIONS = {
    "expected": Definition("expected time", lambda _, route: route.mean_s),
    "trip-quantile": Definition(
        "the time that {share} of trips stay within",
        lambda goal, route: route.quantile(goal.quantile),
        lambda goal, sums: sums.shape.quantile(*_trip_mean_and_sd_s(sums), goal.quantile),
        variance_kind="trip",
    ),
    "on-time": Definition(
        "the chance of taking over {minutes:g} min",
        lambda goal, route: min(max(1.0 - route.probability_within(goal.limit_s), _SURE), 1.0 - _SURE),
        # A normal score never rounds off to certainty, as a chance would.
        lambda goal, sums: -sums.shape.score(*_trip_mean_and_sd_s(sums), goal.limit_s)[0],
        variance_kind="trip",
        needs_deadline=True,
    ),
    "posterior-quantile": Definition(
        "the {share} posterior quantile of the expected time",
        lambda goal, route: route.mean_s + goal.z * route.se_s,
        _normal_quantile_s,
        variance_kind="posterior",
    ),
    "estimator-quantile": Definition(
        "the {share} quantile of the estimator",
        lambda goal, route: route.mean_s + goal.z * route.sampling_se_s,
        _normal_quantile_s,
        variance_kind="sampling",
    ),
    "steady-sum": Definition(
        "the sum of squared speed changes, (km/h)²",
        lambda _, route: _speed_changes(route),
        lambda _, sums: sums.spread,
    ),
    "steady-mean": Definition(
        "the mean squared speed change, (km/h)²",
        lambda _, route: _speed_changes(route) / max(len(route.speeds_kph) - 1, 1),
        lambda _, sums: sums.spread / np.maximum(sums.turns, 1.0),
        is_ratio=True,
    ),
    OWN: Definition("your own function", _own_score),
}
RIVALS_OF_OWN = tuple(
    name for name, known in _DEFINITIONS.items() if known.rough_score and not known.needs_deadline
)
"""The objectives whose candidates a user's function chooses among."""
