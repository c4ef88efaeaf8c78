"""What only a process of its own can show: signals, imports, and the line protocol."""

import json
import shutil
import signal

import pytest

from tests import town

TRIP = ["--from", "{},{}".format(*town.degrees(0, 1)), "--to", "{},{}".format(*town.degrees(4, 1))]


@pytest.mark.parametrize(
    ("stage", "how"),
    [(stage, signal.SIGINT) for stage in ("traces", "match", "fit", "write")]
    + [("write", signal.SIGTERM), ("write", signal.SIGKILL)],
)
def test_a_stop_at_any_stage_leaves_the_earlier_file(start, files, tmp_path, stage, how):
    target = shutil.copy(files / "model.gpkg", tmp_path)
    inputs = ["--roads", files / "streets.gpkg", "--traces", files / "tuesday.csv", "--piece-length", 2]
    with start("estimate", *inputs, "-o", target, "--progress", "json") as process:
        for line in process.stderr:
            if json.loads(line).get("stage") == stage:
                process.send_signal(how)
                break
        _, err = process.communicate()
    assert (tmp_path / "model.gpkg").read_bytes() == (files / "model.gpkg").read_bytes()
    if how != signal.SIGKILL:
        assert process.returncode == 130
        assert "Traceback" not in err
        assert err.endswith("Error: Interrupted.\n"), "so short a run keeps nothing, and must promise nothing"
        assert [path.name for path in tmp_path.iterdir()] == ["model.gpkg"]


def test_a_route_imports_no_heavy_library(start, files):
    process = start("route", files / "model.gpkg", *TRIP, "--json", python_options=["-X", "importtime"])
    out, err = process.communicate()
    assert json.loads(out)["routes"]
    imported = {line.rpartition("|")[2].strip() for line in err.splitlines()}
    assert "numpy" in imported
    assert not imported & {"osmnx", "pandas", "geopandas", "pyogrio", "pyarrow", "osmium", "matplotlib"}


def test_serve_answers_line_by_line_and_survives_bad_requests(start, files):
    route = ["route", str(files / "model.gpkg"), *TRIP]
    requests = [json.dumps(route), "not json", json.dumps(route[:2]), "[]", json.dumps([*route, "--json"])]
    out, _ = start("serve").communicate("\n".join(requests) + "\n")
    answers = [json.loads(line) for line in out.splitlines()]
    assert ["error" in each for each in answers] == [False, True, True, True, False]
    assert answers[0]["routes"][0]["mean_s"] == pytest.approx(town.true_seconds(4, 0), rel=0.06)
    assert answers[0] == answers[-1]
