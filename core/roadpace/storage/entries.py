"""Every name that a model file holds, with the attribute that it is saved from and what it may contain.

The names on the left are the file's format: to change one takes a new format version and a migration. The
attributes on the right are only the code's, and may be renamed freely.
"""

from typing import Any, Literal, NamedTuple

import numpy as np

from roadpace.clock.periods import WEEK_SLOTS
from roadpace.model.observations.trip_sample import FOLDS
from roadpace.roads.limits import FARTHEST_FROM_CENTRE_M as REACH_M
from roadpace.roads.modes.access import Access
from roadpace.storage.json_outlines import Outline, fits, is_count, is_counts, is_moment, is_number, is_text

Size = int | str
"""A number, or the name of a size. The first array to use a name sets it, and the others must agree."""


class Array(NamedTuple):
    """A numeric array, whose values are finite unless `nan` allows that too."""

    attribute: str
    dtype: type
    shape: Size | tuple[Size, ...]
    low: float = 0
    high: float | str = np.inf  # a size's name: the values are positions below that size
    nan: bool = False
    held_as: type | None = None  # in memory, if not as saved
    coding: Literal["plain", "steps"] = "plain"  # the steps between rising values pack better


class Starts(NamedTuple):
    """The `start` array of a ragged array."""

    attribute: str
    rows: str
    total: str
    shortest: int


class Value(NamedTuple):
    """A JSON value."""

    attribute: str
    outline: Outline


Entries = dict[str, Array | Starts | Value]

_ANY, _TINY = -np.inf, 1e-30
_LAST_MOMENT_S = 2.5e11  # about the year 9900
f16, f32, f64, i32, i64 = np.float16, np.float32, np.float64, np.int32, np.int64


def _within(low: float, high: float = np.inf) -> Outline:
    return lambda value: isinstance(value, float) and is_number(value) and low <= value <= high


def _is_penalty_factor(value: Any) -> bool:
    return value is None or fits(value, _within(1e-6, 1e6))


def _is_accuracy(value: Any) -> bool:
    scores = {"trips": is_count, **dict.fromkeys(("error", "bias", "cover90", "width90"), is_number)}
    return value == {} or fits(
        value, scores | {"calibration": [{"stated": is_number, "observed": is_number}]}
    )


# fmt: off
NETWORK: Entries = {
    "centre_lon":       Value("projection.centre_lon", _within(-180, 180)),
    "centre_lat":       Value("projection.centre_lat", _within(-90, 90)),
    "piece_length_m":   Value("piece_length_m", is_number),
    "credit":           Value("credit", is_text),
    "names":            Value("names", [is_text]),
    "road_notes":       Value("notes", [is_text]),
    "edge_from":        Array("edge_from", i32, "edges"),
    "edge_to":          Array("edge_to", i32, "edges"),
    "edge_twin":        Array("edge_twin", i32, "edges", -1, "edges"),
    "edge_name":        Array("edge_name", i32, "edges", high="names"),
    "edge_way_id":      Array("edge_way_id", i64, "edges", _ANY),
    "edge_class":       Array("edge_class", np.uint8, "edges", high="classes"),
    "edge_lanes":       Array("edge_lanes", np.uint8, "edges"),
    "edge_open":        Array("edge_open", np.bool_, "edges"),
    "edge_tunnel":      Array("edge_tunnel", np.bool_, "edges"),
    "edge_crossing_s":  Array("edge_crossing_s", f64, "edges", high=1e7),
    "edge_bridge":      Array("edge_bridge", np.bool_, "edges"),
    "edge_ends_only":   Array("edge_ends_only", np.bool_, "edges"),
    "edge_roundabout":  Array("edge_roundabout", np.bool_, "edges"),
    "edge_limit_kph":   Array("edge_limit_kph", f64, "edges", 1, 1000, nan=True),
    "point_x":          Array("point_x", f64, "points", -REACH_M, REACH_M),
    "point_y":          Array("point_y", f64, "points", -REACH_M, REACH_M),
    "point_osm_id":     Array("point_osm_id", i64, "points", _ANY),
    "point_signal":     Array("point_signal", np.bool_, "points"),
    "point_start":      Starts("point_start", "edges", "points", 2),
    "ban_edges":        Array("ban_edges", i32, "banned edges", high="edges"),
    "ban_start":        Starts("ban_start", "bans", "banned edges", 2),
    "timetables":       Array("timetables", np.uint8, ("timetables", WEEK_SLOTS), high=Access.CLOSED),
    "edge_timetable":   Array("edge_timetable", i32, "edges", -1, "timetables"),
    "timed_ban_hours":  Array("timed_ban_timetable", i32, "timed bans", high="timetables"),
    "timed_ban_edges":  Array("timed_ban_edges", i32, "timed edges", high="edges"),
    "timed_ban_start":  Starts("timed_ban_start", "timed bans", "timed edges", 2),
}

