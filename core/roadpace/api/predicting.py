"""Travel times for users' own lines."""

import re
import warnings
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa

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
from roadpace.tables.times.zone_columns import UNKNOWN, find_zone_column, is_named_like_zone, rows_by_zone

QUANTILES = {"p05_s": 0.05, "p50_s": 0.5, "p95_s": 0.95}
# Names without case, punctuation or what stands in brackets; the first pattern that fits a column decides.
_DEPARTURE_NAMES = (
    r"departure",
    r"(planned|scheduled)?(departure|departs?|departing|dep|leaves?)(at|time|ts|timestamp|date(and)?time|dt)?"
    r"(utc|local)?|timeofdeparture|abfahrt(szeit)?|vertrek(tijd)?|heure(de)?depart|(horade)?(salida|partida)",
)
_DATE_NAMES = (r"(departure|depart|dep)(date|day)", r"(travel|trip|service)date", r"date", r"datum|fecha")
_DAY_NAME = r"(week)?day|dayofweek"  # such a column may hold a count instead
_DAY = r"(?i)^(?:mon|tue|wed|thu|fri|sat|sun)|\d[-/.]\d+[-/.]\d"
_TIME_OF_DAY = r"\s*\d\d?(:\d\d){1,2}\s*([AaPp][Mm]\s*)?"
_TIME_WITHOUT_DATE = r"\s*([A-Za-z]+[\s,]+)?" + _TIME_OF_DAY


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
    name, column = named[0], _with_dates(frame, frame[named[0]])
    if "utc" in str(name).lower():
        return _moments(column, name, replace(clock, zone="UTC"))
    seconds, unreadable = _moments(column, name, clock)
    texts = {
        str(each): pa.array(cells.astype("string").fillna("").tolist(), pa.string())
        for each, cells in frame.items()
        if is_named_like_zone(str(each))
    }
    zones, cautions = find_zone_column(texts, texts)
    for caution in cautions:
        warnings.warn(caution, RoadpaceWarning, stacklevel=4)
    near_s = float(next(iter(seconds[np.isfinite(seconds)]), 0))
    for zone, _, rows in rows_by_zone(texts[zones], clock.zone, near_s) if zones else ():
        if zone == UNKNOWN:
            unreadable |= rows & np.isfinite(seconds)
        elif zone:
            own_s, is_bad = _moments(column, name, replace(clock, zone=zone))
            seconds[rows], unreadable[rows] = own_s[rows], is_bad[rows]
    return seconds, unreadable


def _with_dates(frame: gpd.GeoDataFrame, column: pd.Series) -> pd.Series:
    """Put the date, or the name of the day, before each time of day that has none."""
    dates = [name for pattern in _DATE_NAMES for name in _named(frame, pattern)]
    dates += [name for name in _named(frame, _DAY_NAME) if frame[name].astype(str).str.contains(_DAY).any()]
    if not dates:
        return column
    day = frame[dates[0]].astype(str).str.replace(r"[T ]00:00:00$", "", regex=True)
    is_time = column.astype(str).str.fullmatch(_TIME_OF_DAY, na=False) & frame[dates[0]].notna()
    return column.astype(object).mask(is_time, (day + " " + column.astype(str)).str.strip())


def _moments(column: pd.Series, name: str, clock: Clock) -> tuple[Floats, Bools]:
    """Read departures on this clock, unless they state a zone."""
    dateless = column.astype(str).str.fullmatch(_TIME_WITHOUT_DATE, na=False).to_numpy(dtype=bool)
    try:
        seconds, problem = parse_times(column.mask(dateless), timezone=clock.zone, name=name)
    except InputError as error:
        raise InputError(
            f"The dates in the column '{name}' can be read in more than one way. Write them like "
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
