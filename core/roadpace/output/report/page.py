"""What the report says, section by section."""

from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from roadpace.arrays import Columns
from roadpace.model import edge_tables
from roadpace.model.fitted_model import FittedModel
from roadpace.output.atomic import FilePath, publish, require_suffix, staging
from roadpace.output.figures.maps import draw_map
from roadpace.output.report.blocks import (
    bullets,
    chart,
    document,
    headline_figures,
    map_picture,
    paragraph,
    section,
    table,
)
from roadpace.output.report.charts import calibration_chart, hourly_chart
from roadpace.output.report.street_ranking import LEAST_LENGTH_M, LEAST_TRIPS, Street, observed_streets
from roadpace.output.styles.themes import COVERAGE, SPEED
from roadpace.roads.modes.classes import ROAD_CLASSES
from roadpace.traces.choice.record import LEFT_OUT, choice_texts, left_out_count
from roadpace.version import __version__

Summary = Mapping[str, Any]

# Choices that keep the page short.
_RANKED_STREETS = 10
_NAMED_INPUTS = 5
_BASES = {"data": "Own data", "neighbours": "From neighbours", "prior": "No data"}
_MAIN_CLASSES = ("motorway", "trunk", "primary", "secondary", "tertiary", "residential")


def write_report(path: FilePath, fit: FittedModel, summary: Summary) -> Path:
    """Write the page, and return the file. An empty summary, of a model not made from traces, will do."""
    require_suffix(path, ".html", ".htm")
    with staging(path) as draft:
        pieces = edge_tables.piece_columns(fit)
        streets = observed_streets(fit.network, edge_tables.edge_columns(fit))
        page = document(
            "Road travel times",
            _overview(fit, summary, pieces),
            _speed(fit, pieces),
            _coverage(fit, pieces),
            _hours(fit),
            _slowest(streets),
            _least_reliable(streets),
            _calibration(fit),
            _match_quality(summary) if summary else "",
            _provenance(fit, summary),
        )
        draft.write_text(page, encoding="utf-8")
        return publish(draft, path)


def _overview(fit: FittedModel, summary: Summary, pieces: Columns) -> str:
    metres, seen = fit.network.piece_metres, pieces["trips"] > 0
    figures = {"of road has data, counting each direction": _km(metres[seen].sum())}
    if seen.any():
        speed_kph = 3.6 * (pieces["trips"] @ metres) / (pieces["trips"] @ pieces["mean_s"])
        figures["average speed where the trips went"] = f"{speed_kph:.0f} km/h"
    if fit.accuracy:
        figures["average error in the time of a new trip"] = f"{fit.accuracy['error']:.0%}"
    if not summary:
        return headline_figures(figures)
    first, last = (
        fit.clock.local(datetime.fromisoformat(summary[end]).timestamp()) for end in ("start", "end")
    )
    days = " to ".join(dict.fromkeys(f"{day.day} {day:%B %Y}" for day in (first, last)))
    lead = paragraph(f"Estimated from {_chosen_fixes(summary):,} GPS fixes, {days}.")
    if choices := choice_texts(summary.get("inputs", ())):
        lead += paragraph(f"Chosen from the traces: {'; '.join(choices)}.")
    return lead + headline_figures({"trips": f"{summary['trips']:,}"} | figures)


def _chosen_fixes(summary: Summary) -> int:
    return max(summary["fixes"] - left_out_count(summary["dropped"]), 1)


def _speed(fit: FittedModel, pieces: Columns) -> str:
    speed_kph = np.where(pieces["basis"] == "prior", np.nan, pieces["speed_kph"])
    return section(
        "Speed",
        f"{SPEED.description} The map is framed on where most of the trips went.",
        map_picture(draw_map(fit, SPEED, speed_kph), "Map of the expected speeds"),
    )


def _coverage(fit: FittedModel, pieces: Columns) -> str:
    network, metres = fit.network, fit.network.piece_metres
    family = np.array([name.removesuffix("_link") for name in ROAD_CLASSES])[
        network.edge_class[network.piece_edge]
    ]
    groups = {name.capitalize(): family == name for name in _MAIN_CLASSES}
    groups |= {"Other": ~np.isin(family, _MAIN_CLASSES), "All roads": np.ones(len(metres), dtype=bool)}
    rests_on = [pieces["basis"] == basis for basis in _BASES]
    rows = [
        [
            label,
            _km(metres @ among),
            *(f"{metres @ (among & basis) / (metres @ among):.0%}" for basis in rests_on),
        ]
        for label, among in groups.items()
        if among.any()
    ]
    trips = np.where(pieces["trips"] > 0, pieces["trips"], np.nan)
    return section(
        "Data coverage",
        "How many trips each speed rests on. A road that no trip used takes its speed from the roads it "
        "joins or, further away, from its class and speed limit.",
        map_picture(draw_map(fit, COVERAGE, trips), "Map of the number of trips on each road"),
        table(["Road class", "Length, each direction", *_BASES.values()], rows),
    )


