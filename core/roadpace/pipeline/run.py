"""One pass over the traces: partitions in, matches or sums out.

The first partitions are a fair sample of the input. They serve as a pilot, from which the matcher learns the
GPS error and the model learns the pace by which to share out times. After that every partition stands alone,
so it can be done anywhere, and only its sums need to be kept.
"""

import logging
import time
from collections import Counter
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import asdict, dataclass, replace
from functools import cached_property, partial
from itertools import accumulate, chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from roadpace.arrays import Ints
from roadpace.errors import InputError
from roadpace.matching.diagnosis.overlap import check_overlap
from roadpace.matching.matcher import Matcher
from roadpace.matching.matches import Matches
from roadpace.model.estimation.pilot import learn_baseline
from roadpace.model.fitted_model import FittedModel
from roadpace.model.observations.baseline import Baseline
from roadpace.model.observations.collect import collect
from roadpace.model.observations.stops import set_stops_aside
from roadpace.model.observations.sums import SufficientStatistics
from roadpace.model.settings import Settings
from roadpace.pipeline.checkpoint import Checkpoints, digest, remove_stale_runs
from roadpace.pipeline.fix_counts import FixCounts
from roadpace.pipeline.stopwatch import Stopwatch
from roadpace.pipeline.workers import Threads, Workers
from roadpace.roads.network import Network
from roadpace.state import State, StateReader
from roadpace.storage.model_state import fit_state, statistics_from_state, statistics_state
from roadpace.storage.network_state import network_state
from roadpace.traces.read import Partition, Traces
from roadpace.traces.repeats import ALREADY_IN_MODEL, trip_marks, without_repeats

PILOT_FIXES = 600_000  # enough for a baseline, and few enough to hold in memory. A judgement
CHECKPOINT_TIME_SHARE = 0.05  # the most of a run's time that saving its sums may take


class Matched(NamedTuple):
    """One partition's matches."""

    matches: Matches
    counts: FixCounts
    trip_marks: Ints


class Sums(NamedTuple):
    """All that is kept of the first `partitions` partitions."""

    statistics: SufficientStatistics
    counts: FixCounts
    partitions: int = 1

    def plus(self, other: "Sums") -> "Sums":
        """Return the sums of both."""
        return Sums(
            self.statistics + other.statistics, self.counts + other.counts, self.partitions + other.partitions
        )


