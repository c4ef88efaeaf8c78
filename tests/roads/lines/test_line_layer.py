import gzip
import shutil

import pandas as pd
import pytest
import shapely

from roadpace.errors import InputError
from roadpace.roads.read import read_roads
from tests.roads.layers import layer


def streets():
    return layer([[(0, 0), (300, 0)], [(300, 0), (300, 400)]], name=["Praça", "=1+1"], oneway=["yes", "no"])


def check(network):
    assert network.edge_length_m == pytest.approx([300, 400, 400], abs=0.05)
    assert network.edges["name"].tolist() == ["Praça", "=1+1", "=1+1"]
    assert network.bounds[:2] == pytest.approx((-8.6, 41.15), abs=1e-6)


@pytest.mark.parametrize("crs", [4326, 3857, 3763, 3035, "+proj=utm +zone=29 +datum=WGS84 +units=us-ft"])
@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".parquet"])
def test_any_format_and_crs_gives_true_metres(tmp_path, crs, suffix):
    table, path = streets().to_crs(crs), tmp_path / f"roads{suffix}"
    table.to_parquet(path) if suffix == ".parquet" else table.to_file(path)
    check(read_roads(path))


def test_packed_layers_and_folders(tmp_path):
    (tmp_path / "shapes").mkdir()
    streets().to_file(tmp_path / "shapes/roads.shp")
    (tmp_path / "roads.geojson.gz").write_bytes(gzip.compress(streets().to_crs(4326).to_json().encode()))
    archive = shutil.make_archive(tmp_path / "flat", "zip", tmp_path / "shapes")
    nested = shutil.make_archive(tmp_path / "nested", "zip", tmp_path, "shapes")
    for source in (tmp_path / "shapes", tmp_path / "roads.geojson.gz", archive, nested):
        check(read_roads(source))


@pytest.mark.parametrize("encoding", ["UTF-8", "ISO-8859-1"])
@pytest.mark.parametrize("declared", [None, "UTF-8"])
def test_a_shapefile_that_declares_no_encoding_or_a_wrong_one(tmp_path, encoding, declared):
    streets().to_file(tmp_path / "roads.shp", encoding=encoding)
    (tmp_path / "roads.cpg").write_text(declared) if declared else (tmp_path / "roads.cpg").unlink()
    check(read_roads(tmp_path / "roads.shp"))


def test_a_spreadsheet_of_wkt_in_a_western_code_page(tmp_path):
    streets().to_crs(4326).rename_geometry("WKT").to_csv(tmp_path / "roads.csv", encoding="cp1252")
    network = read_roads(tmp_path / "roads.csv")
    check(network)
    assert "cp1252" in network.notes[0]


def test_a_table_is_read_whatever_its_index_and_left_unchanged():
    table = streets().rename_geometry("shape").set_index(pd.Index([7, 7]))
    before = table.copy()
    check(read_roads(table))
    assert table.equals(before)
    assert read_roads(table.geometry).edge_count == 2


def test_a_missing_or_wrong_crs_is_asked_for():
    projected = streets().to_crs(3763)
    for wrong in (None, 4326):
        with pytest.raises(InputError, match="--roads-crs"):
            read_roads(projected.set_crs(wrong, allow_override=True))
        check(read_roads(projected.set_crs(wrong, allow_override=True), crs="EPSG:3763"))
    with pytest.raises(InputError, match="look like degrees"):
        read_roads(streets().to_crs(4326), crs=3857)
    with pytest.raises(InputError, match="unknown"):
        read_roads(projected, crs="EPSG:0")
    check(read_roads(streets().to_crs(4326).set_crs(None, allow_override=True)))


def test_the_layer_is_found_or_asked_for(tmp_path):
    path = tmp_path / "city.gpkg"
    layer([shapely.Point(0, 0)]).to_file(path, layer="stops")
    with pytest.raises(InputError, match="no lines; it holds Point"):
        read_roads(path)
    streets().to_file(path, layer="ruas")
    check(read_roads(path))
    layer([[(0, 0), (9, 9)]]).to_file(path, layer="rios")
    with pytest.raises(InputError, match=r"ruas, rios.*--roads-layer"):
        read_roads(path)
    with pytest.raises(InputError, match="no layer 'vias'"):
        read_roads(path, layer="vias")
    check(read_roads(path, layer="ruas"))


def test_what_is_left_out_is_counted():
    table = layer([[(0, 0), (90, 0)], [(0, 0), (0, 90)], None], highway=["primary", "steps", "primary"])
    assert read_roads(table).notes[1:] == (
        "Features with no usable line: 1 left out.",
        "Paths and other lines that are not roads: 1 left out.",
    )


@pytest.mark.parametrize("source", [pd.DataFrame({"a": [1]}), None, 5, layer([])])
def test_other_things_are_refused(source):
    with pytest.raises(InputError):
        read_roads(source)


@pytest.mark.parametrize(
    ("place", "fields", "given", "kph", "said"),
    [
        ((-93.1, 44.9), {"speed_limit": 30}, None, 48.28, "read as mph"),
        ((-1.5, 53.8), {"maxspeed": 20}, None, 32.19, "read as mph"),
        ((-93.1, 44.9), {"speed_limit": 30}, "speed_limit:kph", 30, ""),
        ((-93.1, 44.9), {"speed_limit": 56}, None, 56, "read as km/h"),
        ((-93.1, 44.9), {"maxspeed": 40, "osm_id": 1}, None, 40, "read as km/h"),
        ((-79.4, 43.7), {"speed_limit": "3.0E+01"}, None, 30, ""),
    ],
)
def test_bare_limits_are_in_the_unit_of_the_countrys_signs(place, fields, given, kph, said):
    line = shapely.LineString([place, (place[0] + 0.01, place[1])])
    table = layer([line], **{name: [value] for name, value in fields.items()})
    network = read_roads(table.set_crs(4326, allow_override=True).to_crs(3857), speed_field=given)
    assert network.edges["limit_kph"][0] == pytest.approx(kph, abs=0.01)
    assert said in network.notes[-1]
    assert bool(said) == ("mph" in network.notes[-1])
