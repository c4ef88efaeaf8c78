"""Routes in words and a table, for a terminal 80 columns wide."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from rich.console import RenderableType

from roadpace.cli.terminal.console import table

Row = Mapping[str, Any]
_ROUTES_ACROSS = 3  # as many as fit in 80 columns


def route_text(answer: Row) -> list[RenderableType]:
    """Return the text for what `Routes.to_dict` gives: a column for each route, then what it comes to."""
    routes = answer["routes"]
    best, share = routes[0], f"{100 * answer['quantile']:g}%"
    rows = {
        "Leave by": lambda route: _clock(route["depart"]) if answer["arrive_by"] else None,
        "Length, km": lambda route: f"{route['length_m'] / 1000:.2f}",
        "Expected ± its uncertainty, min": lambda route: (
            f"{route['mean_s'] / 60:.1f} ± {route['se_s'] / 60:.1f}"
        ),
        "9 trips in 10 take, min": lambda route: f"{route['p05_s'] / 60:.1f} to {route['p95_s'] / 60:.1f}",
        f"{share} of trips within, min": lambda route: f"{route['quantile_s'] / 60:.1f}",
        "Score": lambda route: _score(answer["objective"], route["score"]),
        "On time": lambda route: _percent(route["on_time_probability"]),
        "Length with data": lambda route: f"{route['data_share']:.0%}",
        "Shared with the best": lambda route: None if route is best else f"{route['shared_with_best']:.0%}",
        "Chance it is faster on average": lambda route: _percent(route["beats_best_expected"]),
        "Chance it is faster on one trip": lambda route: _percent(route["beats_best_trip"]),
        "Best in draws": lambda route: _percent(route["best_share"]),
    }
    text: list[RenderableType] = [f"Routes by {answer['ranked_by']}, best first."]
    for first in range(0, len(routes), _ROUTES_ACROSS):
        shown = routes[first : first + _ROUTES_ACROSS]
        cells = {label: [cell(route) or "" for route in shown] for label, cell in rows.items()}
        headers = ["", *(route["name"] for route in shown)]
        text += "", table(headers, ([label, *values] for label, values in cells.items() if any(values)))
    text.append("")
    text += [f"{route['name']}: by way of {route['roads']}" for route in routes if route["roads"]]
    if answer["arrive_by"]:
        text.append(
            f"Leave by {_clock(best['depart'])} on route {best['name']} to arrive by "
            f"{_clock(answer['arrive_by'])} with {share} certainty."
        )
    for note in dict.fromkeys(route["note"] for route in routes if route["note"]):
        text.append(
            f"Note on {', '.join(route['name'] for route in routes if route['note'] == note)}: {note}"
        )
    return [*text, *answer["notes"]]


def _clock(moment: str) -> str:
    """Return the local day and time, rounded down so that a departure stays early enough."""
    return f"{datetime.fromisoformat(moment):%a %H:%M}"


def _percent(probability: float | None) -> str | None:
    if probability is None:
        return None
    return "<1%" if probability < 0.005 else ">99%" if probability > 0.995 else f"{probability:.0%}"


def _score(objective: str, score: float) -> str | None:
    """Return the score, unless another row shows it."""
    if objective in ("posterior-quantile", "estimator-quantile"):
        return f"{score / 60:.1f} min"
    return f"{score:,.1f}" if objective.startswith("steady") else None
