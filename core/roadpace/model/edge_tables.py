"""A fitted model as tables: a row for each edge or piece, at no particular time or in a period."""

from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from roadpace.arrays import Columns, Floats, Ints
from roadpace.clock.periods import DAY_SLOTS
from roadpace.model.fitted_model import FittedModel
from roadpace.model.posterior.pace import NO_SLOT
from roadpace.model.posterior.trip_times import Z90, trip_quantile
from roadpace.model.posterior.variance import Common, Drive

_BASES = np.array(["prior", "neighbours", "data"], dtype=object)
_LEAST_DATA_WEIGHT = 0.1  # for the basis "neighbours". A definition, in docs/method.md
_FREE_FLOW_QUANTILE = 0.15  # as the 85th percentile speed, which traffic engineers take for free flow

_free_flow_s: "WeakKeyDictionary[FittedModel, Floats]" = WeakKeyDictionary()  # every table needs it


class _Rows(NamedTuple):
    """Runs of pieces, each of which becomes a row."""

    start: Ints
    field_var: Floats

    def total(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.start[:-1])

    def most(self, values: Floats) -> Floats:
        return np.maximum.reduceat(values, self.start[:-1])


def edge_times(fit: FittedModel, period: str | None = None, quantile: float | None = None) -> Floats:
    """Return each edge's mean time, or a quantile of one trip's, in a period or at no particular time."""
    mean_s, _, sd_s = _moments(fit, _edges(fit), None if period is None else fit.clock.period_number(period))
    return mean_s if quantile is None else fit.distribution.quantile(mean_s, sd_s, quantile)


def edge_columns(fit: FittedModel, period: str | None = None) -> Columns:
    """Return every edge's estimates and reliability measures, in a period or at no particular time."""
    return _columns(fit, _edges(fit), None if period is None else fit.clock.period_number(period))


def piece_columns(fit: FittedModel) -> Columns:
    """Return the same for every piece, at no particular time."""
    return _columns(fit, _Rows(np.arange(fit.network.piece_count + 1), fit.marginals.piece_var), None)


def period_columns(fit: FittedModel) -> Columns:
    """Return the same for every edge in the first period, then in the second, and so on."""
    names, edge_count = fit.clock.period_names, fit.network.edge_count
    tables = [edge_columns(fit, name) for name in names]
    return {
        "edge_id": np.tile(np.arange(edge_count), len(names)),
        "period": np.repeat(np.array(names, dtype=object), edge_count),
        **{name: np.concatenate([table[name] for table in tables]) for name in tables[0]},
    }


