"""Overture Maps' road segments, whose nested rules become plain fields named like OpenStreetMap's tags.

A rule holds `between` two shares of a segment's length, and `when` its conditions are met. Of the rules that
hold, the last counts. See https://docs.overturemaps.org/schema/concepts/scoping-rules.
"""

import json
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from roadpace.arrays import Floats
from roadpace.errors import InputError
from roadpace.roads.lines.line_codes import NOT_A_ROAD

Rule = dict[str, Any]

_RULES = (
    "access_restrictions",
    "speed_limits",
    "road_flags",
    "road_surface",
    "subclass_rules",
    "level_rules",
)
_NAMES = ("names", "names.primary")  # GDAL flattens the first into the second
_HEADINGS = ("forward", "backward")
_CAR_MODES = {"car", "motor_vehicle", "vehicle"}
_OPEN_PURPOSES = {"at_destination", "as_customer"}  # as OpenStreetMap's destination and customers
_LINKED_CLASSES = ("motorway", "trunk", "primary", "secondary", "tertiary")
_ONE_WAY = "one-way"
# A cut this near a vertex, as a share of the length, is made at it: Overture measures on the ellipsoid.
_SNAP_SHARE = 0.002


def is_overture(table: gpd.GeoDataFrame) -> bool:
    """Return whether a table has the columns of Overture's segments."""
    has_rules = any(name in table for name in _RULES)
    return (
        "class" in table and "highway" not in table and (has_rules or ("subtype" in table and _named(table)))
    )


def with_plain_fields(table: gpd.GeoDataFrame, source: str) -> tuple[gpd.GeoDataFrame, list[str]]:
    """Return a row for each stretch on which the same rules hold, and notes on what is not read."""
    read = [name for name in ("class", "subtype", "subclass", *_NAMES, *_RULES) if name in table]
    is_degrees = table.crs is None or table.crs.is_geographic
    rows, shapes, fields, conditional = [], [], [], 0
    for row, (line, *cells) in enumerate(zip(table.geometry, *(table[name] for name in read), strict=True)):
        try:
            segment = dict(zip(read, map(_unpacked, cells), strict=True))
            rules = [rule for name in _RULES for rule in segment.get(name) or ()]
            conditional += any(map(_is_conditional, rules))
            for share, stretch in _stretches(line, rules, is_degrees):
                rows.append(row)
                shapes.append(stretch)
                fields.append(_fields(segment, share))
        except (AttributeError, TypeError, ValueError, KeyError, RecursionError):
            raise InputError(
                f"Row {row + 1:,} of {source} has rules that are not in Overture's form. Download the "
                "segments again, as GeoParquet or GeoJSON."
            ) from None
    plain = gpd.GeoDataFrame(fields, geometry=shapes, crs=table.crs)
    for name in table.columns.difference([*plain.columns, *_RULES, table.active_geometry_name]):
        plain[name] = table[name].to_numpy()[rows]
    notes = ["Read as Overture's segments, cut where their rules change."]
    if conditional:
        notes.append(f"Segments with rules for some hours or sizes of vehicle, not applied: {conditional:,}.")
    if "prohibited_transitions" in table and (banned := table["prohibited_transitions"].notna().sum()):
        notes.append(f"Segments with banned turns, which are not read: {banned:,}.")
    return plain, notes


def _named(table: gpd.GeoDataFrame) -> bool:
    return any(name in table for name in _NAMES)


def _unpacked(value: Any) -> Any:
    """Return a cell as plain lists and dicts, without what is null. GIS formats hold them as JSON."""
    if isinstance(value, str):
        return _unpacked(json.loads(value)) if value.lstrip("[ \n").startswith("{") else value or None
    if isinstance(value, dict):
        return {key: each for key, cell in value.items() if (each := _unpacked(cell)) is not None}
    if isinstance(value, list | np.ndarray):
        return [_unpacked(each) for each in value]
    return value if isinstance(value, int | float | np.number) and value == value else None


def _is_conditional(rule: Rule) -> bool:
    return any(rule.get("when", {}).get(key) for key in ("during", "vehicle"))


