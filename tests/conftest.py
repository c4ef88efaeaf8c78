import signal

import pytest


@pytest.fixture(scope="session", autouse=True)
def ctrl_c_works():
    """A shell starts background jobs with SIGINT ignored, which our child processes would inherit."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture(autouse=True)
def private_cache(tmp_path_factory, monkeypatch):
    """Keep downloads and checkpoints out of the user's cache, and apart between tests."""
    folder = tmp_path_factory.mktemp("cache")
    monkeypatch.setenv("ROADPACE_CACHE_DIR", str(folder))
    return folder
