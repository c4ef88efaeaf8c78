import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyogrio
import pytest

from roadpace.errors import ModelFileError
from roadpace.model import edge_tables
from roadpace.output.geopackage import gdal
from roadpace.output.geopackage.writing import write_layers
from roadpace.output.layers import model_layers
from roadpace.output.layers.road_layers import road_layers
from roadpace.storage import model_file
from roadpace.storage.model_file import MODEL_LAYERS, load_model, save_model
from roadpace.storage.model_state import fit_state
from simulation.traffic import MONDAY_S, random_paths
from tests.output.geopackages import add_users_layer, layers_in, names_in, sql
from tests.output.models import AWKWARD_NAME, PERIODS_DRIVEN, SUMMARY, town_fit
from tests.output.system_tools import validate_geopackage


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return save_model(tmp_path_factory.mktemp("model") / "town.gpkg", town_fit(), SUMMARY)


@pytest.fixture
def path(original, tmp_path):
    return Path(shutil.copy(original, tmp_path))


def predictions(fit):
    times = fit.trip_times(random_paths(town_fit().network, 5, np.random.default_rng(0)), MONDAY_S + 8 * 3600)
    return np.array([times.mean_s, times.se_s, times.sd_s])


@pytest.mark.parametrize("method", ["default", "paper"])
def test_a_loaded_model_predicts_as_before_and_needs_its_file_no_longer(tmp_path, method):
    fit = town_fit(method=method)
    path = save_model(tmp_path / "town.gpkg", fit, SUMMARY)
    loaded, summary = load_model(path)
    path.unlink()
    np.testing.assert_allclose(predictions(loaded), predictions(fit), rtol=1e-5)
    np.testing.assert_allclose(
        edge_tables.edge_columns(loaded)["raw_mean_s"], edge_tables.edge_columns(fit)["raw_mean_s"], rtol=1e-5
    )
    np.testing.assert_equal(summary, SUMMARY)


def test_the_file_is_a_valid_geopackage_with_readable_metadata(path):
    validate_geopackage(path)
    assert layers_in(path) == set(MODEL_LAYERS)
    rows = sql(path, 'SELECT "key", value FROM roadpace_metadata')
    metadata = {key: json.loads(value, parse_constant=pytest.fail) for key, value in rows}
    assert (metadata["format_version"], metadata["credit"]) == (2, town_fit().network.credit)
    assert metadata["settings"]["piece_length_m"] == 50
    assert {"name": "morning_peak", "hours": "07:00-10:00 weekday"} in metadata["periods"]


def test_a_large_model_gets_large_pages_and_still_joins_a_user_s_file(path, tmp_path, monkeypatch):
    monkeypatch.setattr(gdal, "_MANY_ROWS", 10)
    large = save_model(tmp_path / "large.gpkg", town_fit(), SUMMARY)
    assert sql(large, "PRAGMA page_size") > sql(path, "PRAGMA page_size")
    assert pyogrio.get_gdal_config_option("OGR_SQLITE_PRAGMA") is None
    add_users_layer(path, "depots")
    assert layers_in(save_model(path, town_fit(), SUMMARY)) == {*MODEL_LAYERS, "depots"}
    for file in (large, path):
        validate_geopackage(file)
        np.testing.assert_allclose(predictions(load_model(file)[0]), predictions(town_fit()), rtol=1e-5)


def test_rows_and_shapes_stay_together_across_batches(tmp_path, monkeypatch):
    monkeypatch.setattr(model_layers, "_BATCH_ROWS", 50)
    path = save_model(tmp_path / "town.gpkg", town_fit(), SUMMARY)
    edges, pieces = (
        pyogrio.read_dataframe(path, layer=name, fid_as_index=True) for name in ("edges", "pieces")
    )
    assert (edges.index == edges["edge_id"] + 1).all()
    assert (pieces.index == pieces["piece_id"] + 1).all()
    joined = pieces.to_crs(32629).dissolve("edge_id", {"mean_s": "sum"})
    np.testing.assert_allclose(joined["mean_s"], edges["mean_s"])
    assert joined.hausdorff_distance(edges.to_crs(32629), align=False).max() < 0.01
    assert AWKWARD_NAME in set(edges["name"])
    assert (edges["speed_kph_morning_peak"] < edges["speed_kph_midday"]).mean() > 0.9


def test_the_documented_columns_are_the_written_ones(path):
    page = (Path(__file__).parents[2] / "docs" / "layers.md").read_text(encoding="utf-8")
    documented = {}
    for heading, body in re.findall(r"^#+ (.*)\n((?:(?!#).*\n)*)", page, re.MULTILINE):
        names = re.findall(r"`(\w+)`", " ".join(re.findall(r"^\| (`.*?) \|", body, re.MULTILINE)))
        periods = PERIODS_DRIVEN
        for layer in re.findall(r"`(\w+)`", heading):
            documented.setdefault(layer, set()).update(
                name.replace("PERIOD", p) for name in names for p in periods
            )
    for layer in set(MODEL_LAYERS) - {"roadpace_metadata"}:
        assert documented[layer] == set(pyogrio.read_info(path, layer=layer)["fields"]), layer
    assert documented["roadpace_metadata"] == {
        key for (key,) in sql(path, 'SELECT "key" FROM roadpace_metadata')
    }


