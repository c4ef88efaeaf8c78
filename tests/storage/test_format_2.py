"""A model saved in format 2 must open, whole, in every later release. Once released, never make it anew.

It holds `simulation.two_speed_town`: `drive(60, day=3)` with the weekend Fri,Sat,
updated by `drive(20, seed=1)`.
"""

import lzma
from pathlib import Path

import pandas as pd
import pyogrio
import pytest

import roadpace
from simulation import two_speed_town as town
from tests.output.geopackages import sql


@pytest.fixture
def path(tmp_path):
    packed = Path(__file__).parent / "format_2" / "town.gpkg.xz"
    (tmp_path / "town.gpkg").write_bytes(lzma.decompress(packed.read_bytes()))
    return tmp_path / "town.gpkg"


@pytest.mark.parametrize("name", ["edges", "pieces", "hourly_profile"])
def test_saving_it_again_gives_the_layers_that_it_came_with(path, tmp_path, name):
    again = roadpace.load(path).save(tmp_path / "again.gpkg")
    old, new = (pyogrio.read_dataframe(file, layer=name, read_geometry=False) for file in (path, again))
    pd.testing.assert_frame_equal(new[old.columns], old, rtol=1e-4, atol=1e-4)


def test_it_knows_its_weekend_its_trips_and_its_accuracy(path):
    model = roadpace.load(path)
    with pytest.warns(roadpace.RoadpaceWarning, match="already in the model"):
        newer = model.update(town.drive(22, seed=1))
    assert (newer.summary["weekend"], newer.summary["accuracy"]["trips"]) == ("Fri,Sat", 82)
    assert newer.summary["accuracy"]["error"] == pytest.approx(model.summary["accuracy"]["error"], abs=0.005)


def test_a_new_model_saves_the_same_names(path, tmp_path):
    def names(file):
        return set(sql(file, "SELECT section, name, dtype FROM roadpace_state"))

    new = roadpace.estimate(town.streets(), town.drive(40)).save(tmp_path / "new.gpkg")
    assert names(new) == names(path)
