import doctest
import gzip
import json
import os
import re
import socket
import time
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import parse_qs, urlsplit

import numpy as np
import osmnx
import pytest
import requests
import shapely

import roadpace
from roadpace.errors import DownloadError, InputError
from roadpace.roads import limits
from roadpace.roads.download import services as services_module
from roadpace.roads.download.fetch import download_roads
from tests.roads.mock_services import MockServices, asked_area, hang, place, reply, trickle, trickle_headers
from tests.roads.osm_maps import OsmMap, summary, town

BOX = (-8.61, 41.14, -8.58, 41.16)
WIDE_BOX = (-9.0, 41.1, -8.2, 41.2)  # two tiles, which meet in the town
ENDPOINTS = {"nominatim": "search", "overpass": "interpreter"}


@pytest.fixture
def pauses(monkeypatch):
    """Record the waits between attempts, in place of making them."""
    waited = []
    clock = SimpleNamespace(monotonic=time.monotonic, sleep=waited.append)
    monkeypatch.setattr(services_module, "time", clock)
    return waited


@pytest.fixture
def services(monkeypatch, tmp_path, pauses):
    with MockServices(town().elements) as mock:
        for name, value in mock.environment(tmp_path / "kept").items():
            monkeypatch.setenv(name, value)
        monkeypatch.chdir(tmp_path)
        mock.places["Porto"] = [place("Porto, Portugal", shapely.box(*BOX))]
        yield mock


@pytest.mark.parametrize(
    "area",
    [{"bbox": BOX}, {"bbox": WIDE_BOX}, {"place": "Porto"}, {"around": ([-8.6, -8.595], [41.15, 41.153])}],
)
def test_a_download_equals_the_same_map_as_a_file(services, tmp_path, area):
    osm, network = town(), download_roads(**area)
    assert summary(osm, network) == summary(osm, osm.read(tmp_path))
    assert osm.bans(network) == {((0, 0), (200, 0), (200, 200))}
    assert network.point_signal.sum() == 4
    assert "OpenStreetMap" in network.credit
    assert all(agent.startswith("roadpace/") for agent in services.user_agents)


def test_the_boundary_of_the_best_match_is_taken_and_named(services):
    services.places["Porto"] = [
        place("Porto, Piauí, Brazil", shapely.box(-42.7, -4.0, -42.6, -3.9), 0.6),
        place("Porto, Portugal", shapely.box(*BOX), 0.5),
        place("Porto (centre)", shapely.Point(-8.6, 41.15), 0.7),
    ]
    assert "in Porto, Portugal" in download_roads(place="Porto").notes[0]


def test_a_place_that_is_only_a_point_gets_its_surroundings(services):
    services.places["Sé"] = [place("Sé\x1b[2J", shapely.Point(-8.6, 41.15))]
    assert download_roads(place="Sé").notes[0].startswith("Roads downloaded around Sé [2J: 27.")


def test_a_repeat_uses_the_cache_until_it_is_stale_or_damaged(services, tmp_path):
    download_roads(place="Porto")
    download_roads(place="Porto", timeout_s=20, piece_length_m=20)
    assert (len(services.searches), len(services.queries)) == (1, 1)
    for spoil in (lambda path: os.utime(path, (0, 0)), lambda path: path.write_bytes(path.read_bytes()[:30])):
        for path in (tmp_path / "kept").rglob("*.gz"):
            spoil(path)
        download_roads(place="Porto")
    assert (len(services.searches), len(services.queries)) == (3, 3)


def test_a_cache_that_cannot_be_written_is_no_obstacle(services, tmp_path):
    (tmp_path / "kept").write_text("a file in the way")
    assert download_roads(bbox=BOX).edge_count == 51


def without_a_node():
    return {"elements": town().elements[1:]}


def remark(text):
    return reply(200, {"elements": town().elements[:3], "remark": f"runtime error: {text}"})


OUT_OF_MEMORY = remark("Query run out of memory using about 512 MB of RAM.")
TIMED_OUT = remark('Query timed out in "query" at line 1 after 76 seconds.')
BAD_QUERY = f"<p>{'Licence. ' * 50}</p><p><strong>Error</strong>: line 1: parse error: &quot;x&quot;</p>"

