"""Add new traces to a model, and warn where they may not count as the user expects."""

import math
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from roadpace.api.argument_types import Scheduler
from roadpace.api.running import fitted, running
from roadpace.api.summaries import Input
from roadpace.clock.local_time import Clock
from roadpace.errors import InputError, RoadpaceWarning
from roadpace.model.estimation.train import update_model
from roadpace.model.fitted_model import FittedModel
from roadpace.model.observations.fading import Fading
from roadpace.model.observations.sums import SufficientStatistics
from roadpace.model.observations.trip_dates import TripDates
from roadpace.pipeline.checkpoint import Checkpoints
from roadpace.pipeline.fix_counts import FixCounts
from roadpace.progress import Progress
from roadpace.traces.choice.record import choice_text
from roadpace.traces.file_report import FileReport
from roadpace.traces.read import Traces
from roadpace.traces.repeats import ALREADY_IN_MODEL
from roadpace.traces.source_types import TraceSource

# When to warn of fading. Judgements.
_FAINT_WEIGHT = 0.1  # data are left with less than this
_TELLING_WEIGHT = 0.9  # trips whose dates were not believed would have left the rest with less than this


def update(
    earlier: FittedModel,
    record: dict[str, Any],
    traces: Traces | TraceSource,
    half_life_days: float | None,
    threads: int | None,
    scheduler: Scheduler | None,
    progress: Progress,
) -> tuple[FittedModel, dict[str, Any], Checkpoints]:
    """Return the parts of the model that `Model.update` gives."""
    if half_life_days is not None and not 0 < half_life_days < math.inf:
        raise InputError(
            f"--half-life (half_life_days=) must be a positive number of days, not {half_life_days}."
        )
    had = FixCounts.from_json(record["tally"])
    with running(earlier.network, traces, threads, scheduler, progress) as run:
        knows_its_trips = len(earlier.statistics.trip_marks) >= had.trips
        _refuse_repeats(run.traces, record["inputs"], knows_its_trips=knows_its_trips)
        baseline, statistics = run.sums(earlier.settings, earlier)
        cautions = list(_repeat_cautions(statistics, had, run.counts, knows_its_trips=knows_its_trips))
        cautions += _choice_cautions(run.traces, record["inputs"], had, run.counts)
        added: dict[str, Any] = {"added": run.counts.summary()}
        if half_life_days is not None:
            fading = Fading.of(earlier.statistics, statistics, half_life_days)
            cautions += _fading_cautions(fading, statistics.dates, earlier.clock)
            added["earlier_weight"] = fading.weights[0]
        for caution in cautions:
            warnings.warn(caution, RoadpaceWarning, stacklevel=3)
        fit = fitted(run, partial(update_model, earlier, baseline, statistics, half_life_days))
        summary, counts = run.summary(), had + run.counts
        inputs = record["inputs"] + summary["inputs"]
        summary |= counts.summary() | {"inputs": inputs, "tally": counts.as_json()} | added
        return fit, summary, run.checkpoints


def _repeat_cautions(
    new: SufficientStatistics, had: FixCounts, added: FixCounts, *, knows_its_trips: bool
) -> Iterator[str]:
    if repeated := added.dropped.get(ALREADY_IN_MODEL):
        yield f"{repeated:,} of these fixes are of trips that are {ALREADY_IN_MODEL}, and were left out."
    if copies := len(new.trip_marks) - len(np.unique(new.trip_marks)):
        yield (
            f"{copies:,} of these trips are copies of others among them, under other ids, and count twice. "
            "To count them once, update the earlier model with one file at a time."
        )
    if _overlap(had, added) and not knows_its_trips:
        yield (
            "These traces overlap the model's in time, and a model that began in an earlier release cannot "
            "recognise a trip that it has had. If some are the same, they now count twice: estimate anew "
            "from all the traces."
        )


def _overlap(had: FixCounts, added: FixCounts) -> bool:
    return bool(had.span_s) and max(had.span_s[0], added.span_s[0]) < min(had.span_s[1], added.span_s[1])


def _choice_cautions(
    traces: Traces, earlier_inputs: list[Input], had: FixCounts, added: FixCounts
) -> Iterator[str]:
    """Warn where other conditions cut a known file into other trips, which are not recognised."""
    earlier = {each["digest"]: each["choice"] for each in earlier_inputs if each.get("choice")}
    for file in traces.files if _overlap(had, added) else ():
        if file.digest in earlier and earlier[file.digest].get("where") != file.choice.get("where"):
            yield (
                f"The model already has {choice_text(earlier[file.digest])} from {Path(file.name).name}. Any "
                "of those that are chosen again may count twice: choose only other rows, or estimate anew."
            )
            return


def _fading_cautions(fading: Fading, new: TripDates, clock: Clock) -> Iterator[str]:
    if not len(new.hour_s):
        return
    old_day, new_day = (clock.local(end_s).date() for end_s in (fading.old_end_s, fading.new_end_s))
    for name, weight in zip(("The model's data", "These traces"), fading.weights, strict=True):
        if weight < _FAINT_WEIGHT:
            share = "under 1%" if weight < 0.01 else f"only {weight:.0%}"
            yield (
                f"{name} now count for {share} of what they would: the model's data end on {old_day}, and "
                f"these traces on {new_day}. Check both dates, or lengthen --half-life (half_life_days=)."
            )
    if fading.weight_after(new.hour_s[-1] - fading.new_end_s) < _TELLING_WEIGHT:
        strays = round(new.trips[new.hour_s > fading.new_end_s].sum())
        yield (
            f"These traces are taken to end on {new_day}. The trips dated well after that ({strays:,}) are "
            "put down to a wrong clock: they count, but do not age the rest. If their dates are right, go "
            "back to the earlier model and add them last, in an update of their own."
        )


def _refuse_repeats(traces: Traces, earlier_inputs: list[Input], *, knows_its_trips: bool) -> None:
    """Refuse files that the model has had, unless there are others too and it can tell their trips apart."""
    earlier_names = {
        (each["digest"], choice_text(each.get("choice") or {})): each["name"] for each in earlier_inputs
    }

    def known_as(file: FileReport) -> str | None:
        """Return the name under which the model had the whole file, or this very choice of it."""
        whole, same = (file.digest, choice_text({})), (file.digest, choice_text(file.choice))
        return earlier_names.get(whole) or earlier_names.get(same)

    repeats = [file for file in traces.files if known_as(file)]
    if repeats and (len(repeats) == len(traces.files) or not knows_its_trips):
        name, earlier_name = Path(repeats[0].name).name, known_as(repeats[0])
        alias = "" if name == earlier_name else f" as {earlier_name}"
        others = f", and so are {len(repeats) - 1} more of these files" if len(repeats) > 1 else ""
        raise InputError(
            f"{name} is already in the model{alias}{others}. It would count twice: give only new traces."
        )
