"""The error that more trips do not cure: fixes cannot tell where between them the time was spent."""

from typing import NamedTuple

import numpy as np

from roadpace.arrays import Floats

# Set by simulation, so that intervals cover known means with 3 to 60 seconds between fixes.
_STEP_SHARE = 0.15  # of the time between fixes: a path this short is half unresolved
_AT_ENDS = 2.0  # the weight of the error at a path's two ends
_ALONG = 0.03  # and of what is left of the errors within it, which mostly cancel


class Interpolation(NamedTuple):
    """What the size of that error depends on."""

    contrast: Floats  # for each piece: the relative standard deviation of the pace from edge to edge there
    step_s: float  # the usual time between fixes

    @classmethod
    def none(cls, piece_count: int) -> "Interpolation":
        """Return that of times that were measured on the pieces themselves."""
        return cls(np.zeros(piece_count), 1.0)

    def per_second(self, path_s: Floats, contrast: Floats) -> Floats:
        """Return the variance for each second of paths that take so long, at this mean contrast."""
        unresolved = _STEP_SHARE * self.step_s / (path_s + _STEP_SHARE * self.step_s)
        return path_s * contrast**2 * unresolved * (_AT_ENDS * unresolved + _ALONG)
