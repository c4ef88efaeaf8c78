import os
from pathlib import Path

import numpy as np
import pytest

from roadpace.errors import OutputError, RoadpaceWarning
from roadpace.output.geopackage.targets import check_target
from roadpace.output.geopackage.writing import write_layers
from roadpace.output.layer import Layer
from roadpace.output.table_file import write_table
from tests.output.geopackages import add_users_layer, line_layer, names_in, values_in
from tests.output.processes import start_python

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions, links or limits")


def write(path, text):
    """Write a CSV file whose one line is this text."""
    return write_table(path, Layer("table", {text: np.array([])}))


@pytest.mark.parametrize("name", ["out.csv", "out.gpkg"])
def test_a_killed_run_leaves_the_earlier_file_and_the_next_run_tidies_up(tmp_path, name):
    script = """
import os, sys
from roadpace.output.table_file import write_table
from tests.output.geopackages import line_layer
os.fsync = lambda _: input("writing\\n")
write_table(sys.argv[1], line_layer(values=[9]))
"""
    path = write_table(tmp_path / name, line_layer())
    before = path.read_bytes()
    with start_python(script, path) as child:
        assert child.stdout.readline() == "writing\n"
        check_target(path)
        assert len(names_in(tmp_path)) == 2, "a living run's folder must be spared"
        child.kill()
    assert path.read_bytes() == before
    write(tmp_path / "other.csv", "next")
    assert names_in(tmp_path) == ["other.csv", name]


def test_two_writers_in_one_process_leave_each_other_alone(tmp_path):
    def layers():
        yield line_layer(values=[1])
        write(tmp_path / "b.csv", "b")
        yield line_layer(values=[2])

    assert values_in(write_layers(tmp_path / "a.gpkg", layers())) == [1, 2]
    assert names_in(tmp_path) == ["a.gpkg", "b.csv"]


@posix_only
def test_a_disk_that_fills_at_any_point_loses_nothing(tmp_path):
    script = """
import resource, sys, warnings
from pathlib import Path
from roadpace.errors import OutputError
from roadpace.output.geopackage.writing import write_layers
from tests.output.geopackages import line_layer, sql
warnings.simplefilter("ignore")
path = Path(sys.argv[1])
before = path.read_bytes()
for limit in range(0, 10**7, 12_288):
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, resource.RLIM_INFINITY))
    try:
        written = write_layers(path, [line_layer(values=range(1000)), line_layer("pieces", range(500))])
    except OutputError as error:
        assert "disk has room" in str(error), error
        print("refused")
    else:
        for layer, rows in ("edges", 1000), ("pieces", 500):
            assert sql(written, f"SELECT count(*) FROM {layer}, rtree_{layer}_geom ON fid = id") == [(rows,)]
        if written == path:
            break
        written.unlink()
        print("aside")
    assert path.read_bytes() == before and list(path.parent.iterdir()) == [path], limit
"""
    path = tmp_path / "model.gpkg"
    add_users_layer(path)
    add_users_layer(path, "stops")
    with start_python(script, path) as child:
        outcomes = child.stdout.read().split()
    assert child.returncode == 0
    assert set(outcomes) == {"refused", "aside"}
    assert values_in(path) == list(range(1000))


@posix_only
def test_read_only_places_are_reported_before_the_work():
    script = """
import os, tempfile
from pathlib import Path
from roadpace.errors import OutputError
from roadpace.output.geopackage.targets import check_target
if os.geteuid() == 0:
    os.setuid(65534)  # permissions do not bind root
with tempfile.TemporaryDirectory() as folder:
    Path(folder, "kept.csv").touch(0o444)
    Path(folder, "archive").mkdir(0o555)
    for name in ("kept.csv", "archive/new.gpkg"):
        try:
            check_target(Path(folder, name))
        except OutputError as error:
            print(error)
"""
    with start_python(script) as child:
        read_only_file, read_only_folder = child.stdout.read().splitlines()
    assert "kept.csv: the file is read-only" in read_only_file
    assert "new.gpkg: Permission denied" in read_only_folder


@pytest.mark.parametrize(
    ("name", "cause"), [("no/out.gpkg", "does not exist"), (".", "is a folder"), ("x" * 300, "Cannot write")]
)
def test_impossible_targets_are_refused(tmp_path, name, cause):
    with pytest.raises(OutputError, match=cause):
        check_target(tmp_path / name)
    assert names_in(tmp_path) == []


@posix_only
def test_an_input_is_recognised_under_any_name(tmp_path):
    source = tmp_path / "traces.csv"
    source.write_text("fixes")
    (tmp_path / "soft.csv").symlink_to(source)
    (tmp_path / "hard.csv").hardlink_to(source)
    for target in ("traces.csv", "soft.csv", "hard.csv", f"../{tmp_path.name}/traces.csv"):
        for inputs in ([None, str(source)], [tmp_path]):
            with pytest.raises(OutputError, match="also an input"):
                check_target(tmp_path / target, inputs)


def test_our_own_result_in_a_folder_of_inputs_may_be_replaced(tmp_path):
    write_layers(tmp_path / "model.gpkg", [line_layer()])
    check_target(tmp_path / "model.gpkg", [tmp_path], ["edges"])
    with pytest.raises(OutputError, match="also an input"):
        check_target(tmp_path / "model.gpkg", [tmp_path / "model.gpkg"], ["edges"])


@posix_only
def test_a_link_and_the_permissions_of_the_earlier_file_stay(tmp_path):
    real, link = tmp_path / "real.csv", tmp_path / "latest.csv"
    real.touch(0o600)
    link.symlink_to(real)
    write(link, "new")
    assert link.is_symlink()
    assert (real.read_text(), real.stat().st_mode & 0o777) == ("new\n", 0o600)


@pytest.fixture
def hold(monkeypatch):
    """Make methods of Path fail so many times, as on Windows while another program has the file open."""

    def patch(method, times):
        real, refusals = getattr(Path, method), iter(range(times, 0, -1))

        def refuse(self, target):
            if next(refusals, 0):
                raise PermissionError(13, "The process cannot access the file")
            return real(self, target)

        monkeypatch.setattr(Path, method, refuse)

    monkeypatch.setattr("time.sleep", lambda _: None)
    return patch


def test_a_virus_scanner_that_lets_go_is_waited_for(tmp_path, hold):
    hold("replace", 3)
    hold("rename", 3)
    assert write(tmp_path / "out.csv", "new").read_text() == "new\n"
    assert names_in(tmp_path) == ["out.csv"]


@pytest.mark.parametrize("refused", [["replace"], ["replace", "rename"]], ids=["target", "draft"])
def test_a_file_locked_as_on_windows_gets_a_neighbour(tmp_path, hold, refused):
    for name in ("out.csv", "out-2.csv"):
        (tmp_path / name).write_text("earlier")
    for method in refused:
        hold(method, 1000)
    with pytest.warns(RoadpaceWarning, match=r"open in another program.*out-3\.csv"):
        write(tmp_path / "out.csv", "new")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {
        "out.csv": "earlier",
        "out-2.csv": "earlier",
        "out-3.csv": "new\n",
    }
