"""What held-out trips took, beside what was predicted for them."""

from typing import NamedTuple

import numpy as np

from roadpace.arrays import Bools, Floats, Ints


class Outcomes(NamedTuple):
    """Stretches of held-out trips: what they took, and the parts of what was predicted for them."""

    taken_s: Floats
    mean_s: Floats
    field_var: Floats  # before calibration
    period_var: Floats  # likewise
    other_var: Floats  # of the mean: from the prior, the hour and blur
    sum_var: Floats  # of the pieces' variances, and of their standard deviations
    sum_sd: Floats

    def take(self, rows: Ints | Bools) -> "Outcomes":
        """Return the chosen outcomes."""
        return Outcomes(*np.array(self)[:, rows])

    def with_mean(self, mean_s: Floats) -> "Outcomes":
        """Return the outcomes with the predictions scaled to these means."""
        scale = mean_s / np.maximum(self.mean_s, 1e-9)
        values = np.array(self) * np.array([scale**power for power in (0, 1, 2, 2, 2, 2, 1)])
        return Outcomes(*values)._replace(mean_s=mean_s)


class HeldOut(NamedTuple):
    """Outcomes at three scales."""

    trips: Outcomes  # one for each trip of the sample, along as much of its path as the sample has
    stretches: Outcomes
    edges: Outcomes
    edge_group: Ints  # the same for passes of one edge within one fold
    edge_slowness: Floats  # the factor of the trip that made each pass
    inner_mean_s: Floats  # for each trip of the sample: what is predicted for the part that a model keeps
