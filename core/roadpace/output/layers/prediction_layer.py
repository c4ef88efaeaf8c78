"""The layer of predicted times."""

import shapely

from roadpace.arrays import Columns, Objects
from roadpace.output.layer import Layer
from roadpace.output.styles.builder import Rule, Style
from roadpace.output.styles.colours import DISTINCT
from roadpace.output.styles.symbols import Line

_BLUE, _RED = DISTINCT[:2]
_STYLE = Style(
    "prediction",
    [
        Rule("Predicted", Line(_BLUE, 0.6, opacity=0.6), "mean_s IS NOT NULL"),
        Rule("Not placed on the roads", Line(_RED, 0.6, level=1), "ELSE"),
    ],
    tip={
        "Expected minutes": "round(mean_s / 60, 1)",
        "19 trips in 20 within": "round(p95_s / 60, 1)",
        "Note": "concat(reason, note)",
    },
)


def prediction_layer(name: str, columns: Columns, lines: Objects) -> Layer:
    """Return users' lines with their predicted times, styled to show those that got none."""
    return Layer(name, columns, shapely.force_2d(lines), [_STYLE], "Predicted travel times")