def _stretches(line: Any, rules: list[Rule], is_degrees: bool) -> Iterable[tuple[float, Any]]:
    """Yield each stretch between the ends of rules, with the share of the length at its middle."""
    cuts = sorted({float(share) for rule in rules for share in rule.get("between", ()) if 0 < share < 1})
    if not cuts or not isinstance(line, shapely.LineString) or not 0 < line.length < np.inf:
        yield 0.5, line
        return
    xy = shapely.get_coordinates(line)
    steps = np.diff(xy, axis=0) * (np.cos(np.radians(xy[0, 1])) if is_degrees else 1.0, 1.0)
    along = np.r_[0.0, np.cumsum(np.hypot(*steps.T))]
    along /= along[-1]
    for start, end in pairwise([0.0, *cuts, 1.0]):
        low, high = _snapped(start, along), _snapped(end, along)
        if low < high:
            shares = np.r_[low, along[(along > low) & (along < high)], high]
            points = np.column_stack([np.interp(shares, along, axis) for axis in xy.T])
            yield (start + end) / 2, shapely.LineString(points)


def _snapped(share: float, along: Floats) -> float:
    nearest = float(along[np.abs(along - share).argmin()])
    return nearest if abs(nearest - share) < _SNAP_SHARE else share


def _fields(segment: dict[str, Any], share: float) -> dict[str, str | None]:
    def holding(rules: list[Rule] | None) -> list[Rule]:
        spans = ((rule, rule.get("between") or (0, 1)) for rule in rules or ())
        return [rule for rule, (start, end) in spans if start <= share <= end and not _is_conditional(rule)]

    def last(name: str) -> Any:
        return next((rule.get("value") for rule in reversed(holding(segment.get(name)))), None)

    flags = {flag for rule in holding(segment.get("road_flags")) for flag in rule.get("values", ())}
    subclass, highway = last("subclass_rules") or segment.get("subclass"), segment.get("class") or "unknown"
    if segment.get("subtype") not in (None, "road") or flags & {"is_under_construction", "is_abandoned"}:
        highway = NOT_A_ROAD
    elif highway in _LINKED_CLASSES and (subclass == "link" or "is_link" in flags):
        highway += "_link"
    along, against = (_access(holding(segment.get("access_restrictions")), each) for each in _HEADINGS)
    limits = [_limit(holding(segment.get("speed_limits")), each) for each in _HEADINGS]
    names = segment.get("names")
    return {
        "highway": highway,
        "name": names.get("primary") if isinstance(names, dict) else names or segment.get("names.primary"),
        "oneway": "no"
        if (along == _ONE_WAY) == (against == _ONE_WAY)
        else "-1"
        if along == _ONE_WAY
        else "yes",
        "motorcar:forward": "no" if along == _ONE_WAY else along,
        "motorcar:backward": "no" if against == _ONE_WAY else against,
        "maxspeed": limits[0] if limits[0] == limits[1] else None,
        "maxspeed:forward": limits[0] if limits[0] != limits[1] else None,
        "maxspeed:backward": limits[1] if limits[0] != limits[1] else None,
        "service": subclass,
        "surface": last("road_surface"),
        "tunnel": "yes" if "is_tunnel" in flags else None,
        "bridge": "yes" if "is_bridge" in flags else None,
        "layer": str(last("level_rules") or 0),
    }


def _for_cars(rules: list[Rule], heading: str) -> Iterable[tuple[Rule, Rule]]:
    """Yield the rules for a car on this heading, each with its conditions."""
    for rule in rules:
        when = rule.get("when", {})
        if when.get("heading", heading) == heading and _CAR_MODES.intersection(
            when.get("mode") or _CAR_MODES
        ):
            yield rule, when


def _access(rules: list[Rule], heading: str) -> str | None:
    """Return "yes", "no", _ONE_WAY for the wrong way of a one-way road, or None if no rule says."""
    access, is_wrong_way = None, False
    for rule, when in _for_cars(rules, heading):
        is_denied = rule["access_type"] == "denied"
        only_for = {*when.get("using", ()), *when.get("recognized", ())}
        if only_for and not is_denied:  # a road for owners or deliveries is closed to the rest
            access = "yes" if only_for & _OPEN_PURPOSES else access or "no"
        elif not only_for and "heading" in when:
            access, is_wrong_way = access if is_denied else "yes", is_denied
        elif not only_for:
            access = "no" if is_denied else "yes"
    return _ONE_WAY if is_wrong_way else access


def _limit(rules: list[Rule], heading: str) -> str | None:
    limits = [
        rule["max_speed"]
        for rule, when in _for_cars(rules, heading)
        if "max_speed" in rule and not (when.get("using") or when.get("recognized"))
    ]
    return f"{limits[-1]['value']:g} {limits[-1].get('unit', 'km/h')}" if limits else None
