import gzip
import random
import zipfile

import geopandas as gpd
import openpyxl
import pandas as pd
import pytest
import shapely

from roadpace.errors import InputError
from roadpace.tables.files.layer_choice import LINES, POINTS
from roadpace.tables.whole.features import read_features
from roadpace.tables.whole.request import TableRequest
from roadpace.tables.whole.table import read_table

LINE = shapely.LineString([(5.1, 52.1), (5.2, 52.15)])
WKT = LINE.wkt
POINT_FILES = [
    "name,lon,lat\n007,5.1,52.1\nCafé,5.2,52.15\n",
    "Sites, 2025\n\nName;Longitude;Latitude\n007;5,1;52,1\n;;\nCafé;5,2;52,15",
    "name,stop_lat,stop_lon\n007,52.1,5.1\nCafé,52.15,5.2\n",
    "name\tlat\tlon\n007\t52°06'N\t5°06'E\nCafé\t52°09'N\t5°12'E\n",
    'name , site\n="007" , POINT (5.1 52.1)\nCafé , POINT (5.2 52.15)\n',
    '[{"name": "007", "lon": 5.1, "lat": 52.1}, {"name": "Café", "lon": 5.2, "lat": 52.15}]',
]
LINE_FILES = [
    f'name,WKT\n007,"{WKT}"\n',
    f"Runs, all of them\n\nname;the_geom\n007;{WKT}\n",
    f'name,route\n007,"SRID=4326;{WKT}"\n',
    f"name|geom\n007|{LINE.wkb_hex}\n",
    f"name\tshape\n007\t{shapely.to_geojson(LINE)}\n",
    f',name,geometry\n0,007,"{WKT}"\n',
]


def saved(folder, content, name="table.csv", encoding="utf-8"):
    (folder / name).write_bytes(content.encode(encoding) if isinstance(content, str) else content)
    return folder / name


def features(path, wanted, **options):
    return read_features(path, TableRequest(wanted=wanted, **options), "")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("text", POINT_FILES)
def test_points_as_people_save_them(tmp_path, text, encoding):
    table = features(saved(tmp_path, text, encoding=encoding), POINTS)
    assert table.frame.iloc[:, 0].tolist() == ["007", "Café"]
    assert table.frame.get_coordinates().to_numpy().ravel() == pytest.approx([5.1, 52.1, 5.2, 52.15])
    assert ["cp1252" in note for note in table.notes] == [True] * (encoding == "cp1252")


@pytest.mark.parametrize("text", LINE_FILES)
def test_lines_under_any_header(tmp_path, text):
    for path in (saved(tmp_path, text), saved(tmp_path, gzip.compress(text.encode()), "table.csv.gz")):
        frame = features(path, LINES).frame
        assert (frame["name"].tolist(), frame.geometry.tolist()) == (["007"], [LINE])


@pytest.mark.parametrize("text", [f'WKT\n"{WKT}"\n', f"geometry\n{WKT}\n", f"{WKT}\n"])
def test_a_single_column_of_lines(tmp_path, text):
    assert features(saved(tmp_path, text), LINES).frame.geometry.tolist() == [LINE]


def test_plain_parquet_keeps_its_types(tmp_path):
    ids = pd.array([2**60 + 1, None], dtype="Int64")
    pd.DataFrame({"id": ids, "shape": [LINE.wkb] * 2}).to_parquet(tmp_path / "runs.parquet")
    frame = features(tmp_path / "runs.parquet", LINES).frame
    assert (frame["id"][0], frame.geometry[1]) == (2**60 + 1, LINE)


def test_numbers_are_typed_and_ids_are_not(tmp_path):
    text = "Routes\n\nroute_id;code2;seats;fare;load;note\n1;007;40;1,5;1,234;a\n2;8;;2;2,500;3\n"
    frame = read_table(saved(tmp_path, text)).frame
    assert frame.iloc[0].tolist() == ["1", "007", 40, 1.5, "1,234", "a"]
    assert frame["seats"].isna().tolist() == [False, True]


def test_a_table_of_words_alone(tmp_path):
    frame = read_table(saved(tmp_path, "Our trips\nfrom,to\nDe Bilt,Zeist\nZeist,De Bilt\n")).frame
    assert frame.to_dict("list") == {"from": ["De Bilt", "Zeist"], "to": ["Zeist", "De Bilt"]}


