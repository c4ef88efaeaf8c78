from collections import defaultdict
from itertools import count

import numpy as np

from roadpace.output.layers.part_numbers import PartNumbers


def test_each_id_counts_on_from_batch_to_batch():
    rng, numbers, counters = np.random.default_rng(0), PartNumbers(), defaultdict(count)
    for size in (0, 5, 40, 0, 200):
        ids = rng.integers(30, size=size).astype(str).astype(object)
        assert numbers.take(ids).tolist() == [next(counters[each]) for each in ids]
