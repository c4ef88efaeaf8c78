"""The package as users get it."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path
from typing import get_args

import pytest

import roadpace
from roadpace.model.settings import METHODS
from roadpace.output.exports import export
from roadpace.routing import objectives

ROOT = Path(__file__).parents[1]


def test_every_public_name_exists_and_is_documented():
    for name in set(roadpace.__all__) - {"__version__"}:
        assert getattr(roadpace, name).__doc__, name


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A folder with the wheel's contents, as pip would install them."""
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=ROOT, check=True
    )
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    return folder / "site"


def files_in(folder):
    found = (path for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    return {path.relative_to(folder).as_posix() for path in found}


def test_the_wheel_holds_every_file_and_finds_its_samples_outside_the_checkout(site):
    assert files_in(ROOT / "core") | {"roadpace/py.typed", "roadpace/__init__.pyi"} <= files_in(site)
    code = "import json, roadpace; print(json.dumps([str(path) for path in roadpace.sample_region('kotka')]))"
    paths = json.loads(subprocess.check_output([sys.executable, "-c", code], cwd=site))
    assert all(Path(path).is_file() and Path(path).is_relative_to(site.resolve()) for path in paths)


def test_mypy_accepts_a_users_script_and_rejects_its_mistakes(site, tmp_path):
    shutil.copy(Path(__file__).with_name("users_script.py"), tmp_path)
    checked = subprocess.run(
        [sys.executable, "-m", "mypy", "--strict", "--config-file=", "users_script.py"],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(site), "MYPYPATH": ""},
        capture_output=True,
        text=True,
    )
    assert checked.returncode == 0, checked.stdout + checked.stderr


def test_the_types_name_every_choice():
    assert {*get_args(objectives.ObjectiveName), objectives.OWN} == set(objectives._DEFINITIONS)
    assert set(get_args(export.FormatName)) == {*export._FORMATS, *export._OTHER_NAMES}
    assert get_args(roadpace.estimate.__annotations__["method"]) == METHODS
