"""Answers of the download services, kept for a month. A cache that fails only costs another download."""

import gzip
import hashlib
import json
import time
import uuid
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from roadpace.clock.periods import DAY_S
from roadpace.folders import cache_folder

KEPT_S = 30 * DAY_S  # a judgement: roads change little in a month


def cached(question: str, ask: Callable[[], Any]) -> Any:
    """Return the kept answer to a question, or else ask, and keep the answer."""
    path = _path(question)
    with suppress(OSError, EOFError, ValueError, zlib.error):
        if not _is_stale(path):
            return json.loads(gzip.decompress(path.read_bytes()))
    answer = ask()
    with suppress(OSError):
        _keep(path, answer)
    return answer


def forget(question: str) -> None:
    """Drop the kept answer to a question."""
    with suppress(OSError):
        _path(question).unlink()


def _path(question: str) -> Path:
    digest = hashlib.sha256(question.encode(errors="replace")).hexdigest()
    return cache_folder() / "downloads" / f"{digest}.json.gz"


def _is_stale(path: Path) -> bool:
    return time.time() - path.stat().st_mtime > KEPT_S


def _keep(path: Path, answer: Any) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_name(f"{uuid.uuid4().hex}.json.gz")
    try:
        unfinished.write_bytes(gzip.compress(json.dumps(answer).encode(), compresslevel=1))
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)
    for stale in filter(_is_stale, path.parent.glob("*.json.gz")):
        stale.unlink()
