"""The fitted model, as users hold it.

Methods import what they need when called: a route from the command line must not wait for pandas.
"""

from copy import deepcopy
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from roadpace.api.argument_types import LineSource, Moment, Scheduler
from roadpace.api.routes.methods import RouteMethods
from roadpace.api.summaries import ModelSummary
from roadpace.errors import ModelFileError
from roadpace.model import edge_tables
from roadpace.model.fitted_model import FittedModel
from roadpace.model.map_errors import likely_map_errors
from roadpace.output.atomic import FilePath
from roadpace.output.geopackage.targets import check_target
from roadpace.pipeline.checkpoint import Checkpoints
from roadpace.progress import Progress, silent
from roadpace.roads.network import Network
from roadpace.storage.codec import faulty_entry
from roadpace.storage.model_file import load_model, save_model
from roadpace.storage.state_table import damaged
from roadpace.tables.argument_types import CrsLike

if TYPE_CHECKING:
    import geopandas as gpd
    import networkx as nx
    import pandas as pd

    from roadpace.output.exports.export import FormatName
    from roadpace.traces.read import Traces
    from roadpace.traces.source_types import TraceSource


class Model(RouteMethods):
    """Travel times on a road network, with their uncertainty. Made by `estimate` or `load`.

    `se_s` is always the uncertainty of an expected time, and `sd_s` the spread of a single trip.
    """

    def __init__(
        self,
        fit: FittedModel,
        record: dict[str, Any],
        path: Path | None = None,
        *,
        checkpoints: Checkpoints | None = None,
    ) -> None:
        self._fit, self._record, self._path = fit, record, path
        self._checkpoints = checkpoints or Checkpoints()  # the matching, until the model is saved

    def __repr__(self) -> str:
        return f"<Model: {self.roads.edge_count:,} edges, from {self._record['trips']:,} trips>"

    @property
    def roads(self) -> Network:
        """The road network."""
        return self._fit.network

    @property
    def periods(self) -> tuple[str, ...]:
        """The names of the periods of the week."""
        return self._fit.clock.period_names

    @property
    def summary(self) -> ModelSummary:
        """What was read, matched and dropped, how much of the network has data, and the measured accuracy."""
        summary = {name: value for name, value in self._record.items() if name != "tally"}
        fit, metres = self._fit, self.roads.piece_metres
        network_km, data_km = float(metres.sum()) / 1000, float(metres[fit.pieces.trips > 0].sum()) / 1000
        summary["coverage"] = {
            "edges": self.roads.edge_count,
            "pieces": self.roads.piece_count,
            "network_km": round(network_km, 1),
            "data_km": round(data_km, 1),
            "data_share": data_km / network_km,
        }
        summary["slow_turns"] = int((fit.turn_delays.delay_s > 0).sum())
        summary["map_errors"] = len(likely_map_errors(fit).kind)
        summary["notes"] = [*summary["notes"], *fit.notes]
        settings = {"method": fit.settings.method, "timezone": fit.clock.zone, "periods": list(self.periods)}
        settings["weekend"] = fit.clock.weekend_text
        return cast("ModelSummary", deepcopy({**summary, **settings, "accuracy": fit.accuracy}))

    @cached_property
    def edges(self) -> "gpd.GeoDataFrame":
        """One row for each direction of each road between junctions."""
        return self.roads.edges.assign(**edge_tables.edge_columns(self._fit))

    @cached_property
    def pieces(self) -> "gpd.GeoDataFrame":
        """One row for each piece of each edge."""
        return self.roads.pieces.assign(**edge_tables.piece_columns(self._fit))

    @cached_property
    def edges_by_period(self) -> "pd.DataFrame":
        """One row for each edge and period; join it to `edges` on `edge_id`."""
        import pandas as pd

        return pd.DataFrame(edge_tables.period_columns(self._fit))

    def predict(
        self,
        lines: LineSource,
        *,
        depart: Moment | None = None,
        layer: str | None = None,
        crs: CrsLike | None = None,
        encoding: str | None = None,
        threads: int | None = None,
    ) -> "gpd.GeoDataFrame":
        """Predict the travel time along lines from any source: another router, a drawing, matched trips.

        Parameters
        ----------
        lines
            A layer, a GeoDataFrame, a table with WKT, or shapely lines in WGS 84, drawn in driving order.
        depart
            "08:30", "Mon 08:30", an ISO time or a datetime; local unless it has a zone. Without it, each
            line's `departure` or `departure_time` column counts; without that, the whole day.
        layer
            The layer, sheet or file of an archive to read, if there are several.
        crs
            The coordinate system of lines that state none. By default, WGS 84.
        encoding
            That of a file which is not Unicode, such as "cp1250". By default it is guessed, with a warning.
        threads
            How many cores to use. By default, all.

        Returns
        -------
        GeoDataFrame
            The lines in WGS 84 with their columns, and `mean_s`, `se_s`, `sd_s`, `p05_s`, `p50_s`, `p95_s`,
            `data_share` and `note`. A line that cannot be placed has empty values and a `reason`.

        Examples
        --------
        >>> model = roadpace.estimate(*roadpace.sample_region())
        >>> from shapely import LineString
        >>> line = LineString([(24.9362, 60.1690), (24.9398, 60.1703), (24.9444, 60.1704)])
        >>> times = model.predict(line, depart="Tue 08:00")
        >>> print(f"{times.p05_s[0] / 60:.0f} to {times.p95_s[0] / 60:.0f} min")
        1 to 2 min
        """
        from roadpace.api.predicting import predict

        return predict(self._fit, lines, depart, threads, layer, crs, encoding)

    def update(
        self,
        traces: "Traces | TraceSource",
        *,
        half_life_days: float | None = None,
        threads: int | None = None,
        scheduler: Scheduler | None = None,
        progress: Progress = silent,
    ) -> "Model":
        """Add traces to what the model knows. The old traces are not needed.

        Trips that are already in the model are left out, and traces with nothing new are refused.

        Parameters
        ----------
        traces, threads, scheduler, progress
            As for `estimate`.
        half_life_days
            The model's data count half as much for every so many days between their end and that of the new
            traces. By default they count in full.

        Returns
        -------
        Model
            A new model. This one stays as it is.

        Examples
        --------
        >>> import pandas as pd
        >>> roads, traces = roadpace.sample_region()
        >>> fixes = pd.read_csv(traces)
        >>> model = roadpace.estimate(roads, fixes[fixes["time"] < "2025-09-11"])
        >>> model.update(fixes[fixes["time"] >= "2025-09-11"], half_life_days=60)
        <Model: 964 edges, from 1,529 trips>
        """
        from roadpace.api.updating import update

        fit, record, checkpoints = update(
            self._fit, self._record, traces, half_life_days, threads, scheduler, progress
        )
        return Model(fit, record, checkpoints=checkpoints)

    def save(self, path: FilePath) -> Path:
        """Write a styled GeoPackage that `load` can restore.

        If saving fails, the matching of a long run is kept, and the same `estimate` or `update` resumes.

        Returns
        -------
        Path
            The file written. It differs from `path` only if that file is locked, which a warning then says.

        Examples
        --------
        >>> model = roadpace.estimate(*roadpace.sample_region())
        >>> print(model.save("helsinki.gpkg"))
        helsinki.gpkg
        """
        with self._checkpoints.until_written():
            return save_model(path, self._fit, self._record)

    def export(
        self,
        path: FilePath,
        *,
        format: "FormatName | None" = None,  # noqa: A002 (named after the command's option)
        period: str | None = None,
        quantile: float | None = None,
        min_trips: int = 0,
    ) -> Path:
        """Write the edges' times for another tool.

        Parameters
        ----------
        path
            The file to write.
        format
            "osrm", "pgrouting", "graphml", "geoparquet", "geojson" or "csv". By default, that of the suffix.
        period
            One of `periods`. By default, the whole day.
        quantile
            Export this quantile of one trip's time, in place of the mean.
        min_trips
            Withhold what rests on fewer trips, as it could reveal one driver's movements.

        Returns
        -------
        Path
            The file written.

        Examples
        --------
        >>> model = roadpace.estimate(*roadpace.sample_region())
        >>> print(model.export("speeds.csv", format="osrm", period="morning_peak", min_trips=5))
        speeds.csv
        """
        from roadpace.output.exports.export import export

        choices: dict[str, Any] = {"period": period, "quantile": quantile, "min_trips": min_trips}
        return export(self._fit, path, format=format, inputs=[self._path], **choices).path

    def to_osmnx(
        self, *, period: str | None = None, quantile: float | None = None, min_trips: int = 0
    ) -> "nx.MultiDiGraph":
        """Make a graph that osmnx takes as one of its own. The parameters are those of `export`.

        Returns
        -------
        networkx.MultiDiGraph
            The roads open to cars, with `travel_time` in seconds and `speed_kph` on each edge.

        Examples
        --------
        >>> model = roadpace.estimate(*roadpace.sample_region())
        >>> graph = model.to_osmnx(period="morning_peak")
        >>> all(seconds > 0 for *_, seconds in graph.edges(data="travel_time"))
        True
        """
        from roadpace.output.exports.osmnx_graph import to_osmnx

        return to_osmnx(self._fit, period=period, quantile=quantile, min_trips=min_trips)

    def report(self, path: FilePath) -> Path:
        """Write one self-contained HTML page about the model.

        Returns
        -------
        Path
            The file written.

        Examples
        --------
        >>> model = roadpace.estimate(*roadpace.sample_region())
        >>> print(model.report("helsinki.html"))
        helsinki.html
        """
        from roadpace.output.report import write_report

        check_target(path, [self._path])
        return write_report(path, self._fit, self._record)


def load(path: FilePath) -> Model:
    """Open a model saved by this or any earlier release.

    Returns
    -------
    Model
        The model as it was saved.

    Raises
    ------
    ModelFileError
        If the file is not a model, is damaged, or comes from a newer release.

    Examples
    --------
    >>> model = roadpace.estimate(*roadpace.sample_region())
    >>> roadpace.load(model.save("helsinki.gpkg"))
    <Model: 964 edges, from 1,529 trips>
    """
    fit, record = load_model(path)
    if entry := faulty_entry(record):
        cause = f"its summary's entry '{entry}' is missing or invalid"
        raise ModelFileError(f"Cannot load {path}. {damaged(cause)}")
    return Model(fit, record, Path(path).expanduser().resolve())
