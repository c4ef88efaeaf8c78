"""The simulated networks of the paper's Examples 1 to 6, and the errors of `smooth` on them.

The paper's text gives the lattice. The other graphs and the trapezoid's speeds are chosen here.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from roadpace.arrays import Floats, Ints, ranges
from roadpace.errors import RoadpaceWarning
from roadpace.model.paper.smooth import smooth

VARIANCE_S2_PER_KM = 36.0**2


class Graph(NamedTuple):
    """Straight roads between vertices."""

    vertex_km: Floats
    edges: Ints


class Errors(NamedTuple):
    """Averages over many samples of the data."""

    piece: Floats  # each piece's relative squared error
    edge: Floats  # each edge's
    square_s2: float  # the mean squared error of a piece, in seconds squared
    cover: float  # the share of the pieces' 95% intervals that hold the truth


def lattice(cells: int) -> Graph:
    """Return a square of cells by cells blocks, each 1 km wide."""
    vertex = np.arange((cells + 1) ** 2).reshape(cells + 1, -1)
    pairs = [np.column_stack((side[:-1].ravel(), side[1:].ravel())) for side in (vertex, vertex.T)]
    return Graph(np.column_stack(np.divmod(vertex.ravel(), cells + 1)).astype(float), np.concatenate(pairs))


def star(arms: int) -> Graph:
    """Return roads of 1 km that meet in one junction. The first runs to the north-east."""
    angle = np.pi / 4 + 2 * np.pi * np.arange(arms) / arms
    tips = np.column_stack((np.cos(angle), np.sin(angle)))
    return Graph(np.vstack(([0, 0], tips)), np.array([(0, arm + 1) for arm in range(arms)]))


IRREGULAR = Graph(
    np.array([(0, 0), (1, 0), (0, 1), (2.2, 0.9), (1.1, 2.0), (3.1, 2.2)]),
    np.array([(0, 1), (0, 2), (1, 2), (1, 3), (2, 4), (3, 4), (3, 5), (4, 5)]),
)


def steady_kph(edge: Ints, along: Floats) -> Floats:
    """Return 30 km/h everywhere."""
    return np.full_like(along, 30.0)


def jump_kph(edge: Ints, along: Floats) -> Floats:
    """On a star of four arms, the road from south-west to north-east is the faster."""
    return steady_kph(edge, along) + 10.0 * (edge % 2 == 0)


def trapezoid_kph(edge: Ints, along: Floats) -> Floats:
    """Return 40 km/h in the middle of each edge, slowing to 20 at its ends."""
    return np.interp(along, [0.0, 0.3, 0.7, 1.0], [20.0, 40.0, 40.0, 20.0])


@dataclass(frozen=True)
class Case:
    """A network with known expected times, and how it is observed and estimated."""

    name: str
    graph: Graph
    pieces_per_km: int = 3
    count: int = 100
    speed_kph: Callable[[Ints, Floats], Floats] = steady_kph  # by edge and share of the way along it
    gamma: bool = False
    smoothing: float | None = None
    known_variances: bool = False

    @property
    def edge_km(self) -> Floats:
        """Each edge's length."""
        return np.linalg.norm(np.subtract(*self.graph.vertex_km[self.graph.edges.T]), axis=1)

    @property
    def pieces(self) -> Ints:
        """Each edge's number of pieces."""
        return np.rint(self.edge_km * self.pieces_per_km).astype(int)

    def along(self, shares: Floats) -> tuple[Ints, Floats]:
        """Return each piece's edge, and how far along that edge these shares of the piece lie."""
        edge = np.repeat(np.arange(len(self.pieces)), self.pieces)[:, None]
        return edge, (ranges(0 * self.pieces, self.pieces)[:, None] + shares) / self.pieces[edge]

    def truth(self) -> tuple[Floats, Floats]:
        """Return each piece's expected time, and the variance of one observation of it."""
        piece_km = np.repeat(self.edge_km / self.pieces, self.pieces)
        hours_per_km = 1 / self.speed_kph(*self.along((np.arange(200) + 0.5) / 200))
        return 3600 * piece_km * hours_per_km.mean(axis=1), VARIANCE_S2_PER_KM * piece_km

    def errors(self, runs: int, seed: int = 0) -> Errors:
        """Draw the averages many times, and compare what `smooth` makes of them with the truth."""
        rng, (mean_s, variance) = np.random.default_rng(seed), self.truth()
        spread, shape = variance / self.count, (runs, len(mean_s))
        if self.gamma:  # an average of gamma draws is a gamma draw
            samples = rng.gamma(mean_s**2 / spread, spread / mean_s, shape)
        else:
            samples = rng.normal(mean_s, np.sqrt(spread), shape)
        given = variance if self.known_variances else None
        with warnings.catch_warnings(action="ignore", category=RoadpaceWarning):
            fits = [
                smooth(self.graph.edges, self.pieces, x, self.count, given, self.smoothing) for x in samples
            ]
        miss_s = np.array([fit.mean for fit in fits]) - mean_s
        edge_s = np.add.reduceat(mean_s, np.cumsum(self.pieces) - self.pieces)
        return Errors(
            piece=np.mean((miss_s / mean_s) ** 2, axis=0),
            edge=np.mean([(fit.edge_mean / edge_s - 1) ** 2 for fit in fits], axis=0),
            square_s2=float(np.mean(miss_s**2)),
            cover=float(np.mean(np.abs(miss_s) < 1.96 * np.array([fit.se for fit in fits]))),
        )


BLOCKS = Case("lattice", lattice(2))
SQUARE = Case("one square", lattice(1))
UNEVEN = Case("irregular", IRREGULAR)
JUMP = Case("3 pieces an edge", star(4), speed_kph=jump_kph)
TRAPEZOID = replace(BLOCKS, speed_kph=trapezoid_kph)

EXAMPLES = {
    "1. Steady speed": [BLOCKS, SQUARE, UNEVEN],
    "2. Ten observations": [replace(BLOCKS, count=10), replace(UNEVEN, count=10)],
    "3. Smoothing against none": [
        replace(BLOCKS, name="lattice, none", smoothing=0.0, known_variances=True),
        replace(UNEVEN, name="irregular, none", smoothing=0.0, known_variances=True),
        Case("star of 4", star(4)),
        Case("star of 8", star(8)),
    ],
    "4. A jump in speed": [JUMP, replace(JUMP, name="9 pieces an edge", pieces_per_km=9, count=34)],
    "5. Trapezoid speeds": [
        replace(TRAPEZOID, name=f"{pieces} pieces an edge", pieces_per_km=pieces) for pieces in (2, 5, 15)
    ],
    "6. Gamma data": [replace(BLOCKS, gamma=True), replace(UNEVEN, gamma=True)],
}
