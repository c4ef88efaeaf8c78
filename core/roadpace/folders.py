"""Where roadpace keeps what it can make again."""

import os
import tempfile
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    """Return the folder for downloads and interrupted runs. It may not exist yet."""
    chosen = os.environ.get("ROADPACE_CACHE_DIR")
    return Path(chosen) if chosen else platformdirs.user_cache_path("roadpace", appauthor=False)


def work_folder() -> Path:
    """Return the folder for temporary files, which may be large. It may not exist yet."""
    return Path(os.environ.get("ROADPACE_WORK_DIR") or tempfile.gettempdir()).absolute()
