"""Numbers, shares, durations and times of day, as people type them."""

import re
from contextlib import suppress

from roadpace.errors import InputError

_DAY_S = 86_400.0
_YEAR_S = 365.25 * _DAY_S
UNIT_S = {
    "seconds": 1.0,
    "minutes": 60.0,
    "hours": 3600.0,
    "days": _DAY_S,
    "weeks": 7 * _DAY_S,
    "months": _YEAR_S / 12,
    "years": _YEAR_S,
}
_SHORT_UNITS = {
    "seconds": "s sec secs",
    "minutes": "m mn min mins",
    "hours": "h hr hrs",
    "days": "d",
    "weeks": "w wk wks",
    "months": "mo",
    "years": "y yr yrs",
}
_WORD_S = {
    word: UNIT_S[unit] for unit, short in _SHORT_UNITS.items() for word in (*short.split(), unit, unit[:-1])
}
# The unit of a last number that has none, by the unit before it: 1h30, 2min15.
_NEXT_UNIT_S = {3600.0: 60.0, 60.0: 1.0}
# Matched without going back: a long text could otherwise be tried in countless ways.
_AMOUNT = r"(\d++(?:[.,]\d++)?|\.\d++) ?([a-z]*+)\.?,? ?(?:and )?"
_NAMED_TIMES_S = {"midnight": 0, "noon": 43_200, "midday": 43_200}

TIME_OF_DAY = r"(?:\d\d?(?:[:.h]\d\d(?::\d\d)?)?(?: ?(?:[ap]\.?m\.?|h))?|midnight|noon|midday)"
"""The pattern, in lower case, of what `time_of_day_s` may read; for finding it in a longer text."""


def number(text: str) -> float | None:
    """Return the number that the text is, with a decimal point or comma; None if it is no number."""
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
        raise InputError(
            f"'{text}' could mean two things. Write {text.replace(',', '')} or {text.replace(',', '.')}."
        )
    with suppress(ValueError):
        return float(text.replace(",", "."))
    return None


def share(text: str) -> float:
    """Return 0.9 for "0.9", "0,9" or "90%"."""
    digits, is_percent = re.subn(r"(?i)(%|per ?cent|pct)$", "", text.strip())
    value = number(digits)
    if value is None:
        raise InputError(f"Cannot read '{text}' as a share. Write it as 0.9 or 90%.")
    return float(f"{value / 100:.15g}") if is_percent else value  # so that 99.9% is exactly 0.999


def duration(text: str, unit: str) -> float:
    """Return "20min", "1h30", "1:30:00" or "8 weeks" in one of `UNIT_S`, which is that of a bare number."""
    if (bare := number(text)) is not None:
        return bare
    plain = " ".join(text.lower().split())
    if found := re.fullmatch(r"(\d+):([0-5]\d)(?::([0-5]\d))?", plain):
        if not found[3]:
            raise InputError(
                f"'{text}' could be hours or minutes. Write {found[1]}h{found[2]} or {found[1]}min{found[2]}."
            )
        plain = f"{found[1]}h{found[2]}min{found[3]}"
    amounts = re.findall(_AMOUNT, plain) if re.fullmatch(f"(?>{_AMOUNT})++", plain) else []
    if unit == "days" and [word for _, word in amounts] == ["m"]:
        raise InputError(f"'{text}' could be minutes or months. Write min or mo.")
    seconds = _sum_s(amounts)
    if seconds is None:
        examples = "30d, 8w or 6mo" if unit == "days" else "90s, 20min or 1h30"
        raise InputError(f"Cannot read '{text}' as a length of time. Give {unit}, or write {examples}.")
    return seconds / UNIT_S[unit]


def _sum_s(amounts: list[tuple[str, str]]) -> float | None:
    """Add up amounts whose units get smaller."""
    total_s, last_s = 0.0, float("inf")
    for digits, word in amounts:
        amount = number(digits) or 0.0
        unit_s = _WORD_S.get(word) if word else _NEXT_UNIT_S.get(last_s)
        if unit_s is None or unit_s >= last_s or (not word and amount >= 60):
            return None
        total_s, last_s = total_s + amount * unit_s, unit_s
    return total_s if amounts else None


def time_of_day_s(text: str) -> int | None:
    """Return the seconds since midnight of "17:30", "5:30pm", "17h30" or "noon", up to 24:00; else None."""
    text = text.strip().lower()
    found = re.fullmatch(r"(\d\d?)(?:[:.h]([0-5]\d)(?::([0-5]\d))?)?(?: ?(?:([ap])\.?m\.?|h))?", text)
    if not found:
        return _NAMED_TIMES_S.get(text)
    hour, minute, second = (int(digits or 0) for digits in found.groups()[:3])
    if found[4]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + 12 * (found[4] == "p")
    seconds = 3600 * hour + 60 * minute + second
    return seconds if seconds <= _DAY_S else None
