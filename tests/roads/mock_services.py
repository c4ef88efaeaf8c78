"""Overpass and Nominatim on loopback.

with MockServices(town().elements) as services:
    services.places["Porto"] = [place("Porto, Portugal", shapely.box(-8.61, 41.14, -8.58, 41.16))]
    services.faults += [reply(429)]  # each request takes the next fault, until there are none
    subprocess.run(..., env=os.environ | services.environment(tmp_path))
"""

import json
import re
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import numpy as np
import shapely


def place(name, outline, importance=0.5):
    """Return an item of Nominatim's answer."""
    west, south, east, north = outline.bounds
    return {
        "display_name": name,
        "importance": importance,
        "geojson": shapely.geometry.mapping(outline),
        "boundingbox": [str(south), str(north), str(west), str(east)],
        "lon": str(outline.centroid.x),
        "lat": str(outline.centroid.y),
    }


def reply(status=200, body="", headers=None):
    """Return a fixed answer. A body that is not text or bytes is sent as JSON."""
    body = body if isinstance(body, str | bytes) else json.dumps(body)
    data = body.encode() if isinstance(body, str) else body

    def send(request):
        request.send_response(status)
        for name, value in ({"Content-Length": len(data)} | (headers or {})).items():
            request.send_header(name, str(value))
        request.end_headers()
        request.wfile.write(data)

    return send


def hang(request):
    """Never answer."""
    request.server.closing.wait(60)


def trickle(request):
    """Answer for ever, a byte at a time."""
    request.send_response(200)
    request.end_headers()
    while not request.server.closing.wait(0.05):
        request.wfile.write(b" ")


def trickle_headers(request):
    """Never get to the end of the headers."""
    request.wfile.write(b"HTTP/1.0 200 OK\r\nX-Slow: ")
    while not request.server.closing.wait(0.05):
        request.wfile.write(b"z")


def asked_area(query):
    """Return the area that an Overpass query asks for."""
    rings = (np.array(text.split(), dtype=float) for text in re.findall(r'poly:"([^"]+)"', query))
    return shapely.union_all([shapely.Polygon(ring.reshape(-1, 2)[:, ::-1]) for ring in rings])


class MockServices(ThreadingHTTPServer):
    """Serves the part of a map that a query asks for, and the places that it is told of."""

    def __init__(self, elements=()):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.elements, self.places, self.faults = list(elements), {}, []
        self.queries, self.searches, self.user_agents = [], [], []
        self.requests, self.status_page = [], None  # the path and headers of each query and search
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.closing = threading.Event()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()

    def environment(self, cache_folder):
        """Return the variables that send roadpace here."""
        return {
            "ROADPACE_OVERPASS_URL": self.url,
            "ROADPACE_NOMINATIM_URL": self.url,
            "ROADPACE_CACHE_DIR": str(cache_folder),
            "no_proxy": "127.0.0.1",
        }

    def answer(self, query):
        area, wanted = asked_area(query), re.search(r'"highway"~"([^"]+)"', query)[1]
        nodes = {item["id"]: item for item in self.elements if item["type"] == "node"}
        ways = {
            item["id"]: item
            for item in self.elements
            if item["type"] == "way"
            and re.search(wanted, item["tags"].get("highway", ""))
            and area.intersects(
                shapely.multipoints([(nodes[n]["lon"], nodes[n]["lat"]) for n in item["nodes"]])
            )
        }
        relations = [
            item
            for item in self.elements
            if item["type"] == "relation"
            and "rel(bw." in query
            and any(member["type"] == "way" and member["ref"] in ways for member in item["members"])
        ]
        used = sorted({node for way in ways.values() for node in way["nodes"]})
        return {"version": 0.6, "elements": [*(nodes[node] for node in used), *ways.values(), *relations]}


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        if url.path == "/status":
            reply(200 if self.server.status_page else 404, self.server.status_page or "")(self)
            return
        name = parse_qs(url.query).get("q", [""])[0]
        self.server.searches.append(name)
        self._send(url.path == "/search", lambda: self.server.places.get(name, []))

    def do_POST(self):
        query = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())["data"][0]
        self.server.queries.append(query)
        self._send(urlsplit(self.path).path == "/interpreter", lambda: self.server.answer(query))

    def _send(self, found, answer):
        self.server.user_agents.append(self.headers["User-Agent"])
        self.server.requests.append((self.path, self.headers))
        fault = self.server.faults.pop(0) if self.server.faults else None
        with suppress(ConnectionError):  # the client gave up, as it should
            (fault or (reply(200, answer()) if found else reply(404)))(self)

    def log_message(self, *_):
        pass
