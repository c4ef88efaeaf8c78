import threading

import pytest

from roadpace.threads import both


def test_two_threads_run_the_jobs_at_once():
    meeting = threading.Barrier(2, timeout=30)
    assert both(lambda: (meeting.wait(), "a")[1], lambda: (meeting.wait(), "b")[1], 2) == ("a", "b")


def test_one_thread_starts_no_other():
    assert both(threading.get_ident, threading.get_ident, 1) == (threading.get_ident(),) * 2


def test_the_second_job_s_error_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        both(lambda: 1, lambda: 1 / 0, 2)
