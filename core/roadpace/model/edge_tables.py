"""A fit as tables: a row for each edge or piece, at no particular time or in a period."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from roadpace.arrays import Columns, Floats, Ints
from roadpace.model.posterior.hours import Z90
from roadpace.model.posterior.pace import NO_SLOT
from roadpace.model.posterior.trip_times import trip_quantile

if TYPE_CHECKING:
    from roadpace.model.fitted_model import FittedModel

_BASES = np.array(["prior", "neighbours", "data"], dtype=object)
_LEAST_NEIGHBOUR_PULL = 0.1
_FREE_FLOW_QUANTILE = 0.15


class _Rows(NamedTuple):
    """Runs of pieces, each of which becomes a row."""

    first_piece: Ints
    field_var: Floats

    def total(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.first_piece)

    def most(self, values: Floats) -> Floats:
        return np.maximum.reduceat(values, self.first_piece)


class _Moments(NamedTuple):
    mean_s: Floats
    se_s: Floats
    sd_s: Floats


def edge_times(fit: "FittedModel", period: str | None, quantile: float | None) -> Floats:
    """Return each edge's mean time, or a quantile of one trip's."""
    mean_s, _, sd_s = _moments(fit, _edges(fit), None if period is None else fit.clock.period_number(period))
    return mean_s if quantile is None else fit.distribution.quantile(mean_s, sd_s, quantile)


def edge_columns(fit: "FittedModel", period: str | None) -> Columns:
    """Return a row for each edge."""
    return _columns(fit, _edges(fit), None if period is None else fit.clock.period_number(period))


def piece_columns(fit: "FittedModel") -> Columns:
    """Return a row for each piece."""
    return _columns(fit, _Rows(np.arange(fit.network.piece_count), fit.marginals.piece_var), None)


def period_columns(fit: "FittedModel") -> Columns:
    """Return a row for each edge in the first period, then in the second, and so on."""
    names, edge_count = fit.clock.period_names, fit.network.edge_count
    tables = [_columns(fit, _edges(fit), period) for period in range(len(names))]
    return {
        "edge_id": np.tile(np.arange(edge_count), len(names)),
        "period": np.repeat(np.array(names, dtype=object), edge_count),
        **{name: np.concatenate([table[name] for table in tables]) for name in tables[0]},
    }


def _edges(fit: "FittedModel") -> _Rows:
    return _Rows(fit.network.piece_start[:-1], fit.marginals.edge_var)


def free_flow_times(fit: "FittedModel") -> Floats:
    """Return each piece's share of the time that a brisk trip takes over its edge in its best period."""
    edges, periods = _edges(fit), [None, *range(len(fit.clock.period_names))]
    trips = np.bincount(fit.clock.slot_period, fit.hours.trips)
    moments = [_moments(fit, edges, period) for period in periods if period is None or trips[period] >= 1]
    best_s = np.min([mean_s for mean_s, _, _ in moments], axis=0)
    mean_s, se_s, sd_s = moments[0]
    brisk = fit.distribution.quantile(mean_s, np.sqrt(np.maximum(sd_s**2 - se_s**2, 0)), _FREE_FLOW_QUANTILE)
    # Lopsided times have a low quantile that no vehicle may reach, so the limit bounds it.
    limit_s = fit.network.edge_length_m * 3.6 / fit.network.edge_speed_kph
    free_flow_s = np.minimum(best_s, np.maximum(brisk * best_s / mean_s, limit_s))
    return fit.pace.mean_s * (free_flow_s / mean_s)[fit.network.piece_edge]


def _moments(fit: "FittedModel", rows: _Rows, period: int | None) -> _Moments:
    """Return the moments of a trip at an unstated time in the period."""
    pace, hours, pieces = fit.pace, fit.hours, fit.pieces
    time_s, hour_se, hourly_sd, period_var = (
        pace.mean_s,
        hours.se[NO_SLOT],
        hours.hourly_sd,
        0.0 * rows.field_var,
    )
    if period is not None:
        slots = np.flatnonzero(pace.slot_period == period)
        weight = hours.trips[slots] + 1e-6
        level = float(np.average(pace.slot_factor[slots], weights=weight))
        time_s, hour_se = (
            pace.mean_s * pace.factor_in(period, level),
            np.average(hours.se[slots], weights=weight),
        )
        hourly_sd = np.sqrt(np.average((pace.slot_factor[slots] / level - 1) ** 2, weights=weight))
        if len(hours.period_doubt):
            period_var = rows.total(
                hours.period_doubt[period]
                * (fit.field.scale_s * time_s / pace.mean_s) ** 2
                / fit.network.piece_metres
            )
    factor, mean_s = time_s / pace.mean_s, rows.total(time_s)
    mean_var = rows.field_var * (mean_s / rows.total(pace.mean_s)) ** 2 + period_var
    mean_var += rows.total(pieces.shared_se_s * factor) ** 2 + (hour_se * mean_s) ** 2
    mean_var += fit.interpolation.variance(mean_s, rows.total(time_s * fit.interpolation.contrast))
    sd_s = np.sqrt(pieces.trip_var) * factor
    own_var = (
        fit.distribution.variance(mean_s, rows.total(sd_s**2), rows.total(sd_s)) + (hourly_sd * mean_s) ** 2
    )
    return _Moments(mean_s, np.sqrt(mean_var), np.sqrt(mean_var + own_var))


def _columns(fit: "FittedModel", rows: _Rows, period: int | None) -> Columns:
    mean_s, se_s, sd_s = _moments(fit, rows, period)
    sums = fit.statistics.by_piece(fit.network.piece_count, period=period)
    metres, seen = fit.network.piece_metres, sums.share > 0
    length_m, seen_m = rows.total(metres), rows.total(metres * seen)
    seen_s = rows.total(sums.raw_s / np.where(seen, sums.share, np.inf))
    trips = rows.most(fit.pieces.trips if period is None else sums.trips)
    helped = rows.most(fit.marginals.data_pull) >= _LEAST_NEIGHBOUR_PULL
    p05_s, p50_s, p80_s, p95_s = fit.distribution.quantile(mean_s, sd_s, [[0.05], [0.5], [0.8], [0.95]])
    free_flow_s = rows.total(fit.free_flow_s)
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
