"""What Overpass and Nominatim share: an address, patience with a busy server, and the words for a fault."""

import html
import json
import logging
import os
import re
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from http import HTTPStatus
from typing import Any
from urllib.parse import urlsplit

import osmnx
import requests
from urllib3.exceptions import InvalidHeader
from urllib3.util import Retry

from roadpace.errors import DownloadError, InputError
from roadpace.roads.download.exchange import CHECK_ADDRESS, SMALLER_AREA, TRY_LATER, Fault, Reply, exchange
from roadpace.version import __version__

_BUSY = {429, 502, 503, 504}
_OUT_OF_MEMORY, _TOO_BUSY = b"out of memory", b"too busy"  # Overpass says these under any status
_PATIENCE_S = 300.0  # Overpass's cool-down may be several times the run time of the last query
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 5.0, 60.0  # it doubles in between; osmnx itself waits 55 s
_LEAST_PAUSE_AFTER_429_S = 30.0  # we were told to slow down; twice the time that Overpass queues a request
_RECONNECTIONS = 2  # enough for a blip, and someone who is offline hears so within 15 s
_ERROR_PAGE_BYTES = 20_000  # more than any real one has
_QUOTED_LETTERS = 200  # of a server's own words, in a message
_SHORTEST_KEY = 6  # shorter parts of a URL, such as "api", are ordinary words


@dataclass(frozen=True)
class Service:
    """One of the two servers."""

    name: str  # "Overpass" or "Nominatim"
    url: str  # without the endpoint
    timeout_s: float | None  # the user's own limit on each attempt, and on the pauses between them

    @classmethod
    def at(cls, name: str, url: str | None, timeout_s: float | None) -> "Service":
        """Return the service at this address, or else at the environment's, or else at osmnx's."""
        url = url or os.environ.get(f"ROADPACE_{name.upper()}_URL")
        with suppress(ValueError):
            parts = urlsplit(url or getattr(osmnx.settings, f"{name.lower()}_url"))
            if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
                path = parts.path.rstrip("/").removesuffix("/interpreter").removesuffix("/search")
                return cls(name, parts._replace(path=path, fragment="").geturl(), timeout_s)
        raise InputError(
            f"The address of {name} must be a URL that begins with http:// or https://. "
            f"Check ROADPACE_{name.upper()}_URL ({name.lower()}_url in Python)."
        )

    @property
    def patience_s(self) -> float:
        """How long one request may pause in all."""
        return self.timeout_s or _PATIENCE_S

    def send(self, method: str, endpoint: str, timeout_s: float, **content: Any) -> Reply | Fault:
        """Make one attempt with requests itself, under the user's settings for osmnx."""
        parts = urlsplit(self.url)
        url = parts._replace(path=f"{parts.path}/{endpoint}").geturl()
        options: dict[str, Any] = osmnx.settings.requests_kwargs | content | {"headers": request_headers()}
        return exchange(partial(requests.request, method, url, **options), timeout_s)

    def answer(self, attempt: Callable[[], Reply | Fault]) -> Any:
        """Return the JSON that an attempt brings, making more of them while that may help."""
        paused_s, reconnections, backoff_s = 0.0, 0, _FIRST_PAUSE_S
        while True:
            outcome = attempt()
            if isinstance(outcome, Fault):
                fault, pause_s = outcome, backoff_s
                reconnections += 1
            elif _OUT_OF_MEMORY in _error_page(outcome):
                raise self.failure(f"gave up{self._saying(outcome)}", SMALLER_AREA)
            elif outcome.status in _BUSY or _TOO_BUSY in _error_page(outcome):
                fault, pause_s = self._busy(outcome), max(backoff_s, _asked_pause_s(outcome))
            else:
                return self._json(outcome)
            paused_s += pause_s
            if not fault.may_pass or reconnections > _RECONNECTIONS or paused_s > self.patience_s:
                raise self.failure(fault.what_happened, fault.cure)
            self.pause(pause_s, fault.what_happened)
            backoff_s = min(2 * backoff_s, _LONGEST_PAUSE_S)

    def pause(self, pause_s: float, reason: str) -> None:
        """Wait, and tell the user why."""
        logging.getLogger("roadpace").warning(f"{self.name} {reason}. Waiting {pause_s:.0f} s.")
        time.sleep(pause_s)

    def failure(self, what_happened: str, cure: str) -> DownloadError:
        """Return the error for a fault of this server. It names the host alone, as a URL may hold a key."""
        return DownloadError(
            f"Roads could not be downloaded: {self.name} at {urlsplit(self.url).hostname} {what_happened}. "
            f"{cure}. Or name another server in ROADPACE_{self.name.upper()}_URL, or download an "
            "extract (.osm.pbf) and give it with --roads (read_roads in Python)."
        )

    def _busy(self, reply: Reply) -> Fault:
        needed_s = max(self.patience_s, _asked_pause_s(reply))
        longer = f"set ROADPACE_DOWNLOAD_TIMEOUT above {needed_s:g} to wait longer"
        return Fault(f"is too busy (HTTP {reply.status})", f"{TRY_LATER}, or {longer}", may_pass=True)

    def _json(self, reply: Reply) -> Any:
        if reply.status >= HTTPStatus.MULTIPLE_CHOICES:
            raise self.failure(f"answered HTTP {reply.status}{self._saying(reply)}", _cure(reply.status))
        try:
            return json.loads(reply.body)
        except (ValueError, RecursionError):
            raise self.failure(
                f"sent something other than data, such as an error page{self._saying(reply)}",
                "Check the address, and whether your network wants you to log in",
            ) from None

    def _saying(self, reply: Reply) -> str:
        """Return the gist of an error page, without any key of ours that it echoes."""
        text = html.unescape(
            re.sub(r"<[^<>]*>", " ", reply.body[:_ERROR_PAGE_BYTES].decode(errors="replace"))
        )
        text = text[max(text.find("Error"), 0) :]  # Overpass puts its licence first
        parts = urlsplit(self.url)
        keys = re.split(r"[/&=]", f"{parts.path}/{parts.query}/{osmnx.settings.nominatim_key or ''}")
        for key in keys:
            text = text.replace(key, "...") if len(key) >= _SHORTEST_KEY else text
        return f', saying "{one_line(text)}"' if text.strip() else ""


