"""The times between many points, as a table or a styled layer."""

import numpy as np
import shapely

from roadpace.arrays import Columns, Floats
from roadpace.output.layer import Layer
from roadpace.output.styles.builder import Rule, Style, graduated, round_breaks
from roadpace.output.styles.colours import GREY, NEAR_TO_FAR
from roadpace.output.styles.symbols import Line


def matrix_layer(
    columns: Columns, origins: Floats | None = None, destinations: Floats | None = None
) -> Layer:
    """Return a matrix as a table, or with a straight line for each pair if its points are given."""
    if origins is None or destinations is None:
        return Layer("matrix", columns)
    ends = np.stack(
        (np.repeat(origins, len(destinations), axis=0), np.tile(destinations, (len(origins), 1))), axis=1
    )
    lines = np.full(len(ends), None, dtype=object)
    known = np.isfinite(ends).all(axis=(1, 2))
    lines[known] = shapely.linestrings(ends[known])
    longest_s = np.nanmax(columns["mean_s"], initial=60.0)
    rules = graduated(
        "mean_s / 60", round_breaks(longest_s / 60), NEAR_TO_FAR, Line(width_mm=0.4), unit="min"
    )
    rules.append(Rule("no route", Line(GREY, 0.3, dashed=True), "ELSE"))
    tip = {"From": "origin", "To": "destination", "Minutes": "round(mean_s / 60, 1)"}
    return Layer(
        "matrix", columns, lines, [Style("matrix", rules, tip)], "Travel times from origins to destinations"
    )
