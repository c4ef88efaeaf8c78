"""Map pictures of a model, drawn as its QGIS styles draw it."""

import io
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from PIL import Image

from roadpace.arrays import Floats, Ints, row_of_each, starts_from_counts, take_rows
from roadpace.model import edge_tables
from roadpace.model.fitted_model import FittedModel
from roadpace.output.atomic import FilePath, publish, require_suffix, staging
from roadpace.output.styles.carriageways import CLASS_WIDTH_MM, driving_side, side_offset, zoom
from roadpace.output.styles.colours import GREY, ramp_colours
from roadpace.output.styles.themes import (
    INFERRED_LABEL,
    INFERRED_SCALE,
    INFERRED_WIDTH,
    PRIOR_LABEL,
    SPEED,
    Theme,
)
from roadpace.roads.geometry import piece_lines, positions
from roadpace.roads.network import Network

INK, FAINT_INK = "#222222", "#666666"

_MM_PER_INCH, _POINTS_PER_MM = 25.4, 72 / 25.4
# The rest are choices of appearance.
_WIDTH_MM, _LEGEND_MM = 250.0, 16.0
_FLATTEST, _TALLEST = 0.56, 0.75  # the map's height over its width
_OUTLYING_SHARE = 0.01  # of the distance driven; this much may lie beyond each side of the map
_MARGIN = 1.12  # the map's size over that of the roads that were driven
_LEAST_WIDTH_M = 400.0


class _View(NamedTuple):
    """The part of the network's plane that a map shows."""

    west: float
    south: float
    width_m: float
    height_m: float

    @property
    def metres_per_mm(self) -> float:
        return self.width_m / _WIDTH_MM


def save_speed_map(fit: FittedModel, png: FilePath) -> Path:
    """Write a picture of the expected speeds, and return the file."""
    require_suffix(png, ".png")
    columns = edge_tables.piece_columns(fit)
    figure = draw_map(fit, SPEED, np.where(columns["basis"] == "prior", np.nan, columns["speed_kph"]))
    with staging(png) as draft:
        draft.write_bytes(compact_png(figure))
        return publish(draft, png)


def compact_png(figure: Figure) -> bytes:
    """Return a map as a PNG of 256 colours, which looks the same at a third of the size."""
    canvas, buffer = FigureCanvasAgg(figure), io.BytesIO()
    canvas.draw()
    picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    picture.quantize(method=Image.Quantize.MAXCOVERAGE).save(buffer, "png")
    return buffer.getvalue()


def draw_map(fit: FittedModel, theme: Theme, values: Floats) -> Figure:
    """Return a map of a value for each piece, NaN where it has none, framed on the roads that were driven."""
    network, view = fit.network, _frame(fit)
    height_mm = view.height_m / view.metres_per_mm + _LEGEND_MM
    figure = Figure((_WIDTH_MM / _MM_PER_INCH, height_mm / _MM_PER_INCH), dpi=180, facecolor="white")
    axes = figure.add_axes((0, _LEGEND_MM / height_mm, 1, 1 - _LEGEND_MM / height_mm))
    axes.set(xlim=(view.west, view.west + view.width_m), ylim=(view.south, view.south + view.height_m))
    axes.set_axis_off()

    once = np.flatnonzero(network.edge_twin < np.arange(network.edge_count))
    start, point = take_rows(network.point_start, once)
    _stroke(axes, start, network.point_x[point], network.point_y[point], GREY, 0.12)

    inferred, scale = fit.pieces.trips <= 0, 1000 * view.metres_per_mm
    width_mm = CLASS_WIDTH_MM[network.edge_class[network.piece_edge]] * zoom(scale)
    width_mm = width_mm * np.where(inferred, INFERRED_WIDTH, 1.0)
    offset_m = side_offset(width_mm * view.metres_per_mm, driving_side(network, fit.clock.zone))
    offset_m *= network.edge_twin[network.piece_edge] >= 0
    grade = np.where(np.isnan(values), -1, np.digitize(values, theme.breaks))
    grade[inferred & (scale >= INFERRED_SCALE)] = -1
    colours = ramp_colours(theme.ramp, len(theme.breaks) + 1)
    for number, colour in list(enumerate(colours))[:: -1 if theme.worst_is_low else 1]:
        for width in np.unique(width_mm[grade == number]):
            pieces = np.flatnonzero((grade == number) & (width_mm == width))
            _stroke(axes, *_shifted_right(network, pieces, offset_m[pieces]), colour, width)

    _add_legend(figure, theme, colours, bool((grade[inferred] >= 0).any()))
    _add_margin_notes(axes, view, network.credit)
    return figure


