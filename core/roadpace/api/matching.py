"""Match traces to roads, and keep the paths."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, cast

import geopandas as gpd
import pandas as pd
import pyogrio

from roadpace.api.argument_types import Scheduler
from roadpace.api.features import frame_of
from roadpace.api.running import running
from roadpace.api.summaries import MatchSummary
from roadpace.output.atomic import FilePath
from roadpace.output.geopackage.targets import check_target
from roadpace.output.geopackage.writing import write_layers
from roadpace.output.layer import Layer
from roadpace.output.layers.match_layers import match_layers, merge_failures
from roadpace.output.layers.part_numbers import PartNumbers
from roadpace.pipeline.run import Run
from roadpace.progress import Progress, silent
from roadpace.roads.network import Network
from roadpace.roads.read import RoadSource
from roadpace.tables.files.gdal_paths import gdal_address
from roadpace.traces.read import Traces
from roadpace.traces.source_types import TraceSource


class MatchResult:
    """What `match` found. `summary` says what was read, matched and dropped; `path` is the file written."""

    def __init__(self, summary: dict[str, Any], layers: Sequence[Layer], path: Path | None) -> None:
        self.summary, self.path = cast("MatchSummary", summary), path
        self._layers = layers

    def __repr__(self) -> str:
        return f"<MatchResult: {self.summary['matched_fixes']:,} of {self.summary['fixes']:,} fixes matched>"

    @cached_property
    def paths(self) -> gpd.GeoDataFrame:
        """One line for each unbroken part of a trip, with its quality."""
        return self._frame("paths")

    @cached_property
    def fixes(self) -> gpd.GeoDataFrame:
        """The fixes, moved onto their paths. Needs ``fixes=True``."""
        return self._frame("fixes")

    @cached_property
    def failures(self) -> gpd.GeoDataFrame:
        """Where traces failed to match, which often marks an error in the map. Needs ``failures=True``."""
        return self._frame("failures")

    def _frame(self, name: str) -> gpd.GeoDataFrame:
        address = self.path and gdal_address(self.path)
        if address and name in dict(pyogrio.list_layers(address)):
            return pyogrio.read_dataframe(address, layer=name)
        batches = [frame_of(layer.columns, layer.geometry) for layer in self._layers if layer.name == name]
        if not batches:
            raise AttributeError(f"The {name} were not kept. Call match with {name}=True.")
        return pd.concat(batches, ignore_index=True)


def match(
    roads: Network | RoadSource,
    traces: Traces | TraceSource,
    *,
    fixes: bool = False,
    failures: bool = False,
    output: FilePath | None = None,
    threads: int | None = None,
    scheduler: Scheduler | None = None,
    progress: Progress = silent,
) -> MatchResult:
    """Find the path that each trip drove.

    Parameters
    ----------
    roads, traces, threads, scheduler, progress
        As for `estimate`.
    fixes
        Also keep each fix's place on its path.
    failures
        Also keep the places where traces failed to match.
    output
        A GeoPackage to write to as the work goes on. Without it the result is held in memory.

    Returns
    -------
    MatchResult
        The `paths`, any `fixes` and `failures`, and a `summary`.

    Examples
    --------
    >>> result = roadpace.match(*roadpace.sample_region(), failures=True)
    >>> result
    <MatchResult: ... of 51,653 fixes matched>
    >>> result.paths.geom_type[0]
    'LineString'
    """
    with running(roads, traces, threads, scheduler, progress) as run:
        layers = merge_failures(run.network, _layers(run, fixes, failures))
        if output is None:
            kept = list(layers)
            return MatchResult(run.summary(), kept, None)
        names = ["paths", *["fixes"] * fixes, *["failures"] * failures]
        check_target(output, [roads, *(file.path for file in run.traces.files)], names)
        with run.stopwatch.stage("write", announce=False):
            written = write_layers(output, layers)
        return MatchResult(run.summary(), (), written)


def _layers(run: Run, fixes: bool, failures: bool) -> Iterator[Layer]:
    batches, numbers = run.matches(), PartNumbers()
    run.stopwatch.progress("match", 0, None)
    while True:
        with run.stopwatch.stage("match", announce=False):
            batch = next(batches, None)
        if batch is None:
            return
        partition, matches = batch
        yield from match_layers(
            run.network, partition.read(), matches, fixes=fixes, failures=failures, numbers=numbers
        )
