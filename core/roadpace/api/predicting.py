"""Travel times for users' own lines."""

import warnings

import geopandas as gpd
import numpy as np
import pandas as pd

from roadpace.api.argument_types import LineSource, Moment
from roadpace.api.features import read_features
from roadpace.arrays import Bools, Floats, Objects
from roadpace.clock.local_time import Clock
from roadpace.errors import InputError, RoadpaceWarning
from roadpace.matching.place_lines import place_lines
from roadpace.model.fitted_model import FittedModel
from roadpace.pipeline.workers import thread_count
from roadpace.tables.times.parse import parse_times

QUANTILES = {"p05_s": 0.05, "p50_s": 0.5, "p95_s": 0.95}
_TIME_WITHOUT_DATE = r"\s*([A-Za-z]+[\s,]+)?\d\d?(:\d\d){1,2}\s*"


def predict(
    fit: FittedModel, lines: LineSource, depart: Moment | None, layer: str | None, threads: int | None
) -> gpd.GeoDataFrame:
    """Do the work of `Model.predict`."""
    threads = thread_count(threads)
    frame = read_features(lines, "line", layer)
    depart_s, unreadable = _departures(frame, depart, fit.clock)
    placed = place_lines(fit.network, frame.geometry.mask(unreadable).to_numpy(), threads)
    times = fit.trip_times(placed.paths, depart_s[placed.placed])

    answers = {
        "mean_s": times.mean_s,
        "se_s": times.se_s,
        "sd_s": times.sd_s,
        **{name: times.quantile(share) for name, share in QUANTILES.items()},
        "data_share": times.data_share,
    }
    added: dict[str, Floats | Objects] = {name: np.full(len(frame), np.nan) for name in answers}
    for name, values in answers.items():
        added[name][placed.placed] = values
    added["note"] = np.full(len(frame), "", dtype=object)
    added["note"][placed.placed] = times.note
    added["reason"] = np.where(unreadable, "its departure cannot be read", placed.reason)
    return _make_room(frame, list(added)).assign(**added)


def _departures(frame: gpd.GeoDataFrame, depart: Moment | None, clock: Clock) -> tuple[Floats, Bools]:
    """Return each line's departure, NaN for none, and whether it has one that cannot be read."""
    named = [name for name in frame.columns if str(name).strip().lower() == "departure"]
    if depart is not None or not named:
        return np.full(len(frame), clock.moment(depart), dtype=np.float64), np.zeros(len(frame), dtype=bool)
    column = frame[named[0]]
    dateless = column.astype(str).str.fullmatch(_TIME_WITHOUT_DATE, na=False).to_numpy(dtype=bool)
    try:
        seconds, problem = parse_times(column.mask(dateless), timezone=clock.zone, name=named[0])
    except InputError as error:
        raise InputError(
            f"The dates in the column '{named[0]}' can be read in more than one way. Write them like "
            "2025-03-04T08:30, or give all lines one time with --depart (depart=)."
        ) from error
    seconds, unreadable = seconds.copy(), pd.notna(problem)
    for row in np.flatnonzero(dateless):
        try:
            seconds[row] = clock.moment(str(column.iloc[row]))
        except InputError:
            unreadable[row] = True
    return seconds, unreadable


def _make_room(frame: gpd.GeoDataFrame, names: list[str]) -> gpd.GeoDataFrame:
    """Rename the user's columns that have one of our names, rather than overwrite them."""
    taken, renamed = {str(name).lower() for name in frame.columns}, {}
    for name in frame.columns:
        if str(name).lower() in names:
            renamed[name] = f"input_{name}"
            while renamed[name].lower() in taken:
                renamed[name] = f"input_{renamed[name]}"
    if renamed:
        changes = ", ".join(f"{old} is now {new}" for old, new in renamed.items())
        warnings.warn(
            f"The lines had columns with the results' names: {changes}.", RoadpaceWarning, stacklevel=4
        )
    return frame.rename(columns=renamed)