FIT: Entries = {
    "method":                Value("settings.method", is_text),
    "timezone":              Value("clock.zone", is_text),
    "periods":               Value("clock.period_texts", [is_text]),
    "weekend":               Value("clock.weekend_text", is_text),
    "usual_day":             Value("clock.usual_day", is_text),
    "accuracy":              Value("accuracy", _is_accuracy),
    "fit_notes":             Value("notes", [is_text]),
    "piece_mean_s":          Array("pace.mean_s", f32, "pieces", _TINY, held_as=f64),
    "piece_sensitivity":     Array("pace.sensitivity", f16, "pieces", held_as=f32),
    "period_factor":         Array("pace.period_factor", f16, ("fields", "pieces"), _TINY, held_as=f32),
    "week_factor":           Array("pace.slot_factor", f64, WEEK_SLOTS, _TINY, 1e6),
    "week_trips":            Array("hours.trips", f64, WEEK_SLOTS),
    "week_se":               Array("hours.se", f64, WEEK_SLOTS + 1),
    "week_swing":            Value("hours.hourly_sd", _within(0)),
    "period_doubt":          Array("hours.period_var", f16, ("fields", "pieces"), held_as=f32),
    "piece_trips":           Array("pieces.trips", f32, "pieces", held_as=f64),
    "piece_trip_var":        Array("pieces.trip_var", f32, "pieces", held_as=f64),
    "piece_shared_se_s":     Array("pieces.area_se_s", f32, "pieces", held_as=f64),
    "field_weight":          Array("field.weight", f32, "field", held_as=f64),
    "field_ridge":           Array("field.ridge", f32, "field", held_as=f64),
    "field_scale_s":         Array("field.scale_s", f32, "pieces", held_as=f64),
    "field_entry_step":      Array("field.entry", i32, "pieces", high="field", coding="steps"),
    "field_link_pull":       Array("field.link_weight", f32, "links", held_as=f64),
    "field_link_first_step": Array("field.link_first", i32, "links", high="field", coding="steps"),
    "field_link_span":       Array("field.link_span", i32, "links", _ANY),
    "field_piece_var":       Array("marginals.piece_var", f32, "pieces", held_as=f64),
    "field_edge_var":        Array("marginals.edge_var", f32, "edges", held_as=f64),
    "field_route_var":       Array("marginals.route_var", f32, "pieces", held_as=f64),
    "field_data_pull":       Array("marginals.data_weight", f32, "pieces", held_as=f64),
    "blur_contrast":         Array("interpolation.contrast", f16, "pieces", held_as=f64),
    "blur_step_s":           Value("interpolation.step_s", _within(_TINY)),
    "spread_independent":    Value("distribution.independent", _within(0)),
    "spread_together":       Value("distribution.together", _within(0)),
    "spread_trip_effect":    Value("distribution.trip_effect", _within(0)),
    "spread_floor":          Value("distribution.floor", _within(0, 0.999)),
    "spread_peak":           Value("distribution.peak", _within(0, 0.999)),
    "spread_ends_s":         Value("distribution.ends_s", _within(0)),
    "spread_ends_spread":    Value("distribution.ends_cv", _within(0)),
    "spread_ends_onset_s":   Value("distribution.ends_onset_s", _within(0)),
    # Since format 2
    "delay_key_step":        Array("turn_delays.key", i64, "delays", high="turns", coding="steps"),
    "delay_trips":           Array("turn_delays.trips", f64, "delays"),
    "delay_s":               Array("turn_delays.delay_s", f64, "delays"),
    "delay_se_s":            Array("turn_delays.se_s", f64, "delays"),
    "delay_spread":          Array("turn_delays.spread", f64, "delays"),
}

