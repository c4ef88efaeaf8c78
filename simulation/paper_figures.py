"""A figure of the errors in one of the paper's Examples 1 to 6."""

from pathlib import Path

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from simulation.paper_cases import Case, Errors


def draw(title: str, results: list[tuple[Case, Errors]], path: Path) -> None:
    """Save the networks side by side, with each piece coloured by its error on one scale."""
    figure = Figure(figsize=(2.5 * len(results) + 1.2, 3.0), layout="constrained")
    scale = Normalize(0, max(1e3 * errors.piece.max() for _, errors in results))
    for axes, (case, errors) in zip(figure.subplots(1, len(results)), results, strict=True):
        edge, along = case.along(np.array([0.04, 0.96]))
        first, last = case.graph.vertex_km[case.graph.edges.T][:, edge]
        ends = first + along[..., None] * (last - first)
        lines = LineCollection(ends, array=1e3 * errors.piece, norm=scale, cmap="viridis", linewidths=5)
        axes.add_collection(lines)
        axes.plot(*case.graph.vertex_km.T, "o", color="black", markersize=5)
        axes.set(aspect="equal", title=case.name)
        axes.set_axis_off()
    figure.colorbar(lines, ax=figure.axes, label="relative squared error, thousandths")
    figure.suptitle(f"Example {title} (simulated)")
    figure.savefig(path, dpi=90)
