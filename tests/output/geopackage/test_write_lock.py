"""Runs that write to one GeoPackage at the same time."""

from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest

from roadpace.output.geopackage import writing
from roadpace.output.geopackage.writing import write_layers
from tests.output.geopackages import add_users_layer, layers_in, line_layer, names_in
from tests.output.processes import start_python

# Stops after it has looked at the target and merged, just before its file takes the target's place.
PAUSING_WRITER = """
import os, sys
from roadpace.output.geopackage.writing import write_layers
from tests.output.geopackages import line_layer
os.fsync = lambda _: input("paused\\n")
write_layers(sys.argv[1], [line_layer("routes")])
"""


@pytest.mark.parametrize("exists", [False, True])
@pytest.mark.parametrize("killed", [False, True])
def test_a_run_waits_for_another_until_that_ends_or_dies(tmp_path, monkeypatch, exists, killed):
    path = tmp_path / "out.gpkg"
    if exists:
        add_users_layer(path)
    with start_python(PAUSING_WRITER, path) as other:

        def end_the_other(*_):
            if other.poll() is None:
                if killed:
                    other.kill()
                other.communicate("\n")

        assert other.stdout.readline() == "paused\n"
        monkeypatch.setattr("time.sleep", end_the_other)
        write_layers(tmp_path / "beside.gpkg", [line_layer()])
        assert other.poll() is None, "another file is no reason to wait"
        write_layers(path, [line_layer("reach")])
        end_the_other()
    assert layers_in(path) == {"reach", *["routes"] * (not killed), *["depots"] * exists}
    write_layers(path, [line_layer("reach")])
    assert names_in(tmp_path) == ["beside.gpkg", "out.gpkg"]


def test_threads_that_finish_together_all_add_their_result(tmp_path, monkeypatch):
    path, names = tmp_path / "out.gpkg", {"a", "b", "c", "d"}
    together, install = Barrier(len(names)), writing.install

    def install_together(*arguments):
        together.wait(60)
        return install(*arguments)

    monkeypatch.setattr(writing, "install", install_together)
    with ThreadPoolExecutor(len(names)) as pool:
        assert set(pool.map(lambda name: write_layers(path, [line_layer(name)]), names)) == {path}
    assert layers_in(path) == names
    assert names_in(tmp_path) == ["out.gpkg"]
