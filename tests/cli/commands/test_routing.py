import csv

import pyogrio
import pytest

from simulation import two_speed_town as town


def place(*block):
    return "{},{}".format(*town.degrees(*block))


TRIP = ("--from", place(0.5, 1), "--to", place(4, 3.5))


def test_route_answers_with_lines_curves_and_files(answer, files, tmp_path):
    written = ("-o", tmp_path / "routes.gpkg", "--plot", tmp_path / "routes.png")
    result = answer("route", files / "model.gpkg", *TRIP, "--via", place(2, 2), "--draws", 10, *written)
    best = result["routes"][0]
    assert best["mean_s"] == pytest.approx(town.true_seconds(3.5, 2.5), rel=0.1)
    assert best["p05_s"] < best["p50_s"] < best["p95_s"] < best["density"]["time_s"][-1]
    assert best["coordinates"][0] == pytest.approx(town.degrees(0.5, 1), abs=1e-6)
    assert len(result["stops"]) == 3
    assert {"routes", "route_stops", "route_heat"} <= set(pyogrio.list_layers(result["output"])[:, 0])
    assert (tmp_path / "routes.png").read_bytes().startswith(b"\x89PNG")

    again = answer("route", files / "model.gpkg", "--paths", result["output"], "--deadline", 3)
    assert again["objective"] == "on-time"
    assert again["deadline_s"] == 180
    assert {route["name"] for route in again["routes"]} == {route["name"] for route in result["routes"]}

    answer("route", files / "model.gpkg", *TRIP, "-o", result["output"])
    assert "route_heat" not in pyogrio.list_layers(result["output"])[:, 0]


def test_the_table_tells_when_to_leave(roadpace_command, files):
    code, out, _ = roadpace_command("route", files / "model.gpkg", *TRIP, "--arrive-by", "Mon 09:00")
    assert code == 0
    assert "Leave by Mon 08:5" in out
    assert "to arrive by Mon 09:00 with 95% certainty" in out
    assert "Chance it is faster on one trip" in out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (TRIP[:2], "--to LON,LAT"),
        ((*TRIP, "--paths", "x.gpkg"), "or else only --paths"),
        (("--from", "Rua A", *TRIP[2:]), "--from takes LON,LAT"),
        (("--from", "0,0", *TRIP[2:]), "more than 500 m"),
        ((*TRIP, "--objective", "on-time"), "needs --deadline"),
        ((*TRIP, "--depart", "soon"), "Cannot read the time"),
        ((*TRIP, "--plot", "routes.txt"), "--plot"),
    ],
)
def test_bad_input_exits_with_the_cure(roadpace_command, files, arguments, message):
    code, out, err = roadpace_command("route", files / "model.gpkg", *arguments)
    assert (code, out) == (2, "")
    assert message in err


def test_the_model_is_never_the_output(roadpace_command, files):
    model = files / "model.gpkg"
    before = model.read_bytes()
    assert roadpace_command("route", model, *TRIP, "-o", model)[0] == 2
    assert roadpace_command("reach", model, *TRIP[:2], "--minutes", 1, "-o", model)[0] == 2
    assert model.read_bytes() == before


def test_matrix_writes_a_table_or_a_layer(answer, files, tmp_path):
    points = tmp_path / "points.csv"
    points.write_text(f"name,lon,lat\n=depot,{place(0, 1)}\nshop,{place(4, 1)}\nlost,,\n")
    result = answer("matrix", files / "model.gpkg", "--origins", points, "-o", tmp_path / "times.csv")
    assert (result["pairs"], result["answered"], sum(result["unanswered"].values())) == (9, 4, 5)
    rows = list(csv.DictReader((tmp_path / "times.csv").read_text().splitlines()))
    assert (rows[1]["origin"], rows[1]["destination"]) == ("'=depot", "shop")
    assert float(rows[1]["mean_s"]) == pytest.approx(town.true_seconds(4, 0), rel=0.1)
    assert rows[2]["mean_s"] == ""
    assert rows[2]["reason"] == "destination has no position"

    answer("matrix", files / "model.gpkg", "--origins", points, "-o", tmp_path / "times.gpkg")
    line = pyogrio.read_dataframe(tmp_path / "times.gpkg", layer="matrix").geometry[1]
    assert line.equals_exact(town.line((0, 1), (4, 1)), 1e-9)


def test_reach_shrinks_as_it_grows_surer(answer, files, tmp_path):
    start = ("reach", files / "model.gpkg", "--from", place(2, 2), "--minutes", 1.5)
    likely, sure = (
        answer(*start, "--probability", 0.5),
        answer(*start, "--probability", 0.99, "-o", tmp_path / "r.gpkg"),
    )
    assert 0 < sure["length_m"] < likely["length_m"]
    roads = pyogrio.read_dataframe(tmp_path / "r.gpkg", layer="reach")
    assert roads.to_crs(town.CRS).length.sum() == pytest.approx(sure["length_m"], rel=1e-3)
    assert (
        pyogrio.read_dataframe(tmp_path / "r.gpkg", layer="reach_area")
        .geometry[0]
        .contains(roads.union_all())
    )