# The server's every answer, the message, and the number of queries that it gets.
FAULTS = {
    "busy": (reply(429), "too busy .HTTP 429.*later.*ROADPACE_DOWNLOAD_TIMEOUT above 300", 7),
    "busy for an hour": (reply(429, headers={"Retry-After": 3600}), "too busy.*later.*above 3600", 1),
    "busy page": (reply(200, "<p>Error: The server is probably too busy</p>"), "too busy.*later", 8),
    "memory page": (reply(504, "<p>Error: Query ran out of memory</p>"), "out of memory.*smaller area", 1),
    "overloaded": (reply(504, "<html>Gateway Timeout</html>"), "too busy .HTTP 504.*later", 8),
    "broken": (reply(500), "HTTP 500.*later", 1),
    "refusal": (reply(403, {"elements": town().elements}), "HTTP 403.*usage policy", 1),
    "unwelcome": (reply(406, "<h1>Not Acceptable</h1>"), 'HTTP 406, saying "Not Acceptable".*policy', 1),
    "bad query": (reply(400, BAD_QUERY), 'saying "Error : line 1: parse error: "x"".*--bbox', 1),
    "wrong address": (reply(404), "HTTP 404. Check the address", 1),
    "endless redirects": (reply(302, headers={"Location": "/interpreter"}), "TooManyRedirects", 31),
    "error page": (reply(200, "<html>Log in to the Wi-Fi</html>"), "error page.*Log in to the Wi-Fi", 1),
    "no body": (reply(200, ""), "other than data", 1),
    "a list": (reply(200, [1]), "other than data", 1),
    "other JSON": (reply(200, {"elements": [{"type": "node"}]}), "other than map data", 1),
    "out of time": (TIMED_OUT, "timed out.*smaller area.*ROADPACE_DOWNLOAD_TIMEOUT", 4),
    "out of memory": (OUT_OF_MEMORY, "out of memory.*smaller area.*overpass_memory", 4),
    "other remark": (remark("open64: 2 No such file"), "No such file.*later", 1),
    "empty": (reply(200, {"elements": []}), "no roads", 1),
    "missing node": (reply(200, without_a_node()), "without all their nodes", 1),
    "cut short": (reply(200, '{"elements": [', {"Content-Length": 999}), "broke off.*later", 3),
    "dropped": (lambda request: None, "cannot be reached", 3),
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_gets_its_own_cure_and_is_never_cached(services, name):
    fault, message, queries = FAULTS[name]
    services.faults += [fault] * 50
    with pytest.raises(DownloadError, match=f"{message}.*--roads") as raised:
        download_roads(bbox=BOX)
    assert ("later" in str(raised.value)) == ("later" in message)
    assert len(services.queries) == queries
    services.faults.clear()
    assert download_roads(bbox=BOX).edge_count == 51


@pytest.mark.parametrize("fault", [hang, trickle, trickle_headers])
@pytest.mark.parametrize("area", [{"bbox": BOX}, {"place": "Porto"}])
def test_a_server_that_never_finishes_meets_the_deadline(services, monkeypatch, fault, area):
    monkeypatch.setenv("ROADPACE_DOWNLOAD_TIMEOUT", "0.4")
    services.faults.append(fault)
    with pytest.raises(DownloadError, match=r"did not answer within.*--roads"):
        download_roads(**area)


def test_a_refused_connection_names_the_host_but_no_password(services):
    with socket.socket() as bound_but_not_listening:
        bound_but_not_listening.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{bound_but_not_listening.getsockname()[1]}/secret-key/api"
        with pytest.raises(DownloadError, match=r"127\.0\.0\.1 cannot be reached.*--roads") as raised:
            download_roads(bbox=BOX, overpass_url=url)
    assert "secret" not in str(raised.value)


def test_a_busy_server_is_given_minutes_and_the_user_is_told(services, pauses, caplog):
    services.faults += [reply(504), reply(429), reply(429, headers={"Retry-After": 90}), *[reply(503)] * 3]
    assert download_roads(bbox=BOX).edge_count == 51
    assert pauses == [5, 30, 90, 40, 60, 60]
    assert caplog.messages[1] == "Overpass is too busy (HTTP 429). Waiting 30 s."


@pytest.mark.parametrize("timeout_s", [40, 1000])
def test_the_timeout_is_also_the_patience(services, pauses, timeout_s):
    services.faults += [reply(504)] * 50
    with pytest.raises(DownloadError, match=f"above {timeout_s} to wait longer"):
        download_roads(bbox=BOX, timeout_s=timeout_s)
    assert timeout_s - 60 < sum(pauses) <= timeout_s


def test_a_busy_or_dropped_search_is_made_again(services, pauses):
    services.faults += [reply(429), lambda request: None, reply(301, headers={"Location": "/search?q=Porto"})]
    assert download_roads(place="Porto").edge_count == 51
    assert pauses == [30, 10]


def test_the_server_is_told_to_give_up_before_we_do(services):
    download_roads(bbox=BOX, timeout_s=100)
    assert services.queries[0].startswith("[out:json][timeout:70];")


COOLING = "Slot available after: 2026-01-01T00:00:{0}Z, in {0} seconds.\n"


@pytest.mark.parametrize(
    ("page", "expected"),
    [(COOLING.format(41) + COOLING.format(12), [12]), ("1 slots available now.\n" + COOLING.format(12), [])],
)
def test_the_next_tile_waits_for_a_free_slot(services, pauses, page, expected):
    services.status_page = "Rate limit: 2\n" + page
    download_roads(bbox=WIDE_BOX)
    assert pauses == expected


@pytest.mark.parametrize("fault", [OUT_OF_MEMORY, TIMED_OUT])
@pytest.mark.parametrize("centre", [(-8.6, 41.15), (180.0, -16.8)])
def test_a_tile_that_is_too_heavy_is_fetched_in_parts(services, tmp_path, fault, centre):
    osm, (lon, lat) = town(centre), centre
    services.elements, services.faults = osm.elements, [fault, fault]
    network = download_roads(bbox=(lon - 0.01, lat - 0.01, (lon + 180.02) % 360 - 180, lat + 0.01))
    assert summary(osm, network) == summary(osm, osm.read(tmp_path))
    whole, _, *parts = map(asked_area, services.queries)
    assert len(parts) == 3
    assert shapely.union_all(parts).symmetric_difference(whole).area < 1e-12


def test_a_repeat_is_offline_though_a_tile_is_all_sea(services):
    first, second = (download_roads(bbox=(-9.3, 41.1, -8.5, 41.2)) for _ in range(2))
    assert "no roads in 1 of the area's 2 tiles" in first.notes[1]
    assert (second.notes, len(services.queries)) == (first.notes, 2)


def test_a_key_in_the_address_is_sent_but_never_shown(services):
    urls = {f"{name}_url": f"{services.url}/{end}?token=secret" for name, end in ENDPOINTS.items()}
    services.faults += [None, reply(403, "Bad token secret")]
    with pytest.raises(DownloadError, match=r'saying "Bad token \.\.\."'):
        download_roads(place="Porto", **urls)
    (search, _), (query, _) = services.requests
    assert search.startswith("/search?token=secret&")
    assert query == "/interpreter?token=secret"


@pytest.mark.parametrize("login", [("me", "pw"), requests.auth.HTTPBasicAuth("me", "pw")])
def test_the_users_settings_for_osmnx_are_honoured(services, monkeypatch, login):
    theirs = {
        **{f"{name}_url": services.url for name in ENDPOINTS},
        "requests_kwargs": {"auth": login},
        "overpass_memory": 2_000_000_000,
        "nominatim_key": "k",
        "http_accept_language": "pt",
        "http_user_agent": "Transport office",
    }
    for name in ENDPOINTS:
        monkeypatch.delenv(f"ROADPACE_{name.upper()}_URL")
    for name, value in theirs.items():
        monkeypatch.setattr(osmnx.settings, name, value)
    download_roads(place="Porto")
    assert "[maxsize:2000000000];" in services.queries[0]
    asked = {"q": "Porto", "key": "k", "format": "json", "polygon_geojson": "1", "dedupe": "0", "limit": "10"}
    assert parse_qs(urlsplit(services.requests[0][0]).query) == {key: [text] for key, text in asked.items()}
    for _, headers in services.requests:
        assert (headers["Authorization"], headers["Accept-Language"]) == ("Basic bWU6cHc=", "pt")
        assert re.fullmatch("roadpace/.* Transport office", headers["User-Agent"])


def test_a_hosts_second_address_is_tried(services, monkeypatch):
    with socket.socket() as bound_but_not_listening:
        bound_but_not_listening.bind(("127.0.0.1", 0))
        addresses = bound_but_not_listening.getsockname(), services.server_address
        found = [(socket.AF_INET, socket.SOCK_STREAM, 0, "", address) for address in addresses]
        monkeypatch.setattr(socket, "getaddrinfo", lambda *_: found)
        url = f"http://127.0.0.1:{addresses[0][1]}"
        assert download_roads(bbox=BOX, overpass_url=url).edge_count == 51


@pytest.mark.parametrize(
    ("reason", "message"),
    [("CERTIFICATE_VERIFY_FAILED", "not trusted.*REQUESTS_CA_BUNDLE"), ("WRONG_VERSION_NUMBER", "https://")],
)
def test_only_a_certificate_fault_is_called_one(services, monkeypatch, reason, message):
    def fail(*_, **__):
        raise requests.exceptions.SSLError(f"[SSL: {reason}]")

    monkeypatch.setattr(requests.adapters.HTTPAdapter, "send", fail)
    with pytest.raises(DownloadError, match=message):
        download_roads(bbox=BOX)


def test_a_failed_tile_fails_the_whole_and_a_second_try_resumes(services):
    services.faults += [None, reply(500)]
    with pytest.raises(DownloadError):
        download_roads(bbox=WIDE_BOX)
    assert download_roads(bbox=WIDE_BOX).edge_count == 51
    assert len(services.queries) == 3


@pytest.mark.parametrize("status", [301, 302, 307, 308])
def test_redirects_and_compressed_answers_are_followed(services, status):
    body = gzip.compress(json.dumps({"elements": town().elements}).encode())
    services.faults += [
        reply(status, headers={"Location": "/moved"}),
        reply(200, body, {"Content-Encoding": "gzip"}),
    ]
    assert download_roads(bbox=BOX, overpass_url=services.url + "/interpreter").edge_count == 51
    assert services.queries == [services.queries[0]] * 2


def test_an_endless_answer_is_cut_off(services, monkeypatch):
    monkeypatch.setattr(limits, "MOST_ANSWER_BYTES", 2_000_000)
    services.faults.append(reply(200, gzip.compress(b" " * 9_000_000), {"Content-Encoding": "gzip"}))
    with pytest.raises(DownloadError, match="more than 2 MB"):
        download_roads(bbox=BOX)


@pytest.mark.parametrize("answer", [[{"importance": 1}], ["text"], {"error": "no"}])
def test_a_garbled_search_is_a_download_error(services, answer):
    services.faults.append(reply(200, answer))
    with pytest.raises(DownloadError, match="Nominatim"):
        download_roads(place="Porto")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"place": "Atlantis"}, "knows no place 'Atlantis'.*--roads"),
        ({"place": "Iberia"}, "Iberia covers.*km².*--roads"),
        ({"bbox": (-10, 36, 30, 60)}, "limit for a download.*--roads"),
        ({"bbox": (-8.58, 41.14, -8.61, 41.16)}, "west,south,east,north"),
        ({"bbox": (0, 0, 1)}, "west,south,east,north"),
        ({"around": ([0.0, np.nan], [0.0, 5.0])}, "no usable position"),
        ({"bbox": BOX, "place": "Porto"}, "just one"),
        ({"bbox": BOX, "timeout_s": -1}, "timeout_s"),
        ({"bbox": BOX, "overpass_url": "127.0.0.1"}, "http://"),
    ],
)
def test_a_bad_request_never_reaches_overpass(services, arguments, message):
    services.places["Iberia"] = [place("Iberia", shapely.box(-9, 36, 3, 43))]
    with pytest.raises(InputError, match=message):
        download_roads(**arguments)
    assert not services.queries


