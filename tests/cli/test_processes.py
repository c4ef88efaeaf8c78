"""What only a process of its own can show: signals, imports, and the line protocol."""

import json
import shutil
import signal
import sqlite3
from contextlib import closing

import pytest

import roadpace
from simulation import two_speed_town as town

TRIP = ["--from", "{},{}".format(*town.degrees(0, 1)), "--to", "{},{}".format(*town.degrees(4, 1))]


@pytest.mark.parametrize(
    ("stage", "how"),
    [(stage, signal.SIGINT) for stage in ("traces", "match", "fit", "write")]
    + [("write", signal.SIGTERM), ("write", signal.SIGHUP), ("write", signal.SIGKILL)],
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


SIGNAL_AT_IMPORT = """
import os, sys

class Finder:
    def find_spec(self, name, *_):
        if name == {module!r}:
            sys.meta_path.remove(self)
            try:
                os.kill(os.getpid(), {number})
            except KeyboardInterrupt:
                {reaction}

sys.meta_path.insert(0, Finder())
"""


@pytest.mark.parametrize(
    ("module", "how", "reaction"),
    [
        ("typer", signal.SIGINT, "raise"),
        ("typer", signal.SIGTERM, "raise"),
        ("numba", signal.SIGINT, "exec('raise error', {'error': sys.exception()})"),
        ("numba", signal.SIGINT, "raise ImportError('as compiled modules do') from None"),
    ],
)
def test_a_stop_during_an_import_is_no_crash(start, files, tmp_path, module, how, reaction):
    hook = SIGNAL_AT_IMPORT.format(module=module, number=int(how), reaction=reaction)
    (tmp_path / "sitecustomize.py").write_text(hook)
    process = start("route", files / "model.gpkg", *TRIP, "--json", modules=[tmp_path])
    out, err = process.communicate()
    assert (process.returncode, err) == (130, "Error: Interrupted.\n")
    assert json.loads(out)["error"] == "Interrupted."


def test_a_hang_up_stays_ignored_under_nohup(start):
    before = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    with start("serve") as server:
        signal.signal(signal.SIGHUP, before)
        ask(server, [])
        server.send_signal(signal.SIGHUP)
        assert "must be a JSON list" in ask(server, [])["error"]


@pytest.mark.parametrize("options", [[], ["--json"]])
def test_a_closed_pipe_ends_the_command_quietly(start, files, options):
    with start("route", files / "model.gpkg", *TRIP, *options) as process:
        process.stdout.close()
        assert process.stderr.read() == ""
    assert process.returncode == 1


def test_a_route_imports_no_heavy_library(start, files):
    process = start("route", files / "model.gpkg", *TRIP, "--json", python_options=["-X", "importtime"])
    out, err = process.communicate()
    assert json.loads(out)["routes"]
    imported = {line.rpartition("|")[2].strip() for line in err.splitlines()}
    assert "numpy" in imported
    assert not imported & {"osmnx", "pandas", "geopandas", "pyogrio", "pyarrow", "osmium", "matplotlib"}


def ask(server, arguments):
    print(json.dumps([str(argument) for argument in arguments]), file=server.stdin, flush=True)
    return json.loads(server.stdout.readline())


def test_serve_answers_line_by_line_and_survives_bad_requests(start, files):
    route = ["route", str(files / "model.gpkg"), *TRIP]
    requests = [json.dumps(route), "not json", json.dumps(route[:2]), "[]", json.dumps([*route, "--json"])]
    requests += ['["--version"]', '["--", "serve"]', '["route", "--help"]', "[" * 100_000]
    out, _ = start("serve").communicate("\n".join(requests) + "\n")
    answers = [json.loads(line) for line in out.splitlines()]
    assert ["error" in each for each in answers] == [False, True, True, True, False] + [True] * 4
    assert answers[0]["routes"][0]["mean_s"] == pytest.approx(town.true_seconds(4, 0), rel=0.06)
    assert answers[0] == answers[4]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_serve_reads_utf_8_and_the_locales_encoding(start, files, encoding):
    assert not str(files).isascii()
    request = json.dumps(["route", str(files / "model.gpkg"), *TRIP], ensure_ascii=False)
    server = start("serve", PYTHONIOENCODING="cp1252")
    server.stdin.buffer.write(request.encode(encoding))
    assert "routes" in json.loads(server.communicate()[0])


def test_serve_notices_a_model_saved_while_another_program_reads_the_file(start, files, tmp_path):
    path = shutil.copy(files / "model.gpkg", tmp_path)
    newer = roadpace.load(path).update(files / "tuesday.csv")
    with closing(sqlite3.connect(path, isolation_level=None)) as qgis, start("serve") as server:
        qgis.executescript("PRAGMA journal_mode = WAL; BEGIN; SELECT count(*) FROM edges")
        before = ask(server, ["route", path, *TRIP])
        with start("update", files / "model.gpkg", "--traces", files / "tuesday.csv", "-o", path) as update:
            update.communicate()
        after = ask(server, ["route", path, *TRIP])
    expected = newer.route(town.degrees(0, 1), town.degrees(4, 1))[0].se_s
    assert after["routes"][0]["se_s"] == pytest.approx(expected) != before["routes"][0]["se_s"]
