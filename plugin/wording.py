"""The engine's options, messages and figures in the words of the panel."""

from __future__ import annotations

import re
from datetime import datetime

# A message of the engine names a flag; in QGIS the same thing goes by its label.
LABELS = {
    "--roads": "Road file",
    "--roads-layer": "Road layer",
    "--roads-crs": "Road layer",
    "--place": "Place name",
    "--bbox": "Extent",
    "--class-field": "Road class field",
    "--oneway-field": "One-way field",
    "--speed-field": "Speed limit field",
    "--name-field": "Street name field",
    "--piece-length": "Piece length",
    "--traces": "Trace files",
    "--layer": "Trace layer",
    "--id-column": "Trip id",
    "--vehicle-column": "Vehicle id",
    "--time-column": "Time",
    "--date-column": "Date",
    "--lon-column": "Longitude or x",
    "--lat-column": "Latitude or y",
    "--crs": "CRS of x and y",
    "--timezone": "Time zone",
    "--date-order": "Date order",
    "--encoding": "Text encoding",
    "--max-gap": "Longest gap in a trip",
    "--max-stop": "Longest stop in a trip",
    "--method": "Method",
    "--period": "Period",
    "--local-timezone": "Local time zone",
    "--threads": "Processor cores",
    "--from": "Start",
    "--to": "End",
    "--objective": "Objective",
    "--quantile": "Certainty",
    "--deadline": "Deadline",
    "--max-detour": "Longest detour",
    "--depart": "Leave at",
    "--arrive-by": "Arrive by",
    "--alternatives": "Alternatives",
    "--minutes": "Minutes",
    "--probability": "Certainty",
    "--min-trips": "Fewest trips",
}

# Saved Processing models hold a position in this list, so a new objective goes at its end.
OBJECTIVES = {
    "expected": ("Fastest on average", "The least expected time."),
    "trip-quantile": (
        "Most dependable trip",
        "The least time that one trip stays within, at the chosen certainty.",
    ),
    "on-time": ("Best chance by a deadline", "The highest probability that one trip meets the deadline."),
    "posterior-quantile": (
        "Fastest for sure, on average",
        "The least upper bound on the expected time: it favours roads that are well known.",
    ),
    "estimator-quantile": (
        "Fastest allowing for sampling error",
        "The least quantile of the estimate's sampling distribution.",
    ),
    "steady-sum": ("Steadiest speed in total", "The least sum of squared speed changes between roads."),
    "steady-mean": ("Steadiest speed on average", "The least mean squared speed change between roads."),
}

DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
MOMENT_HELP = "08:30, Mon 08:30 or 2025-03-17 08:30, in the local time of the roads"


def in_plugin_terms(message: str) -> str:
    """Return a message of the engine with labels for its flags, and without its hints for Python."""
    message = re.sub(r" \([^()]*\bin Python\)| See `roadpace[^`]*--help`\.", "", message)
    return re.sub(
        r"['`]?(?<![\w-])(--[a-z][a-z-]*)['`]?",
        lambda flag: f"“{LABELS[flag[1]]}”" if flag[1] in LABELS else flag[0],
        message,
    )


def trips(count: int) -> str:
    """Return a number of trips."""
    return "1 trip" if count == 1 else f"{count:,} trips"


def duration(seconds: float) -> str:
    """Return a time as people say it: 45 s, 7 min 05 s, 1 h 20 min."""
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        return "{} h {:02d} min".format(*divmod(round(seconds / 60), 60))
    return f"{minutes} min {rest:02d} s" if minutes else f"{rest} s"


def moment(iso_time: str) -> str:
    """Return the day of the week and the time, in the zone that the text gives: Mon 08:27."""
    time = datetime.fromisoformat(iso_time[:19])
    return f"{DAYS[time.weekday()]} {time:%H:%M}"


def distance(metres: float) -> str:
    """Return a length in metres or kilometres."""
    return f"{metres:.0f} m" if metres < 999.5 else f"{metres / 1000:,.1f} km"


def chance(probability: float) -> str:
    """Return a probability as a percentage that never claims certainty."""
    percent = round(100 * probability)
    return "over 99%" if percent > 99 else "under 1%" if percent < 1 else f"{percent}%"
