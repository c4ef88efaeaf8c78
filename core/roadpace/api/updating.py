"""Add new traces to a model, and warn where they may not count as the user expects."""

import math
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from roadpace.api.argument_types import Scheduler
from roadpace.api.running import fitted, running
from roadpace.errors import InputError, RoadpaceWarning
from roadpace.model.estimation.train import update_model
from roadpace.model.fitted_model import FittedModel
from roadpace.model.observations.sums import SufficientStatistics
from roadpace.pipeline.checkpoint import Checkpoints
from roadpace.pipeline.fix_counts import FixCounts
from roadpace.progress import Progress
from roadpace.traces.read import Traces
from roadpace.traces.repeats import ALREADY_IN_MODEL
from roadpace.traces.source_types import TraceSource

_SPENT_WEIGHT = 0.01  # a choice: data that fade below this weight get a warning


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
        _refuse_repeats(run.traces, record["inputs"])
        baseline, statistics = run.sums(earlier.settings, earlier)
        cautions = list(_repeat_cautions(earlier, had, run.counts))
        if half_life_days is not None:
            cautions += _fading_cautions(earlier, statistics, half_life_days)
        for caution in cautions:
            warnings.warn(caution, RoadpaceWarning, stacklevel=3)
        fit = fitted(run, partial(update_model, earlier, baseline, statistics, half_life_days))
        added, counts = run.summary(), had + run.counts
        inputs = record["inputs"] + added["inputs"]
        whole = {**added, **counts.summary(), "inputs": inputs, "tally": counts.as_json()}
        return fit, {**whole, "added": run.counts.summary()}, run.checkpoints


def _repeat_cautions(earlier: FittedModel, had: FixCounts, added: FixCounts) -> Iterator[str]:
    if repeated := added.dropped.get(ALREADY_IN_MODEL):
        yield f"{repeated:,} of these fixes are of trips that are {ALREADY_IN_MODEL}, and were left out."
    overlap = had.span_s and max(had.span_s[0], added.span_s[0]) < min(had.span_s[1], added.span_s[1])
    if overlap and len(earlier.statistics.trip_marks) < had.trips:
        yield (
            "These traces overlap the model's in time, and it began in format 1, which cannot recognise "
            "a trip that it has had. If some are the same, they now count twice: estimate anew from all "
            "the traces."
        )


def _fading_cautions(earlier: FittedModel, new: SufficientStatistics, half_life_days: float) -> Iterator[str]:
    sides = {"The model's data": earlier.statistics, "These traces": new}
    until_s = max(side.ends.latest_s for side in sides.values())
    for name, side in sides.items():
        end, until = (earlier.clock.local(moment_s).date() for moment_s in (side.ends.latest_s, until_s))
        if len(side.cell_key) and side.weight_at(until_s, half_life_days) < _SPENT_WEIGHT:
            yield (
                f"{name} end on {end}, so long before the others ({until}) that they count for under "
                f"{_SPENT_WEIGHT:.0%}. Check the dates of both, or lengthen --half-life (half_life_days=)."
            )
    if strays := round(new.ends.strays):
        yield (
            f"These traces are taken to end on {earlier.clock.local(new.ends.latest_s).date()}. The trips "
            f"dated long after that ({strays:,}) are put down to a wrong clock, and do not age the rest. If "
            "their dates are right, add them in an update of their own."
        )


def _refuse_repeats(traces: Traces, earlier_inputs: list[dict[str, str]]) -> None:
    earlier_names = {each["digest"]: each["name"] for each in earlier_inputs}
    repeats = [file for file in traces.files if file.digest in earlier_names]
    if repeats:
        name, earlier_name = Path(repeats[0].name).name, earlier_names[repeats[0].digest]
        alias = "" if name == earlier_name else f" as {earlier_name}"
        others = f", and so are {len(repeats) - 1} more of these files" if len(repeats) > 1 else ""
        raise InputError(
            f"{name} is already in the model{alias}{others}. It would count twice: give only new traces."
        )
