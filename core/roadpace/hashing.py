"""A hash of integers that is the same in every run and on every machine."""

import numpy as np

from roadpace.arrays import Ints

GOLDEN_FRACTION = 0.6180339887  # the fractional parts of its multiples spread evenly (Fibonacci hashing)


def mixed(key: Ints, other: Ints) -> Ints:
    """Return a well-spread 64-bit hash of two: SplitMix64's output number `key` from the seed `other`.

    Saved models hold these hashes, and they pick the folds, so not a bit may change.
    """
    bits = key.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) + other.astype(np.uint64)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))
