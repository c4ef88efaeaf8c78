"""An area's roads from Overpass, tile by tile, whole or not at all.

These requests cannot go through osmnx. No public function of it returns turn restrictions, and each of them
takes an answer that the server cut short for a whole one, and pins the host to one address for good.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import osmnx

from roadpace.roads.download import cache
from roadpace.roads.download.exchange import CHECK_ADDRESS, SMALLER_AREA, TRY_LATER, Reply
from roadpace.roads.download.services import Service, one_line
from roadpace.roads.download.tiles import Tile, halves
from roadpace.roads.modes.tags import HIGHWAY_CLASSES
from roadpace.roads.osm.osm_json import MALFORMED, elements_from_json

# The server admits a query sooner the less time it claims. Its default is 180 s; a full tile gets 325 s.
_LEAST_RUN_S = 75.0
_RUN_S_PER_KM2 = 0.1
_QUEUE_AND_TRANSFER_S = 30.0  # Overpass queues a request for up to 15 s; as much again for the answer
_STATUS_TIMEOUT_S = 10.0  # the page is a few lines, and we can do without it
_MOST_HALVINGS = 3  # so a server that fails at any size gets four queries

_TOO_HEAVY = re.compile("out of memory|timed out")
_NEXT_SLOT = re.compile(rb"Slot available after: \S+ in (\d{1,6}) seconds")


@dataclass
class Overpass:
    """One download's dealings with the server."""

    service: Service
    empty_tiles: list[Tile] = field(default_factory=list)
    has_asked: bool = False

    def elements(self, tiles: list[Tile]) -> Iterator[dict[str, Any]]:
        """Yield the elements of all tiles, from the cache where it has them."""
        for tile in tiles:
            run_s = _LEAST_RUN_S + _RUN_S_PER_KM2 * tile.area_km2
            timeout_s = self.service.timeout_s or math.ceil(run_s + _QUEUE_AND_TRANSFER_S)
            items = cache.cached(self._question(tile), partial(self._whole_tile, tile, timeout_s))
            if not items:
                self.empty_tiles.append(tile)
            yield from items
        if len(self.empty_tiles) == len(tiles):  # more likely a server in trouble than the sea
            for tile in tiles:
                cache.forget(self._question(tile))

    def _question(self, tile: Tile) -> str:
        return f"{self.service.url} {_query(tile)}"

    def _whole_tile(self, tile: Tile, timeout_s: float, halvings: int = 0) -> list[dict[str, Any]]:
        """Return a tile's elements, or raise if there is any sign that some are missing."""
        answer = self._ask(tile, timeout_s)
        if not isinstance(answer, dict):
            raise self.service.failure("sent something other than data", CHECK_ADDRESS)
        if remark := one_line(answer.get("remark") or ""):
            if _TOO_HEAVY.search(remark) and halvings < _MOST_HALVINGS:
                parts = (self._whole_tile(half, timeout_s, halvings + 1) for half in halves(tile))
                return [item for part in parts for item in part]
            raise self.service.failure(f'gave up part-way, saying "{remark}"', _cure(remark))
        try:
            lacks_nodes = np.isnan(elements_from_json(answer["elements"]).point_lon).any()
        except MALFORMED:
            raise self.service.failure("sent something other than map data", CHECK_ADDRESS) from None
        if lacks_nodes:
            raise self.service.failure("sent roads without all their nodes", "Its data may end in this area")
        return list(answer["elements"])

    def _ask(self, tile: Tile, timeout_s: float) -> Any:
        if self.has_asked and osmnx.settings.overpass_rate_limit:
            self._await_slot()
        self.has_asked = True
        # The server must give up before we do, or we would never hear why.
        run_s = math.ceil(max(timeout_s - _QUEUE_AND_TRANSFER_S, timeout_s / 2))
        memory = f"[maxsize:{osmnx.settings.overpass_memory}]" if osmnx.settings.overpass_memory else ""
        form = {"data": f"[out:json][timeout:{run_s}]{memory};{_query(tile)}"}
        return self.service.answer(partial(self.service.send, "POST", "interpreter", timeout_s, data=form))

    def _await_slot(self) -> None:
        """Sit out the cool-down after our last query, if the server has a status page that names one."""
        page = self.service.send("GET", "status", min(_STATUS_TIMEOUT_S, self.service.patience_s))
        if isinstance(page, Reply) and not re.search(rb"[1-9]\d* slots available now", page.body):
            wait_s = min(map(int, _NEXT_SLOT.findall(page.body)), default=0)
            if wait_s:
                self.service.pause(min(wait_s, self.service.patience_s), "has no free slot")


def _query(tile: Tile) -> str:
    """Return the query for a tile's highways and ferries, all their nodes, and their turn restrictions."""
    highway = "|".join(HIGHWAY_CLASSES)
    outlines = (" ".join(f"{lat:.6f} {lon:.6f}" for lon, lat in ring) for ring in tile.rings)
    kinds = f'["highway"~"^({highway})$"]', '["route"="ferry"]'
    ways = "".join(f'way{kind}(poly:"{outline}");' for outline in outlines for kind in kinds)
    return f'({ways})->.roads;(.roads;node(w.roads);rel(bw.roads)["type"~"^restriction"];);out;'


def _cure(remark: str) -> str:
    if "out of memory" in remark:
        return f"{SMALLER_AREA}, or in Python raise osmnx.settings.overpass_memory"
    if "timed out" in remark:
        return f"{SMALLER_AREA}, or allow longer with ROADPACE_DOWNLOAD_TIMEOUT"
    return TRY_LATER
