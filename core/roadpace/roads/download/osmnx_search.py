"""A search of Nominatim by osmnx's geocoder, in a process of its own.

osmnx takes its server, cache and timeout only from global settings, which here nobody else sees. It would
retry a busy server for ever and keep just one match, so a hook takes the response before it can.
"""

import pickle  # nosec B403 (between our own two processes)
import sys
from functools import partial
from typing import Any

import osmnx
import requests

from roadpace.roads.download.exchange import exchange

MOST_MATCHES = 10  # Nominatim's own default
POLICY_PAUSE_S = 1.0  # before each search, as its usage policy asks; osmnx makes the same one


class _Answered(Exception):  # noqa: N818 (no error)
    """Carries the response out through osmnx."""


def _hand_over(response: requests.Response, **_: Any) -> None:
    if not response.is_redirect:
        raise _Answered(response)


def _geocode(place: str, timeout: Any, hooks: dict[str, Any], **options: Any) -> requests.Response:
    osmnx.settings.requests_timeout = timeout
    osmnx.settings.requests_kwargs |= options | {"hooks": {"response": [hooks["response"], _hand_over]}}
    try:
        osmnx.geocode_to_gdf(place, which_result=MOST_MATCHES)
    except _Answered as answered:
        return answered.args[0]
    raise RuntimeError("osmnx made no request")


if __name__ == "__main__":
    settings, wanted, timeout_s = pickle.load(sys.stdin.buffer)  # noqa: S301  # nosec B301
    vars(osmnx.settings).update(settings, use_cache=False)
    pickle.dump(exchange(partial(_geocode, wanted), timeout_s + POLICY_PAUSE_S), sys.stdout.buffer)
