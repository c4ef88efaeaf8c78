"""Travel times for users' own lines."""

import re
import warnings

import geopandas as gpd
import numpy as np
import pandas as pd

from roadpace.api.argument_types import LineSource, Moment
from roadpace.api.features import given_lines
from roadpace.arrays import Bools, Floats, Objects
from roadpace.clock.local_time import Clock
from roadpace.errors import InputError, RoadpaceWarning
from roadpace.matching.place_lines import place_lines
from roadpace.model.fitted_model import FittedModel
from roadpace.pipeline.workers import thread_count
from roadpace.tables.argument_types import CrsLike
from roadpace.tables.column_names import words_of
from roadpace.tables.times.parse import parse_times

QUANTILES = {"p05_s": 0.05, "p50_s": 0.5, "p95_s": 0.95}
# Names without case, punctuation or what stands in brackets; the first pattern that fits a column decides.
_DEPARTURE_NAMES = (
    r"departure",
    r"(planned|scheduled)?(departure|departs?|departing|dep|leaves?)(at|time|ts|timestamp|date(and)?time|dt)?"
    r"(utc|local)?|timeofdeparture|abfahrt(szeit)?|vertrek(tijd)?|heure(de)?depart|(horade)?(salida|partida)",
)
_DATE_NAME = r"(departure|depart|dep)(date|day)"
_TIME_WITHOUT_DATE = r"\s*([A-Za-z]+[\s,]+)?\d\d?(:\d\d){1,2}\s*([AaPp][Mm]\s*)?"


def predict(
    fit: FittedModel,
    lines: LineSource,
    depart: Moment | None,
    threads: int | None,
    layer: str | None,
    crs: CrsLike | None,
    encoding: str | None,
) -> gpd.GeoDataFrame:
    """Do the work of `Model.predict`."""
    threads = thread_count(threads)
    frame = given_lines(fit.network, lines, layer, crs, encoding)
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
    named = next(filter(None, (_named(frame, pattern) for pattern in _DEPARTURE_NAMES)), [])
    if depart is not None or not named:
        return np.full(len(frame), clock.moment(depart), dtype=np.float64), np.zeros(len(frame), dtype=bool)
    if len(named) > 1:
        raise InputError(
            f"The columns '{named[0]}' and '{named[1]}' could each be the departure. Name the right one "
            "'departure', or give all lines one time with --depart (depart=)."
        )
    column = frame[named[0]]
    if dates := _named(frame, _DATE_NAME):
        day = frame[dates[0]].astype(str).str.replace(r"[T ]00:00:00$", "", regex=True)
        is_time = column.astype(str).str.fullmatch(_TIME_WITHOUT_DATE, na=False) & frame[dates[0]].notna()
        column = column.astype(object).mask(is_time, (day + " " + column.astype(str)).str.strip())
    zone = "UTC" if "utc" in str(named[0]).lower() else clock.zone
    dateless = column.astype(str).str.fullmatch(_TIME_WITHOUT_DATE, na=False).to_numpy(dtype=bool)
    try:
        seconds, problem = parse_times(column.mask(dateless), timezone=zone, name=named[0])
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


def _named(frame: gpd.GeoDataFrame, pattern: str) -> list[str]:
    names = [name for name in frame.columns if re.fullmatch(pattern, "".join(words_of(str(name))))]
    return [name for name in names if str(name).strip().lower() == pattern][:1] or names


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
