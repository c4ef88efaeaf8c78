"""What a user chooses about a fit. Everything else is learned from the data."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from roadpace.clock.local_time import Clock
from roadpace.clock.periods import USUAL_PERIODS, days_text, implied_weekend, parse_periods, parse_weekend
from roadpace.clock.zones import local_zone_name, zone_at
from roadpace.errors import InputError

METHODS = ("default", "paper")


@dataclass(frozen=True)
class Settings:
    """The choices, checked, and respelt in one way."""

    method: str = "default"
    timezone: str | None = None  # None: that of the roads
    periods: Sequence[str] | None = None  # None: the usual six
    weekend: str | Sequence[str] | None = None  # None: as the periods imply

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(f"There is no method '{self.method}'. Set --method to default or paper.")
        texts = _texts(self.periods)
        weekend = parse_weekend(",".join(_texts(self.weekend))) if self.weekend else implied_weekend(texts)
        object.__setattr__(self, "timezone", local_zone_name(self.timezone))
        object.__setattr__(self, "periods", tuple(map(str, parse_periods(texts, weekend))) or None)
        object.__setattr__(self, "weekend", days_text(weekend))

    def clock_at(self, lon: float, lat: float) -> Clock:
        """Return the clock of roads that lie here."""
        weekend = parse_weekend(str(self.weekend))
        periods = parse_periods(self.periods or USUAL_PERIODS, weekend)
        return Clock(self.timezone or zone_at(lon, lat), periods, weekend=weekend)


def _texts(given: object) -> list[str]:
    if isinstance(given, Iterable) and not isinstance(given, str):
        return [str(each) for each in given]
    return [str(given)] if given else []