# In the section "fit" too, if "tuned" is true there. Since format 2.
TUNING: Entries = {
    "noise_dispersion_s":    Value("noise.dispersion_s", _within(_TINY, 1e6)),
    "noise_trip_effect":     Value("noise.driver_sd", _within(_TINY, 1e6)),
    "noise_end_weight":      Value("noise.end_weight", _within(0, 1)),
    "penalty_prior_trips":   Value("chosen.penalty.prior_trips", _within(1e-6, 1e6)),
    "penalty_range_m":       Value("chosen.penalty.range_m", _within(0, 1e6)),
    "period_penalty_factor": Value("chosen.period_penalty_factor", _is_penalty_factor),
    "sensitive":             Value("chosen.sensitive", lambda value: isinstance(value, bool)),
    "renewed":               Value("renewed", _within(0)),
}

# In the section "fit" too. Those from "trip_marks" on are new in format 2.
STATISTICS: Entries = {
    "cell_key_step":         Array("cell_key", i64, "cells", high="keys", coding="steps"),
    "cell_trips":            Array("cells.trips", f32, "cells"),
    "cell_share":            Array("cells.share", f32, "cells"),
    "cell_exposure":         Array("cells.exposure", f32, "cells"),
    "cell_raw_s":            Array("cells.raw_s", f32, "cells"),
    "cell_time_s":           Array("cells.time_s", f32, "cells"),
    "cell_square_s2":        Array("cells.square_s2", f32, "cells"),
    "cell_hold_ups":         Array("cells.hold_ups", f32, "cells"),
    "cell_hold_up_s":        Array("cells.hold_up_s", f32, "cells"),
    "cell_hold_up_s2":       Array("cells.hold_up_s2", f32, "cells"),
    "slot_trips":            Array("slots.trips", f64, (FOLDS, WEEK_SLOTS)),
    "slot_time_s":           Array("slots.time_s", f64, (FOLDS, WEEK_SLOTS)),
    "slot_expected_s":       Array("slots.expected_s", f64, (FOLDS, WEEK_SLOTS)),
    "slot_cluster_s2":       Array("slots.cluster_s2", f64, (FOLDS, WEEK_SLOTS)),
    "slot_step_s2":          Array("slots.step_s2", f64, (FOLDS, WEEK_SLOTS)),
    "sample_edges":          Array("sample.paths.edges", i32, "passes", high="edges"),
    "sample_enter_m":        Array("sample.paths.enter_m", f64, "passes"),
    "sample_leave_m":        Array("sample.paths.leave_m", f64, "passes"),
    "sample_edge_start":     Starts("sample.paths.edge_start", "trips", "passes", 0),
    "sample_edge_time_s":    Array("sample.edge_time_s", f64, "passes"),
    "sample_extra_s":        Array("sample.extra_s", f64, "trips", _ANY),
    "sample_week_s":         Array("sample.week_s", f64, "trips", high=7 * 86_400),
    "sample_fold":           Array("sample.fold", i64, "trips", high=FOLDS - 1),
    "sample_rank":           Array("sample.rank", f64, "trips", high=1),
    "sample_has_ends":       Array("sample.has_ends", np.bool_, "trips"),
    "sample_rank_limit":     Value("sample.rank_limit", _within(0, 1)),
    "trip_marks":            Array("trip_marks", np.uint64, "marks"),
    "turn_key_step":         Array("turns.key", i64, "turn cells", high="turn_keys", coding="steps"),
    "turn_passes":           Array("turns.totals.passes", f64, "turn cells"),
    "turn_timed":            Array("turns.totals.timed", f64, "turn cells"),
    "turn_time_s":           Array("turns.totals.time_s", f64, "turn cells"),
    "turn_square_s2":        Array("turns.totals.square_s2", f64, "turn cells"),
    "turn_breaks":           Array("turns.totals.breaks", f64, "turn cells"),
    "end_hour_s":            Array("dates.hour_s", f64, "hours", high=_LAST_MOMENT_S),
    "end_trips":             Array("dates.trips", f64, "hours"),
    "faded_until_s":         Value("dates.faded_until_s", _within(0, _LAST_MOMENT_S)),
    "sample_inner_mean_s":   Array("sample.inner_mean_s", f64, "trips", nan=True),
    "sample_taken_s":        Array("sample.record.taken_s", f64, "trips", nan=True),
    "sample_mean_s":         Array("sample.record.mean_s", f64, "trips", nan=True),
    "sample_mean_var":       Array("sample.record.mean_var", f64, "trips", nan=True),
    "sample_pieces_var":     Array("sample.record.pieces_var", f64, "trips", nan=True),
    "sample_stretches_var":  Array("sample.record.stretches_var", f64, "trips", nan=True),
}

