import sqlite3
from contextlib import closing

import pyogrio
import pytest

from roadpace.errors import OutputError, RoadpaceWarning
from roadpace.output.geopackage import merging
from roadpace.output.geopackage.targets import check_target
from roadpace.output.geopackage.writing import write_layers
from tests.output.geopackages import add_users_layer, layers_in, line_layer, names_in, sql, values_in
from tests.output.system_tools import validate_geopackage


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.gpkg"


def open_like_qgis(path):
    database = sqlite3.connect(path)
    database.execute("PRAGMA journal_mode = WAL")
    database.execute("SELECT * FROM edges").fetchall()
    return closing(database)


def test_the_users_layers_and_tables_outlive_any_number_of_runs(path):
    add_users_layer(path)
    sql(path, "CREATE TABLE jottings AS SELECT 'keep me' AS text")
    for values in ([1, 2], [3, 4, 5]):
        write_layers(path, [line_layer(values=values)])
    assert values_in(path, "depots") == [7]
    assert sql(path, "SELECT * FROM jottings") == [("keep me",)]
    assert values_in(path, bbox=(3.5e-4, -1, 4.5e-4, 1)) == [4]
    assert pyogrio.read_info(path, layer="edges")["features"] == 3
    assert sql(path, "SELECT count(*) FROM layer_styles") == [(2,)]
    assert sql(path, "SELECT rtreecheck('rtree_edges_geom')") == [("ok",)]
    validate_geopackage(path)


def test_the_users_styles_are_kept_and_stay_the_default(path):
    write_layers(path, [line_layer()])
    sql(path, "UPDATE layer_styles SET owner = '', styleQML = 'mine', useAsDefault = 1 WHERE id = 2")
    write_layers(path, [line_layer(values=[9])])
    styles = sql(path, "SELECT styleName, useAsDefault, styleQML = 'mine' FROM layer_styles ORDER BY 1")
    assert styles == [("delay", 1, 1), ("speed", 0, 0)]
    assert values_in(path) == [9]


def test_a_style_saved_over_our_default_becomes_the_default(path):
    write_layers(path, [line_layer()])
    sql(path, "UPDATE layer_styles SET owner = '', styleQML = 'mine', useAsDefault = 0 WHERE id = 1")
    write_layers(path, [line_layer(values=[9])])
    assert sql(path, "SELECT styleName, styleQML FROM layer_styles WHERE useAsDefault") == [("speed", "mine")]


def overwritten(path):
    write_layers(path, [line_layer()])
    add_users_layer(path, "edges")


def extended(path):
    write_layers(path, [line_layer()])
    sql(path, "ALTER TABLE edges ADD COLUMN remark TEXT")


def edited(path):
    write_layers(path, [line_layer()])
    pyogrio.write_dataframe(pyogrio.read_dataframe(path, layer="edges"), path, layer="edges", append=True)


@pytest.mark.parametrize(
    ("prepare", "obstacle"),
    [
        (lambda path: add_users_layer(path, "edges"), "layer 'edges' that roadpace did not write"),
        (lambda path: add_users_layer(path, "Edges"), "layer 'Edges' that roadpace did not write"),
        (overwritten, "did not write"),
        (extended, "edited"),
        (edited, "edited"),
        (lambda path: path.write_text("my thesis"), "not a GeoPackage"),
        (lambda path: sql(path, "CREATE TABLE accounts (money)"), "not a GeoPackage"),
    ],
)
def test_what_is_not_ours_is_refused_early_and_spared_late(path, prepare, obstacle):
    def layers():
        yield line_layer(values=[9])
        prepare(path)
        before.append(path.read_bytes())

    before = []
    with pytest.warns(RoadpaceWarning, match=f"{obstacle}.*model-2.gpkg"):
        written = write_layers(path, layers())
    assert values_in(written) == [9]
    with pytest.raises(OutputError, match=obstacle):
        check_target(path, layers=["edges"])
    assert [path.read_bytes()] == before
    assert names_in(path.parent) == ["model-2.gpkg", "model.gpkg"]


def test_a_copy_that_the_user_made_of_our_layer_is_theirs(path):
    write_layers(path, [line_layer()])
    pyogrio.write_dataframe(pyogrio.read_dataframe(path, layer="edges"), path, layer="last_year")
    write_layers(path, [line_layer(values=[9])])
    assert values_in(path, "last_year") == [1, 2, 3]


def test_a_file_open_in_qgis_is_updated_under_its_eyes(path):
    write_layers(path, [line_layer()])
    with open_like_qgis(path) as qgis:
        qgis.execute("CREATE TABLE only_in_the_log AS SELECT 1")
        assert write_layers(path, [line_layer(values=[9])]) == path
        assert qgis.execute("SELECT value FROM edges").fetchall() == [(9,)]
    assert sql(path, "SELECT * FROM only_in_the_log") == [(1,)]
    assert sql(path, "PRAGMA integrity_check") == [("ok",)]
    assert names_in(path.parent) == [path.name]


def test_a_file_in_mid_edit_is_left_alone(path, monkeypatch):
    monkeypatch.setattr("roadpace.output.geopackage.database.LOCK_WAIT_S", 0.01)
    write_layers(path, [line_layer()])
    with open_like_qgis(path) as qgis:
        qgis.execute("BEGIN IMMEDIATE")
        with pytest.warns(RoadpaceWarning, match="locked"):
            written = write_layers(path, [line_layer(values=[9])])
    assert (values_in(path), values_in(written)) == ([1, 2, 3], [9])


def test_ctrl_c_in_an_open_file_rolls_back(path, monkeypatch):
    def interrupt(database):
        raise KeyboardInterrupt

    write_layers(path, [line_layer(), line_layer("pieces")])
    monkeypatch.setattr(merging, "_merge_styles", interrupt)
    with open_like_qgis(path), pytest.raises(KeyboardInterrupt):
        write_layers(path, [line_layer(values=[9])])
    assert values_in(path) == [1, 2, 3]
    assert layers_in(path) == {"edges", "pieces"}


def test_the_log_of_a_deleted_file_is_not_replayed_into_the_new_one(path):
    write_layers(path, [line_layer()])
    with open_like_qgis(path) as qgis:
        qgis.executescript("DELETE FROM edges")
        log = path.with_name("model.gpkg-wal").read_bytes()
    path.unlink()
    path.with_name("model.gpkg-wal").write_bytes(log)
    write_layers(path, [line_layer(values=[9])])
    assert values_in(path) == [9]
