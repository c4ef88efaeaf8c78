from datetime import UTC, datetime

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import roadpace
from simulation import two_speed_town as town

CORNER = town.line((0, 1), (4, 1), (4, 3))
ELSEWHERE = shapely.LineString([(10, 50), (10.01, 50)])


def lines(shapes, **columns):
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=4326)


def test_a_drawn_line_gets_its_true_time(model):
    (row,) = model.predict(CORNER, depart="Tue 10:30").itertuples()
    assert row.mean_s == pytest.approx(town.true_seconds(4, 2), rel=0.05)
    assert row.sd_s == pytest.approx(0.1 * row.mean_s, rel=0.35)
    assert row.p05_s < row.p50_s < row.p95_s
    assert row.se_s < row.sd_s


def test_lines_that_cannot_be_placed_keep_their_rows_and_get_a_reason(model):
    shapes = [ELSEWHERE, CORNER, None, shapely.Point(town.degrees(1, 1))]
    result = model.predict(lines(shapes, ref=["a", "007", "c", "d"]).set_axis([9, 9, 3, 1]))
    assert result.ref.tolist() == ["a", "007", "c", "d"]
    assert result.index.tolist() == [9, 9, 3, 1]
    assert result.mean_s.notna().tolist() == (result.reason == "").tolist() == [False, True, False, False]


def test_no_line_placed_is_no_crash(model):
    assert model.predict(ELSEWHERE).mean_s.isna().all()


def test_any_crs_gives_the_same_time(model):
    projected = lines([CORNER]).to_crs(3857)
    assert model.predict(projected).mean_s[0] == pytest.approx(model.predict(CORNER).mean_s[0])


@pytest.mark.parametrize(
    "departure",
    [
        "2025-07-01T03:00",
        "2025-07-01T02:00:00Z",
        "1 Jul 2025 03:00",
        "Tue 03:00",
        pd.Timestamp("2025-07-01T03:00"),
        datetime(2025, 7, 1, 2, tzinfo=UTC),
        datetime(2025, 7, 1, 2, tzinfo=UTC).timestamp(),
    ],
)
def test_the_departure_column_is_read_in_the_places_zone(model, departure):
    result = model.predict(lines([CORNER, CORNER], Departure=[departure, None]))
    at_night, untimed = (model.predict(CORNER, depart=depart).iloc[0] for depart in ("Tue 03:00", None))
    np.testing.assert_allclose(result.se_s, [at_night.se_s, untimed.se_s])
    assert at_night.se_s > 2 * untimed.se_s
    assert result.note[0]


def test_an_unreadable_departure_is_that_lines_reason(model):
    result = model.predict(lines([CORNER] * 2, departure=["2025-03-04T10:00", "soon"]))
    assert result.mean_s.notna().tolist() == [True, False]
    assert "departure" in result.reason[1]


def test_a_column_named_like_a_result_is_kept(model):
    with pytest.warns(roadpace.RoadpaceWarning, match="MEAN_S is now input_MEAN_S"):
        result = model.predict(lines([CORNER], MEAN_S=[-1.0]))
    assert result.input_MEAN_S[0] == -1
    assert result.mean_s[0] > 0


def test_a_file_with_several_line_layers_asks_which(model, tmp_path):
    path = tmp_path / "lines.gpkg"
    lines([CORNER]).to_file(path, layer="plan")
    lines([CORNER] * 2).to_file(path, layer="backup")
    with pytest.raises(roadpace.InputError, match=r"plan, backup.*--layer"):
        model.predict(path)
    assert len(model.predict(path, layer="backup")) == 2


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("no such file.gpkg", "There is no file"),
        (pd.DataFrame({"a": [1]}), "no geometry"),
        (shapely.Point(0, 0), "holds no lines"),
        (gpd.GeoSeries([shapely.LineString([(5e5, 4e6), (6e5, 4e6)])]), "no CRS"),
        (42, "Give the lines as"),
    ],
)
def test_what_is_no_line_is_refused(model, source, message):
    with pytest.raises(roadpace.InputError, match=message):
        model.predict(source)


@pytest.mark.parametrize(
    "columns",
    [
        {"departure_time": "2025-07-01 03:00"},
        {"DepartAt": "Tue 03:00"},
        {"Departure time (UTC)": "2025-07-01 02:00"},
        {"departure_date": "2025-07-01", "dep_time": "03:00"},
        {"date": "2025-07-01", "departure_time": "03:00", "timezone": ""},
        {"departure_time": "2025-07-01 11:00", "timezone": "Asia/Tokyo"},
        {"date": "2025-07-01", "departure_time": "11:00", "utc_offset": 9},
    ],
)
def test_a_text_table_with_a_departure_under_another_header(model, tmp_path, columns):
    table = pd.DataFrame([{"ref": "007", "fare": "1.50", "route": CORNER.wkt, **columns}])
    table.to_csv(tmp_path / "runs.csv", sep=";", index=False)
    (row,) = model.predict(tmp_path / "runs.csv").itertuples()
    assert (row.ref, row.fare) == ("007", "1.50")
    assert row.se_s == pytest.approx(model.predict(CORNER, depart="Tue 03:00").se_s[0])


def test_the_day_of_a_departure_may_be_apart(model):
    for day in ({"date": ["2025-07-06"]}, {"weekday": ["Sun"]}):
        result = model.predict(lines([CORNER], departure_time=["08:30"], **day))
        assert result.mean_s[0] == pytest.approx(model.predict(CORNER, depart="Sun 08:30").mean_s[0])


def test_faults_in_a_table_of_points_are_named(model, tmp_path):
    (lon, lat), path = CORNER.coords[0], tmp_path / "points.csv"
    path.write_text(f"name,lat,lon\nCafe, Lda,{lat},{lon}\nBar, Lda,{lat},{lon}\n")
    with pytest.raises(roadpace.InputError, match=r"4 cells, but the header has 3.*double quotes"):
        model.matrix(path)
    path.write_text(f"name,lat,lon\nCafe,{lon},{lat}\n")
    with pytest.warns(roadpace.RoadpaceWarning, match="swapped"):
        model.matrix(path)


def test_a_tables_crs_and_encoding_can_be_named(model, tmp_path):
    lines([CORNER], name=["Łódź"]).to_crs(3857).to_csv(tmp_path / "runs.csv", encoding="cp1250")
    result = model.predict(tmp_path / "runs.csv", crs=3857, encoding="cp1250")
    assert (result["name"][0], result.mean_s[0]) == ("Łódź", pytest.approx(model.predict(CORNER).mean_s[0]))
    with pytest.warns(roadpace.RoadpaceWarning, match="code page was taken.*--encoding"):
        model.predict(tmp_path / "runs.csv", crs=3857)
