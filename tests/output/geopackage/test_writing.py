import _thread
import datetime
import signal
from decimal import Decimal
from itertools import chain
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyogrio
import pytest
import shapely

from roadpace.errors import InputError, OutputError
from roadpace.output.geopackage import gdal
from roadpace.output.geopackage.writing import write_layers
from roadpace.output.layer import Layer
from tests.output.geopackages import layers_in, line_layer, names_in, sql, values_in
from tests.output.system_tools import validate_geopackage


@pytest.fixture
def path(tmp_path):
    return tmp_path / "São João #1 %20.gpkg"


def test_interleaved_batches_are_appended_and_indexed(path):
    batches = [("a", []), ("b", [1]), ("a", [2, 3]), ("a", [4]), ("b", []), ("b", [5]), ("a", [6])]
    assert write_layers(path, (line_layer(*batch) for batch in batches)) == path
    assert values_in(path, "a") == [2, 3, 4, 6]
    assert values_in(path, "b") == [1, 5]
    assert sorted(values_in(path, "a", bbox=(3.5e-4, -1, 1, 1))) == [4, 6]
    assert pyogrio.read_info(path, layer="a")["geometry_type"] == "LineString"
    assert names_in(path.parent) == [path.name]
    validate_geopackage(path)


@pytest.mark.parametrize("folder", ["done!", "a.zip", "x; y & z", "s3 #2"])
def test_folder_names_are_not_read_as_addresses(tmp_path, folder):
    (tmp_path / folder).mkdir()
    path = write_layers(tmp_path / folder / "out.gpkg", [line_layer(values=[1])])
    assert sql(path, "SELECT value FROM edges") == [(1,)]


def test_a_long_layer_keeps_its_order(path):
    write_layers(path, [line_layer(values=range(70_000))])
    assert sql(path, "SELECT count(*), sum(fid = value + 1) FROM edges") == [(70_000, 70_000)]


def test_version_and_default_style_suit_older_qgis(path):
    write_layers(path, [line_layer()])
    assert sql(path, "PRAGMA user_version") == [(10200,)]
    assert sql(path, "SELECT styleName, useAsDefault FROM layer_styles") == [("speed", 1), ("delay", 0)]


@pytest.mark.parametrize("append", [False, True])
def test_columns_with_reserved_or_clashing_names_survive(path, append):
    names = ["fid", "FID", "fid_2", "geom", "OGC_FID", "Mean_S", "mean_s", 'say "hi"; --', "", "wkb_geometry"]
    layer = line_layer(values=[1, 1], **{name: np.full(2, 10 + n) for n, name in enumerate(names)})
    write_layers(path, [layer, line_layer("other"), layer] if append else [layer])
    frame = pyogrio.read_dataframe(path, layer="edges")
    assert frame.iloc[-1].tolist()[:-1] == [1, *range(10, 10 + len(names))]
    assert frame.iloc[-1][["fid", "fid_2", "geom", "mean_s", "Mean_S_2"]].tolist() == [10, 12, 13, 16, 15]


@pytest.mark.parametrize(
    ("values", "stored"),
    [
        (np.array([1.5, np.nan]), [1.5, None]),
        (np.ma.array([1, 2], mask=[False, True]), [1, None]),
        (np.array([True, False]), [1, 0]),
        (np.array([2**63 + 1, 1], np.uint64), [str(2**63 + 1), "1"]),
        (np.array([2**62 + 1, 1], np.uint64), [2**62 + 1, 1]),
        (np.array(["007", "=1+1"]), ["007", "=1+1"]),
        (np.array(["<b>'x'\"", np.nan], object), ["<b>'x'\"", None]),
        (np.array([None, None], object), [None, None]),
        (np.array([1, "a"], object), ["1", "a"]),
        (np.array([10**30, pd.NA], object), [str(10**30), None]),
        (np.array(["bad \udcff", "é"], object), ["bad ?", "é"]),
        (np.array([Decimal("1.10"), None], object), ["1.10", None]),
        (np.array([[1, 2], None], object), ["[1, 2]", None]),
        (np.array([datetime.date(2024, 3, 1), None], object), ["2024-03-01", None]),
        (np.array(["2024-03-01T08:30:00.25", "NaT"], "M8[ns]"), ["2024-03-01T08:30:00.250Z", None]),
        (np.array([pd.Timestamp("2024-03-01 09:30+01:00"), pd.NaT]), ["2024-03-01T08:30:00.000Z", None]),
    ],
)
def test_values_of_any_kind_are_kept(path, values, stored):
    write_layers(path, [Layer("table", {"value": values})])
    assert [value for (value,) in sql(path, 'SELECT value FROM "table"')] == stored


def test_single_and_multiple_shapes_share_a_layer(path):
    line = shapely.LineString([(0, 0, 5), (1, 1, 5)])
    shapes = np.array([line, None, shapely.MultiLineString([line, line])])
    write_layers(path, [Layer("lines", {"value": np.arange(3)}, shapes)])
    read = pyogrio.read_dataframe(path, layer="lines").geometry
    assert shapely.get_num_geometries(read.to_numpy()).tolist() == [1, 0, 2]
    validate_geopackage(path)


@pytest.mark.parametrize("error", [KeyboardInterrupt(), InputError("bad trace"), ZeroDivisionError()])
@pytest.mark.parametrize("batches_before", [0, 2])
def test_a_fault_in_the_stream_comes_through_unchanged(path, error, batches_before):
    def layers():
        yield from [line_layer(values=[9])] * batches_before
        raise error

    write_layers(path, [line_layer()])
    before = path.read_bytes()
    with pytest.raises(type(error)) as raised:
        write_layers(path, layers())
    assert raised.value is error
    assert path.read_bytes() == before
    assert names_in(path.parent) == [path.name]


def test_ctrl_c_while_gdal_creates_the_layer_comes_through(path, monkeypatch):
    def from_batches(schema, batches):
        # No Python code runs between the signal and the first batch, just as when it arrives inside GDAL.
        ctrl_c = filter(None, map(_thread.interrupt_main, [signal.SIGINT]))
        return pa.RecordBatchReader.from_batches(schema, chain(ctrl_c, batches))

    reader = SimpleNamespace(from_batches=from_batches)
    monkeypatch.setattr(gdal, "pa", SimpleNamespace(RecordBatchReader=reader, RecordBatch=pa.RecordBatch))
    with pytest.raises(KeyboardInterrupt):
        write_layers(path, [line_layer()])
    assert names_in(path.parent) == []


def test_stale_layers_of_the_same_result_go_and_other_results_stay(path):
    write_layers(path, [line_layer("paths"), line_layer("fixes")])
    write_layers(path, [line_layer("routes")])
    write_layers(path, [line_layer("paths", [8])])
    assert layers_in(path) == {"paths", "routes"}
    assert values_in(path, "paths") == [8]
    assert not sql(path, "SELECT * FROM sqlite_master WHERE sql LIKE '%fixes%'")
    assert not sql(path, "SELECT * FROM layer_styles WHERE f_table_name = 'fixes'")
    validate_geopackage(path)


def test_another_suffix_is_refused(tmp_path):
    with pytest.raises(OutputError, match=r"must end in \.gpkg"):
        write_layers(tmp_path / "model.shp", [line_layer()])
