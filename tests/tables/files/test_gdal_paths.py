"""Every GIS input is found under a path that pyogrio would take for a URL with parts."""

import shutil
import sqlite3
import zipfile
from contextlib import closing

import geopandas as gpd
import pytest

import roadpace
from simulation import two_speed_town as town

pytestmark = pytest.mark.parametrize("stem", ["!Projects/data", "maps/new!", "a!b !c/d%20é!f", "maps/a;b"])


@pytest.fixture(scope="module")
def model():
    return roadpace.estimate(town.streets(), town.drive(40))


def written(frame, folder, stem, suffix, **options):
    """Write a layer under a plain name, and move its files to the awkward one."""
    plain, path = folder / "plain", folder / f"{stem}{suffix}"
    plain.mkdir(exist_ok=True)
    path.parent.mkdir(exist_ok=True)
    if suffix == ".parquet":
        frame.to_parquet(plain / "a.parquet")
    else:
        frame.to_file(plain / f"a{suffix.replace('.zip', '.shp')}", **options)
    if suffix == ".zip":
        with zipfile.ZipFile(path, "w") as archive:
            for part in plain.iterdir():
                archive.write(part, part.name)
    else:
        for part in plain.iterdir():
            part.rename(folder / f"{stem}{part.suffix}")
    shutil.rmtree(plain)
    return path


@pytest.mark.parametrize(
    "suffix", [".gpkg", ".shp", ".zip", ".geojson", ".fgb", ".gml", ".tab", ".mif", ".sqlite", ".parquet"]
)
def test_roads(tmp_path, stem, suffix):
    roads = roadpace.read_roads(written(town.streets(), tmp_path, stem, suffix))
    expected = roadpace.read_roads(town.streets())
    assert roads.bounds == pytest.approx(expected.bounds)
    assert sorted(roads.edges.name) == sorted(expected.edges.name)


def test_roads_in_a_folder(tmp_path, stem):
    written(town.streets(), tmp_path, "roads", ".shp")
    (tmp_path / stem).mkdir(parents=True)
    for part in tmp_path.glob("roads.*"):
        part.rename(tmp_path / stem / part.name)
    assert roadpace.read_roads(tmp_path / stem).edge_count == roadpace.read_roads(town.streets()).edge_count


def test_a_geopackage_that_is_being_edited(tmp_path, stem):
    path = written(town.streets(), tmp_path, stem, ".gpkg")
    with closing(sqlite3.connect(path, isolation_level=None)) as editor:
        editor.execute("PRAGMA journal_mode = WAL")
        editor.execute("DELETE FROM a WHERE name = 'Row 0'")
        assert set(roadpace.read_roads(path).edges.name) == set(town.streets().name) - {"Row 0"}


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".zip", ".fgb"])
def test_traces(tmp_path, monkeypatch, stem, suffix):
    monkeypatch.setenv("ROADPACE_WORK_DIR", str(tmp_path / "work!"))  # where a zip's members go
    fixes = town.drive(3).astype({"time": str})
    points = gpd.GeoDataFrame(fixes[["trip_id", "time"]], geometry=gpd.points_from_xy(fixes.lon, fixes.lat))
    path = written(points.set_crs(4326).to_crs(town.CRS), tmp_path, stem, suffix)
    assert roadpace.read_traces(path).bounds == pytest.approx(roadpace.read_traces(fixes).bounds)


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".zip", ".geojson", ".parquet"])
def test_lines_and_points(tmp_path, model, stem, suffix):
    lines = gpd.GeoDataFrame(geometry=[town.line((0, 0), (3, 0), (3, 2))], crs=4326)
    found = model.predict(written(lines.to_crs(town.CRS), tmp_path, stem, suffix))
    assert found.mean_s[0] == pytest.approx(model.predict(lines).mean_s[0], rel=1e-3)
    points = lines.boundary.explode(ignore_index=True)
    found = model.matrix(written(gpd.GeoDataFrame(geometry=points), tmp_path, f"{stem}2", suffix))
    assert found.mean_s.tolist() == pytest.approx(model.matrix(points).mean_s.tolist())


def test_models_and_matches(tmp_path, model, stem):
    path = tmp_path / f"{stem}.gpkg"
    path.parent.mkdir()
    model.save(path)
    assert roadpace.load(path).roads.edge_count == roadpace.read_roads(path).edge_count
    matched = roadpace.match(path, town.drive(3), output=tmp_path / f"{stem}2.gpkg")
    assert len(matched.paths) == len(model.predict(matched.path)) == 3
