import pickle
from dataclasses import replace

import numpy as np
import pytest

from roadpace.arrays import sum_rows
from roadpace.model.estimation.pilot import learn_baseline
from roadpace.model.observations import trip_sample
from roadpace.model.observations.collect import collect
from roadpace.model.observations.sums import SufficientStatistics
from roadpace.model.settings import Settings
from roadpace.state import StateReader
from roadpace.storage.model_state import statistics_from_state, statistics_state
from simulation.traffic import City, town

NETWORK = town(8)
TRIPS = City(NETWORK, signal_share=0.0).drive(200, hours=(6, 20))


@pytest.fixture(scope="module")
def baseline():
    return learn_baseline(NETWORK, TRIPS, Settings(timezone="UTC"))


def assert_same(one, other):
    for name, values in statistics_state(one).items():
        assert statistics_state(other)[name] == pytest.approx(values, rel=1e-5, abs=1e-4, nan_ok=True), name


@pytest.mark.parametrize("seed", range(3))
def test_batches_add_up_to_the_whole_in_any_order(baseline, seed, monkeypatch):
    monkeypatch.setattr(trip_sample, "_MOST_EDGES", 300)
    total = SufficientStatistics.empty()
    for rows in np.array_split(np.random.default_rng(seed).permutation(len(TRIPS)), 7):
        total += collect(baseline, TRIPS.take(rows))
    assert_same(total, collect(baseline, TRIPS))
    assert 250 < len(total.sample.paths.edges) <= 300


def test_all_observed_time_is_in_the_sums(baseline):
    statistics = collect(baseline, TRIPS)
    taken_s = (TRIPS.time_s[TRIPS.fix_start[1:] - 1] - TRIPS.time_s[TRIPS.fix_start[:-1]]).sum()
    assert statistics.by_piece(NETWORK.piece_count).raw_s.sum() == pytest.approx(taken_s, rel=1e-5)
    assert statistics.trips == pytest.approx(len(TRIPS))


def test_doubted_steps_give_no_evidence(baseline):
    statistics = collect(baseline, replace(TRIPS, step_weight=0 * TRIPS.step_weight))
    assert len(statistics.cell_key) == len(statistics.sample) == statistics.trips == 0


def test_it_survives_saving_and_the_way_to_a_worker(baseline):
    statistics = collect(pickle.loads(pickle.dumps(baseline)), TRIPS)
    assert_same(
        statistics_from_state(NETWORK, StateReader(statistics_state(statistics))), collect(baseline, TRIPS)
    )
    assert_same(pickle.loads(pickle.dumps(statistics)), statistics)


def test_fading_scales_the_sums_and_thins_the_sample(baseline):
    statistics = collect(baseline, TRIPS)
    faded = statistics.faded(0.25, 2e9)
    assert faded.trips == pytest.approx(50)
    assert faded.cell_sums == pytest.approx(statistics.cell_sums / 4)
    assert 30 < len(faded.sample) < 70
    assert len(statistics.faded(0.0, 2e9).cell_key) == 0


def test_the_shared_sample_has_no_ends_exact_times_or_hashes(baseline):
    exact = collect(baseline, TRIPS).sample
    for row in range(60):
        trip = exact.take(np.array([row]))
        edges, shared = trip.paths.edges.tolist(), trip.trimmed(NETWORK)
        if shared.placed.any():
            first, last = (edges.index(edge) for edge in shared.paths.edges[[0, -1]])
            assert (
                min(NETWORK.edge_length_m[ends].sum() for ends in (edges[:first], edges[last + 1 :])) >= 250
            )
    shared = exact.trimmed(NETWORK)
    assert shared.placed.sum() > 100
    assert set(shared.week_s % 900) == {450}
    assert np.ptp(np.diff(shared.rank)) < 1e-12
    again = shared.trimmed(NETWORK)
    assert sum_rows(again.paths.edge_start, again.edge_time_s) == pytest.approx(
        sum_rows(shared.paths.edge_start, shared.edge_time_s)
    )
