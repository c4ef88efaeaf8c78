import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from roadpace.cli import main
from simulation import two_speed_town as town

CORE = Path(__file__).parents[2] / "core"


@pytest.fixture
def roadpace_command(monkeypatch, capsys):
    """Run a command in this process; return its exit code, stdout and stderr."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["roadpace", *map(str, arguments)])
        monkeypatch.setattr("signal.signal", lambda *_: None)
        monkeypatch.setenv("COLUMNS", "200")
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def answer(roadpace_command):
    """Run a command that must succeed; return its JSON."""

    def run(*arguments):
        code, out, err = roadpace_command(*arguments, "--json")
        assert code == 0, err
        return json.loads(out)

    return run


@pytest.fixture(scope="session")
def start():
    """Start a command in a process of its own."""

    def popen(*arguments, python_options=(), modules=(), **environment):
        return subprocess.Popen(
            [sys.executable, *python_options, "-m", "roadpace", *map(str, arguments)],
            env={**os.environ, "PYTHONPATH": os.pathsep.join(map(str, [CORE, *modules])), **environment},
            text=True,
            **dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE),
        )

    return popen


@pytest.fixture(scope="session")
def files(tmp_path_factory, start):
    """A folder with streets.gpkg, monday.csv, tuesday.csv and the model of Monday."""
    folder = tmp_path_factory.mktemp("ville é")
    town.streets().to_file(folder / "streets.gpkg")
    town.drive(120, day=-1).to_csv(folder / "monday.csv", index=False)
    town.drive(60, seed=1).to_csv(folder / "tuesday.csv", index=False)
    inputs = ["--roads", folder / "streets.gpkg", "--traces", folder / "monday.csv"]
    process = start("estimate", *inputs, "-o", folder / "model.gpkg")
    _, err = process.communicate()
    assert process.returncode == 0, err
    return folder
