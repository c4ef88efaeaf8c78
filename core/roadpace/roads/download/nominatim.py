"""A place's name and outline from Nominatim."""

import json
import pickle  # nosec B403 (between our own two processes)
import time
from functools import partial
from typing import Any
from urllib.parse import urlsplit

import numpy as np
import osmnx
import shapely

from roadpace.errors import InputError
from roadpace.roads import child_process, limits
from roadpace.roads.download import osmnx_search
from roadpace.roads.download.cache import cached
from roadpace.roads.download.exchange import CHECK_ADDRESS, Fault, Reply
from roadpace.roads.download.services import Service, one_line, request_headers
from roadpace.roads.osm.osm_json import MALFORMED

_TIMEOUT_S = 45.0  # a search takes a second or two, but an outline may be many megabytes


def find_place(nominatim: Service, place: str) -> tuple[str, shapely.Geometry]:
    """Return the full name and the outline of the best match, preferring one that has an area."""
    match = cached(f"{nominatim.url} {place}", partial(_best_match, nominatim, place))
    return match["name"], shapely.from_wkt(match["outline"])


def _best_match(nominatim: Service, place: str) -> dict[str, str]:
    search = _search_with_osmnx if _osmnx_can_search(nominatim) else _search_directly
    attempt = partial(search, nominatim, place, nominatim.timeout_s or _TIMEOUT_S)
    found = nominatim.answer(attempt) if place.strip() else []
    try:
        found.sort(key=lambda item: -float(item.get("importance") or 0))
        outlines = [shapely.force_2d(shapely.geometry.shape(item["geojson"])) for item in found]
    except (*MALFORMED, shapely.errors.ShapelyError):
        raise nominatim.failure("sent places without outlines", CHECK_ADDRESS) from None
    if not found:
        raise InputError(
            f"Nominatim knows no place '{place}'. Check the spelling and add the country, use --bbox, "
            "or give an extract (.osm.pbf) with --roads (read_roads in Python)."
        )
    # A town's boundary often ranks below its centre point. A namesake elsewhere does not hold that point.
    holding = (rank for rank, each in enumerate(outlines) if each.area and each.intersects(outlines[0]))
    rank = next(holding, 0)
    if not (np.abs(outlines[rank].bounds) <= (180, 90, 180, 90)).all():
        raise nominatim.failure("sent an outline that is not on the Earth", CHECK_ADDRESS)
    return {"name": one_line(found[rank].get("display_name", place)), "outline": outlines[rank].wkt}


def _osmnx_can_search(nominatim: Service) -> bool:
    """Tell whether osmnx would keep the URL whole, and whether its settings can go to another process."""
    try:
        json.dumps(osmnx.settings.requests_kwargs)  # plain values, not objects such as a login
    except (TypeError, ValueError):
        return False
    return not urlsplit(nominatim.url).query


def _search_with_osmnx(nominatim: Service, place: str, timeout_s: float) -> Reply | Fault:
    headers = request_headers()
    settings = {
        "nominatim_url": nominatim.url,
        "nominatim_key": osmnx.settings.nominatim_key,
        "requests_kwargs": osmnx.settings.requests_kwargs,
        "http_user_agent": headers["User-Agent"],
        "http_referer": headers["Referer"],
        "http_accept_language": headers["Accept-Language"],
    }
    job = pickle.dumps((settings, place, timeout_s))
    try:
        outcome = child_process.output_of(osmnx_search, stdin=job, most_bytes=2 * limits.MOST_ANSWER_BYTES)
    except (child_process.FailedError, child_process.KilledError) as error:
        return Fault(f"could not be asked through osmnx ({error})", "Check osmnx.settings, or use --bbox")
    return pickle.loads(outcome)  # noqa: S301  # nosec B301


def _search_directly(nominatim: Service, place: str, timeout_s: float) -> Reply | Fault:
    """Send what osmnx would."""
    time.sleep(osmnx_search.POLICY_PAUSE_S)
    query: dict[str, Any] = {
        "q": place,
        "limit": osmnx_search.MOST_MATCHES,
        "key": osmnx.settings.nominatim_key,
    }
    query |= {"format": "json", "polygon_geojson": 1, "dedupe": 0}
    return nominatim.send("GET", "search", timeout_s, params=query)
