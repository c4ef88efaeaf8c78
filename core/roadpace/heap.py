"""A binary min-heap for kernels."""

from typing import NamedTuple

import numpy as np

from roadpace.arrays import Floats, Ints
from roadpace.compiled import inner_kernel


class Heap(NamedTuple):
    """Items by key; the least is first."""

    key: Floats
    item: Ints
    size: Ints  # one value

    @classmethod
    def with_room(cls, room: int) -> "Heap":
        """Return an empty heap."""
        return cls(np.empty(room), np.empty(room, dtype=np.int64), np.zeros(1, dtype=np.int64))


@inner_kernel
def push(heap: Heap, key: float, item: int) -> None:
    """Add an item."""
    at = heap.size[0]
    heap.size[0] += 1
    while at > 0 and heap.key[(at - 1) >> 1] > key:
        above = (at - 1) >> 1
        heap.key[at], heap.item[at] = heap.key[above], heap.item[above]
        at = above
    heap.key[at], heap.item[at] = key, item


@inner_kernel
def pop(heap: Heap) -> int:
    """Remove and return the item with the least key."""
    heap.size[0] -= 1
    least, size = heap.item[0], heap.size[0]
    key, item = heap.key[size], heap.item[size]
    at, below = 0, 1
    while below < size:
        below += heap.key[below + 1] < heap.key[below]  # may look at the old last item, which is harmless
        if heap.key[below] >= key:
            break
        heap.key[at], heap.item[at] = heap.key[below], heap.item[below]
        at, below = below, 2 * below + 1
    heap.key[at], heap.item[at] = key, item
    return least
