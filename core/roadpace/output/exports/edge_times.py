"""The times that an export holds, and those that it withholds."""

from dataclasses import dataclass
from functools import cached_property
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from roadpace.arrays import Bools, Columns, Floats
from roadpace.errors import InputError
from roadpace.model import edge_tables
from roadpace.model.fitted_model import FittedModel

# A choice: a class's stand-in is drawn towards that of all roads with the weight of this much driving.
_CLASS_PULL_S = 120.0


@dataclass(frozen=True, eq=False)
class EdgeTimes:
    """Each edge's mean time, or a quantile of one trip's, in a period or at no particular time.

    An edge is withheld unless every piece of it was driven `min_trips` times in the period. That takes in
    the edges that nobody drove: their smoothed times bear the mark of a lone trip nearby, and if they were
    set apart from the rarely driven ones, the gaps alone would draw that trip on the map.
    """

    fit: FittedModel
    period: str | None = None
    quantile: float | None = None
    min_trips: int = 0

    def __post_init__(self) -> None:
        if self.period is not None:
            self.fit.clock.period_number(self.period)
        if self.quantile is not None and not (isinstance(self.quantile, Real) and 0 < self.quantile < 1):
            raise InputError(
                f"The quantile is {self.quantile!r}. Give --quantile (quantile=) between 0 and 1, as 0.95."
            )
        if not (isinstance(self.min_trips, Integral) and self.min_trips >= 0):
            raise InputError(
                f"The least number of trips is {self.min_trips!r}. "
                "Give --min-trips (min_trips=) a whole number, 0 or more."
            )

    @cached_property
    def withheld(self) -> Bools:
        """The edges whose estimates must stay out of the export."""
        fit, network = self.fit, self.fit.network
        trips = fit.pieces.trips
        if self.period is not None and self.min_trips:
            trips = fit.statistics.by_piece(
                network.piece_count, period=fit.clock.period_number(self.period)
            ).trips
        return np.minimum.reduceat(trips, network.piece_start[:-1]) + 1e-3 < self.min_trips

    @cached_property
    def time_s(self) -> Floats:
        """Each edge's time, or NaN where it is withheld."""
        return np.where(self.withheld, np.nan, edge_tables.edge_times(self.fit, self.period, self.quantile))

    @cached_property
    def routable_s(self) -> Floats:
        """Each edge's time, with a stand-in where it is withheld.

        The stand-in is the time at the speed limit, scaled as the published edges of its class are. Anybody
        could work it out from the map and the rest of the export, so it gives nothing away.
        """
        network, shown = self.fit.network, ~self.withheld
        limit_s = network.edge_limit_s
        class_s, class_limit_s = (
            np.bincount(network.edge_class, np.where(shown, seconds, 0.0))
            for seconds in (self.time_s, limit_s)
        )
        overall = class_s.sum() / class_limit_s.sum() if shown.any() else 1.0
        scale = (class_s + _CLASS_PULL_S * overall) / (class_limit_s + _CLASS_PULL_S)
        return np.where(shown, self.time_s, limit_s * scale[network.edge_class])

    def speed_kph(self, time_s: Floats) -> Floats:
        """Return the speeds at which the edges take these times."""
        return 3.6 * self.fit.network.edge_length_m / time_s

    def columns(self) -> Columns:
        """Return `travel_time_s` and the model's own columns, with nothing of the withheld edges in them."""
        estimates = edge_tables.edge_columns(self.fit, self.period)
        estimates = {"travel_time_s": self.time_s, **estimates, "speed_kph": self.speed_kph(self.time_s)}
        if self.min_trips:
            # Exact counts and plain averages could be subtracted, between edges or exports, down to one trip.
            del estimates["raw_mean_s"]
            estimates["trips"] = (estimates["trips"] // self.min_trips * self.min_trips).astype(np.float64)
            estimates = {name: self._blanked(values) for name, values in estimates.items()}
        return estimates

    def _blanked(self, values: NDArray[Any]) -> NDArray[Any]:
        return np.where(self.withheld, "withheld" if values.dtype == object else np.nan, values)
