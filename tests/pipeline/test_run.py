import numpy as np
import pandas as pd
import pytest

import roadpace
from simulation import two_speed_town as town
from tests.pipeline.interrupting import interrupt_after


def test_streaming_recovers_the_true_speeds_and_counts_every_fix(network, traces, matched_partitions):
    model = roadpace.estimate(network, traces)
    expected = (town.EAST_WEST_KPH, town.NORTH_SOUTH_KPH)
    assert town.median_speeds_kph(model.edges) == pytest.approx(expected, rel=0.05)
    summary = model.summary
    assert summary["matched_fixes"] + sum(summary["dropped"].values()) == summary["fixes"] == traces.fixes
    assert summary["trips"] == 360
    assert sorted(matched_partitions) == sorted(partition.fingerprint for partition in traces.partitions)


def test_threads_change_nothing(network, traces):
    one, three = (roadpace.estimate(network, traces, threads=threads) for threads in (1, 3))
    pd.testing.assert_frame_equal(one.pieces, three.pieces, check_exact=True)


def test_progress_rises_to_the_total(network, traces):
    reports = []
    roadpace.estimate(network, traces, progress=lambda *report: reports.append(report))
    done = [done for stage, done, total in reports if stage == "match" and total == traces.fixes]
    assert done == sorted(done)
    assert done[-1] == traces.fixes


@pytest.mark.parametrize("finished", [1, 6])
def test_an_interrupted_estimate_resumes(network, traces, matched_partitions, finished):
    whole = roadpace.estimate(network, traces, threads=1)
    with pytest.raises(KeyboardInterrupt):
        roadpace.estimate(network, traces, threads=1, progress=interrupt_after(traces, finished))
    matched_partitions.clear()
    resumed = roadpace.estimate(network, traces, threads=1)

    assert matched_partitions == [partition.fingerprint for partition in traces.partitions[finished:]]
    pd.testing.assert_frame_equal(resumed.pieces, whole.pieces, check_exact=True)
    assert resumed.summary["matched_fixes"] == whole.summary["matched_fixes"]


def test_an_interrupted_match_resumes_and_leaves_no_file(
    network, traces, matched_partitions, tmp_path, private_cache
):
    whole, target = roadpace.match(network, traces, threads=1), tmp_path / "matched.gpkg"
    with pytest.raises(KeyboardInterrupt):
        roadpace.match(network, traces, output=target, threads=1, progress=interrupt_after(traces, 5))
    assert not any(tmp_path.iterdir())
    matched_partitions.clear()
    resumed = roadpace.match(network, traces, output=target, threads=1)

    assert len(matched_partitions) == len(traces.partitions) - 5
    assert resumed.paths.trip_id.tolist() == whole.paths.trip_id.tolist()
    np.testing.assert_array_equal(resumed.paths.length_m, whole.paths.length_m)
    assert not any((private_cache / "runs").iterdir())


def test_sums_made_for_other_settings_are_not_resumed(network, traces):
    periods = ["early=00:00-10:00"]
    whole = roadpace.estimate(network, traces, periods=periods)
    with pytest.raises(KeyboardInterrupt):
        roadpace.estimate(network, traces, progress=interrupt_after(traces, 6))
    after = roadpace.estimate(network, traces, periods=periods)
    pd.testing.assert_frame_equal(after.edges_by_period, whole.edges_by_period)


def test_damaged_checkpoints_cost_only_time(network, traces, private_cache):
    whole = roadpace.estimate(network, traces)
    with pytest.raises(KeyboardInterrupt):
        roadpace.estimate(network, traces, progress=interrupt_after(traces, 6))
    saved = list(private_cache.rglob("*.npz"))
    assert len(saved) > 1
    for path in saved:
        path.write_bytes(path.read_bytes()[:-100])
    pd.testing.assert_frame_equal(roadpace.estimate(network, traces).pieces, whole.pieces)


def test_an_unwritable_cache_only_warns(network, traces, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("ROADPACE_CACHE_DIR", str(tmp_path / "file" / "cache"))
    with pytest.warns(roadpace.RoadpaceWarning, match="will start over"):
        assert roadpace.estimate(network, traces).summary["trips"] == 360


def test_traces_that_match_nothing_are_refused_with_the_reason(network):
    fixes = town.drive(5)
    fixes["lon"], fixes["lat"] = town.degrees(-2.5, -2.5)
    fixes["lon"] += 1e-4 * (fixes.groupby("trip_id").cumcount() % 20)
    with pytest.raises(roadpace.InputError, match=r"No trip could be matched.*off the road network"):
        roadpace.estimate(network, fixes)


def test_lone_fixes_are_refused_with_the_reason(network):
    with pytest.raises(roadpace.InputError, match="no trip of two or more fixes"):
        roadpace.estimate(network, town.drive(5).groupby("trip_id").head(1))
