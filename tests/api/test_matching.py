import pytest

import roadpace
from simulation import two_speed_town as town


def test_paths_are_the_same_in_memory_and_in_a_file(tmp_path):
    fixes = town.drive(12)
    held = roadpace.match(town.streets(), fixes, fixes=True)
    written = roadpace.match(town.streets(), fixes, fixes=True, output=tmp_path / "matched.gpkg")
    assert sorted(held.paths.trip_id) == sorted(fixes.trip_id.unique())
    assert held.paths.geom_equals_exact(written.paths, 1e-9).all()
    assert (held.paths.departure == written.paths.departure).all()
    assert len(held.fixes) == len(written.fixes) == len(fixes)


def test_a_layer_that_was_not_asked_for_says_how_to_get_it():
    with pytest.raises(AttributeError, match="failures=True"):
        _ = roadpace.match(town.streets(), town.drive(2)).failures


def test_the_road_file_is_not_overwritten(tmp_path):
    town.streets().to_file(tmp_path / "streets.gpkg")
    with pytest.raises(roadpace.OutputError, match="also an input"):
        roadpace.match(tmp_path / "streets.gpkg", town.drive(2), output=tmp_path / "streets.gpkg")


def test_an_id_and_a_part_name_one_path_however_the_input_is_batched(monkeypatch):
    fixes = town.drive(24)
    monkeypatch.setattr("roadpace.traces.partitions.PARTITION_FIXES", len(fixes) // 3)
    traces = roadpace.read_traces(fixes.assign(vehicle=fixes.trip_id, trip_id="morning run"))
    result = roadpace.match(town.streets(), traces, fixes=True)
    assert len(traces.partitions) > 1
    assert sorted(result.paths.part) == list(range(len(result.paths)))
    assert result.fixes.part.value_counts().to_dict() == result.paths.set_index("part").fixes.to_dict()
