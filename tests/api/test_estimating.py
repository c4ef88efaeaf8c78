import pickle
from typing import get_type_hints, is_typeddict

import numpy as np
import pandas as pd
import pytest

import roadpace
from roadpace.api.summaries import MatchSummary, ModelSummary
from roadpace.traces import partitions
from simulation import two_speed_town as town

TRUE_KPH = (town.EAST_WEST_KPH, town.NORTH_SOUTH_KPH)


def test_the_true_speeds_are_recovered(model):
    assert town.median_speeds_kph(model.edges) == pytest.approx(TRUE_KPH, rel=0.05)
    np.testing.assert_allclose(model.pieces.groupby("edge_id").mean_s.sum(), model.edges.mean_s, rtol=1e-5)


def test_the_summary_tells_what_was_done(model):
    summary = model.summary
    assert summary["trips"] == 300
    assert summary["matched_fixes"] > 0.98 * summary["fixes"]
    assert summary["timezone"] == "Europe/Lisbon"
    assert summary["coverage"]["network_km"] == pytest.approx(4 * town.SIDE * (town.SIDE - 1) * 0.3, rel=0.01)
    assert summary["accuracy"]["error"] == pytest.approx(0.08, abs=0.025)  # drivers differ by 10%


def test_stretching_the_clock_doubles_the_times(model):
    fixes = town.drive(300)
    began = fixes.groupby("trip_id").time.transform("first")
    slow = roadpace.estimate(town.streets(), fixes.assign(time=began + 2 * (fixes.time - began)))
    assert np.median(slow.edges.mean_s / model.edges.mean_s) == pytest.approx(2, rel=0.02)


def test_the_papers_method_gives_both_directions_one_time():
    with pytest.warns(roadpace.RoadpaceWarning, match="too narrow"):
        edges = roadpace.estimate(town.streets(), town.drive(150), method="paper").edges
    np.testing.assert_allclose(edges.mean_s, edges.mean_s[edges.twin_id], rtol=1e-5)
    assert town.median_speeds_kph(edges) == pytest.approx(TRUE_KPH, rel=0.15)


def test_few_trips_give_a_warning():
    with pytest.warns(roadpace.RoadpaceWarning, match="Too few trips"):
        assert roadpace.estimate(town.streets(), town.drive(2)).summary["accuracy"] == {}


def test_a_saved_model_is_the_same_model(model, tmp_path):
    loaded = roadpace.load(model.save(tmp_path / "model.gpkg"))
    pd.testing.assert_frame_equal(loaded.edges, model.edges, rtol=1e-4, atol=1e-3)
    assert loaded.summary == model.summary


def test_an_update_agrees_with_one_fit_of_everything(model, tmp_path):
    more = town.drive(300, seed=1, day=1)
    updated = roadpace.load(model.save(tmp_path / "model.gpkg")).update(more)
    whole = roadpace.estimate(town.streets(), pd.concat([town.drive(300), more]))
    np.testing.assert_allclose(updated.edges.mean_s, whole.edges.mean_s, rtol=0.03)
    assert updated.summary["fixes"] == whole.summary["fixes"]
    assert (updated.summary["trips"], updated.summary["added"]["trips"]) == (600, 300)
    assert model.summary["trips"] == 300
    assert updated.summary["accuracy"]["error"] == pytest.approx(
        whole.summary["accuracy"]["error"], abs=0.003
    )


def test_old_data_fade_with_a_half_life(model):
    slower = town.drive(300, seed=1, day=70, slower=1.5)
    kept = model.update(slower).edges.mean_s
    with pytest.warns(roadpace.RoadpaceWarning, match="The model's data now count for under 1%.*2025-03-04"):
        faded = model.update(slower, half_life_days=7).edges.mean_s
    assert np.median(kept / model.edges.mean_s) == pytest.approx(1.25, rel=0.05)
    assert np.median(faded / model.edges.mean_s) == pytest.approx(1.5, rel=0.05)


