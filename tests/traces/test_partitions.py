import errno
import gc
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import roadpace
from roadpace.errors import InputError, OutputError
from roadpace.tables.files.scratch import load_batch
from simulation.fix_tables import clean_csv, drive, fleet
from tests.traces.reading import assert_holds, read, saved, spans, table_of

FLEET = fleet([f"cab {n}" for n in range(400)]).sort_values("time")


@pytest.fixture
def work(tmp_path, monkeypatch):
    """Scale the store down, so that a few thousand fixes spill. Return the folder that they spill into."""
    monkeypatch.setattr("roadpace.traces.partitions.PARTITION_FIXES", 2000)
    monkeypatch.setattr("roadpace.traces.partitions.RUN_FIXES", 2500)
    monkeypatch.setattr("roadpace.tables.files.sources.BLOCK_BYTES", 1 << 15)
    monkeypatch.setenv("ROADPACE_WORK_DIR", str(tmp_path / "work"))
    return tmp_path / "work"


def test_interleaved_vehicles_come_back_as_whole_trips(tmp_path, work):
    traces = read(saved(tmp_path, clean_csv(FLEET)))
    assert_holds(traces, FLEET)
    assert len(spans(traces)) == 400
    assert len(traces.partitions) == 6
    assert all(1500 < partition.fixes < 2500 for partition in traces.partitions)
    assert len(list(work.glob("*/*"))) >= 4


def test_a_long_history_is_cut_between_trips(tmp_path, work):
    step = np.arange(12000)
    history = drive(60 * (step % 20), 10 * step + 3000 * (step // 20)).round({"lon": 7})
    traces = read(saved(tmp_path, clean_csv(history.sample(frac=1, random_state=0))))
    assert_holds(traces, history)
    assert len(spans(traces)) == 600
    assert max(partition.fixes for partition in traces.partitions) < 2300
    assert np.ptp(traces.partitions[0].read().time_s) > 0.6 * np.ptp(history.time)


def test_a_vehicle_that_never_stops_is_cut_too(work):
    step = np.arange(12000)
    endless = drive(5000 * np.sin(step / 500), step, north_m=5000 * np.cos(step / 500))
    traces = read(endless)
    assert_holds(traces, endless)
    assert max(partition.fixes for partition in traces.partitions) < 2300
    assert sum(end - start for start, end in spans(traces)) == 12000 - len(spans(traces))


def test_partitions_are_repeatable_and_small_to_send(tmp_path, work):
    path = saved(tmp_path, clean_csv(FLEET))
    first, again, other = read(path), read(path), read(path, max_stop_s=100)
    prints = [[partition.fingerprint for partition in each.partitions] for each in (first, again, other)]
    assert prints[0] == prints[1]
    assert len({*prints[0], *prints[2]}) == 12
    sent = pickle.dumps(first.partitions[0])
    assert len(sent) < 3000
    np.testing.assert_array_equal(pickle.loads(sent).read().lon, again.partitions[0].read().lon)
    pd.testing.assert_frame_equal(table_of(first), table_of(again))


@pytest.mark.parametrize("copies", [1, 4])
def test_no_more_than_one_run_of_fixes_is_kept_off_the_disk(tmp_path, work, copies):
    table = pd.concat(FLEET.assign(trip_id=FLEET.trip_id + f"/{n}") for n in range(copies))
    read_so_far, in_memory = [0], []

    def count(_, fixes, total):
        read_so_far.append(fixes)
        in_memory.append(fixes - sum(len(load_batch(run)) for run in work.glob("*/*.arrow")))

    traces = read(saved(tmp_path, clean_csv(table)), progress=count)
    assert np.diff(read_so_far).max() < 1000  # the file is parsed a block at a time
    assert max(in_memory) < 2500
    assert (read_so_far[-1], in_memory[-1]) == (len(table), 0)
    assert max(partition.fixes for partition in traces.partitions) < 2500


def test_working_files_are_removed(tmp_path, work):
    with read(FLEET) as traces:
        assert list(work.iterdir())
    assert not list(work.iterdir())
    with pytest.raises(OutputError, match="closed"):
        traces.partitions[0].read()
    read(FLEET)
    gc.collect()
    assert not list(work.iterdir())
    with pytest.raises(InputError, match="no times"):
        read([FLEET, FLEET.drop(columns="time")])
    assert not list(work.iterdir())


def test_the_folder_of_a_killed_run_is_removed_but_not_that_of_a_living_one(work):
    living = read(FLEET)
    killed = "import os, pathlib; from roadpace.folders import locked_folder\n"
    killed += f"with locked_folder(pathlib.Path({str(work)!r}), 'roadpace-traces-'): os._exit(0)"
    subprocess.run([sys.executable, "-c", killed], cwd=Path(roadpace.__file__).parents[1], check=True)
    assert len(list(work.iterdir())) == 2
    read(FLEET).close()
    assert len(list(work.iterdir())) == 1
    assert_holds(living, FLEET)


def test_a_partition_outlives_its_traces(work):
    partitions = read(FLEET).partitions
    gc.collect()
    assert sum(len(partition.read()) for partition in partitions) == 400


def test_a_full_disk_is_a_clear_error(work, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "write failed")

    monkeypatch.setattr("pyarrow.ipc.new_file", full)
    with pytest.raises(OutputError, match=r"No space left.*ROADPACE_WORK_DIR"):
        read(FLEET)
    assert not list(work.iterdir())
