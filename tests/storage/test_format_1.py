"""Models saved in format 1 must open, whole, in every later release. Never make these files anew.

They hold the Helsinki sample's roads (© OpenStreetMap contributors, ODbL) and a sixth of its simulated trips.
"""

import lzma
from pathlib import Path

import pandas as pd
import pyogrio
import pytest
import shapely

import roadpace

START, END = (24.9375, 60.1660), (24.9505, 60.1770)

pytestmark = pytest.mark.filterwarnings("ignore::roadpace.RoadpaceWarning")


def unpacked(method, folder):
    path = folder / f"{method}.gpkg"
    path.write_bytes(lzma.decompress((Path(__file__).parent / "format_1" / f"{path.name}.xz").read_bytes()))
    return path


@pytest.fixture(params=["default", "paper"])
def path(request, tmp_path):
    return unpacked(request.param, tmp_path)


@pytest.mark.parametrize("name", ["edges", "pieces"])
def test_saving_it_again_gives_the_layers_that_it_came_with(path, tmp_path, name):
    again = roadpace.load(path).save(tmp_path / "again.gpkg")
    old, new = (pyogrio.read_dataframe(file, layer=name) for file in (path, again))
    columns = old.columns.drop("geometry")
    pd.testing.assert_frame_equal(new[columns], old[columns], rtol=1e-4, atol=1e-4)
    assert shapely.equals_exact(new.geometry.to_numpy(), old.geometry.to_numpy(), 1e-7).all()


def test_a_route_takes_what_it_took(tmp_path):
    best = roadpace.load(unpacked("default", tmp_path)).route(START, END, depart="08:00").best
    expected = (2223.37, 502.457, 42.609, 723.477)
    assert (best.length_m, best.mean_s, best.se_s, best.p95_s) == pytest.approx(expected, rel=1e-4)


def test_it_still_takes_new_traces_and_makes_a_report(path, tmp_path):
    model, traces = roadpace.load(path), pd.read_csv(roadpace.sample_region("helsinki").traces)
    newer = model.update(traces[traces["trip_id"] % 30 == 0])
    assert model.summary["trips"] == 254
    assert newer.edges["trips"].sum() > 1.1 * model.edges["trips"].sum()
    assert "OpenStreetMap" in model.report(tmp_path / "report.html").read_text(encoding="utf-8")


def test_an_update_keeps_its_accuracy_and_says_what_it_cannot_know(path, tmp_path):
    model, traces = roadpace.load(path), pd.read_csv(roadpace.sample_region("helsinki").traces)
    with pytest.warns(roadpace.RoadpaceWarning, match="cannot recognise a trip"):
        newer = model.update(traces[traces["trip_id"].isin(traces["trip_id"].unique()[[1, 301, 601]])])
    again = roadpace.load(newer.save(tmp_path / "again.gpkg"))
    assert again.summary["accuracy"]["error"] == pytest.approx(model.summary["accuracy"]["error"], abs=0.005)
    before, after = (each.route(START, END).best.sd_s for each in (model, again))
    assert after == pytest.approx(before, rel=0.04)
