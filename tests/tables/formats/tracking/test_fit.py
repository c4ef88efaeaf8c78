import numpy as np

from tests.traces.reading import assert_holds, read, saved
from tests.traces.samples import DRIVE, fit


def test_records_without_a_position_are_counted(tmp_path):
    traces = read(
        saved(tmp_path, fit(DRIVE.assign(lon=DRIVE.lon.where(DRIVE.index > 1, np.nan))), "drive.fit")
    )
    assert_holds(traces, DRIVE[2:], 1e-7)
    assert traces.skipped == {"no position": 2}


def test_a_cut_off_file_keeps_its_whole_records(tmp_path):
    assert_holds(read(saved(tmp_path, fit()[:-6], "drive.fit")), DRIVE[:-1], 1e-7)


def test_a_wrong_checksum_is_reported(tmp_path):
    assert "checksum" in read(saved(tmp_path, fit()[:-2] + b"ab")).notes[0]


def test_a_planned_course_is_reported(tmp_path):
    assert "planned" in read(saved(tmp_path, fit(file_type=6))).notes[0]
