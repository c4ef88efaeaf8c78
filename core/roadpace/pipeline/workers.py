"""Who works through the partitions: this machine's threads, unless there is a cluster."""

import math
import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from numbers import Real
from typing import Protocol, TypeVar

from roadpace.errors import InputError
from roadpace.traces.read import Partition

Result = TypeVar("Result")
Result_co = TypeVar("Result_co", covariant=True)

Job = Callable[[Partition, int], Result]
"""Turns a partition into a result, using at most the given number of threads."""


class Workers(Protocol):
    """Runs one job on many partitions."""

    def map(self, job: Job[Result], partitions: Sequence[Partition]) -> Generator[Result]:
        """Yield the results in the partitions' order, which makes sums the same to the last bit."""


class Pending(Protocol[Result_co]):
    """A thread's or a cluster's future."""

    def result(self) -> Result_co:
        """Wait for the result."""


def in_order(submitted: Iterable[Pending[Result]], window: Callable[[], int]) -> Generator[Result]:
    """Yield results in order, drawing on the lazy `submitted` only so far ahead that memory stays bounded."""
    waiting: deque[Pending[Result]] = deque()
    for pending in submitted:
        waiting.append(pending)
        while len(waiting) >= window():
            yield waiting.popleft().result()
    while waiting:
        yield waiting.popleft().result()


def thread_count(threads: int | None) -> int:
    """Return the number of threads asked for, or that of the cores this process may use."""
    if threads is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not isinstance(threads, Real) or not threads >= 1:
        raise InputError(
            f"--threads must be a number, 1 or more, not {threads!r}. Leave it out to use every core."
        )
    return threads


class Threads:
    """A partition to each thread; with fewer partitions than threads, several threads to each."""

    def __init__(self, threads: int) -> None:
        self._threads = threads

    def map(self, job: Job[Result], partitions: Sequence[Partition]) -> Generator[Result]:
        """Yield the results in the partitions' order."""
        side_by_side = max(1, min(self._threads, len(partitions)))
        threads_each = math.ceil(self._threads / side_by_side)
        pool = ThreadPoolExecutor(side_by_side, thread_name_prefix="roadpace")
        try:
            submitted = (pool.submit(job, partition, threads_each) for partition in partitions)
            yield from in_order(submitted, lambda: side_by_side + 1)
        finally:
            pool.shutdown(cancel_futures=True)
