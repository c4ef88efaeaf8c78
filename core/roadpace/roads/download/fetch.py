"""Roads downloaded from OpenStreetMap: by place, by box, or around the traces."""

import os
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from roadpace.clock.periods import DAY_S
from roadpace.errors import InputError
from roadpace.roads.assembly.assemble import build_network
from roadpace.roads.download.nominatim import find_place
from roadpace.roads.download.overpass import Overpass
from roadpace.roads.download.services import Service
from roadpace.roads.download.tiles import box_tiles, place_tiles, trace_tiles
from roadpace.roads.limits import check_piece_length
from roadpace.roads.network import DEFAULT_PIECE_LENGTH_M, Network
from roadpace.roads.osm.elements import ways_from_elements
from roadpace.roads.osm.osm_json import elements_from_json


def download_roads(
    *,
    place: str | None = None,
    bbox: Sequence[float] | None = None,
    around: tuple[ArrayLike, ArrayLike] | None = None,
    piece_length_m: float = DEFAULT_PIECE_LENGTH_M,
    overpass_url: str | None = None,
    nominatim_url: str | None = None,
    timeout_s: float | None = None,
) -> Network:
    """Download roads with their turn restrictions from OpenStreetMap. A repeat within a month uses the cache.

    Parameters
    ----------
    place
        A name such as "Porto, Portugal". The network's `notes` say which place was taken.
    bbox
        West, south, east and north in degrees.
    around
        Longitudes and latitudes of fixes, such as `Traces.position_sample()`. Strays are passed over. The
        server is sent only an outline of their area.
    piece_length_m
        The length aimed for. Each edge is cut into equal pieces, at least one.
    overpass_url, nominatim_url
        The servers. By default ROADPACE_OVERPASS_URL and ROADPACE_NOMINATIM_URL, or else osmnx's settings.
    timeout_s
        The deadline of each attempt, and the longest that a request waits in all for a busy server. By
        default ROADPACE_DOWNLOAD_TIMEOUT, or else 105 to 355 s for a tile by its area, and 300 s of waiting.

    Returns
    -------
    Network
        Its `notes` say what area was downloaded, and what was left out.

    Raises
    ------
    InputError
        Unless there is just one of `place`, `bbox` and `around`; or if the area is unknown or too large.
    DownloadError
        If a server fails or answers in part. A network with a hole is never returned.

    Examples
    --------
    >>> roads = roadpace.download_roads(bbox=(-8.61, 41.14, -8.58, 41.16))
    >>> roads.notes[0]
    'Roads downloaded in the box: 5.6 km².'
    """
    if sum(area is not None for area in (place, bbox, around)) != 1:
        raise InputError("Say where to download roads with just one of place, bbox and around.")
    check_piece_length(piece_length_m)
    timeout_s = _checked_timeout(timeout_s)
    overpass = Overpass(Service.at("Overpass", overpass_url, timeout_s))
    notes = []
    if place is not None:
        name, outline = find_place(Service.at("Nominatim", nominatim_url, timeout_s), place)
        tiles, where = place_tiles(outline, name), f"{'in' if outline.area else 'around'} {name}"
    elif around is not None:
        (tiles, strays), where = trace_tiles(*around), "around the traces"
        if strays:
            notes.append(
                f"No roads were downloaded for {strays:,} of {np.size(around[0]):,} sampled fixes: strays."
            )
    else:
        tiles, where = box_tiles(bbox if bbox is not None else ()), "in the box"

    elements = elements_from_json(overpass.elements(tiles))
    if not len(elements.way_id):
        raise overpass.service.failure(f"found no roads {where}", "Check the area, with longitude first")
    if overpass.empty_tiles:
        notes.append(
            f"The server has no roads in {len(overpass.empty_tiles)} of the area's {len(tiles)} tiles."
        )
    ways = ways_from_elements(elements, "The download")
    summary = f"Roads downloaded {where}: {sum(tile.area_km2 for tile in tiles):,.1f} km²."
    return build_network(replace(ways, notes=(summary, *notes, *ways.notes)), piece_length_m, "The download")


def _checked_timeout(timeout_s: float | None) -> float | None:
    given = os.environ.get("ROADPACE_DOWNLOAD_TIMEOUT") or None if timeout_s is None else timeout_s
    try:
        if given is None or 0 < float(given) <= DAY_S:
            return None if given is None else float(given)
    except ValueError:
        pass
    raise InputError(
        f"ROADPACE_DOWNLOAD_TIMEOUT (timeout_s in Python) must be seconds, up to a day, not {given}."
    )