def test_loading_imports_no_heavy_library_and_touches_nothing(path):
    sql(path, "PRAGMA journal_mode = WAL")  # as QGIS can leave it
    before = path.read_bytes()
    script = (
        f"import sys; sys.path[:0] = {sys.path!r}; from roadpace.storage.model_file import load_model;"
        "load_model(sys.argv[1]); print(*{'pandas', 'pyogrio', 'pyarrow', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, path], text=True).strip() == ""
    assert (path.read_bytes(), names_in(path.parent)) == (before, [path.name])


def test_a_model_shares_its_file_with_the_users_layers(path):
    add_users_layer(path)
    np.testing.assert_allclose(predictions(load_model(path)[0]), predictions(town_fit()), rtol=1e-5)
    save_model(path, town_fit(40), {"trips": 40})
    assert load_model(path)[1] == {"trips": 40}
    assert layers_in(path) == {"depots", *MODEL_LAYERS}
    validate_geopackage(path)


def test_roads_written_over_a_model_leave_none_of_it(path):
    write_layers(path, road_layers(town_fit().network))
    assert layers_in(path) == {"edges", "pieces"}
    with pytest.raises(ModelFileError, match="not a roadpace model"):
        load_model(path)


def set_version(value):
    return lambda path: sql(
        path, "UPDATE roadpace_metadata SET value = ? WHERE key = 'format_version'", value
    )


def endless_view(path):
    sql(path, "DROP TABLE roadpace_state")
    sql(
        path,
        "CREATE VIEW roadpace_state AS WITH n(i) AS (SELECT 1 UNION ALL SELECT i FROM n) SELECT * FROM n",
    )


@pytest.mark.parametrize(
    ("harm", "message"),
    [
        (Path.unlink, "No such file"),
        (lambda path: (path.unlink(), path.mkdir()), "not a file"),
        (lambda path: path.write_bytes(b""), "not a GeoPackage"),
        (lambda path: path.write_text("lon,lat"), "not a GeoPackage"),
        (lambda path: (path.unlink(), add_users_layer(path, "edges")), "not a roadpace model"),
        (lambda path: path.write_bytes(path.read_bytes()[:-5000]), "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:50]), "damaged"),
        (set_version("3"), "format version 3, from a newer roadpace"),
        (set_version("one"), "damaged"),
        (lambda path: sql(path, "DROP TABLE roadpace_metadata"), "damaged"),
        (lambda path: sql(path, "ALTER TABLE roadpace_state DROP COLUMN data"), "damaged"),
        (endless_view, "damaged"),
    ],
)
def test_other_files_are_refused_by_name(path, harm, message):
    harm(path)
    with pytest.raises(ModelFileError, match=rf"town\.gpkg.*{message}"):
        load_model(path)


def test_random_damage_is_refused_or_changes_nothing(path):
    sound, expected = path.read_bytes(), fit_state(load_model(path)[0])
    rng, refused = np.random.default_rng(0), 0
    for _ in range(150):
        data = np.frombuffer(sound, np.uint8).copy()
        # Half of the damage is to the pages' headers, which tell SQLite where everything is.
        places = rng.integers(len(data) // 4096, size=3) * 4096 + rng.integers(rng.choice([24, 4096]), size=3)
        data[places] = rng.integers(256, size=3)
        path.write_bytes(data)
        try:
            np.testing.assert_equal(fit_state(load_model(path)[0]), expected)
        except ModelFileError:
            refused += 1
    assert 0 < refused < 150


@pytest.mark.parametrize("section", ["network", "fit"])
def test_arrays_that_would_mislead_compiled_code_are_refused_despite_good_checksums(
    path, monkeypatch, section
):
    states = {name: dict(state) for name, state in model_file._read(path).items()}
    arrays = {
        name: value
        for name, value in states[section].items()
        if np.size(value) > 1 and hasattr(value, "dtype")
    }
    assert len(arrays) > 10
    for name, array in arrays.items():
        forgeries = [None, array[1:], np.zeros_like(array, np.int8)]
        if array.dtype.kind == "f":
            forgeries.append(np.full_like(array, np.inf))
        elif array.dtype == np.int32 or name.endswith("_start"):  # positions in other arrays
            forgeries += [np.full_like(array, 2**31 - 1), np.full_like(array, -2)]
        for forgery in forgeries:
            forged = states | {section: states[section] | {name: forgery}}
            monkeypatch.setattr(model_file, "_read", lambda _, forged=forged: forged)
            with pytest.raises(ModelFileError, match="damaged"):
                predictions(fit := load_model(path)[0]), fit.statistics
