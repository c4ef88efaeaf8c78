"""Bringing a model that was saved in an earlier format up to the present one."""

from collections import ChainMap
from collections.abc import Mapping
from typing import Any

import numpy as np

from roadpace.clock.periods import WEEK_SLOTS
from roadpace.state import StateReader

_OF_TURNS = (
    *("delay_trips", "delay_s", "delay_se_s", "delay_spread"),
    *("turn_passes", "turn_timed", "turn_time_s", "turn_square_s2", "turn_breaks"),
)
_RECORD = ("inner_mean_s", "taken_s", "mean_s", "mean_var", "pieces_var", "stretches_var")


def network_from_format_1(saved: Mapping[str, Any]) -> Mapping[str, Any]:
    """Return the roads of format 2. Format 1 had no bridges or ferries, and roads were open or closed."""
    none = np.zeros(StateReader(saved).value("edge_open", np.ndarray).size, dtype=np.bool_)
    added = {
        "edge_bridge": none,
        "edge_ends_only": none,
        "edge_crossing_s": np.zeros(len(none)),
        "timetables": np.zeros((0, WEEK_SLOTS), dtype=np.uint8),
        "edge_timetable": np.full(len(none), -1, dtype=np.int32),
        "timed_ban_hours": np.zeros(0, dtype=np.int32),
        "timed_ban_edges": np.zeros(0, dtype=np.int32),
        "timed_ban_start": np.zeros(1, dtype=np.int64),
    }
    return ChainMap(added, saved)  # type: ignore[arg-type]  # nothing writes to it


def from_format_1(saved: Mapping[str, Any]) -> Mapping[str, Any]:
    """Return the entries of format 2. Format 1 had a fixed weekend, and no tuning, records or marks."""
    state = StateReader(saved)
    unknown = np.full(state.value("sample_rank", np.ndarray).size, np.nan)
    added = {
        "weekend": "Sat,Sun",
        "faded_until_s": 0.0,
        **dict.fromkeys(("delay_key_step", "turn_key_step"), np.zeros(0, dtype=np.int64)),
        **dict.fromkeys(_OF_TURNS, np.zeros(0)),
        "tuned": False,
        "end_hour_s": np.array([state.value("latest_s", float)]),
        "end_trips": np.array([state.value("slot_trips", np.ndarray).sum()], dtype=np.float64),
        **{f"sample_{name}": unknown for name in _RECORD},
        "trip_marks": np.zeros(0, dtype=np.uint64),
    }
    return ChainMap(added, saved)  # type: ignore[arg-type]  # nothing writes to it