def request_headers() -> dict[str, str]:
    """Return who is asking. What users have put in osmnx's settings, such as their address, is passed on."""
    agent, referer = (
        "" if text.startswith("OSMnx Python package") else text
        for text in (osmnx.settings.http_user_agent, osmnx.settings.http_referer)
    )
    return {
        "User-Agent": f"roadpace/{__version__} (osmnx/{osmnx.__version__}) {agent}".strip(),
        "Referer": referer or "roadpace",
        "Accept-Language": osmnx.settings.http_accept_language,
    }


def one_line(text: object) -> str:
    """Return a server's text, short and free of control characters."""
    words = "".join(letter if letter.isprintable() else " " for letter in str(text)).split()
    return " ".join(words)[:_QUOTED_LETTERS]


def _error_page(reply: Reply) -> bytes:
    """Return the start of an answer that is not JSON, and nothing of one that is."""
    start = reply.body[:_ERROR_PAGE_BYTES].lstrip()
    return b"" if start.startswith((b"{", b"[")) else start


def _asked_pause_s(reply: Reply) -> float:
    with suppress(InvalidHeader, ValueError, OverflowError):
        return Retry().parse_retry_after(reply.retry_after)
    return _LEAST_PAUSE_AFTER_429_S if reply.status == HTTPStatus.TOO_MANY_REQUESTS else 0.0


def _cure(status: int) -> str:
    if status >= HTTPStatus.INTERNAL_SERVER_ERROR or status == HTTPStatus.REQUEST_TIMEOUT:
        return TRY_LATER
    if status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN, HTTPStatus.NOT_ACCEPTABLE):
        return "It refuses this client, so waiting will not help: see its usage policy, and check any key"
    if status in (HTTPStatus.BAD_REQUEST, HTTPStatus.REQUEST_ENTITY_TOO_LARGE):
        return "It rejects this request, so waiting will not help: try a small box with --bbox"
    return CHECK_ADDRESS
