"""A fit as named arrays and JSON values. The names and their meaning are part of the model file's format."""

from datetime import date
from functools import partial

import numpy as np

from roadpace.arrays import Floats
from roadpace.clock.local_time import Clock
from roadpace.clock.periods import WEEK_SLOTS, days_text, parse_periods, parse_weekend
from roadpace.clock.zones import zone_named
from roadpace.model.fitted_model import FittedModel, Pieces
from roadpace.model.observations.sums import SufficientStatistics
from roadpace.model.posterior.field import Field, Interpolation, Marginals
from roadpace.model.posterior.hours import Hours
from roadpace.model.posterior.pace import Pace
from roadpace.model.posterior.trip_times import TripDistribution
from roadpace.model.posterior.tuning import saved_tuning, tuning_array
from roadpace.model.settings import METHODS, Settings
from roadpace.roads.network import Network
from roadpace.state import State, StateReader
from roadpace.storage.outlines import fits, is_count, is_number

_LEAST_POSITIVE = 1e-30
_ACCURACY = {
    "trips": is_count,
    **dict.fromkeys(("error", "bias", "cover90", "width90"), is_number),
    "calibration": [{"stated": is_number, "observed": is_number}],
}


def fit_state(fit: FittedModel) -> State:
    """Return all that a fit consists of, apart from its network."""
    per_row = {
        "piece_mean_s": fit.pace.mean_s,
        "piece_trips": fit.pieces.trips,
        "piece_trip_var": fit.pieces.trip_var,
        "piece_shared_se_s": fit.pieces.shared_se_s,
        **{f"field_{name}": values for name, values in fit.marginals._asdict().items()},
    }
    return {
        "method": fit.settings.method,
        "timezone": fit.clock.zone,
        "periods": [str(period) for period in fit.clock.periods],
        "weekend": days_text(fit.clock.weekend),
        "usual_day": fit.clock.usual_day.isoformat(),
        **{name: values.astype(np.float32) for name, values in per_row.items()},
        "piece_sensitivity": fit.pace.sensitivity.astype(np.float16),
        "period_factor": fit.pace.period_factor.astype(np.float16),
        "period_doubt": fit.hours.period_doubt.astype(np.float16),
        "week_factor": fit.pace.slot_factor,
        "week_trips": fit.hours.trips,
        "week_se": fit.hours.se,
        "week_swing": float(fit.hours.hourly_sd),
        **{f"spread_{name}": float(value) for name, value in fit.distribution._asdict().items()},
        "blur_contrast": fit.interpolation.contrast.astype(np.float16),
        "blur_step_s": fit.interpolation.step_s,
        "accuracy": fit.accuracy,
        "tuning": tuning_array(fit.tuning),
        "fit_notes": list(fit.notes),
        **fit.field.to_state(),
        **fit.statistics.to_state(),
    }


def fit_from_state(network: Network, state: StateReader) -> FittedModel:
    """Return the fit that `fit_state` saved, checking every entry. The evidence is read on first use."""
    count = network.piece_count

    def per_row(name: str, rows: int = count, low: float = 0.0) -> Floats:
        return state.array(name, np.float32, rows, low=low).astype(np.float64)

    settings, clock = _settings(state)
    fields = (len(clock.period_names) if state.value("period_factor", np.ndarray).size else 0, count)
    pace = Pace(
        per_row("piece_mean_s", low=_LEAST_POSITIVE),
        state.array("week_factor", np.float64, WEEK_SLOTS, low=_LEAST_POSITIVE, high=1e6),
        clock.slot_period,
        state.array("piece_sensitivity", np.float16, count, low=0).astype(np.float32),
        state.array("period_factor", np.float16, fields, low=_LEAST_POSITIVE).astype(np.float32),
    )
    hours = Hours(
        state.array("week_trips", np.float64, WEEK_SLOTS, low=0),
        state.array("week_se", np.float64, WEEK_SLOTS + 1, low=0),
        _number(state, "week_swing"),
        state.array("period_doubt", np.float16, fields, low=0).astype(np.float32),
    )
    pieces = Pieces(*(per_row(f"piece_{name}") for name in Pieces._fields))
    marginals = Marginals(
        *(
            per_row(f"field_{name}", network.edge_count if name == "edge_var" else count)
            for name in Marginals._fields
        )
    )
    distribution = TripDistribution(*(_number(state, f"spread_{name}") for name in TripDistribution._fields))
    state.require(distribution.floor < 1, "spread_floor")
    state.require(distribution.peak < 1, "spread_peak")
    interpolation = Interpolation(
        state.array("blur_contrast", np.float16, count, low=0).astype(float), _number(state, "blur_step_s")
    )
    state.require(interpolation.step_s > 0, "blur_step_s")
    notes = state.value("fit_notes", list)
    state.require(all(isinstance(note, str) for note in notes), "fit_notes")
    accuracy = state.value("accuracy", dict)
    state.require(not accuracy or fits(accuracy, _ACCURACY), "accuracy")
    return FittedModel(
        network=network,
        settings=settings,
        clock=clock,
        pace=pace,
        hours=hours,
        pieces=pieces,
        field=Field.from_state(network, state),
        marginals=marginals,
        distribution=distribution,
        interpolation=interpolation,
        accuracy=accuracy,
        notes=tuple(notes),
        tuning=saved_tuning(state),
        load_statistics=partial(SufficientStatistics.from_state, network, state),
    )


def _number(state: StateReader, name: str) -> float:
    number = state.value(name, float)
    state.require(0 <= number < np.inf, name)
    return number


def _settings(state: StateReader) -> tuple[Settings, Clock]:
    method, zone, weekend, day = (
        state.value(name, str) for name in ("method", "timezone", "weekend", "usual_day")
    )
    texts = state.value("periods", list)
    state.require(method in METHODS, "method")
    state.require(zone_named(zone) is not None, "timezone")
    with state.parsing("weekend"):
        days = parse_weekend(weekend)
    with state.parsing("periods"):
        periods = parse_periods(map(str, texts), days)
    with state.parsing("usual_day"):
        usual_day = date.fromisoformat(day)
    return Settings(method, zone, texts, weekend), Clock(zone, periods, usual_day, days)
