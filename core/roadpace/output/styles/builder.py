"""Named styles, as QGIS's QML.

Every style is a list of rules, which covers plain, categorised and graduated maps with one renderer::

    Style("paths", [Rule("Matched path", Line())], tip={"Trip": "trip_id"})
    Style("reach", graduated("minutes", [5, 10], FEW_TO_MANY, Fill(), unit="min"))
    Style("fixes", categorised("status", {"matched": Marker(), "skipped": Marker(GREY)}))
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from roadpace.output.markup import element, text
from roadpace.output.styles.colours import ramp_colours
from roadpace.output.styles.symbols import Symbol


class Rule(NamedTuple):
    """One entry of the legend. `where` is a QGIS expression, "ELSE", or empty for every feature."""

    label: str
    symbol: Symbol
    where: str = ""


@dataclass(frozen=True)
class Style:
    """A named way to draw a layer."""

    name: str
    rules: Sequence[Rule]
    tip: Mapping[str, str] = field(default_factory=dict)  # the map tip: labels, and columns or expressions
    description: str = ""
    order_by: str = ""  # an expression; features with higher values are drawn on top
    heading: str = ""  # the first line of the legend

    def qml(self) -> str:
        """Return the style as QGIS stores it."""
        rules = [element("rule", label=self.heading, filter="FALSE")] if self.heading else []
        rules += [
            element("rule", symbol=number, label=rule.label, filter=rule.where)
            for number, rule in enumerate(self.rules)
        ]
        symbols = (rule.symbol.qml(str(number)) for number, rule in enumerate(self.rules))
        order = element("orderby", element("orderByClause", text(self.order_by), asc=1, nullsFirst=1))
        renderer = element(
            "renderer-v2",
            element("rules", *rules),
            element("symbols", *symbols),
            order if self.order_by else "",
            type="RuleRenderer",
            enableorderby=int(bool(self.order_by)),
        )
        tip = element("mapTip", text(_map_tip(self.tip)))
        return element("qgis", renderer, tip, version="3.22.0", styleCategories="Symbology|MapTips")


def column(name: str) -> str:
    """Return the QGIS expression for a column of any name."""
    return '"' + name.replace('"', '""') + '"'


def literal(value: str | float) -> str:
    """Return the QGIS expression for a text or a number."""
    if isinstance(value, str):
        return "'" + value.replace("\\", "\\\\").replace("'", "''") + "'"
    return str(value)


def categorised(name: str, symbols: Mapping[str, Symbol]) -> list[Rule]:
    """Return a rule for each value of a text column."""
    return [Rule(value, symbol, f"{column(name)} = {literal(value)}") for value, symbol in symbols.items()]


def graduated(
    value: str, breaks: Sequence[float], ramp: tuple[str, ...], symbol: Symbol, *, unit: str = ""
) -> list[Rule]:
    """Return a rule for each class of a column or expression: below, between and above the breaks."""
    tests = [
        f"{value} < {breaks[0]}",
        *(f"{value} >= {low} AND {value} < {high}" for low, high in pairwise(breaks)),
        f"{value} >= {breaks[-1]}",
    ]
    classes = zip(class_labels(breaks, unit), ramp_colours(ramp, len(tests)), tests, strict=True)
    return [Rule(label, replace(symbol, colour=colour), test) for label, colour, test in classes]


def class_labels(breaks: Sequence[float], unit: str) -> list[str]:
    """Return the legend's words for the classes below, between and above the breaks."""
    unit = unit if unit in ("", "%") else f" {unit}"
    between = (f"{low:g} to {high:g}{unit}" for low, high in pairwise(breaks))
    return [f"under {breaks[0]:g}{unit}", *between, f"{breaks[-1]:g}{unit} or more"]


def _map_tip(rows: Mapping[str, str]) -> str:
    """Return HTML for QGIS to fill in. It would obey markup in a street's name, so values are escaped."""
    escaped = "[% replace(replace(to_string({}), '&', '&amp;'), '<', '&lt;') %]"
    cells = (
        element("tr", element("td", text(label), style="color:#666"), element("td", escaped.format(value)))
        for label, value in rows.items()
    )
    return element("table", *cells, style="white-space:nowrap") if rows else ""


def round_breaks(most: float) -> list[float]:
    """Return two to five round numbers that divide the range from 0 into equal classes."""
    power = 10.0 ** np.floor(np.log10(most / 6))
    step = next(power * factor for factor in (1, 2, 5, 10) if most / (power * factor) <= 6)
    return [float(f"{value:.6g}") for value in np.arange(step, most * 0.999, step)]
