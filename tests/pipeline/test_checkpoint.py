"""How long finished work is kept, and when a resume is promised."""

import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import roadpace
from roadpace.output.geopackage import writing
from simulation import two_speed_town as town
from tests.pipeline.interrupting import interrupt_after

ESTIMATE = """
import os, sys
import roadpace
from roadpace.traces import partitions
from simulation import two_speed_town as town
partitions.PARTITION_FIXES = 1200
model = roadpace.estimate(town.streets(), town.drive(100))
"""


def kept(cache):
    return list(cache.glob("runs/*"))


def python(script, folder=None):
    paths = os.pathsep.join([*([str(folder)] if folder else []), *sys.path])
    command = [sys.executable, "-c", script]
    return subprocess.run(command, env={**os.environ, "PYTHONPATH": paths}, capture_output=True, text=True)


@pytest.mark.parametrize("updating", [False, True])
@pytest.mark.parametrize("fault", [KeyboardInterrupt(), OSError(28, "No space left on device")])
def test_a_failed_save_costs_no_matching(
    network, traces, matched_partitions, private_cache, tmp_path, monkeypatch, updating, fault
):
    earlier = roadpace.estimate(network, town.drive(60, seed=5))
    earlier.save(tmp_path / "earlier.gpkg")

    def build():
        return earlier.update(traces) if updating else roadpace.estimate(network, traces)

    def fail(draft, path):
        raise type(fault)(*fault.args)

    with monkeypatch.context() as patch:
        patch.setattr(writing, "install", fail)
        with pytest.raises(type(fault), match="goes on from there"):
            build().save(tmp_path / "model.gpkg")
    matched_partitions.clear()
    model = build()
    model.save(tmp_path / "model.gpkg")
    assert (matched_partitions, kept(private_cache)) == ([], [])
    assert model.summary["trips"] == 360 + 60 * updating


def test_the_work_of_a_model_that_is_never_saved_goes_with_it(network, traces, private_cache):
    model = roadpace.estimate(network, traces)
    model = roadpace.estimate(network, traces)  # dropping the first must not take the second's work
    pickled = pickle.dumps(model)
    assert pickle.loads(pickled).summary == model.summary
    assert private_cache.name.encode() not in pickled
    assert len(kept(private_cache)) == 1
    del model
    assert not kept(private_cache)


@pytest.mark.parametrize(("ending", "runs"), [("pass", 0), ("os._exit(9)", 1), ("model.svae()", 1)])
def test_only_a_script_that_ends_badly_leaves_work_behind(private_cache, ending, runs):
    assert python(f"{ESTIMATE}print(model, flush=True)\n{ending}").stdout.startswith("<Model")
    assert len(kept(private_cache)) == runs


def test_other_runs_on_the_same_inputs_spare_an_interrupted_estimate(network, traces, matched_partitions):
    with pytest.raises(KeyboardInterrupt):
        roadpace.estimate(network, traces, threads=1, progress=interrupt_after(traces, 6))
    roadpace.match(network, traces)
    roadpace.validate(network, traces)
    roadpace.estimate(network, traces, periods=["early=00:00-10:00"])
    matched_partitions.clear()
    roadpace.estimate(network, traces)
    assert len(matched_partitions) == len(traces.partitions) - 6


@pytest.mark.parametrize("finished", [0, 1])
def test_a_resume_is_promised_only_once_something_is_kept(network, traces, finished):
    with pytest.raises(KeyboardInterrupt) as caught:
        roadpace.estimate(network, traces, progress=interrupt_after(traces, finished))
    assert len(getattr(caught.value, "__notes__", [])) == finished


def test_any_run_removes_work_that_is_over_a_week_old(network, private_cache):
    for name in ("old", "new"):
        (private_cache / "runs" / name).mkdir(parents=True)
    os.utime(private_cache / "runs" / "old", (0, 0))
    roadpace.match(network, town.drive(5))
    assert [folder.name for folder in kept(private_cache)] == ["new"]


def test_edited_code_does_not_resume_earlier_work(tmp_path):
    script = "from roadpace.pipeline.checkpoint import digest; print(digest([]))"
    copy = tmp_path / "roadpace"
    shutil.copytree(Path(roadpace.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__"))
    before = python(script, tmp_path).stdout
    assert before == python(script).stdout != ""
    with (copy / "errors.py").open("a") as file:
        file.write("EDITED = True\n")
    assert python(script, tmp_path).stdout not in (before, "")
