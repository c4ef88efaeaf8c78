import json
import warnings

import geopandas as gpd
import pandas as pd
import pytest

import roadpace
from roadpace.cli.app import COMMANDS
from roadpace.cli.commands import estimating
from roadpace.output.geopackage import writing
from roadpace.pipeline import run
from roadpace.traces import partitions
from simulation import two_speed_town as town

NAMES = [function.__name__ for functions in COMMANDS.values() for function in functions]


@pytest.fixture
def inputs(files):
    return ["--roads", files / "streets.gpkg", "--traces", files / "monday.csv", files / "tuesday.csv"]


@pytest.mark.parametrize("name", NAMES)
def test_every_command_has_help_and_json(roadpace_command, name):
    code, out, _ = roadpace_command(name, "--help")
    assert code == 0
    assert "--json" in out


def test_no_arguments_list_the_commands(roadpace_command):
    code, out, _ = roadpace_command()
    assert code == 0
    assert all(name in out for name in NAMES)
    assert roadpace_command("--version")[1] == f"roadpace {roadpace.__version__}\n"


def test_estimate_accounts_for_every_row_and_times_every_stage(answer, inputs, files, tmp_path):
    result = answer("estimate", *inputs, "-o", tmp_path / "m.gpkg", "--piece-length", 100, "--threads", 1)
    rows = sum(len(pd.read_csv(files / name)) for name in ("monday.csv", "tuesday.csv"))
    assert result["fixes"] == rows == result["matched_fixes"] + sum(result["dropped"].values())
    assert list(result["seconds"]) == ["roads", "traces", "match", "fit", "write"]
    assert all(result["seconds"].values())
    assert gpd.read_file(tmp_path / "m.gpkg", layer="pieces").length_m.median() == pytest.approx(100, abs=1)


def test_estimate_ends_with_a_summary_for_a_person(roadpace_command, inputs, tmp_path):
    _, out, _ = roadpace_command("estimate", *inputs, "-o", tmp_path / "[red]m.gpkg")
    for words in ("in 180 trips", "Matched", "Dropped", "With data", "left out of the fit", "[red]m.gpkg"):
        assert words in out


def test_progress_as_json_lines(roadpace_command, inputs, tmp_path):
    _, out, err = roadpace_command(
        "estimate", *inputs, "-o", tmp_path / "m.gpkg", "--json", "--progress", "json"
    )
    stages = {json.loads(line).get("stage") for line in err.splitlines()}
    assert stages >= set(json.loads(out)["seconds"])


def test_match_keeps_the_ids_as_text(answer, inputs, tmp_path):
    answer("match", *inputs, "-o", tmp_path / "m.gpkg", "--fixes", "--failures")
    assert {"paths", "fixes", "failures"} <= set(gpd.list_layers(tmp_path / "m.gpkg").name)
    assert "00-7" in set(gpd.read_file(tmp_path / "m.gpkg", layer="paths").trip_id)


def test_inspect(answer, roadpace_command, files):
    result = answer("inspect", files / "monday.csv", files / "tuesday.csv")
    assert result["trips"] == 180
    assert (result["start"][:10], result["end"][:10]) == ("2025-03-03", "2025-03-04")
    assert "in 120 trips" in roadpace_command("inspect", files / "monday.csv")[1]


@pytest.mark.filterwarnings("default::RuntimeWarning")
def test_the_warnings_of_libraries_are_passed_on(answer, files, monkeypatch):
    summary = roadpace.Traces.summary

    def overflowing(traces):
        warnings.warn("overflow encountered in exp", RuntimeWarning, stacklevel=1)
        return summary(traces)

    monkeypatch.setattr(roadpace.Traces, "summary", overflowing)
    (warning,) = answer("inspect", files / "monday.csv")["warnings"]
    assert warning.startswith("overflow encountered in exp (RuntimeWarning at test_commands.py:")


def test_roads(answer, files, tmp_path):
    result = answer("roads", "--roads", files / "streets.gpkg", "-o", tmp_path / "r.gpkg")
    assert result["edges"] == len(gpd.read_file(tmp_path / "r.gpkg", layer="edges")) == 120


