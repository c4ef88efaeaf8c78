"""How much a model's data and new ones count beside each other, given a half-life."""

from typing import NamedTuple

from roadpace.clock.periods import DAY_S
from roadpace.model.observations.sums import SufficientStatistics


class Fading(NamedTuple):
    """Whichever of the two ends earlier fades by the time between their ends."""

    old_end_s: float
    new_end_s: float
    half_life_days: float

    @classmethod
    def of(cls, old: SufficientStatistics, new: SufficientStatistics, half_life_days: float) -> "Fading":
        """Return the fading of these two."""
        return cls(*old.dates.latest_beside(new.dates), half_life_days)

    @property
    def weights(self) -> tuple[float, float]:
        """What an old trip counts for, and a new one."""
        return self.weight_after(self.new_end_s - self.old_end_s), self.weight_after(
            self.old_end_s - self.new_end_s
        )

    def weight_after(self, age_s: float) -> float:
        """Return what a trip of this age counts for."""
        return 0.5 ** (max(age_s, 0.0) / (self.half_life_days * DAY_S))

    def sum(self, old: SufficientStatistics, new: SufficientStatistics) -> SufficientStatistics:
        """Return the sums of both, faded."""
        (old_weight, new_weight), until_s = self.weights, max(self.old_end_s, self.new_end_s)
        return old.faded(old_weight, until_s) + new.faded(new_weight, until_s)
