"""Which columns hold the position, and in what units and coordinate system."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyproj

from roadpace.arrays import Floats
from roadpace.clock.zones import is_on_land
from roadpace.errors import InputError
from roadpace.tables.cells import as_text, filled, flags, shown
from roadpace.tables.column_names import LOOSE, rank, ranked, words_of
from roadpace.tables.coordinates import (
    as_coordinates,
    as_metres,
    as_pairs,
    as_points,
    from_degrees_and_minutes,
    stated_srid,
    with_hemisphere,
)
from roadpace.tables.files.sources import NotTracesError
from roadpace.tables.gcj02 import from_gcj02, is_gcj02
from roadpace.tables.options import option
from roadpace.tables.preview import Preview

SAMPLE_ROWS = 1000  # from which units and order are deduced; a judgement: plenty for a median
# Two columns that usually differ by less are the same coordinate; a judgement: a receiver's error.
AGREEING_M, _DEGREE_M = 15.0, 111_195.0
_NAME_THEM = f"{option('lon_column')} and {option('lat_column')}"
_SEMICIRCLE_DEGREES = 180 / 2**31
_FIT_LATITUDE = "position_lat"  # Garmin's name for it; in semicircles unless the converter made degrees
_HEMISPHERES = {"EW": ("E", "W", "EAST", "WEST"), "NS": ("N", "S", "NORTH", "SOUTH")}


@dataclass(frozen=True)
class PositionColumns:
    """How to get a position from a row."""

    x: str
    y: str  # the same as x where one column holds both
    is_pair: bool = False  # the one column holds two bare numbers, not a point
    lat_first: bool = False  # in the one column
    hemispheres: tuple[str, str] | None = None
    scale: float = 1.0  # degrees in one unit
    in_minutes: bool = False  # as in NMEA
    crs: pyproj.CRS | None = None  # None for WGS 84
    deduction: str = ""  # what had to be worked out from the values

    @property
    def names(self) -> list[str]:
        """The columns that are read."""
        return list(dict.fromkeys([self.x, self.y, *(self.hemispheres or ())]))

    def as_written(self, columns: dict[str, pa.Array]) -> tuple[Floats, Floats]:
        """Return x and y in the file's own coordinate system; NaN where they cannot be read."""
        if self.x == self.y:
            first, second = (as_pairs if self.is_pair else as_points)(columns[self.x])
            return (second, first) if self.lat_first else (first, second)
        if self.crs is not None and self.crs.is_projected:
            return as_metres(columns[self.x], columns[self.y])
        x, y = as_coordinates(columns[self.x], "EW"), as_coordinates(columns[self.y], "NS")
        if self.hemispheres:
            x = with_hemisphere(x, columns[self.hemispheres[0]], "EW")
            y = with_hemisphere(y, columns[self.hemispheres[1]], "NS")
        if self.in_minutes:
            return from_degrees_and_minutes(x), from_degrees_and_minutes(y)
        return (x, y) if self.scale == 1 else (x * self.scale, y * self.scale)

    def to_degrees(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Return WGS 84 longitude and latitude; NaN for what is not on the globe."""
        if is_gcj02(self.crs):
            x, y = from_gcj02(x, y)
        elif self.crs is not None:
            x, y = _to_wgs84(self.crs).transform(x, y)
        on_globe = (x >= -180) & (x <= 360) & (np.abs(y) <= 90)
        if on_globe.all() and not (x > 180).any():
            return x, y
        return np.where(on_globe, np.where(x > 180, x - 360, x), np.nan), np.where(on_globe, y, np.nan)

    def sentence(self) -> str:
        """Say how positions are read."""
        where = (
            f"column {shown(self.x)}"
            if self.x == self.y
            else f"{shown(self.x)} (east) and {shown(self.y)} (north)"
        )
        if self.hemispheres:
            where += f", signed by {shown(self.hemispheres[0])} and {shown(self.hemispheres[1])}"
        units = "degrees and minutes" if self.in_minutes else "degrees"
        units = f"units of {self.scale:.6g} degrees" if self.scale != 1 else units
        return (
            f"Positions are from {where}, in {self.crs.name if self.crs else units}. {self.deduction}".strip()
        )


@lru_cache(maxsize=8)
def _to_wgs84(crs: pyproj.CRS) -> pyproj.Transformer:
    try:
        return pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"{crs.name} cannot be placed on the Earth. Name the system with {option('crs')}."
        ) from None


def find_positions(preview: Preview) -> PositionColumns:
    """Choose the position columns: as given, as the format defines, by name, or else by their values."""
    chosen = _named(preview) or _by_values(preview)
    if chosen is None:
        raise NotTracesError(
            f"{preview.name} has no position columns that can be recognised. Its columns are "
            f"{preview.listing()}. Name them with {_NAME_THEM}."
        )
    return _with_units(preview, replace(chosen, hemispheres=_hemisphere_columns(preview, chosen)))


def _named(preview: Preview) -> PositionColumns | None:
    given = preview.given("lon_column"), preview.given("lat_column")
    roles = {} if any(given) else preview.table.roles
    if roles.get("point") in preview.columns and len(filled(preview.columns[roles["point"]], 1)):
        return PositionColumns(roles["point"], roles["point"])
    if given[0] and given[0] == given[1]:
        return _one_column(preview, given[0])
    alone = None if all(given) else given[0] or given[1]
    if alone and (found := _one_column(preview, alone, lat_first=given[0] is None)):
        return found
    for loose in (False, True):
        for east, north in (("lon", "lat"), ("x", "y")):
            x, *other_x = _best(preview, east, loose, given[0] or roles.get("lon"))
            y, *other_y = _best(preview, north, loose, given[1] or roles.get("lat"))
            if x and y and x != y:
                others = " and ".join(map(shown, other_x + other_y))
                return PositionColumns(x, y, deduction=others and f"They agree with {others} within metres.")
    return None


def _best(preview: Preview, role: str, loose: bool, known: str | None) -> list[str]:
    """Return the column of one coordinate, or "", and then those that are as good and agree with it."""
    if known:
        return [known]
    fitting = [pair for pair in ranked(preview.columns, role) if loose or pair[0] < LOOSE]
    if len(fitting) > 1:
        fitting = [pair for pair in fitting if _reads_as_numbers(preview.columns[pair[1]], role)] or fitting[
            :1
        ]
    names = [name for fit, name in fitting if fit == fitting[0][0]]
    return _agreeing(preview, names, role) or [preview.only(names, _NAME_THEM) or ""]


def _agreeing(preview: Preview, names: list[str], role: str) -> list[str]:
    """Return several columns, the fullest first, if they all give nearly the same coordinate."""
    if len(names) < 2:
        return []
    letters = "EW" if role in ("lon", "x") else "NS"
    values = np.array([as_coordinates(preview.columns[name], letters) for name in names])
    placed = np.isfinite(values) & (values != 0)
    shared = values[:, placed.all(axis=0)]
    if not shared.size:
        return []
    unit_m = _DEGREE_M if np.median(np.abs(shared)) <= 360 else 1.0
    if np.percentile(np.ptp(shared, axis=0), 75) * unit_m > AGREEING_M:
        return []
    return [names[at] for at in np.argsort(-placed.sum(axis=1), kind="stable")]


def _reads_as_numbers(cells: pa.Array, role: str) -> bool:
    return bool(np.isfinite(as_coordinates(filled(cells, 20), "EW" if role in ("lon", "x") else "NS")).any())


def _by_values(preview: Preview) -> PositionColumns | None:
    if preview.given("lon_column") or preview.given("lat_column"):
        return None
    named = [name for _, name in ranked(preview.columns, "point")]
    for name in named or ([] if preview.table.has_header else preview.columns):
        if found := _one_column(preview, name):
            return found
    if sum(bool({"lat", "latitude"} & set(words_of(name))) for name in preview.columns) > 1:
        return None  # pickup_latitude and dropoff_latitude: a table of trips, not of fixes
    pairs = [pair for pair in pairwise(_coordinate_like(preview)) if None not in pair]
    return _ordered(preview, str(pairs[0][0]), str(pairs[0][1])) if len(pairs) == 1 else None


def _coordinate_like(preview: Preview) -> list[str | None]:
    """Return each column's name if its values are as fine and as close together as positions are."""
    names: list[str | None] = []
    projected = preview.options.given_crs is not None and preview.options.given_crs.is_projected
    for name, cells in preview.columns.items():
        top = filled(cells, 200)
        if len(top) and flags(pc.match_substring_regex(as_text(top), r"^\d{4}-\d\d-\d\d")).all():
            names.append(None)  # trying every spelling of an angle on dates is slow
            continue
        values = np.fmax(as_coordinates(top, "EW"), as_coordinates(top, "NS"))
        is_clock = flags(pc.match_substring_regex(as_text(top), r"^\d\d?:\d\d(:\d\d(\.\d+)?)?$"))
        values = values[np.isfinite(values) & (values != 0) & ~is_clock]
        if len(values) == 0 or len(values) < len(top) / 2:
            if not any(_holds_only(top, letters) for letters in _HEMISPHERES):
                names.append(None)
            continue
        low, high = np.percentile(values, [10, 90])
        is_fine = np.mean(np.abs(values * 1000 - np.round(values * 1000)) > 1e-6) > 0.5
        in_degrees = is_fine and high - low < 10 and max(-low, high) <= 180
        names.append(name if (1e4 < abs(low) < 3e7 if projected else in_degrees) else None)
    return names


def _one_column(preview: Preview, name: str, lat_first: bool | None = None) -> PositionColumns | None:
    """Read a column of points or pairs. WKT should have the longitude first, but does not always."""
    top = filled(preview.columns[name], SAMPLE_ROWS)
    is_pair = not np.isfinite(as_points(top)[0]).any()
    first, second = (as_pairs if is_pair else as_points)(top)
    if not np.isfinite(first).any():
        return None
    cure = f"Give {option('lat_column', shown(name))} if the latitude comes first"
    if lat_first is None and not is_pair:
        return PositionColumns(name, name, deduction=f"Points are read longitude first. {cure}.")
    if lat_first is None:
        lat_first = latitude_is_first(name, first, second)
    if lat_first is None:
        raise InputError(
            f"In column {shown(name)} of {preview.name}, either number could be the latitude. "
            f"{cure}, or else {option('lon_column', shown(name))}."
        )
    order = "lat,lon" if lat_first else "lon,lat"
    return PositionColumns(name, name, is_pair, lat_first, deduction=f"Its order is {order}.")


def _ordered(preview: Preview, first: str, second: str) -> PositionColumns:
    """Tell two unnamed columns apart by hemisphere letters, by range, or by which order is on land."""
    fitting = []
    for x, y in ((first, second), (second, first)):
        trial = PositionColumns(x, y, crs=preview.options.given_crs)
        trial = replace(trial, hemispheres=_hemisphere_columns(preview, trial))
        lon, lat = trial.to_degrees(*trial.as_written(preview.top(trial.names, SAMPLE_ROWS)))
        placed = np.isfinite(lon) & (lon != 0)
        if placed.any() and np.isfinite(lon).mean() > 0.5:
            fitting.append((trial, is_on_land(*np.median([lon[placed], lat[placed]], axis=1))))
    fitting = [each for each in fitting if each[1] or len(fitting) == 1]
    if len(fitting) != 1:
        raise InputError(
            f"{preview.name} does not say which of columns {shown(first)} and {shown(second)} is the "
            f"longitude, and either could be. Name them with {_NAME_THEM}."
        )
    deduction = "They were found by their values: the other way round, the fixes would not be on land."
    return PositionColumns(fitting[0][0].x, fitting[0][0].y, deduction=deduction)


def latitude_is_first(name: str, first: Floats, second: Floats) -> bool | None:
    """Tell the order of pairs from their column's name, or from which is on land; None if neither tells."""
    if stated := re.search(r"(lat)\w*?\W*l(?:on|ng)|l(?:on|ng)\w*?\W*lat", name.lower()):
        return bool(stated[1])
    placed = np.isfinite(first + second)
    if not placed.any():
        return None
    a, b = float(np.median(first[placed])), float(np.median(second[placed]))
    return is_on_land(b, a) if is_on_land(b, a) != is_on_land(a, b) else None


def _holds_only(cells: pa.Array, letters: str) -> bool:
    values = pc.utf8_upper(as_text(filled(cells, 50)))
    return len(values) > 0 and pc.mean(pc.is_in(values, pa.array(_HEMISPHERES[letters]))).as_py() > 0.8


def _hemisphere_columns(preview: Preview, chosen: PositionColumns) -> tuple[str, str] | None:
    """Return the columns of E or W, and of N or S. A compass heading has no partner, and so is not taken."""
    names = list(preview.columns)
    found = []
    for name, letters in ((chosen.x, "EW"), (chosen.y, "NS")):
        at = names.index(name)
        nearby = [*names[at + 1 : at + 2], *names[max(at - 1, 0) : at], *names[at + 2 : at + 3]]
        nearby += [each for each in names if re.search(rf"{letters[0]}\W?{letters[1]}\b|HEMI", each.upper())]
        found += [each for each in nearby if _is_letters(preview.columns[each], letters)][:1]
    return (found[0], found[1]) if len(found) == 2 else None


def _is_letters(cells: pa.Array, letters: str) -> bool:
    is_text = pa.types.is_string(cells.type) and len(cells) > 0
    return is_text and not re.search(r"\d", str(cells[0])) and _holds_only(cells, letters)


def _with_units(preview: Preview, chosen: PositionColumns) -> PositionColumns:
    """Settle the coordinate system and the units. What the file states wins, unless it cannot be so."""
    stated, given = _stated_crs(preview, chosen), preview.options.given_crs
    if stated is not None and not stated.is_geographic:
        return replace(chosen, crs=stated)
    chosen = replace(chosen, scale=_scale(chosen.y))
    top = preview.top(chosen.names, SAMPLE_ROWS)
    x, y = chosen.as_written(top)
    if chosen.x != chosen.y and not np.isfinite(x + y).any() and rank(chosen.x, "lon") is None:
        x, y = as_metres(top[chosen.x], top[chosen.y])
    placed = np.isfinite(x + y) & ((x != 0) | (y != 0))
    if not placed.any():
        _check_letters(preview, chosen, top)
        return chosen
    middle_x, middle_y = float(np.median(x[placed])), float(np.median(y[placed]))
    if -180 <= middle_x <= 360 and abs(middle_y) <= 90:
        if is_gcj02(given):  # it has no code, so files in it claim to be in WGS 84
            return replace(chosen, crs=given)
        is_named_degrees = stated is not None or rank(chosen.x, "lon") is not None
        crs = stated or (None if given and given.is_projected and is_named_degrees else given)
        return replace(
            chosen, crs=None if crs is None or crs.equals("EPSG:4326", ignore_axis_order=True) else crs
        )
    if chosen.y == _FIT_LATITUDE and not given:
        return replace(chosen, scale=_SEMICIRCLE_DEGREES)
    if given and given.is_projected:
        return replace(chosen, crs=given, scale=1.0)
    has_letters = chosen.hemispheres or re.search(
        "[NS]", str(filled(top[chosen.y], 1)[0]).replace("POINT", "")
    )
    if has_letters and chosen.x != chosen.y and abs(middle_x) <= 18000 and abs(middle_y) <= 9000:
        return replace(chosen, in_minutes=True)
    raise _not_degrees(preview, chosen, middle_x, middle_y)


def _check_letters(preview: Preview, chosen: PositionColumns, top: dict[str, pa.Array]) -> None:
    if (
        chosen.x != chosen.y
        and np.isfinite(as_coordinates(top[chosen.x], "NS") + as_coordinates(top[chosen.y], "EW")).any()
    ):
        raise _swapped(preview, chosen, "holds letters E or W")


def _swapped(preview: Preview, chosen: PositionColumns, evidence: str) -> InputError:
    cure = f"Give {option('lon_column', shown(chosen.y))} and {option('lat_column', shown(chosen.x))}."
    if chosen.x == chosen.y:
        cure = f"Give {option('lon_column' if chosen.lat_first else 'lat_column', shown(chosen.x))} alone."
    return InputError(
        f"Longitude and latitude look swapped in {preview.name}: "
        f"the latitude, {shown(chosen.y)}, {evidence}. {cure}"
    )


def _not_degrees(preview: Preview, chosen: PositionColumns, x: float, y: float) -> InputError:
    if abs(x) <= 90 and abs(y) <= 180:
        return _swapped(preview, chosen, f"is about {y:.2f}")
    return InputError(
        f"The positions in {preview.name} are not degrees (x is about {x:.0f}, y about {y:.0f}), and it does "
        f"not state its CRS. Name the coordinate system with {option('crs', 'EPSG:CODE')}. If they are "
        "degrees times 10^6 or 10^7, end the columns' names with E6 or E7."
    )


def _stated_crs(preview: Preview, chosen: PositionColumns) -> pyproj.CRS | None:
    stated = preview.table.crs if chosen.x in preview.table.roles.values() else None
    if chosen.x == chosen.y:
        stated = stated_srid(preview.columns[chosen.x]) or stated
    try:
        return _crs_named(stated) if stated else None
    except pyproj.exceptions.CRSError:
        return None


@lru_cache(maxsize=8)
def _crs_named(text: str) -> pyproj.CRS:
    return pyproj.CRS.from_user_input(text)


def _scale(name: str) -> float:
    if power := re.search(r"(?i)(?:(?<=[t_ (1])|(?<=ude))e([567])\)?$", name):
        return 10.0 ** -int(power[1])
    if "semicircle" in name.lower():
        return _SEMICIRCLE_DEGREES
    return float(np.degrees(1)) if re.search(r"(?i)[\W_]rad(ians)?\b", name) else 1.0
