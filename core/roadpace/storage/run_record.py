"""What a saved model must record of its runs, for its summary, its report and its updates."""

from datetime import datetime
from typing import Any

from roadpace.storage.outlines import Outline, fits, is_count, is_number, is_text


def _is_moment(value: Any) -> bool:
    try:
        return 1 < datetime.fromisoformat(value).year < 9999
    except (TypeError, ValueError):
        return False


def _is_counts(value: Any) -> bool:
    return isinstance(value, dict) and all(map(is_count, value.values()))


_TOTALS = {"fixes": lambda value: is_count(value) and value > 0, "matched_fixes": is_count, "trips": is_count}
_ENTRIES: dict[str, Outline] = {
    **_TOTALS,
    "dropped": _is_counts,
    "start": _is_moment,
    "end": _is_moment,
    "match_quality": dict.fromkeys(("matched_km", "median_off_road_m", "p95_off_road_m"), is_number),
    "inputs": [{"name": is_text, "digest": is_text}],
    "notes": [is_text],
    "seconds": lambda value: isinstance(value, dict) and all(map(is_number, value.values())),
    "added": lambda value: value is None or fits(value, _TOTALS),
    "tally": {
        **dict.fromkeys(("matched_fixes", "trips", "parts", "doubtful_steps"), is_count),
        "dropped": _is_counts,
        "matched_m": is_number,
        "span_s": [lambda value: is_number(value) and -6e10 < value < 2.5e11],
        "off_road_counts": [is_count],
    },
}


def faulty_entry(record: dict[str, Any]) -> str | None:
    """Return the name of the first entry that is missing or invalid, if any."""
    return next((name for name, outline in _ENTRIES.items() if not fits(record.get(name), outline)), None)
