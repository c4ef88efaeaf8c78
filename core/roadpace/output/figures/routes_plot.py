"""A picture of the routes' travel times."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from roadpace.errors import OutputError
from roadpace.output.atomic import FilePath, publish, staging
from roadpace.output.layers.route_layers import route_colour
from roadpace.routing.distribution import RouteDistribution
from roadpace.routing.objectives import Objective

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SUFFIXES = (".png", ".svg", ".pdf")
FIGURE_INCHES = (8.0, 4.5)
_MOST_CURVES = 7  # as many as there are distinct colours
_LABEL_LETTERS = 48  # a choice: longer labels would cover the curves
_Z_90 = 1.645  # half of a normal 90% interval, in standard deviations


def draw_distributions(
    axes: "Axes", routes: Sequence[RouteDistribution], labels: Sequence[str], objective: Objective
) -> None:
    """Draw each route's curve for a single trip and, beneath, its expected time and its quantile."""
    curves = [route.density() for route in routes[:_MOST_CURVES]]
    peak = 60.0 * max(float(per_s.max()) for _, per_s in curves)
    for rank, (route, label, (time_s, per_s)) in enumerate(zip(routes, labels, curves, strict=False), 1):
        style: dict[str, Any] = {"color": route_colour(rank), "zorder": 20 - rank}
        short = label if len(label) <= _LABEL_LETTERS else label[: _LABEL_LETTERS - 1] + "…"
        axes.plot(time_s / 60, 60 * per_s, linewidth=2.4 if rank == 1 else 1.5, label=f" {short}", **style)
        axes.fill_between(time_s / 60, 60 * per_s, alpha=0.12 if rank == 1 else 0.05, linewidth=0, **style)
        row, mean, margin = -0.06 * peak * rank, route.mean_s / 60, _Z_90 * route.se_s / 60
        axes.plot([mean - margin, mean + margin], [row, row], linewidth=2, **style)
        axes.plot(mean, row, "o", markersize=5, **style)
        axes.plot(
            route.quantile(objective.quantile) / 60, row, "D", markersize=5, markerfacecolor="white", **style
        )

    axes.plot([], [], "o-", color="#555555", markersize=5, label=" Expected time, with its 90% interval")
    share = f" {100 * objective.quantile:g}% of trips take less"
    axes.plot([], [], "D", color="#555555", markersize=5, markerfacecolor="white", label=share)
    if objective.deadline_s:
        axes.axvline(
            objective.deadline_s / 60, color="#222222", linestyle="--", linewidth=1, label=" Deadline"
        )
    axes.axhline(0.0, color="#999999", linewidth=0.6)
    axes.set(xlabel="Minutes", yticks=[], ylim=(-0.06 * peak * (len(curves) + 0.8), 1.08 * peak))
    axes.set_title("How long one trip takes", loc="left")
    axes.spines[["left", "right", "top"]].set_visible(False)
    for text in axes.legend(frameon=False, fontsize=8.5, loc="upper right").get_texts():
        text.set_parse_math(False)  # a street's name stays text, dollar signs and all


def plot_format(path: FilePath) -> str:
    """Return the picture format that a file's suffix names."""
    suffix = Path(path).suffix.lower()
    if suffix not in _SUFFIXES:
        raise OutputError(f"Cannot write {path}: the picture (--plot) must end in {' or '.join(_SUFFIXES)}.")
    return suffix[1:]


def save_distributions(
    path: FilePath, routes: Sequence[RouteDistribution], labels: Sequence[str], objective: Objective
) -> Path:
    """Write the picture in the format that the suffix names, and return the file."""
    from matplotlib.figure import Figure

    picture_format = plot_format(path)
    figure = Figure(figsize=FIGURE_INCHES, dpi=150, layout="constrained")
    draw_distributions(figure.subplots(), routes, labels, objective)
    with staging(path) as draft:
        figure.savefig(draft, format=picture_format)
        return publish(draft, path)