def test_the_same_traces_are_not_added_twice(model, tmp_path):
    with pytest.raises(roadpace.InputError, match="already in the model"):
        model.update(town.drive(300))
    town.drive(40, seed=2).to_csv(tmp_path / "monday.csv", index=False)
    updated = model.update(tmp_path / "monday.csv")
    with pytest.raises(roadpace.InputError, match=r"copy\.csv is already in the model as monday\.csv"):
        updated.update((tmp_path / "monday.csv").rename(tmp_path / "copy.csv"))


@pytest.mark.parametrize("form", ["shuffled", "renamed", "rounded", "parquet", "a part"])
def test_the_same_trips_are_recognised_in_another_form(model, tmp_path, form):
    fixes = town.drive(300)
    fixes.to_parquet(tmp_path / "fixes.parquet")
    again = {
        "shuffled": fixes.sample(frac=1, random_state=0),
        "renamed": fixes.assign(trip_id="x" + fixes.trip_id),
        "rounded": fixes.round({"lon": 5, "lat": 5}).assign(time=fixes.time + pd.Timedelta("0.6s")),
        "parquet": tmp_path / "fixes.parquet",
        "a part": town.drive(20),
    }
    with pytest.raises(roadpace.InputError, match="already in the model"):
        roadpace.load(model.save(tmp_path / "model.gpkg")).update(again[form])


@pytest.mark.parametrize("partition_fixes", [10**6, 3000])
def test_of_overlapping_traces_only_the_new_trips_are_added(model, monkeypatch, partition_fixes):
    monkeypatch.setattr(partitions, "PARTITION_FIXES", partition_fixes)
    monkeypatch.setattr("roadpace.pipeline.run.PILOT_FIXES", partition_fixes)
    with pytest.warns(roadpace.RoadpaceWarning, match="already in the model, and were left out"):
        updated = model.update(town.drive(302))
    assert updated.summary["trips"] == 302
    assert updated._fit.statistics.trips == pytest.approx(302)
    assert updated.summary["added"]["dropped"]["already in the model"] > 0.98 * len(town.drive(300))


def test_a_file_that_the_model_has_had_does_not_stop_a_new_one(model, tmp_path):
    for seed in (2, 3):
        town.drive(10, seed=seed).to_csv(tmp_path / f"{seed}.csv", index=False)
    with pytest.warns(roadpace.RoadpaceWarning, match="were left out"):
        assert model.update(tmp_path / "2.csv").update(tmp_path).summary["trips"] == 320


def test_copies_within_one_update_get_a_warning(model):
    fixes = town.drive(10, seed=2)
    with pytest.warns(roadpace.RoadpaceWarning, match="10 of these trips are copies"):
        model.update([fixes, fixes.assign(trip_id="x" + fixes.trip_id)])


def test_other_trips_of_the_same_hours_are_all_new(model):
    assert model.update(town.drive(1000, seed=5)).summary["trips"] == 1300


def test_a_loaded_model_and_its_answers_can_go_to_another_process(model, tmp_path):
    loaded, ends = (
        roadpace.load(model.save(tmp_path / "model.gpkg")),
        (town.degrees(0, 0), town.degrees(4, 3)),
    )
    routes = loaded.route(*ends, depart="09:30", draws=3)
    reach = loaded.reach(ends[0], 120)
    model_copy, routes_copy, reach_copy = pickle.loads(pickle.dumps((loaded, routes, reach)))
    assert model_copy.route(*ends, depart="09:30").best.p95_s == routes.best.p95_s
    assert routes_copy.best.sampling_se_s == routes.best.sampling_se_s
    assert repr(reach_copy) == repr(reach)
    pd.testing.assert_frame_equal(model_copy.edges, loaded.edges)


