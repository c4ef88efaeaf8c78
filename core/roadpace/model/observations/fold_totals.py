"""The sums as the smoother reads them: for a region and some folds, with lone hold-ups set aside."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from roadpace.arrays import Floats, Ints
from roadpace.model.observations.sums import SufficientStatistics
from roadpace.model.observations.trip_sample import FOLDS
from roadpace.model.posterior.pace import felt_factor

_ALL = slice(None)
_LEAST_RUSH = 0.05  # the least unit of sensitivity, lest flat hours magnify its noise. A judgement


class Readings(NamedTuple):
    """What was seen on each piece of a region. Variances and contrasts are smoothed in this form too."""

    share: Floats  # times driven
    exposure: Floats  # the same, allowing for who drove
    time_s: Floats


class Cells:
    """The cells of the sums, placed among some rising piece numbers that include all with data."""

    def __init__(self, statistics: SufficientStatistics, pieces: Ints) -> None:
        self.statistics, self.size = statistics, len(pieces)
        self.sums = statistics.cells
        self.place = np.searchsorted(pieces, statistics.cell_piece)
        self.fold = (statistics.cell_key % FOLDS).astype(np.int8)
        # The sums are relative to the baseline's hourly factors, whose average need not be 1.
        raw_s, time_s = (float(sums.sum(dtype=float)) for sums in (self.sums.raw_s, self.sums.time_s))
        self.level = raw_s / time_s if time_s else 1.0
        self._in_period: dict[int, Ints] = {}

    @cached_property
    def hour_factor(self) -> Floats:
        """The usual factor of the hours at which each cell's trips were made."""
        return np.maximum(self.sums.raw_s, 1e-20) / np.maximum(self.sums.time_s * self.level, 1e-20)

    def in_period(self, period: int) -> Ints:
        """Return the cells of a period."""
        if period not in self._in_period:
            self._in_period[period] = np.flatnonzero(self.statistics.cells_in(period))
        return self._in_period[period]


class FoldTotals:
    """Adds up the cells of all folds, or of all but one.

    One hold-up on a piece may be a parked vehicle, but several are traffic. So each piece is relieved of one,
    and the time taken off is spread over all pieces, unless it too is a matter of one or two events.
    """

    def __init__(self, cells: Cells, without_fold: int | None = None) -> None:
        self._cells, self._sums, self.without_fold = cells, cells.sums, without_fold
        self._relief = 1 / np.maximum(self._total(self._sums.hold_ups), 1.0)
        lone_s = self._relief * self._total(self._sums.hold_up_s)
        kept_s, events = self._total(self._sums.time_s).sum() - lone_s.sum(), np.count_nonzero(lone_s)
        self._scale = cells.level * (1 + lone_s.sum() * (1 - 2 / events) / kept_s if events > 2 else 1.0)

    def readings(self) -> Readings:
        """Return what was seen at all times."""
        return Readings(
            self._total(self._sums.share), self._total(self._sums.exposure), self._total(self._time_s(_ALL))
        )

    def period_readings(self, period: int, sensitivity: Floats) -> Readings:
        """Return what was seen in a period, beyond what the pieces' sensitivity to the hour explains."""
        chosen = self._cells.in_period(period)
        hour_factor = self._cells.hour_factor[chosen]
        explained = felt_factor(hour_factor, sensitivity[self._cells.place[chosen]]) / hour_factor
        exposure = self._total(self._sums.exposure[chosen] * explained, chosen)
        return Readings(exposure, exposure, self._total(self._time_s(chosen), chosen))

    def sensitivity_readings(self, mean_s: Floats) -> tuple[Readings, float]:
        """Return each piece's regression of residuals on the hour's factor, as `Readings`, and a unit.

        A ratio of 1 + x to `mean_s` in those readings stands for a sensitivity of 1 + x / unit.
        """
        expected_s, time_s = self._sums.exposure * mean_s[self._cells.place], self._time_s(_ALL)
        expected_s *= self._total(time_s).sum() / self._total(expected_s).sum()
        rush = 1 - 1 / self._cells.hour_factor
        unit = max(float(np.sqrt(np.average(rush**2, weights=expected_s))), _LEAST_RUSH)
        exposure = self._total(self._sums.exposure * (rush / unit) ** 2)
        return Readings(
            exposure, exposure, exposure * mean_s + self._total(rush / unit * (time_s - expected_s))
        ), unit

    def scatter(self) -> tuple[Floats, Floats]:
        """Return each piece's degrees of freedom, and its sum of squares about its own average."""
        sums, total = self._sums, self._total
        time_s = total(sums.time_s) - self._relief * total(sums.hold_up_s)
        square_s2 = total(sums.square_s2) - self._relief * total(sums.hold_up_s2)
        share = total(sums.share)
        freedom = np.maximum(np.minimum(total(sums.trips), share + 0.5) - 1.0, 0.0)
        scatter_s2 = np.maximum(square_s2 - time_s**2 / np.maximum(share, 1e-9), 0.0) * (freedom > 0)
        return freedom, scatter_s2 * self._cells.level**2

    def _time_s(self, chosen: Ints | slice) -> Floats:
        lone_s = self._relief[self._cells.place[chosen]] * self._sums.hold_up_s[chosen]
        return np.maximum(self._sums.time_s[chosen] - lone_s, 0.0) * self._scale

    def _total(self, values: Floats, chosen: Ints | slice = _ALL) -> Floats:
        if self.without_fold is not None:
            values = values * (self._cells.fold[chosen] != self.without_fold)
        return np.bincount(self._cells.place[chosen], values, self._cells.size).astype(float, copy=False)
