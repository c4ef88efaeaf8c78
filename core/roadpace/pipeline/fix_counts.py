"""The account of a run's fixes. Counts add up, like the model's sums."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from roadpace.clock.zones import utc_text
from roadpace.matching.matches import Matches
from roadpace.state import StateReader
from roadpace.storage.codec import decode, encode
from roadpace.storage.entries import FIX_COUNTS
from roadpace.traces.trips import Trips

OFF_ROAD_BIN_M = 0.5
OFF_ROAD_BINS = 400  # so up to 200 m; part of the file's format


@dataclass(frozen=True)
class FixCounts:
    """What became of some fixes: each was matched, or dropped for a reason."""

    matched_fixes: int = 0
    dropped: dict[str, int] = field(default_factory=dict)
    trips: int = 0
    parts: int = 0
    matched_m: float = 0.0
    doubtful_steps: int = 0
    span_s: list[float] = field(default_factory=list)  # the first and last time, if there is a trip
    off_road_counts: list[int] = field(default_factory=lambda: [0] * OFF_ROAD_BINS)
    stops_set_aside: int = 0  # by a model, as other traffic did not make them

    @classmethod
    def of(cls, trips: Trips, matches: Matches) -> "FixCounts":
        """Count one matched batch."""
        off_road_bin = np.minimum(matches.off_road_m / OFF_ROAD_BIN_M, OFF_ROAD_BINS - 1).astype(np.int64)
        step_weight = np.delete(matches.step_weight, matches.fix_start[1:] - 1)
        return cls(
            matched_fixes=len(matches.time_s),
            dropped={reason: int(count) for reason, count in (trips.dropped + matches.dropped).items()},
            trips=len(trips),
            parts=len(matches),
            matched_m=float(matches.paths.length_m.sum()),
            doubtful_steps=int(np.count_nonzero(step_weight == 0)),
            span_s=[float(trips.time_s.min()), float(trips.time_s.max())] if len(trips) else [],
            off_road_counts=np.bincount(off_road_bin, minlength=OFF_ROAD_BINS).tolist(),
        )

    def __add__(self, other: "FixCounts") -> "FixCounts":
        times_s = self.span_s + other.span_s
        return FixCounts(
            matched_fixes=self.matched_fixes + other.matched_fixes,
            dropped=dict((Counter(self.dropped) + Counter(other.dropped)).most_common()),
            trips=self.trips + other.trips,
            parts=self.parts + other.parts,
            matched_m=self.matched_m + other.matched_m,
            doubtful_steps=self.doubtful_steps + other.doubtful_steps,
            span_s=[min(times_s), max(times_s)] if times_s else [],
            off_road_counts=np.add(self.off_road_counts, other.off_road_counts).tolist(),
            stops_set_aside=self.stops_set_aside + other.stops_set_aside,
        )

    @property
    def fixes(self) -> int:
        """The number of fixes accounted for."""
        return self.matched_fixes + sum(self.dropped.values())

    def as_json(self) -> dict[str, Any]:
        """Return the counts as they are saved."""
        return encode(self, FIX_COUNTS)

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "FixCounts":
        """Return the counts that `as_json` saved."""
        state = StateReader(
            saved | {"stops_set_aside": saved.get("stops_set_aside") or 0}
        )  # format 1 has none
        counts = cls(**decode(state, FIX_COUNTS))
        state.require(len(counts.off_road_counts) == OFF_ROAD_BINS, "tally")
        return counts

    def summary(self) -> dict[str, Any]:
        """Return the figures that users see."""
        start, end = (utc_text(time_s // 1) for time_s in self.span_s) if self.span_s else (None, None)
        return {
            "fixes": self.fixes,
            "matched_fixes": self.matched_fixes,
            "dropped": self.dropped,
            "trips": self.trips,
            "start": start,
            "end": end,
            "match_quality": {
                "parts": self.parts,
                "matched_km": round(self.matched_m / 1000, 1),
                "median_off_road_m": self._off_road_quantile_m(0.5),
                "p95_off_road_m": self._off_road_quantile_m(0.95),
                "doubtful_share": self.doubtful_steps / max(1, self.matched_fixes - self.parts),
            },
            **({"stops_set_aside": self.stops_set_aside} if self.stops_set_aside else {}),
        }

    def _off_road_quantile_m(self, share: float) -> float:
        below = np.concatenate(([0], np.cumsum(self.off_road_counts)))
        return round(float(np.interp(share * below[-1], below, np.arange(len(below)))) * OFF_ROAD_BIN_M, 1)