def _frame(fit: FittedModel) -> _View:
    network = fit.network
    middles = positions(network, np.arange(network.edge_count), network.edge_length_m / 2)
    driven_m = np.add.reduceat(fit.pieces.trips * network.piece_metres, network.piece_start[:-1]) + 1e-12
    shares = [_OUTLYING_SHARE, 1 - _OUTLYING_SHARE]
    (west, east), (south, north) = (
        np.quantile(middle, shares, weights=driven_m, method="inverted_cdf") for middle in middles
    )
    longest_m = network.edge_length_m[driven_m.argmax()]  # middles alone would cut off a map of few edges
    width_m, height_m = _MARGIN * np.maximum([east - west, north - south], longest_m)
    width_m = max(width_m, height_m / _TALLEST, _LEAST_WIDTH_M)
    height_m = max(height_m, width_m * _FLATTEST)
    return _View((west + east - width_m) / 2, (south + north - height_m) / 2, width_m, height_m)


def _shifted_right(network: Network, pieces: Ints, offset_m: Floats) -> tuple[Ints, Floats, Floats]:
    """Return the ragged points of pieces, moved sideways to the right of the direction of travel."""
    lines = piece_lines(network, pieces)
    start = starts_from_counts(shapely.get_num_coordinates(lines))
    x, y = network.projection.to_metres(*shapely.get_coordinates(lines).T)
    points, line = x + 1j * y, row_of_each(start)
    steps = np.exp(1j * np.angle(np.diff(points))) * (np.diff(line) == 0)
    heading = np.angle(np.append(steps, 0) + np.append(0, steps))
    points -= 1j * np.exp(1j * heading) * offset_m[line]
    return start, points.real, points.imag


def _stroke(axes: Axes, start: Ints, x: Floats, y: Floats, colour: str, width_mm: float) -> None:
    """Draw many lines as a few paths with gaps, which is far quicker than a path for each."""
    x, y = (np.insert(values, start[1:], np.nan) for values in (x, y))
    cuts = (start + np.arange(len(start)))[5_000:-1:5_000]  # the renderer has a limit on one path's size
    for xs, ys in zip(np.split(x, cuts), np.split(y, cuts), strict=True):
        axes.plot(xs, ys, color=colour, lw=width_mm * _POINTS_PER_MM, solid_capstyle="round", snap=False)


def _add_legend(figure: Figure, theme: Theme, colours: list[str], any_inferred: bool) -> None:
    keys = [(label, colour, 4.0) for label, colour in zip(theme.labels, colours, strict=True)]
    keys += [(INFERRED_LABEL, FAINT_INK, 0.9)] * any_inferred + [(PRIOR_LABEL, GREY, 0.7)]
    figure.legend(
        handles=[Line2D([], [], label=label, color=colour, lw=width) for label, colour, width in keys],
        title=theme.title,
        title_fontproperties={"weight": "bold", "size": 11},
        loc="lower left",
        alignment="left",
        ncols=len(keys),
        frameon=False,
        fontsize=9,
        columnspacing=1.1,
        handlelength=1.1,
        handletextpad=0.6,
    )


def _add_margin_notes(axes: Axes, view: _View, credit: str) -> None:
    round_lengths_m = np.outer(10.0 ** np.arange(8), [1, 2, 5]).ravel()
    bar_m = round_lengths_m[round_lengths_m <= view.width_m / 6].max()
    x, y = view.west + 4 * view.metres_per_mm, view.south + 3 * view.metres_per_mm
    label = f"{bar_m / 1000:g} km" if bar_m >= 1000 else f"{bar_m:g} m"
    backing = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 2}
    axes.text(x, y + 1.8 * view.metres_per_mm, label, fontsize=9, color=INK, bbox=backing)
    axes.plot([x, x + bar_m], [y, y], color=INK, lw=2, solid_capstyle="butt", zorder=4)
    corner: dict[str, Any] = {"transform": axes.transAxes, "ha": "right", "va": "bottom"}
    axes.text(0.995, 0.008, credit, fontsize=8, color=FAINT_INK, bbox=backing, parse_math=False, **corner)
