"""A fitted model as it is saved, and the checks across entries that it passes on its way back."""

from datetime import date
from functools import partial

import numpy as np

from roadpace.clock.local_time import Clock
from roadpace.clock.periods import MOST_PERIODS, parse_periods, parse_weekend
from roadpace.clock.zones import zone_named
from roadpace.model.fitted_model import FittedModel, Pieces
from roadpace.model.observations.outcomes import Outcomes
from roadpace.model.observations.sums import PieceSums, SlotSums, SufficientStatistics
from roadpace.model.observations.trip_dates import TripDates
from roadpace.model.observations.trip_sample import FOLDS, TripSample
from roadpace.model.observations.turn_sums import TurnSums, TurnTotals
from roadpace.model.posterior.field import Field, Marginals
from roadpace.model.posterior.hours import Hours
from roadpace.model.posterior.hyperparameters import Hyperparameters, Noise, Penalty, Tuning
from roadpace.model.posterior.interpolation import Interpolation
from roadpace.model.posterior.pace import Pace
from roadpace.model.posterior.trip_times import TripDistribution
from roadpace.model.posterior.turn_delays import TurnDelays
from roadpace.model.settings import METHODS, Settings
from roadpace.roads.network import Network
from roadpace.roads.paths import Paths
from roadpace.state import State, StateReader
from roadpace.storage.codec import Attributes, decode, encode
from roadpace.storage.entries import FIT, STATISTICS, TUNING


def fit_state(fit: FittedModel) -> State:
    """Return all that a fitted model consists of, apart from its network."""
    tuning = {"tuned": bool(fit.tuning), **(encode(fit.tuning, TUNING) if fit.tuning else {})}
    return encode(fit, FIT) | tuning | statistics_state(fit.statistics)


def statistics_state(statistics: SufficientStatistics) -> State:
    """Return the sums alone, which is what an unfinished run keeps."""
    return encode(statistics, STATISTICS)


def fit_from_state(network: Network, state: StateReader) -> FittedModel:
    """Return the model that `fit_state` saved. Its sums are read, and checked, on first use."""
    saved = decode(
        state, FIT, pieces=network.piece_count, edges=network.edge_count, turns=network.edge_count**2
    )
    method, clock, field = saved["settings"]["method"], _clock(state, saved["clock"]), Field(**saved["field"])
    state.require(method in METHODS, "method")
    state.require(len(saved["pace"]["period_factor"]) in (0, len(clock.period_names)), "period_factor")
    state.require(
        ((field.link_second >= 0) & (field.link_second < len(field.weight))).all(), "field_link_span"
    )
    return FittedModel(
        network=network,
        settings=Settings(method, clock.zone, clock.period_texts, clock.weekend_text),
        clock=clock,
        pace=Pace(slot_period=clock.slot_period, **saved["pace"]),
        turn_delays=TurnDelays(**saved["turn_delays"]),
        hours=Hours(**saved["hours"]),
        pieces=Pieces(**saved["pieces"]),
        field=field,
        marginals=Marginals(**saved["marginals"]),
        interpolation=Interpolation(**saved["interpolation"]),
        distribution=TripDistribution(**saved["distribution"]),
        accuracy=saved["accuracy"],
        notes=tuple(saved["notes"]),
        load_statistics=partial(statistics_from_state, network, state),
        tuning=_tuning(decode(state, TUNING)) if state.value("tuned", bool) else None,
    )


def statistics_from_state(network: Network, state: StateReader) -> SufficientStatistics:
    """Return the sums that `statistics_state` saved."""
    keys = network.piece_count * MOST_PERIODS * FOLDS
    saved = decode(
        state, STATISTICS, edges=network.edge_count, keys=keys, turn_keys=network.edge_count**2 * FOLDS
    )
    state.require((np.diff(saved["cell_key"]) > 0).all(), "cell_key_step")
    state.require((np.diff(saved["dates"]["hour_s"]) > 0).all(), "end_hour_s")
    sample = saved["sample"]
    sample |= {"paths": Paths(**sample["paths"]), "record": Outcomes(**sample["record"])}
    return SufficientStatistics(
        cell_key=saved["cell_key"],
        cell_sums=np.array(PieceSums(**saved["cells"])),
        slot_sums=np.array(SlotSums(**saved["slots"])),
        turns=TurnSums(saved["turns"]["key"], np.array(TurnTotals(**saved["turns"]["totals"]))),
        sample=TripSample(**sample),
        dates=TripDates(**saved["dates"]),
        trip_marks=saved["trip_marks"],
    )


def _clock(state: StateReader, saved: Attributes) -> Clock:
    state.require(zone_named(saved["zone"]) is not None, "timezone")
    with state.parsing("weekend"):
        weekend = parse_weekend(saved["weekend_text"])
    with state.parsing("periods"):
        periods = parse_periods(saved["period_texts"], weekend)
    with state.parsing("usual_day"):
        usual_day = date.fromisoformat(saved["usual_day"])
    return Clock(saved["zone"], periods, usual_day, weekend)


def _tuning(saved: Attributes) -> Tuning:
    chosen = saved["chosen"] | {"penalty": Penalty(**saved["chosen"]["penalty"])}
    return Tuning(Noise(**saved["noise"]), Hyperparameters(**chosen), saved["renewed"])
