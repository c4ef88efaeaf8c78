"""Checks that fixes, as they were read, move the way vehicles do."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from roadpace.arrays import Floats, Ints
from roadpace.clock.zones import is_on_land
from roadpace.errors import InputError
from roadpace.tables.cells import as_text, shown
from roadpace.tables.column_names import words_of
from roadpace.tables.options import option
from roadpace.tables.preview import Preview
from roadpace.traces.fix_arrays import key_time_order, steps_m
from roadpace.traces.ingest.identity import IdColumns, columns_that_could_be_ids

_MIXED = "leap to and fro in time order, as if several vehicles were mixed"


class FirstFixes(NamedTuple):
    """The usable rows of a file's first chunk."""

    rows: Ints
    key: Ints
    time_s: Floats
    lon: Floats
    lat: Floats


def check_fixes(
    preview: Preview, ids: IdColumns, used: list[str], fixes: FirstFixes
) -> tuple[IdColumns, list[str]]:
    """Return the ids that keep the vehicles apart, and what the user should be told."""
    cautions = []
    if is_interleaved(fixes):
        ids, caution = _parted(preview, ids, used, fixes)
        cautions.append(caution)
    elif _names_places(preview, ids, fixes):
        cautions.append(
            f"Column {shown(ids.trip)} changes in mid-drive, as a street's name does, so the file was taken "
            f"as one vehicle. If that column is the id, name it with {option('id_column')}."
        )
        ids = replace(ids, trip=None)
    elif _has_coarse_clock(fixes):
        cautions.append(
            "Most fixes share their time with another, at a different place: the clock stood still, or the "
            "times lost their seconds in a spreadsheet. One fix is kept for each time; a trip with a single "
            "time gives a path, but no travel time."
            + f" If a line has only its start, give {option('interval_s')}."
            * ("place" in preview.table.roles)
        )
    for name in ids.names if ids.has_ids else ():
        first = as_text(preview.columns[name][:1])
        if pc.match_substring_regex(first, r"^\d[.,]\d+[eE]\+\d+$")[0].as_py():
            cautions.append(
                f"The ids in {shown(name)} have lost their last digits, as in a spreadsheet, so different "
                "trips may now share one. Export the file again from its source."
            )
    lon, lat = float(np.median(fixes.lon)), float(np.median(fixes.lat))
    if not is_on_land(lon, lat) and is_on_land(lat, lon):
        cautions.append(
            "The fixes are far from any road, but would be on land with longitude and latitude swapped. "
            f"Check {option('lon_column')} and {option('lat_column')}."
        )
    return ids, cautions


def _parted(preview: Preview, ids: IdColumns, used: list[str], fixes: FirstFixes) -> tuple[IdColumns, str]:
    """Take the column that parts mixed vehicles, if there is one."""
    may_add = ids.vehicle is None and preview.options.id_column is None
    for name in columns_that_could_be_ids(preview, used)[:10] if may_add else ():
        trial = replace(ids, vehicle=name)
        key = trial.read(preview.columns, len(preview.table.first.lines))[0][fixes.rows]
        if not is_interleaved(fixes._replace(key=key)):
            return trial, (
                f"Column {shown(name)} was taken as the vehicle's id, because it parts fixes that are "
                f"otherwise mixed. If another column is the id, name it with {option('vehicle_column')}."
            )
    if ids.has_ids or "time" in preview.table.roles:
        return ids, f"Fixes with the same id {_MIXED}. Check {option('vehicle_column')}."
    raise InputError(
        f"The fixes in {preview.name} {_MIXED}, and no id column was recognised among {preview.listing()}. "
        f"Name it with {option('id_column')}, or give each vehicle its own file."
    )


def _names_places(preview: Preview, ids: IdColumns, fixes: FirstFixes) -> bool:
    """Tell whether a column "name", guessed to be the id, keeps changing while one vehicle drives on."""
    is_guess = preview.options.id_column is None and "trip" not in preview.table.roles
    if not (is_guess and ids.trip and not ids.vehicle and words_of(ids.trip) == ("name",)):
        return False
    order = np.argsort(fixes.time_s, kind="stable")
    changes, step_s = np.diff(fixes.key[order]) != 0, np.diff(fixes.time_s[order])
    if not 5 <= changes.sum() < len(changes) / 2:  # vehicles that drive at the same time take turns
        return False
    length_m = np.hypot(*steps_m(fixes.lon[order], fixes.lat[order]))
    drives_on = (step_s <= 2 * np.median(step_s)) & (length_m < 70 * step_s)
    return bool(drives_on[changes].mean() > 0.8)


def is_interleaved(fixes: FirstFixes) -> bool:
    """Return whether the fixes of a key, in time order, leap to and fro as those of several vehicles do."""
    order = key_time_order(fixes.key, fixes.time_s)
    same = np.diff(fixes.key[order]) == 0
    east_m, north_m = steps_m(fixes.lon[order], fixes.lat[order])
    length_m, step_s = np.hypot(east_m, north_m), np.diff(fixes.time_s[order])
    turns_back = (east_m[1:] * east_m[:-1] + north_m[1:] * north_m[:-1] < 0) & same[1:] & same[:-1]
    impossible = turns_back & (length_m[1:] > 200 + 70 * step_s[1:])
    # Vehicles that report rarely, or drive close together, make leaps that are possible, but still turn back.
    leaps = same[1:] & same[:-1] & (np.minimum(length_m[1:], length_m[:-1]) > 100) & (step_s[1:] < 150)
    steps = same.sum()
    return bool(
        impossible.sum() > max(0.15 * steps, 5)
        or (leaps.sum() > max(0.25 * steps, 20) and turns_back[leaps].mean() > 0.6)
    )


def _has_coarse_clock(fixes: FirstFixes) -> bool:
    """Tell times in whole minutes, or a clock that stands still, from a logger's several fixes a second."""
    if (fixes.time_s % 60).any() and np.ptp(fixes.time_s) > 0:
        return False
    order = key_time_order(fixes.key, fixes.time_s)
    shares_time = (np.diff(fixes.key[order]) == 0) & (np.diff(fixes.time_s[order]) == 0)
    moves = np.hypot(*steps_m(fixes.lon[order], fixes.lat[order])) > 0
    return bool((shares_time & moves).sum() > max(0.3 * len(order), 1))