def hourly_profile(fit: FittedModel) -> Columns:
    """Return the factor on all times for each `day_type` and `hour`, with a 90% interval and `trips`."""
    trips, is_weekend = fit.hours.trips.reshape(7, 24, DAY_SLOTS // 24), fit.clock.is_weekend

    def by_hour(values: Floats) -> Floats:
        return np.concatenate([values[days].sum(axis=(0, 2)) for days in (~is_weekend, is_weekend)])

    weight = trips + 1e-6
    factor, se = (
        by_hour(weight * values.reshape(trips.shape)) / by_hour(weight)
        for values in (fit.pace.slot_factor, fit.hours.se[:-1])
    )
    return {
        "day_type": np.repeat(np.array(["weekday", "weekend"], dtype=object), 24),
        "hour": np.tile(np.arange(24), 2),
        "factor": factor,
        "factor_low": factor * np.exp(-Z90 * se),
        "factor_high": factor * np.exp(Z90 * se),
        "trips": by_hour(trips),
    }


def _edges(fit: FittedModel) -> _Rows:
    return _Rows(fit.network.piece_start, fit.marginals.edge_var)


def _free_flow_times(fit: FittedModel) -> Floats:
    """Return each piece's share of the time that a brisk trip takes over its edge in its best period."""
    if fit not in _free_flow_s:
        edges, periods = _edges(fit), [None, *range(len(fit.clock.period_names))]
        trips = np.bincount(fit.clock.slot_period, fit.hours.trips)
        moments = [_moments(fit, edges, period) for period in periods if period is None or trips[period] >= 1]
        best_s = np.min([mean_s for mean_s, _, _ in moments], axis=0)
        mean_s, se_s, sd_s = moments[0]
        own_sd_s = np.sqrt(np.maximum(sd_s**2 - se_s**2, 0))
        brisk_s = fit.distribution.quantile(mean_s, own_sd_s, _FREE_FLOW_QUANTILE) * best_s / mean_s
        # Lopsided times have a low quantile that no vehicle may reach, so the limit bounds it.
        free_flow_s = np.minimum(best_s, np.maximum(brisk_s, fit.network.edge_limit_s))
        _free_flow_s[fit] = fit.pace.mean_s * (free_flow_s / mean_s)[fit.network.piece_edge]
    return _free_flow_s[fit]


def _moments(fit: FittedModel, rows: _Rows, period: int | None) -> tuple[Floats, Floats, Floats]:
    """Return `mean_s`, `se_s` and `sd_s` at an unstated time in the period, with no time at the ends."""
    pace, hours = fit.pace, fit.hours
    drive = Drive(rows.start, slice(None), 1.0, 1.0, pace.mean_s, hours.se[NO_SLOT], hours.hourly_sd, 0.0)
    if period is not None:
        slots = np.flatnonzero(pace.slot_period == period)
        weight = hours.trips[slots] + 1e-6
        level = float(np.average(pace.slot_factor[slots], weights=weight))
        factor = pace.factor_in(period, level)
        drive = replace(
            drive,
            factor=factor,
            time_s=pace.mean_s * factor,
            hour_se=float(np.average(hours.se[slots], weights=weight)),
            hourly_sd=np.sqrt(np.average((pace.slot_factor[slots] / level - 1) ** 2, weights=weight)),
            period_var=hours.period_var_in(period),
        )
    mean_s = rows.total(drive.time_s)
    field = Common(np.sqrt(rows.field_var) * mean_s / rows.total(pace.mean_s))
    return mean_s, *fit.terms(drive, field, with_ends=False).se_and_sd()


def _columns(fit: FittedModel, rows: _Rows, period: int | None) -> Columns:
    mean_s, se_s, sd_s = _moments(fit, rows, period)
    sums = fit.statistics.by_piece(fit.network.piece_count, period=period)
    metres, seen = fit.network.piece_metres, sums.share > 0
    length_m, seen_m = rows.total(metres), rows.total(metres * seen)
    seen_s = rows.total(sums.raw_s / np.where(seen, sums.share, np.inf))
    trips = rows.most(fit.pieces.trips if period is None else sums.trips)
    helped = rows.most(fit.marginals.data_weight) >= _LEAST_DATA_WEIGHT
    p05_s, p50_s, p80_s, p95_s = fit.distribution.quantile(mean_s, sd_s, [[0.05], [0.5], [0.8], [0.95]])
    free_flow_s = rows.total(_free_flow_times(fit))
    # The paper's posterior is normal. The default one is of a ratio, and its interval is kept positive.
    normal = mean_s + np.outer([-Z90, Z90], se_s)
    low_s, high_s = (
        normal if fit.settings.method == "paper" else trip_quantile(mean_s, se_s, 0.0, [[0.05], [0.95]])
    )
    return {
        "trips": np.ceil(trips - 1e-3).astype(np.int64),
        "raw_mean_s": seen_s * length_m / np.where(seen_m > 0, seen_m, np.nan),
        "mean_s": mean_s,
        "se_s": se_s,
        "sd_s": sd_s,
        "speed_kph": 3.6 * length_m / mean_s,
        "mean_low_s": np.maximum(low_s, 0.0),
        "mean_high_s": high_s,
        "p05_s": p05_s,
        "p50_s": p50_s,
        "p95_s": p95_s,
        "basis": _BASES[np.where(trips > 1e-3, 2, helped)],
        "free_flow_s": free_flow_s,
        "delay_s": np.maximum(mean_s - free_flow_s, 0.0),
        "travel_time_index": mean_s / free_flow_s,
        "planning_time_index": p95_s / free_flow_s,
        "buffer_index": p95_s / mean_s - 1,
        "p80_p50_ratio": p80_s / p50_s,
    }