def _hours(fit: FittedModel) -> str:
    profile = edge_tables.hourly_profile(fit)
    if not profile["trips"].any():
        return section("Hourly profile", "This model takes no account of the time of day.")
    return section(
        "Hourly profile",
        f"How much longer or shorter the same trip takes in each hour ({fit.clock.zone} time, with "
        f"the weekend on {fit.clock.weekend_text}). The band "
        "is the 90% interval, and the line is dotted where no trip was seen.",
        chart(hourly_chart(profile), "Chart of travel time and trips by hour"),
    )


def _slowest(streets: list[Street]) -> str:
    return _ranking(
        "Slowest roads",
        f"The lowest expected speeds, among streets with at least {LEAST_LENGTH_M:g} m that {LEAST_TRIPS} "
        "or more trips drove.",
        sorted(streets, key=lambda street: street.speed_kph),
    )


def _least_reliable(streets: list[Street]) -> str:
    return _ranking(
        "Least reliable roads",
        "Where one trip's time differs most from the next, among the same streets. The spread is the "
        "standard deviation of the time that one kilometre takes, as a share of that time.",
        sorted(streets, key=lambda street: -street.spread),
    )


def _ranking(heading: str, explanation: str, streets: list[Street]) -> str:
    if not streets:
        return section(
            heading, f"No street has the {LEAST_TRIPS} trips over {LEAST_LENGTH_M:g} m to be ranked."
        )
    rows = (
        [name, kind.replace("_", " "), _km(length_m), f"{trips:,.0f}", f"{kph:.1f} km/h", f"± {spread:.0%}"]
        for name, kind, length_m, trips, kph, spread in streets[:_RANKED_STREETS]
    )
    return section(heading, explanation, table(["Road", "Class", "Length", "Trips", "Speed", "Spread"], rows))


def _calibration(fit: FittedModel) -> str:
    accuracy = fit.accuracy
    if not accuracy:
        return section(
            "Calibration", "This model was not tested on held-out trips, so its intervals are unproven."
        )
    figures = {
        "average error in a trip's time": f"{accuracy['error']:.1%}",
        "bias; positive if trips were quicker than predicted": f"{accuracy['bias']:+.1%}",
        "of trips fell within their 90% interval": f"{accuracy['cover90']:.0%}",
    }
    return section(
        "Calibration",
        f"Whether the stated chances hold, on {accuracy['trips']:,} trips or parts of trips, each left "
        "out of the fit that predicted it. The nearer the diagonal, the better.",
        headline_figures(figures),
        chart(calibration_chart(accuracy["calibration"]), "Chart of stated against observed chances"),
    )


def _match_quality(summary: Summary) -> str:
    fixes, quality = summary["fixes"], summary["match_quality"]
    chosen = _chosen_fixes(summary)
    which = "chosen fixes" if chosen < fixes else "fixes"
    figures = {
        f"of the {which} were matched to a road": f"{summary['matched_fixes'] / chosen:.1%}",
        "from the road, for the median fix": f"{quality['median_off_road_m']:.1f} m",
        "from the road at most, for 95% of fixes": f"{quality['p95_off_road_m']:.1f} m",
    }
    dropped = sorted(summary["dropped"].items(), key=lambda item: -item[1])
    rows = [
        [reason.removeprefix(LEFT_OUT), f"{count:,}", f"{count / fixes:.1%}"]
        for reason, count in dropped
        if count
    ]
    return section(
        "Match quality",
        "How well the GPS fixes fit the map. Fixes that were left out give no time to any road.",
        headline_figures(figures),
        table(["Left out because", "Fixes", "Share"], rows) if rows else "",
    )


def _provenance(fit: FittedModel, summary: Summary) -> str:
    names = [each["name"] for each in summary.get("inputs", ())]
    more = f" and {len(names) - _NAMED_INPUTS:,} more" if len(names) > _NAMED_INPUTS else ""
    traces = f"Traces: {', '.join(names[:_NAMED_INPUTS])}{more}" if names else ""
    roads = f"Roads: {fit.network.credit}" if fit.network.credit else ""
    ends = (
        f"A whole trip takes about {fit.distribution.ends_s:.0f} s more than its roads, for setting off and "
        "arriving. Routes and predictions include that; the roads' speeds do not."
    )
    return section(
        "Sources and notes",
        f"Made by roadpace {__version__} with the {fit.settings.method} method, on pieces of road about "
        f"{fit.network.piece_length_m:g} m long.",
        bullets(
            filter(
                None,
                [
                    roads,
                    traces,
                    ends if fit.distribution.ends_s >= 1 else "",
                    *summary.get("notes", ()),
                    *fit.notes,
                ],
            )
        ),
    )


def _km(metres: float) -> str:
    return f"{metres / 1000:,.{0 if metres >= 100_000 else 1}f} km"
