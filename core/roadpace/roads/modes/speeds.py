"""Speed limits as maps spell them."""

import math
import re

KPH_PER_MPH = 1.609344
_PLAUSIBLE_KPH = (3.0, 200.0)  # a judgement: a limit outside this is a slip, and is ignored
_WALKING_KPH = 7.0  # for "maxspeed=walk"; a judgement
_UNIT_KPH = {"mph": KPH_PER_MPH, "knots": 1.852, "kmh": 1.0, "km/h": 1.0, "kph": 1.0, "kmph": 1.0}
_NUMBER = re.compile(r"(\d{1,3}(?:[.,]\d+)?) ?(mph|knots|kmh|km/h|kph|kmph)?")
_ZONE = re.compile(r"([a-z]{2})(?:-[a-z]{2,3})?:(?:zone:?)?([a-z_0-9]+)")

# Limits that a zone implies. A zone that is not listed falls back on the road's class.
_ZONE_KPH = {"urban": 50.0, "living_street": 15.0, "bicycle_road": 30.0, "rural": 90.0}
_COUNTRY_ZONE_KPH = {
    **dict.fromkeys(["at:rural", "de:rural"], 100.0),
    **dict.fromkeys(["ch:rural", "dk:rural", "fi:rural", "fr:rural", "nl:rural", "no:rural"], 80.0),
    **dict.fromkeys(["be:rural", "se:rural"], 70.0),
    **dict.fromkeys(["by:urban", "ru:urban"], 60.0),
    "gb:urban": 30 * KPH_PER_MPH,
    "gb:nsl_restricted": 30 * KPH_PER_MPH,
    "gb:nsl_single": 60 * KPH_PER_MPH,
    "gb:nsl_dual": 70 * KPH_PER_MPH,
    "gb:motorway": 70 * KPH_PER_MPH,
}


def parse_limit_kph(text: str) -> float | None:
    """Return a `maxspeed` value in km/h, or None if it names no plausible limit.

    Several values (`50;70`, or `50|30` by lane) give their mean, and share a unit that only the last names.
    """
    parts = re.split(r"[;|]", text.lower())
    bare_unit_kph = KPH_PER_MPH if parts[-1].strip().endswith("mph") else 1.0
    limits = [_one_limit_kph(part.strip(), bare_unit_kph) for part in parts]
    plausible = [kph for kph in limits if _PLAUSIBLE_KPH[0] <= kph <= _PLAUSIBLE_KPH[1]]
    return sum(plausible) / len(plausible) if plausible else None


def _one_limit_kph(text: str, bare_unit_kph: float) -> float:
    if number := _NUMBER.fullmatch(text):
        return float(number[1].replace(",", ".")) * _UNIT_KPH.get(number[2], bare_unit_kph)
    if zone := _ZONE.fullmatch(text):
        country, kind = zone[1].replace("uk", "gb"), zone[2]
        if kind.isdigit():
            return float(kind) * (KPH_PER_MPH if country in ("gb", "us") else 1.0)
        return _COUNTRY_ZONE_KPH.get(f"{country}:{kind}", _ZONE_KPH.get(kind, math.nan))
    return _WALKING_KPH if text == "walk" else math.nan
