"""How often a point beside a street gets another travel time than the same point on the street, and why.

Run as `python -m benchmarks.snapping DATA_FOLDER`.
"""

import argparse
import warnings
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

import roadpace
from benchmarks import commands
from roadpace.arrays import Bools, Floats, Ints
from roadpace.roads.geometry import positions
from roadpace.roads.modes.classes import ROAD_CLASSES
from roadpace.roads.nearby import nearest_edges

BESIDE_M = 15.0  # a front door's distance from the middle of its street
NOTABLE_S = 60.0
SAME_PLACE_S = 1.0  # times this close show that both points were put on the same spot
PARTNERS = 5  # places that each point is timed to and from
PAIR_M = 30.0  # opposite one-ways this close together are taken for the two halves of one road
ACCEPTED = ("another street is nearer", "beyond the other carriageway", "in a median, and quicker")
REFUSED = (
    "motorway, ramp, bridge or tunnel",
    "in a median, and slower",
    "a street further away",
    "no route",
)


class Sample(NamedTuple):
    """Places on streets, and the points beside them, in the network's metres."""

    edge: Ints
    on: Floats
    beside: Floats
    heading: Floats


def streets(network: roadpace.Network) -> Bools:
    fenced = np.isin(
        np.array(ROAD_CLASSES)[network.edge_class], ("motorway", "motorway_link", "trunk_link", "ferry")
    )
    return ~(fenced | network.edge_tunnel | network.edge_bridge)


def heading_at(network: roadpace.Network, edge: Ints, offset_m: Floats) -> Floats:
    behind, ahead = (np.column_stack(positions(network, edge, offset_m + step_m)) for step_m in (-0.5, 0.5))
    return (ahead - behind) / np.hypot(*(ahead - behind).T)[:, None]


def draw(network: roadpace.Network, count: int, rng: np.random.Generator) -> Sample:
    """Draw places evenly along the public streets, each with a point to its left or right."""
    weight = (
        network.edge_length_m
        * (streets(network) & network.edge_through)
        / np.where(network.edge_twin < 0, 1, 2)
    )
    edge = rng.choice(network.edge_count, count, p=weight / weight.sum())
    offset_m = rng.random(count) * network.edge_length_m[edge]
    on, heading = np.column_stack(positions(network, edge, offset_m)), heading_at(network, edge, offset_m)
    beside = on + BESIDE_M * rng.choice([-1, 1], (count, 1)) * heading[:, ::-1] * [1, -1]
    return Sample(edge, on, beside, heading)


def degrees(network: roadpace.Network, points: Floats) -> Floats:
    return np.column_stack(network.projection.to_degrees(*points.T))


def times_s(model: roadpace.Model, origins: Floats, destinations: Floats) -> Floats:
    return model.matrix(origins, destinations).mean_s.to_numpy().reshape(len(origins), -1)


def reason(
    model: roadpace.Model,
    network: roadpace.Network,
    sample: Sample,
    row: int,
    partner: Floats,
    is_slower: bool,
) -> str:
    """Judge the places at which routes from and to a point begin and end."""
    beside, point = sample.beside[row], tuple(degrees(network, sample.beside[[row]])[0])
    try:
        out, back = (model.route(*ends, alternatives=0).best for ends in ((point, partner), (partner, point)))
    except roadpace.NoRouteError:
        return "no route"
    found, median = [], f"in a median, and {'slower' if is_slower else 'quicker'}"
    for route, end in ((out, 0), (back, -1)):
        place = np.array(network.projection.to_metres(*shapely.get_coordinates(route.geometry)[end]))
        # A route from a junction may leave by any road, so judge the place and not the route's first edge.
        near = nearest_edges(network, *place, 0.1)
        if not streets(network)[near.edge].any():
            found.append("motorway, ramp, bridge or tunnel")
        elif np.hypot(*(place - beside)) > BESIDE_M + 0.1:
            found.append("a street further away")
        elif (
            (network.edge_twin[[sample.edge[row], *near.edge]] < 0).all()
            and np.hypot(*(place - sample.on[row])) <= PAIR_M
            and (heading_at(network, near.edge, near.offset_m) @ sample.heading[row] < -0.9).any()
        ):
            is_between = (place - beside) @ (sample.on[row] - beside) < 0 and np.hypot(*(place - beside)) > 3
            found.append(median if is_between else "beyond the other carriageway")
        else:
            found.append("another street is nearer")
    return max(found, key=REFUSED.__contains__)


def measure(model: roadpace.Model, network: roadpace.Network, count: int) -> Counter[str]:
    """Count the reasons for which any of a point's times moves notably."""
    rng = np.random.default_rng(0)
    candidates = degrees(network, draw(network, 4 * PARTNERS, rng).on)
    is_answered = np.isfinite(times_s(model, candidates, candidates))
    partners = candidates[np.argsort(-(is_answered & is_answered.T).sum(axis=1), kind="stable")[:PARTNERS]]

    sample = draw(network, 3 * count // 2, rng)  # some lie where the map's edge cuts a street off
    on, beside = degrees(network, sample.on), degrees(network, sample.beside)
    on_s = times_s(model, partners, on).T
    rows = np.flatnonzero(np.isfinite(on_s).all(axis=1))[:count]
    counts = Counter(points=len(rows))
    there_s = times_s(model, partners, beside[rows]).T - on_s[rows]

    # The way back takes a search for each point, so it is timed only for those that were put elsewhere.
    is_elsewhere = ~(abs(there_s) <= SAME_PLACE_S).all(axis=1)
    rows, there_s = rows[is_elsewhere], there_s[is_elsewhere]
    on_s = times_s(model, on[rows], partners)
    back_s = np.where(np.isfinite(on_s), times_s(model, beside[rows], partners) - on_s, 0.0)
    for row, change_s in zip(rows, np.hstack((there_s, back_s)), strict=True):
        if not (abs(change_s) <= NOTABLE_S).all():
            counts[reason(model, network, sample, row, partners[0], not (change_s <= NOTABLE_S).all())] += 1
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--points", type=int, default=1000)
    options = parser.parse_args()
    warnings.simplefilter("ignore", roadpace.RoadpaceWarning)
    porto = options.data / "porto"
    regions = {"Helsinki": roadpace.sample_region(), "Porto": (porto / "roads.osm.pbf", porto / "train.csv")}
    counts = []
    for roads, traces in regions.values():
        network = roadpace.read_roads(roads)
        counts.append(measure(roadpace.estimate(network, traces), network, options.points))
    commands.header("Moved by over a minute", *regions)
    for name in (*ACCEPTED, *REFUSED):
        commands.row(name, *(count[name] for count in counts))
    commands.row("points", *(count["points"] for count in counts))
    commands.row(
        "not acceptable",
        *(f"{sum(count[name] for name in REFUSED) / count['points']:.1%}" for count in counts),
    )


if __name__ == "__main__":
    main()
