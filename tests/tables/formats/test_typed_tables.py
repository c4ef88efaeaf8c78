import gzip
import shutil

import geopandas as gpd
import pandas as pd
import pytest

from roadpace.errors import InputError
from simulation.fix_tables import fleet, moments, spelled
from tests.traces.reading import assert_holds, read, saved

TRUTH = fleet()
TIMED = TRUTH.assign(time=moments(TRUTH))
POINTS = gpd.GeoDataFrame(
    TIMED[["trip_id", "time"]], geometry=gpd.points_from_xy(TRUTH.lon, TRUTH.lat), crs=4326
)


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr("roadpace.tables.formats.typed_tables.FIRST_ROWS", 40)
    monkeypatch.setattr("roadpace.tables.formats.typed_tables.BATCH_ROWS", 25)


@pytest.mark.parametrize(
    "frame",
    [
        TRUTH,
        TIMED.assign(time=TIMED.time.dt.tz_convert("America/Chicago"), extra=[{"a": 1}, [2], 3.0] * 30),
        TIMED.set_index(["trip_id", "time"]),
        TIMED.set_index("time").rename_axis(None),
        TIMED.astype({"trip_id": "category"}).convert_dtypes(),
        TIMED.astype(object),
        POINTS,
        POINTS.to_crs(3763).rename_geometry("where"),
        pd.DataFrame(POINTS.to_wkt(rounding_precision=9)),
    ],
)
def test_dataframes(frame):
    before = frame.copy()
    assert_holds(read(frame), degrees=1e-7)
    assert frame.equals(before)


WRITERS = {
    "a.parquet": lambda path: TIMED.to_parquet(path, row_group_size=35),
    "geo.parquet": POINTS.to_crs(32629).to_parquet,
    "geoarrow.parquet": lambda path: POINTS.to_parquet(path, geometry_encoding="geoarrow"),
    "a.feather": POINTS.to_feather,
    "a.gpkg": POINTS.to_crs(3857).to_file,
    "a.fgb": POINTS.to_file,
    "a.shp": POINTS.assign(time=spelled(TRUTH).time).to_crs(32629).to_file,
}


@pytest.mark.parametrize("name", WRITERS)
def test_files_plain_and_packed(tmp_path, name):
    path = tmp_path / "in" / name
    path.parent.mkdir()
    WRITERS[name](path)
    sources = [path, path.parent, shutil.make_archive(tmp_path / "packed", "zip", path.parent)]
    if name != "a.shp":
        sources.append(saved(tmp_path, gzip.compress(path.read_bytes()), f"{name}.gz"))
    for source in sources:
        traces = read(source)
        assert_holds(traces, degrees=1e-7)
        assert not traces.notes


def test_a_partitioned_data_set_has_its_ids_in_its_folders(tmp_path):
    TIMED.to_parquet(tmp_path, partition_cols=["trip_id"])
    assert_holds(read(tmp_path))


def test_a_layer_without_a_zone_takes_the_option(tmp_path):
    POINTS.assign(time=TIMED.time.dt.tz_convert("Asia/Tokyo").dt.tz_localize(None)).to_file(
        tmp_path / "a.gpkg"
    )
    assert_holds(read(tmp_path / "a.gpkg", timezone="Asia/Tokyo"))


def test_one_of_several_layers_must_be_chosen(tmp_path):
    path = tmp_path / "a.gpkg"
    POINTS.set_geometry(POINTS.to_crs(3857).buffer(5)).to_file(path, layer="zones")
    with pytest.raises(InputError, match="no layer of points"):
        read(path)
    POINTS.to_file(path, layer="july")
    assert_holds(read(path))
    POINTS[:5].to_file(path, layer="stops")
    with pytest.raises(InputError, match="july, stops with --layer"):
        read(path)
    assert_holds(read(path, layer="july"))


@pytest.mark.parametrize("name", ["a.parquet", "a.gpkg", "a.feather"])
def test_a_cut_off_file_is_refused(tmp_path, name):
    WRITERS[name](tmp_path / name)
    content = (tmp_path / name).read_bytes()
    with pytest.raises(InputError, match=f"Cannot read .*{name}"):
        read(saved(tmp_path, content[: len(content) // 2], name))
