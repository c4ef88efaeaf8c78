"""The Prism form of OGC Moving Features JSON, restated as its Trajectory form, which is plain GeoJSON."""

from typing import Any

from roadpace.tables.formats.json_values import items, member

_POINTS = ("MovingPoint", "MovingGeomPoint", "MovingGeogPoint")  # the last two are MobilityDB's
_COLLECTION = "MovingGeometryCollection"


def as_trajectory(value: dict[str, Any]) -> dict[str, Any] | None:
    """Return a moving feature, or a bare moving point, as a line with `datetimes`; None if it is neither."""
    is_bare = value.get("type") in (*_POINTS, _COLLECTION)
    geometry = value if is_bare else value.get("temporalGeometry")
    if not isinstance(geometry, dict):
        return None
    coordinates: list[Any] = []
    times: list[Any] = []
    for prism in items(geometry.get("prisms") or geometry.get("members")) or [geometry]:
        if member(prism, "type") not in _POINTS:
            continue
        for sequence in items(prism.get("sequences")) or [prism]:
            places, moments = member(sequence, "coordinates"), member(sequence, "datetimes")
            if isinstance(moments, str):  # a single instant
                places, moments = [places], [moments]
            coordinates += items(places)
            times += moments if len(items(moments)) == len(items(places)) > 0 else [None] * len(items(places))
    properties = value.get("properties")
    return {
        "type": "Feature",
        "properties": (properties if isinstance(properties, dict) else {}) | {"datetimes": times},
        # A feature with no moving point stays as a row with no position, so that it is counted.
        "geometry": {"type": "LineString", "coordinates": coordinates or [None]},
    } | next(({"id": value[key]} for key in ("id", "@id") if key in value), {})
