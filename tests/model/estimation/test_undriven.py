from itertools import pairwise

import numpy as np
import pytest

from roadpace.matching.timing import visit_pieces
from roadpace.model.estimation.undriven import unhindered_times
from roadpace.roads.paths import Paths
from simulation.toy_networks import toy_network
from simulation.traffic import MONDAY_S, fitted, matches_of, whole_edges


@pytest.mark.parametrize(("radius_m", "speed_mps"), [(40, 10.0), (90, 15.0), (2000, 25.0)])
def test_a_bend_is_taken_at_the_speed_that_its_radius_allows(radius_m, speed_mps):
    angle = np.linspace(0, 200 / radius_m, 200)
    arc = np.column_stack((np.cos(angle), np.sin(angle))) * radius_m
    network = toy_network([list(map(tuple, arc))], oneway=True, limit_kph=90.0)
    assert 200 / unhindered_times(network).sum() == pytest.approx(speed_mps, rel=0.02)


@pytest.mark.parametrize(("jam", "ramp_kph"), [(3.0, 100.0), (1.0, 130.0)])
@pytest.mark.parametrize("rush_only", [False, True])
@pytest.mark.parametrize("between", ["motorway_link", "primary"])
def test_an_undriven_way_round_does_not_beat_the_motorway_beside_it(jam, ramp_kph, rush_only, between):
    lines = [[(x, 0), (x + 1000, 0)] for x in (0, 1000, 2000)]
    lines += map(list, pairwise([(1000, 0), (1100, 20), (1900, 20), (2000, 0)]))
    classes = [*3 * ["motorway"], "motorway_link", between, "motorway_link"]
    names = ["in", "jam", "out", "off", "along", "on"]
    network = toy_network(
        lines, oneway=True, road_class=classes, name=names, limit_kph=3 * [100.0] + 3 * [ramp_kph]
    )
    edge = {network.names[name]: edge for edge, name in enumerate(network.edge_name)}
    main = Paths.of_whole_edges(
        network, np.array([0, 3]), np.array([edge[name] for name in names[:3]], np.int32)
    )
    rng = np.random.default_rng(0)
    paths, hour = main.take(np.zeros(200, int)), rng.uniform(7, 16, 200)
    visits = visit_pieces(network, paths)
    is_jammed = (network.piece_edge[visits.piece] == edge["jam"]) & np.repeat(
        (hour < 10) | (not rush_only), 60
    )
    visit_s = 1.8 * np.where(is_jammed, jam, 1.0) * np.repeat(rng.lognormal(0, 0.05, 200), 60)
    fit = fitted(network, matches_of(network, paths, visit_s, MONDAY_S + 3600 * hour, fix_s=5))
    for depart_s in (None, MONDAY_S + 8 * 3600, MONDAY_S + 13 * 3600):
        mean_s = fit.trip_times(whole_edges(network), depart_s).mean_s
        assert sum(mean_s[edge[name]] for name in names[3:]) > mean_s[edge["jam"]]
