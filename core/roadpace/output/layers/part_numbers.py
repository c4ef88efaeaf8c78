"""Numbers that tell apart the paths that share a trip id."""

import numpy as np
import pandas as pd

from roadpace.arrays import Ints, Objects


class PartNumbers:
    """Counts each id's parts from batch to batch: a long history spans several, and vehicles share trip ids.

    Ids are kept as hashes, in 16 bytes each. Two ids with one hash would only leave gaps in their numbers.
    """

    def __init__(self) -> None:
        self._hashes = np.empty(0, dtype=np.uint64)
        self._counts = np.empty(0, dtype=np.int64)

    def take(self, trip_id: Objects) -> Ints:
        """Return the next unused number, from 0, for each of these ids in turn."""
        hashes, group, counts = np.unique(
            pd.util.hash_array(trip_id), return_inverse=True, return_counts=True
        )
        place = np.searchsorted(self._hashes, hashes)
        is_new = place == np.searchsorted(self._hashes, hashes, "right")
        self._hashes = np.insert(self._hashes, place[is_new], hashes[is_new])
        self._counts = np.insert(self._counts, place[is_new], 0)
        place = np.searchsorted(self._hashes, hashes)
        numbers = self._counts[place[group]] + pd.Series(group).groupby(group).cumcount().to_numpy()
        self._counts[place] += counts
        return numbers