def test_validate(roadpace_command, inputs):
    code, out, _ = roadpace_command("validate", *inputs)
    assert code == 0
    assert all(
        name in out for name in ("speed limits", "per-edge means", "--method paper", "1-2 km", "midday")
    )


@pytest.mark.parametrize(
    "arguments",
    [
        "model.gpkg --traces tuesday.csv",
        "--traces tuesday.csv model.gpkg",
        "--threads 1 --traces=tuesday.csv model.gpkg --half-life 900",
        "--traces tuesday.csv --json model.gpkg",
    ],
)
def test_update_finds_its_model_anywhere(answer, files, tmp_path, monkeypatch, arguments):
    monkeypatch.chdir(files)
    result = answer("update", *arguments.split(), "-o", tmp_path / "n.gpkg")
    assert (result["trips"], result["added"]["trips"]) == (180, 60)
    assert roadpace.load(tmp_path / "n.gpkg").summary["trips"] == 180


@pytest.mark.parametrize("command", ["estimate --roads streets.gpkg", "update model.gpkg"])
@pytest.mark.parametrize(
    ("place", "fault", "exit_code"),
    [
        ((estimating, "save"), KeyboardInterrupt, 130),
        ((writing, "install"), KeyboardInterrupt, 130),
        ((writing, "install"), OSError, 2),
    ],
)
def test_a_fault_after_the_fit_costs_no_matching(
    roadpace_command, answer, files, tmp_path, private_cache, monkeypatch, command, place, fault, exit_code
):
    def fail(*_):
        raise fault

    monkeypatch.chdir(files)
    monkeypatch.setattr(partitions, "PARTITION_FIXES", 1000)
    arguments = [*command.split(), "--traces", "tuesday.csv", "-o", tmp_path / "m.gpkg"]
    with monkeypatch.context() as patch:
        patch.setattr(*place, fail)
        code, _, err = roadpace_command(*arguments)
    assert code == exit_code
    assert place[0] is estimating or err.count("goes on from there") == 1
    monkeypatch.setattr(run, "_match", lambda *_: pytest.fail("a partition was matched again"))
    answer(*arguments)
    assert not any((private_cache / "runs").iterdir())


@pytest.mark.parametrize("suffix", [".csv", ".gpkg"])
def test_predict_keeps_the_users_columns(answer, files, tmp_path, suffix):
    columns = {
        "trip_id": pd.array([1372637303620000596, None], dtype="Int64"),
        "ref": ["007", "=1+1"],
        "departure": pd.to_datetime(["2025-03-03T10:00", "2025-03-03T11:00"]),
    }
    shapes = [town.line((0, 1), (4, 1)), town.line((40, 40), (50, 50))]
    gpd.GeoDataFrame(columns, geometry=shapes, crs=4326).to_file(tmp_path / "lines.gpkg")
    target = tmp_path / f"out{suffix}"
    result = answer("predict", files / "model.gpkg", "--paths", tmp_path / "lines.gpkg", "-o", target)
    assert (result["lines"], result["answered"]) == (2, 1)

    rows = gpd.read_file(
        target,
        sql="SELECT CAST(trip_id AS character(30)) AS id, * FROM "
        + ("out" if suffix == ".csv" else "predictions"),
    )
    assert rows.id[0] == "1372637303620000596"
    assert rows.ref.tolist() == ["007", "'=1+1" if suffix == ".csv" else "=1+1"]
    assert str(rows.departure[0]) == "2025-03-03T10:00:00"
    assert float(rows.mean_s[0]) == pytest.approx(town.true_seconds(4, 0), rel=0.06)
    assert rows.reason[1]


def test_report_and_export(answer, files, tmp_path):
    answer("report", files / "model.gpkg", "-o", tmp_path / "r.html")
    assert "Traces: monday.csv" in (tmp_path / "r.html").read_text(encoding="utf-8")
    answer("export", files / "model.gpkg", "-o", tmp_path / "e.csv")
    assert len(pd.read_csv(tmp_path / "e.csv")) == 120