@dataclass(eq=False)
class Run:
    """Matches `traces` to `network`, going on from where an interrupted run of the same inputs stopped."""

    network: Network
    traces: Traces
    threads: int
    cluster: Workers | None
    stopwatch: Stopwatch

    def __post_init__(self) -> None:
        self.counts = FixCounts(dropped=dict(self.traces.skipped))
        self._partitions = self.traces.partitions
        self._local = Threads(self.threads)
        self.checkpoints = Checkpoints()  # opened once it is known what the run is for
        self._makes_model = False
        self._known_marks: Ints = np.zeros(0, dtype=np.uint64)
        remove_stale_runs()

    @cached_property
    def matcher(self) -> Matcher:
        """The matcher, tuned on the first trips."""
        check_overlap(self.network, *self.traces.position_sample())
        dropped = Counter(self.traces.skipped)
        for partition in self._partitions:
            trips = partition.read()
            if len(trips):
                return Matcher(self.network).tuned(trips, self.threads)
            dropped += trips.dropped
        raise InputError(
            f"The traces hold no trip of two or more fixes ({_reasons(dropped)}). `roadpace inspect` shows "
            "how they were read: check the id and time columns, and raise --max-gap if fixes are far apart."
        )

    def matches(self, most_fixes: int | None = None) -> Iterator[tuple[Partition, Matches]]:
        """Yield each partition with its matches, stopping after about `most_fixes`."""
        self._open_checkpoints({"most_fixes": most_fixes})
        partitions = self._first(most_fixes) if most_fixes else self._partitions
        total_fixes = sum(partition.fixes for partition in partitions)
        matched = self._match(partitions, self.cluster or self._local, total_fixes)
        with closing(matched):
            for partition, (matches, counts, _) in zip(partitions, matched, strict=True):
                self.counts += counts
                yield partition, matches
        self._require_matches(self.counts)

    def sums(
        self, settings: Settings, earlier: FittedModel | None = None
    ) -> tuple[Baseline, SufficientStatistics]:
        """Return the baseline learned from the pilot, and the sums of all partitions."""
        self._open_checkpoints(asdict(settings), fit_state(earlier) if earlier else {})
        self._makes_model = True
        if earlier:
            self._known_marks = np.sort(earlier.statistics.trip_marks)
        total_fixes = sum(partition.fixes for partition in self._partitions)
        with self.stopwatch.stage("match"):
            pilot = list(self._match(self._first(PILOT_FIXES), self._local, total_fixes))
            pilot_counts = sum((each.counts for each in pilot), self.counts)
            if ALREADY_IN_MODEL not in pilot_counts.dropped:  # or else the few new trips may be yet to come
                self._require_matches(pilot_counts)
        with self.stopwatch.stage("fit"):
            pilot_matches = Matches.join([each.matches for each in pilot])
            baseline = learn_baseline(self.network, pilot_matches, settings, earlier)
        with self.stopwatch.stage("match", announce=False):
            sums = self._add_up(baseline, pilot, total_fixes)
        self.counts += sums.counts
        self._require_matches(self.counts)
        return baseline, sums.statistics

    def finish(self) -> None:
        """Drop what was kept for resuming, unless the result is a model, which has yet to be saved."""
        if self._makes_model:
            self.checkpoints.discard_when_dropped()
        else:
            self.checkpoints.discard()

    def summary(self) -> dict[str, Any]:
        """Return what was read, matched and dropped. Models are passed on, so it names no folder."""
        files, notes = self.traces.files, [*self.network.notes, *self.traces.notes]
        for file in files:
            notes = [note.replace(file.name, Path(file.name).name) for note in notes]
        return {
            **self.counts.summary(),
            "gps_error_m": round(self.matcher.gps_error_m, 1),
            "inputs": [
                {"name": Path(file.name).name, "digest": file.digest}
                | ({"choice": file.choice} if file.choice else {})
                for file in files
            ],
            "notes": notes,
            "seconds": self.stopwatch.seconds,
        }

    def _open_checkpoints(self, *purpose: State) -> None:
        """Give each purpose a folder of its own, so that one run's end spares another's work."""
        if len(self._partitions) > 1:
            inputs = {"partitions": [partition.fingerprint for partition in self._partitions]}
            self.checkpoints = Checkpoints.of_run(digest([network_state(self.network), inputs, *purpose]))

    def _first(self, most_fixes: int) -> Sequence[Partition]:
        totals = accumulate(partition.fixes for partition in self._partitions)
        return self._partitions[: max(1, sum(total <= most_fixes for total in totals))]

    def _match(
        self, partitions: Sequence[Partition], workers: Workers, total_fixes: int
    ) -> Generator[Matched]:
        """Yield the saved matches for as long as there are any, then new ones, which are saved in turn."""
        done = done_fixes = 0
        while done < len(partitions) and (state := self.checkpoints.load(f"matches-{done}")):
            matches = Matches.from_state(self.network, StateReader(state))
            yield Matched(matches, FixCounts.from_json(state["tally"]), state["trip_marks"])
            done_fixes += partitions[done].fixes
            done += 1
        self._report(done_fixes, total_fixes)
        with closing(
            workers.map(partial(_match, self.matcher, self._known_marks), partitions[done:])
        ) as results:
            for number, matched in enumerate(results, start=done):
                state = {**matched.matches.to_state(), "tally": matched.counts.as_json()}
                self.checkpoints.save(f"matches-{number}", state | {"trip_marks": matched.trip_marks})
                done_fixes += partitions[number].fixes
                self._report(done_fixes, total_fixes)
                yield matched

    def _add_up(self, baseline: Baseline, pilot: list[Matched], total_fixes: int) -> Sums:
        sums = self._saved_sums()
        at_hand = pilot[sums.partitions :]
        job = partial(_summarise, self.matcher, self._known_marks, baseline)
        results = (self.cluster or self._local).map(job, self._partitions[sums.partitions + len(at_hand) :])
        save_at_s = 0.0
        try:
            for more in chain((_sums_of(baseline, matched) for matched in at_hand), results):
                sums = sums.plus(more)
                if sums.partitions > len(pilot):
                    self._report(sum(each.fixes for each in self._partitions[: sums.partitions]), total_fixes)
                    if (began_s := time.monotonic()) >= save_at_s:
                        self._save_sums(sums)
                        save_at_s = began_s + (time.monotonic() - began_s) / CHECKPOINT_TIME_SHARE
        finally:
            if sums.partitions > len(pilot):
                self._save_sums(sums)
            results.close()
        return sums

    def _saved_sums(self) -> Sums:
        state = self.checkpoints.load("sums")
        if state is None:
            return Sums(SufficientStatistics.empty(), FixCounts(), partitions=0)
        statistics = statistics_from_state(self.network, StateReader(state))
        sums = Sums(statistics, FixCounts.from_json(state["tally"]), state["partitions"])
        logging.getLogger("roadpace").info(f"Resuming an interrupted run after {sums.counts.fixes:,} fixes.")
        return sums

    def _save_sums(self, sums: Sums) -> None:
        state = {
            **statistics_state(sums.statistics),
            "tally": sums.counts.as_json(),
            "partitions": sums.partitions,
        }
        self.checkpoints.save("sums", state)

    def _report(self, done_fixes: int, total_fixes: int) -> None:
        self.stopwatch.progress("match", done_fixes, total_fixes)

    def _require_matches(self, counts: FixCounts) -> None:
        if not counts.matched_fixes:
            self.checkpoints.discard()
            if ALREADY_IN_MODEL in counts.dropped:
                raise InputError(
                    f"These trips are {ALREADY_IN_MODEL}, perhaps from a file in another order or format. "
                    "They would count twice: give only new traces."
                )
            raise InputError(
                f"No trip could be matched to the roads ({_reasons(Counter(counts.dropped))}). Check that "
                "the roads cover the traces; `roadpace inspect` shows where they lie and how they were read."
            )


def _match(matcher: Matcher, known_marks: Ints, partition: Partition, threads: int) -> Matched:
    trips = without_repeats(partition.read(), known_marks)
    matches = matcher.match(trips, threads)
    return Matched(matches, FixCounts.of(trips, matches), trip_marks(trips))


def _summarise(
    matcher: Matcher, known_marks: Ints, baseline: Baseline, partition: Partition, threads: int
) -> Sums:
    return _sums_of(baseline, _match(matcher, known_marks, partition, threads))


def _sums_of(baseline: Baseline, matched: Matched) -> Sums:
    stops = set_stops_aside(baseline.network, baseline.others, matched.matches).number
    statistics = replace(collect(baseline, matched.matches), trip_marks=matched.trip_marks)
    return Sums(statistics, replace(matched.counts, stops_set_aside=stops))


def _reasons(dropped: Counter[str]) -> str:
    return (
        ", ".join(f"{reason}: {count:,}" for reason, count in dropped.most_common()) or "there are no fixes"
    )