def test_stray_fixes_do_not_widen_the_area(services):
    lon = np.r_[np.linspace(-8.6, -8.59, 50), np.zeros(80), 2.35]
    lat = np.r_[np.linspace(41.15, 41.155, 50), np.zeros(80), 48.85]
    network = download_roads(around=(lon, lat))
    (query,) = services.queries
    assert shapely.box(-8.62, 41.13, -8.57, 41.17).contains(asked_area(query))
    assert "81 of 131" in network.notes[1]


def test_a_box_across_the_180th_meridian(services):
    osm = OsmMap(centre=(180.0, -16.8))
    osm.way([(-900, 0), (-500, 0)])
    osm.way([(-500, 0), (500, 0)])
    osm.way([(500, 0), (900, 0)])
    services.elements = osm.elements
    network = download_roads(bbox=(179.98, -16.81, -179.98, -16.79))
    assert network.edge_length_m == pytest.approx([1800, 1800], abs=0.1)


def test_other_threads_never_see_osmnx_or_the_resolver_changed(services, tmp_path):
    def state():
        return dict(vars(osmnx.settings)), socket.getaddrinfo

    def watching(answer):
        return lambda request: (seen.append(state()), reply(200, answer)(request))

    before, seen = state(), []
    services.faults += [watching(services.places["Porto"]), watching({"elements": town().elements})]
    download_roads(place="Porto")
    assert [*seen, state()] == [before] * 3
    assert [path.name for path in tmp_path.iterdir()] == ["kept"]


def test_nothing_private_of_osmnx_is_used_anywhere():
    root = Path(__file__).parents[3]
    name = r"(?<!\w)_[a-z]"
    private = re.compile(rf"\b(osmnx|ox)(\.\w+)*(\.|, \"){name}|from osmnx\S* import (\([^)]*|.*){name}")
    folders = ("core", "plugin", "tools", "benchmarks", "simulation", "tests")
    files = [path for folder in folders for path in (root / folder).rglob("*.py")]
    assert Path(__file__) in files
    assert not [path for path in files if private.search(path.read_text(encoding="utf-8"))]


def test_the_example_in_the_docstring(services):
    (example,) = doctest.DocTestFinder().find(download_roads, globs={"roadpace": roadpace})
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted
    assert not failed
    assert services.queries
