"""Share traces among threads."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import TypeVar

import numpy as np

from roadpace.arrays import Ints

Result = TypeVar("Result")

# In a batch. Judgements: large ones take memory, and small ones spend their time in Python.
_MOST_FIXES, _LEAST_FIXES = 30_000, 500


def map_batches(work: Callable[[int, int], Result], start: Ints, threads: int) -> list[Result]:
    """Call work(first_row, end_row) on runs of rows of about equal size, and return the results in order."""
    threads = max(threads, 1)
    rounds = max(math.ceil(start[-1] / (threads * _MOST_FIXES)), 1)  # each thread gets this many batches
    size = max(math.ceil(start[-1] / (threads * rounds)), _LEAST_FIXES)
    cuts = np.unique(np.append(np.searchsorted(start, np.arange(0, start[-1], size)), [0, len(start) - 1]))
    runs = list(pairwise(cuts.tolist()))
    if threads == 1 or len(runs) <= 1:
        return [work(*run) for run in runs]
    pool = ThreadPoolExecutor(threads)
    try:
        return list(pool.map(lambda run: work(*run), runs))
    finally:
        pool.shutdown(cancel_futures=True)  # so that Ctrl-C does not wait for every batch
