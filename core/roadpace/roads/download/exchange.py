"""One HTTP request and its answer, within a deadline and a size."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from http import HTTPStatus
from typing import Any, NamedTuple

import requests
import urllib3

from roadpace.roads import limits

CHECK_ADDRESS = "Check the address"
SMALLER_AREA = "Choose a smaller area"
TRY_LATER = "Try again later"

_CONNECT_S = 15.0  # far above any working connection, and soon enough to try a host's next address
_BLOCK_BYTES = 1 << 20  # read between checks of the answer's size


class Reply(NamedTuple):
    """A server's whole answer, good or not."""

    status: int
    retry_after: str  # the header, or ""
    body: bytes


class Fault(NamedTuple):
    """Why there is no answer."""

    what_happened: str  # words that follow the server's name
    cure: str
    may_pass: bool = False  # another attempt is worth making


def exchange(send: Callable[..., requests.Response], timeout_s: float) -> Reply | Fault:
    """Return what comes of `send`, which takes the keywords of `requests.request`."""
    deadline = time.monotonic() + timeout_s
    outcome: Future[Reply | Fault] = Future()
    options = {
        "timeout": (min(_CONNECT_S, timeout_s), timeout_s),
        "stream": True,
        "hooks": {"response": _mend_redirect},
    }

    def ask() -> None:
        try:
            with send(**options) as response:
                outcome.set_result(_read(response, deadline))
        except Exception as error:  # noqa: BLE001 (raised again in the caller's thread)
            outcome.set_exception(error)

    # A socket's timeout covers neither looking up the name nor an answer that trickles in.
    threading.Thread(target=ask, name="roadpace-download", daemon=True).start()
    try:
        return outcome.result(timeout_s)
    except (OSError, urllib3.exceptions.HTTPError) as error:  # every error of requests is an OSError
        if outcome.done() and time.monotonic() < deadline:
            return _fault(error)
        return Fault(
            f"did not answer within {timeout_s:g} s",
            "Allow longer with ROADPACE_DOWNLOAD_TIMEOUT (timeout_s in Python)",
        )


def _mend_redirect(response: requests.Response, **_: Any) -> None:
    if response.is_redirect:
        response.close()  # or requests would read its body, however long
    if response.is_redirect and response.status_code != HTTPStatus.SEE_OTHER:
        response.status_code = HTTPStatus.TEMPORARY_REDIRECT  # after 301 or 302, requests drops the query


def _read(response: requests.Response, deadline: float) -> Reply | Fault:
    body = bytearray()
    while block := response.raw.read1(_BLOCK_BYTES, decode_content=True):
        body += block
        if len(body) > limits.MOST_ANSWER_BYTES:
            return Fault(f"sent more than {limits.MOST_ANSWER_BYTES / 1e6:,.0f} MB at once", SMALLER_AREA)
        if time.monotonic() >= deadline:
            raise TimeoutError
    return Reply(response.status_code, response.headers.get("Retry-After", ""), bytes(body))


def _fault(error: Exception) -> Fault:
    """Describe an error without quoting requests, whose texts hold the URL and any key in it."""
    match error:
        case requests.exceptions.SSLError() if "CERTIFICATE_VERIFY_FAILED" in str(error):
            return Fault(
                "has a certificate that is not trusted",
                "If your network inspects traffic, set REQUESTS_CA_BUNDLE to its certificate file",
            )
        case requests.exceptions.SSLError():
            return Fault("could not set up an encrypted connection", "Check that its address takes https://")
        case requests.exceptions.ProxyError():
            return Fault("cannot be reached through your proxy", "Check HTTPS_PROXY and HTTP_PROXY")
        case requests.ConnectionError():
            return Fault("cannot be reached", "Check your connection and the address", may_pass=True)
        case urllib3.exceptions.HTTPError():
            return Fault("broke off its answer", TRY_LATER, may_pass=True)
        case requests.RequestException():
            return Fault(f"cannot be asked ({type(error).__name__})", CHECK_ADDRESS)
        case _:  # a certificate file that does not exist, for one
            return Fault(f"cannot be asked: {error}", "Check REQUESTS_CA_BUNDLE and osmnx.settings")