def test_the_weekend_and_an_offset_for_a_zone_are_saved(tmp_path):
    model = roadpace.estimate(
        town.streets(), town.drive(40, day=3), weekend="Fri-Sat", local_timezone="+02:00"
    )
    loaded = roadpace.load(model.save(tmp_path / "model.gpkg")).update(town.drive(5, seed=1, day=3))
    assert (loaded.summary["weekend"], loaded.summary["timezone"]) == ("Fri,Sat", "UTC+02:00")
    assert set(loaded.edges_by_period.query("trips > 0").period) == {"weekend"}


@pytest.mark.parametrize("days", [0, -1, float("nan")])
def test_a_senseless_half_life_is_refused(model, days):
    with pytest.raises(roadpace.InputError, match="--half-life"):
        model.update(town.drive(3, seed=3), half_life_days=days)


def test_validation_ranks_the_model_above_speed_limits():
    scores = roadpace.validate(town.streets(), town.drive(200))
    overall = scores[scores.by == "all"].set_index("predictor")
    assert overall.error["default"] < 0.11 < overall.error["speed_limits"]
    assert overall.cover90["default"] == pytest.approx(0.9, abs=0.07)


@pytest.mark.parametrize(("wrong", "days_ahead"), [(3, 400), (20, 365), (300, 7168)])
@pytest.mark.parametrize("partition_fixes", [10**6, 3000])
def test_a_wrong_clock_does_not_age_the_model(model, monkeypatch, wrong, days_ahead, partition_fixes):
    monkeypatch.setattr(partitions, "PARTITION_FIXES", partition_fixes)
    more = pd.concat([town.drive(200, seed=1, day=7), town.drive(wrong, seed=2, day=days_ahead)])
    with pytest.warns(roadpace.RoadpaceWarning, match=rf"\({wrong}\) are put down to a wrong clock"):
        updated = model.update(more, half_life_days=7)
    assert updated._fit.statistics.trips == pytest.approx(300 / 2 + 200 + wrong, rel=0.01)
    assert updated.summary["earlier_weight"] == pytest.approx(0.5, rel=0.01)
    later = updated.update(town.drive(50, seed=3, day=14), half_life_days=7)
    assert later._fit.statistics.trips == pytest.approx(updated._fit.statistics.trips / 2 + 50, rel=0.01)
    assert later._fit.clock.usual_day.isoformat() == "2025-03-18"


def test_traces_too_old_to_count_get_a_warning(model):
    with pytest.warns(roadpace.RoadpaceWarning, match="count for under 1%"):
        model.update(town.drive(5, seed=1, day=-70), half_life_days=7)


def test_slower_traffic_in_an_update_is_not_taken_for_time_at_the_ends(model):
    updated = model.update(town.drive(300, seed=1, day=7, slower=1.6, fix_s=15.0))
    assert updated._fit.distribution.ends_s < 2


def test_a_trip_at_no_particular_time_has_the_total_variance_of_timed_ones():
    fixes = town.drive(60)
    hours = pd.to_timedelta(fixes.groupby("trip_id").ngroup() * 2, unit="h")
    sparse = roadpace.estimate(town.streets(), fixes.assign(time=fixes.time + hours))
    departures = (fixes.time + hours).groupby(fixes.trip_id).first().to_numpy()
    lines = sparse.edges.loc[[sparse.edges.trips.idxmax()] * len(departures), ["geometry"]]
    timed = sparse.predict(lines.assign(departure=departures))
    total_var = (timed.sd_s**2).mean() + timed.mean_s.var(ddof=0)
    assert sparse.predict(lines[:1]).sd_s.item() == pytest.approx(np.sqrt(total_var), rel=0.03)


def assert_has_the_keys_of(kind, value):
    hints = get_type_hints(kind)
    assert kind.__required_keys__ <= set(value) <= set(hints)
    for name, inner in hints.items():
        if is_typeddict(inner):
            assert_has_the_keys_of(inner, value[name])


def test_the_summaries_have_the_keys_that_their_types_promise(model):
    new = town.drive(40, seed=3)
    assert_has_the_keys_of(ModelSummary, model.update(new, half_life_days=30).summary)
    assert_has_the_keys_of(MatchSummary, roadpace.match(model.roads, new).summary)
