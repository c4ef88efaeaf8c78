"""Options whose values may carry a unit, and a warning where a bare number seems meant in another."""

import warnings
from collections.abc import Callable
from math import inf
from typing import NamedTuple

import typer

from roadpace.clock import quantities
from roadpace.errors import InputError, RoadpaceWarning


class Doubt(NamedTuple):
    """The bare numbers, from `least` to below `most`, that were probably meant with a suffix."""

    least: float
    most: float
    suffix: str


def _parser(
    read: Callable[[str], float], taken_as: Callable[[float], str], doubt: Doubt | None
) -> Callable[[str], float]:
    def parse(given: str) -> float:
        text = str(given)  # a default arrives as a number
        try:
            value = read(text)
        except InputError as error:
            raise typer.BadParameter(str(error)) from None  # which names the option
        if doubt and quantities.number(text) is not None and doubt.least <= value < doubt.most:
            warnings.warn(
                f"{taken_as(value)}. If you meant {value:g}{doubt.suffix}, write that.",
                RoadpaceWarning,
                stacklevel=1,
            )
        return value

    return parse


def _duration(flag: str, unit: str, doubt: Doubt) -> Callable[[str], float]:
    return _parser(
        lambda text: quantities.duration(text, unit),
        lambda value: f"{flag} {value:g} was taken as {value:g} {unit}",
        doubt,
    )


# The limits are judgements.
_LONG_TRIP = Doubt(300, inf, "s")  # five hours is rare for a trip, and five minutes is not
_SHORT_PAUSE = Doubt(0.01, 31, "min")  # a wait at a signal is longer, and many fleets' intervals too

SHARE = _parser(quantities.share, str, None)  # 90 is refused later, with the cure
SECONDS = _parser(lambda text: quantities.duration(text, "seconds"), str, None)
MINUTES = _duration("--minutes", "minutes", _LONG_TRIP)
DEADLINE = _duration("--deadline", "minutes", _LONG_TRIP)
MAX_GAP = _duration("--max-gap", "seconds", _SHORT_PAUSE)
MAX_STOP = _duration("--max-stop", "seconds", _SHORT_PAUSE)
HALF_LIFE = _duration("--half-life", "days", Doubt(86_400, inf, "s"))  # a day's seconds, or 236 years
MAX_DETOUR = _parser(
    quantities.share,
    lambda value: f"--max-detour {value:g} allows a route {1 + value:g} times as slow as the fastest",
    Doubt(3, inf, "%"),  # nobody accepts four times the time
)