# The entry "tally" of the summary.
FIX_COUNTS: Entries = {
    "matched_fixes":   Value("matched_fixes", is_count),
    "dropped":         Value("dropped", is_counts),
    "trips":           Value("trips", is_count),
    "parts":           Value("parts", is_count),
    "matched_m":       Value("matched_m", is_number),
    "doubtful_steps":  Value("doubtful_steps", is_count),
    "span_s":          Value("span_s", [lambda value: is_number(value) and -6e10 < value < _LAST_MOMENT_S]),
    "off_road_counts": Value("off_road_counts", [is_count]),
    "stops_set_aside": Value("stops_set_aside", lambda value: value is None or is_count(value)),
}

# The key "settings" of the table roadpace_metadata, which is for other programs and is never loaded.
SETTINGS: Entries = {
    "method":         Value("settings.method", is_text),
    "timezone":       Value("settings.timezone", is_text),
    "periods":        Value("settings.periods", [is_text]),
    "weekend":        Value("settings.weekend", is_text),
    "piece_length_m": Value("network.piece_length_m", is_number),
}
# fmt: on


def _is_choice(value: object) -> bool:
    """Return whether this is an input's choice of rows, which may lack any key, or be absent."""
    lists = ("where", "skip_dates")
    return value is None or (
        isinstance(value, dict)
        and all(fits(part, [is_text] if key in lists else is_text) for key, part in value.items())
    )


# The entry "summary" of the section "run". It is a plain dict in memory too, and users see these keys.
_TOTALS = {"fixes": lambda value: is_count(value) and value > 0, "matched_fixes": is_count, "trips": is_count}
SUMMARY: dict[str, Outline] = {
    **_TOTALS,
    "dropped": is_counts,
    "start": is_moment,
    "end": is_moment,
    "match_quality": dict.fromkeys(("matched_km", "median_off_road_m", "p95_off_road_m"), is_number),
    "inputs": [{"name": is_text, "digest": is_text, "choice": _is_choice}],
    "notes": [is_text],
    "seconds": lambda value: isinstance(value, dict) and all(map(is_number, value.values())),
    "earlier_weight": lambda value: value is None or is_number(value),
    "stops_set_aside": lambda value: value is None or is_count(value),
    "added": lambda value: value is None or fits(value, _TOTALS),
    "tally": {name: entry.outline for name, entry in FIX_COUNTS.items() if isinstance(entry, Value)},
}
