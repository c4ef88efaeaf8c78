"""The ways to look at a model: the same classes and colours in QGIS, the map picture and the report."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from roadpace.output.styles.builder import Rule, Style, class_labels, column, graduated, literal
from roadpace.output.styles.carriageways import carriageway
from roadpace.output.styles.colours import FEW_TO_MANY, GOOD_TO_BAD, GREY, SLOW_TO_FAST
from roadpace.output.styles.symbols import Line

PERIOD_COLUMNS = ("trips", "speed_kph", "mean_s", "se_s", "p95_s")
INFERRED_WIDTH = 0.45  # of the full width; like the classes below, a choice of appearance
INFERRED_SCALE = 50_000  # on maps of a wider area, inferred side streets would bury the measured roads
INFERRED_LABEL = "thin: inferred, no trips"
PRIOR_LABEL = "no data"


class Theme(NamedTuple):
    """A value to colour roads by. In `value`, each of PERIOD_COLUMNS stands in braces."""

    name: str
    title: str
    value: str
    breaks: tuple[float, ...]
    ramp: tuple[str, ...]
    description: str
    worst_is_low: bool = False

    @property
    def labels(self) -> list[str]:
        """The legend's words for each class."""
        if self is not COVERAGE:
            return class_labels(self.breaks, "")
        counts = (f"{low} to {high - 1}" for low, high in pairwise(self.breaks))
        return ["1", *counts, f"{self.breaks[-1]} or more"]


SPEED = Theme(
    "speed",
    "Expected speed, km/h",
    "{speed_kph}",
    (10, 20, 30, 45, 60, 80),
    SLOW_TO_FAST,
    "The expected speed in each direction, with waits at signals and in queues.",
    worst_is_low=True,
)
DELAY = Theme(
    "delay",
    "Delay over free flow, %",
    "100 * ({mean_s} / free_flow_s - 1)",
    (10, 25, 50, 100, 200),
    GOOD_TO_BAD,
    "How much longer the road takes than when traffic flows freely.",
)
RELIABILITY = Theme(
    "reliability",
    "Extra time to allow, %",
    "100 * ({p95_s} / {mean_s} - 1)",
    (50, 75, 100, 150, 200),
    GOOD_TO_BAD,
    "The extra time to allow, over the expected time, to be on time on 19 trips in 20.",
)
UNCERTAINTY = Theme(
    "uncertainty",
    "Standard error, %",
    "100 * {se_s} / {mean_s}",
    (5, 10, 20, 30, 50),
    GOOD_TO_BAD,
    "The standard error of the expected time, as a share of that time.",
)
COVERAGE = Theme(
    "coverage",
    "Trips seen",
    "{trips}",
    (2, 5, 10, 30, 100),
    FEW_TO_MANY,
    "How many trips were seen on each road.",
)
THEMES = (SPEED, DELAY, RELIABILITY, UNCERTAINTY, COVERAGE)


def period_column(name: str, period: str | None) -> str:
    """Return the name of the column that holds a value for one period, or for the whole week."""
    return name if period is None else f"{name}_{period}"


def model_styles(side: int, period: str | None = None) -> list[Style]:
    """Return a style for each theme, for the edges or pieces of a model."""
    names = {name: column(period_column(name, period)) for name in PERIOD_COLUMNS}
    return [
        Style(
            theme.name if period is None else f"{theme.name}: {period}",
            _rules(theme, names, side),
            _tip(names, period),
            theme.description,
            heading=theme.title,
        )
        for theme in THEMES
    ]


def _rules(theme: Theme, names: dict[str, str], side: int) -> list[Rule]:
    seen = f"{names['trips']} > 0"
    shown = seen if theme is COVERAGE else f"{seen} OR (@map_scale < {INFERRED_SCALE} AND basis != 'prior')"
    symbol = carriageway(side, f"CASE WHEN {seen} THEN 1 ELSE {INFERRED_WIDTH} END")
    classes = graduated(theme.value.format(**names), theme.breaks, theme.ramp, symbol)
    # Where lines overlap, the worst lies on top.
    levels = range(len(classes), 0, -1) if theme.worst_is_low else range(1, len(classes) + 1)
    rules = [
        Rule(label, replace(rule.symbol, level=level), f"{rule.where} AND ({shown})")
        for rule, label, level in zip(classes, theme.labels, levels, strict=True)
    ]
    if theme is not COVERAGE:
        rules.append(Rule(INFERRED_LABEL, Line("#555555", 0.3), "FALSE"))  # for the legend alone
    return [*rules, Rule(PRIOR_LABEL, Line(GREY, 0.13), f"NOT ({shown})")]


def _tip(names: dict[str, str], period: str | None) -> dict[str, str]:
    rows = {
        "Road": "coalesce(nullif(name, ''), 'no name') || ' (' || road_class || ')'",
        "Length": "round(length_m) || ' m'",
        "Speed": "round({speed_kph}) || ' km/h'",
        "Expected time": "round({mean_s}, 1) || ' s ± ' || round({se_s}, 1) || ' s'",
        "19 trips in 20 within": "round({p95_s}, 1) || ' s'",
        "Trips seen": "{trips}",
    }
    return ({"Period": literal(period)} if period else {}) | {
        label: value.format(**names) for label, value in rows.items()
    }