def test_sheets_are_chosen_and_never_joined(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "sites.xlsx"
    book.active.append(["Read me", "first"])
    for title in ("Depots", "Shops"):
        sheet = book.create_sheet(title)
        for row in (["Sites"], [], [None, "name", "lon", "lat"], [None, title, 5.1, 52.1]):
            sheet.append(row)
    book.save(path)
    with pytest.raises(InputError, match=r"several sheets.*Depots, Shops with --layer"):
        features(path, POINTS)
    frame = features(path, POINTS, layer="shops").frame
    assert frame.iloc[0].to_dict() == {
        "name": "Shops",
        "lon": "5.1",
        "lat": "52.1",
        "geometry": shapely.Point(5.1, 52.1),
    }


def test_a_file_in_an_archive_is_chosen_like_a_layer(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "feed.zip", "w") as archive:
        archive.writestr("routes.txt", "route_id,route_type\n01,3\n")
        archive.writestr("stops.txt", POINT_FILES[2])
    assert features(path, POINTS).frame["name"].tolist() == ["007", "Café"]
    for layer in ("routes", "routes.txt"):
        assert read_table(path, TableRequest(layer)).frame.iloc[0].tolist() == ["01", 3]
    with pytest.raises(InputError, match="routes, stops"):
        read_table(path)


def test_projected_points_need_their_crs(tmp_path):
    path = saved(tmp_path, "x,y\n155000,463000\n")
    with pytest.raises(InputError, match="--crs"):
        features(path, POINTS)
    point = features(path, POINTS, crs=28992).frame.geometry[0]
    assert (point.x, point.y) == pytest.approx((5.3872, 52.1552), abs=1e-3)


@pytest.mark.parametrize("name", ["roads.shp", "roads.geojson", "roads.csv"])
def test_the_shapes_own_place_tells_the_code_page(tmp_path, name):
    line = shapely.LineString([(19.4, 51.7), (19.5, 51.8)])
    layer, path = gpd.GeoDataFrame({"name": ["Wałęsy"]}, geometry=[line], crs=4326), tmp_path / name
    if name.endswith("shp"):
        layer.to_file(path, encoding="cp1250")
        path.with_suffix(".cpg").unlink()
    else:
        text = layer.to_csv() if name.endswith("csv") else layer.to_json(ensure_ascii=False)
        saved(tmp_path, text, name, "cp1250")
    table = features(path, LINES)
    assert table.frame["name"][0] == "Wałęsy"
    assert "cp1250" in table.notes[0]
    assert features(path, LINES, encoding="cp1252").frame["name"][0] == "Wa³êsy"


def test_what_is_left_out_is_counted(tmp_path):
    text = f'name,WKT\na,"{WKT}"\nb,"{WKT}"\nc,d,"{WKT}"\ne,"LINESTRING (1"\n'
    table = features(saved(tmp_path, text), LINES)
    assert table.frame.geometry.tolist() == [LINE, LINE, None]
    assert "line 4" in table.notes[0]
    assert "no readable shape: 1" in table.notes[1]


def test_a_total_a_fence_and_a_stray_byte(tmp_path):
    text = "name,lon,lat\nTotal,5.1,52.1\nÉÉÉÉ Zo?,5.2,52.1\nTotal,,\n```\n"
    table = features(saved(tmp_path, text.encode().replace(b"?", b"\xeb")), POINTS)
    assert table.frame["name"].tolist() == ["Total", "ÉÉÉÉ Zoë"]
    assert "not UTF-8" in table.notes[0]
    assert "total" in table.notes[1]


def test_limits(tmp_path):
    with pytest.raises(InputError, match="limit for points"):
        features(saved(tmp_path, POINT_FILES[0]), POINTS, max_bytes=10)
    with pytest.raises(InputError, match="line longer than"):
        read_table(saved(tmp_path, b"a" * 11_000_000))
    with pytest.raises(InputError, match="unpacks to more"):
        read_table(saved(tmp_path, gzip.compress(b"\n" * 1_000_000) * 120))


def damaged(generator, data):
    data = bytearray(data)
    for _ in range(generator.randint(1, 4)):
        at, other = generator.randrange(len(data) + 1), generator.randrange(len(data) + 1)
        pieces = [
            generator.randbytes(1),
            b"",
            data[other : other + 20],
            *b'" , ; \n ( ) 1e999 # nan'.split(b" "),
        ]
        data[at : at + generator.choice([0, 1, 9])] = generator.choice(pieces)
    return bytes(data)


def test_a_damaged_table_gives_a_result_or_a_clear_error(tmp_path):
    generator, refused = random.Random(1), 0
    for wanted, texts in ((POINTS, POINT_FILES), (LINES, LINE_FILES)):
        for text in texts * 10:
            try:
                features(saved(tmp_path, damaged(generator, text.encode())), wanted)
            except InputError:
                refused += 1
    assert 0 < refused < 120
