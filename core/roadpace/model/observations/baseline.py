"""A first estimate, by which the times of all trips are shared among pieces and compared."""

from dataclasses import dataclass

from roadpace.clock.local_time import Clock
from roadpace.model.observations.stops import OtherTraffic
from roadpace.model.posterior.hyperparameters import Noise
from roadpace.model.posterior.pace import Pace
from roadpace.model.settings import Settings
from roadpace.roads.network import Network


@dataclass(frozen=True, eq=False)
class Baseline:
    """All that `collect` needs. Sums add up only if they come from one baseline or its successors."""

    network: Network
    settings: Settings
    clock: Clock
    pace: Pace
    noise: Noise
    level: float = 1.0  # the sums divide times by the slots' factors times this
    clear_ratio: float = 0.0  # the time on a clear road, over that at the speed limit
    drift: float = 1.0  # in an update, the new trips' times over those of the pace, which the old trips share
    others: OtherTraffic | None = None  # by which a vehicle's own stops are told from queues
