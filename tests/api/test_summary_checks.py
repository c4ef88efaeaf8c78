from dataclasses import replace

import pytest

import roadpace
from roadpace.storage.codec import faulty_entry
from roadpace.storage.model_file import save_model
from simulation import two_speed_town as town

NEEDED = ["fixes", "matched_fixes", "trips", "dropped", "start", "end", "match_quality", "inputs", "tally"]


@pytest.mark.parametrize("name", [*NEEDED, "notes", "seconds"])
@pytest.mark.parametrize("value", [None, "x", -1, [1], {"a": "b"}])
def test_a_faulty_entry_is_named(model, name, value):
    assert faulty_entry(model._record) is None
    assert faulty_entry(model._record | {name: value}) == name


def test_a_file_whose_summary_lacks_an_entry_is_damaged(model, tmp_path):
    record = {name: value for name, value in model._record.items() if name != "notes"}
    with pytest.raises(roadpace.ModelFileError, match=r"m\.gpkg.*damaged.*'notes'"):
        roadpace.load(save_model(tmp_path / "m.gpkg", model._fit, record))


def test_a_file_whose_accuracy_lacks_an_entry_is_damaged(model, tmp_path):
    fit = replace(model._fit, accuracy={"error": 0.1})
    with pytest.raises(roadpace.ModelFileError, match=r"damaged.*'accuracy'"):
        roadpace.load(save_model(tmp_path / "m.gpkg", fit, model._record))


def test_a_short_tally_stops_an_update(model):
    record = model._record | {"tally": model._record["tally"] | {"off_road_counts": [1, 2]}}
    with pytest.raises(roadpace.ModelFileError, match="damaged"):
        roadpace.Model(model._fit, record).update(town.drive(3, seed=3))