@pytest.mark.parametrize("region", ["helsinki", "kotka"])
def test_the_demo_runs_and_so_does_the_route_that_it_suggests(answer, tmp_path, region):
    result = answer("demo", region, "-o", tmp_path / "new folder")
    assert result["matched_fixes"] > 0.9 * result["fixes"]
    assert (tmp_path / "new folder" / f"{region}.png").read_bytes().startswith(b"\x89PNG")
    origin, destination = ("{},{}".format(*result[end]) for end in ("from", "to"))
    peak, quiet = (
        answer("route", result["model"], "--from", origin, "--to", destination, "--depart", depart)["routes"][
            0
        ]
        for depart in ("08:00", "21:30")
    )
    assert peak["mean_s"] > quiet["mean_s"] > 60


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("estimate --roads streets.gpkg --traces none.csv -o OUT.gpkg", "none.csv"),
        ("estimate --roads none.pbf --traces monday.csv -o OUT.gpkg", "none.pbf"),
        ("estimate --roads monday.csv --traces monday.csv -o OUT.gpkg", "monday.csv"),
        ("estimate --roads streets.gpkg --traces streets.gpkg -o OUT.gpkg", "streets.gpkg"),
        ("estimate --roads streets.gpkg --traces monday.csv -o OUT.shp", ".gpkg"),
        ("estimate --roads streets.gpkg --traces monday.csv -o OUT/no/such.gpkg", "folder"),
        ("estimate --roads streets.gpkg --traces monday.csv -o streets.gpkg", "also an input"),
        ("estimate --roads streets.gpkg --place X --traces monday.csv -o OUT.gpkg", "only one source"),
        ("estimate --bbox 1,2,3 --traces monday.csv -o OUT.gpkg", "W,S,E,N"),
        ("estimate --roads streets.gpkg --traces monday.csv -o OUT.gpkg --piece-length 0", "--piece-length"),
        ("estimate --roads streets.gpkg --traces monday.csv -o OUT.gpkg --period rush", "--period"),
        ("estimate --roads streets.gpkg --traces monday.csv -o OUT.gpkg --method best", "--method"),
        ("estimate --roads streets.gpkg --traces monday.csv", "--output"),
        (
            "match --roads streets.gpkg --traces monday.csv -o OUT.gpkg --lon-column lat --lat-column lon",
            "swap",
        ),
        ("update model.gpkg --traces monday.csv -o OUT.gpkg", "already in the model"),
        ("update model.gpkg --traces tuesday.csv -o model.gpkg", "also an input"),
        ("update --traces monday.csv tuesday.csv -o OUT.gpkg", "MODEL"),
        ("update model.gpkg --traces tuesday.csv none.gpkg -o OUT.gpkg", "none.gpkg"),
        ("update streets.gpkg --traces tuesday.csv -o OUT.gpkg", "not a roadpace model"),
        ("predict model.gpkg --paths streets.gpkg -o OUT.csv --depart teatime", "teatime"),
        ("predict model.gpkg --paths streets.gpkg -o OUT.txt", ".csv or .gpkg"),
        ("roads -o OUT.gpkg", "--roads"),
        ("demo paris -o OUT", "helsinki or kotka"),
        ("fly", "fly"),
    ],
)
def test_bad_input_gets_exit_2_one_message_and_no_file(
    roadpace_command, files, tmp_path, monkeypatch, arguments, message
):
    monkeypatch.chdir(files)
    before = {path: path.read_bytes() for path in files.iterdir()}
    words = [word.replace("OUT", str(tmp_path / "out")) for word in arguments.split()]
    code, out, err = roadpace_command(*words, "--json")
    assert code == 2
    assert message in json.loads(out)["error"]
    assert err.count("Error: ") == 1
    assert not any(tmp_path.iterdir())
    assert {path: path.read_bytes() for path in files.iterdir()} == before
