"""Two jobs side by side. It pays where both spend their time in numpy, PROJ or a factorisation."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

First = TypeVar("First")
Second = TypeVar("Second")


def both(first: Callable[[], First], second: Callable[[], Second], threads: int) -> tuple[First, Second]:
    """Return the results of two jobs, neither of which may change what the other reads."""
    if threads < 2:
        return first(), second()
    with ThreadPoolExecutor(1, thread_name_prefix="roadpace") as pool:
        pending = pool.submit(second)
        return first(), pending.result()
