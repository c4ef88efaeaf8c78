"""Whatever is done to a file, reading it gives traces or an InputError."""

import json
import random
import re
from contextlib import suppress

import pytest
from google.protobuf.json_format import MessageToJson

from roadpace.errors import InputError
from simulation.fix_tables import clean_csv, fleet, spelled
from tests.traces import samples
from tests.traces.reading import read, saved

SHORT = fleet(["a", "b"], fixes=6)
XYT = ("lon", "lat", "time")


def trips(**columns):
    return samples.trip_rows(SHORT, start=lambda rows: rows.time.min(), **columns).to_csv(index=False)


FILES = {
    "CSV": clean_csv(SHORT),
    "clocks": clean_csv(SHORT.assign(gps_time=SHORT.time - 5, gps_lon=SHORT.lon, gps_lat=SHORT.lat)),
    "zones": spelled(SHORT, "%d/%m/%Y %H:%M:%S").assign(tz=["Europe/Lisbon", "60"] * 6).to_csv(),
    "weeks": SHORT.drop(columns="time").assign(gps_week=1749, tow=SHORT.time % 1000).to_csv(),
    "GPX": samples.gpx(SHORT),
    "KML": samples.kml(SHORT),
    "NMEA": samples.nmea(SHORT),
    "GeoJSON": samples.geojson(SHORT),
    "FIT": samples.fit(SHORT),
    "SUMO": samples.fcd(SHORT),
    "OwnTracks": samples.owntracks_rec(SHORT),
    "timeline": samples.android_timeline(SHORT[:6], SHORT[6:]),
    "moving point": json.dumps({"type": "Feature", "temporalGeometry": samples.moving_point(SHORT)}),
    "poll": samples.poll(SHORT).SerializeToString(),
    "JSON poll": MessageToJson(samples.poll(SHORT, timed=False)),
    "polyline": trips(polyline=samples.polyline),
    "M": trips(wkt=lambda rows: samples.wkt(rows, XYT, "LINESTRING M")),
    "lists": trips(polyline=samples.polyline, seconds=lambda rows: list(rows.time % 1000)),
    "records": trips(points=lambda rows: rows[list(XYT)].to_dict("records")),
}
ODD_VALUES = [
    b"",
    b"null",
    b"[]",
    b"{}",
    b'""',
    b"[[1]]",
    b'[{"a":1}]',
    b"true",
    b"0",
    b"-1",
    b"1e999",
    b"NaN",
]
ODD_VALUES += [b"9" * 30, b"1e29", b'"\\ud800"', b"\xff", b"\n", b"[" * 2000]
_VALUE = re.compile(rb'"[^"\n]*"|[-\d.]+|\[[^][]*\]|\{[^{}]*\}')


def damaged(content, rng):
    """Return the file with bytes changed, repeated or cut off, or with odd values in place of its own."""
    content = content.encode() if isinstance(content, str) else content
    for _ in range(rng.choice([1, 1, 2, 4])):
        at, values = rng.randrange(len(content) + 1), list(_VALUE.finditer(content))
        start, end = rng.choice(values).span() if values else (at, at)
        content = rng.choice(
            [
                content[:at] + rng.randbytes(1) + content[at + 1 :],
                content[:at] + content[max(at - rng.randrange(60), 0) :],
                content[:at] + content[at + rng.randrange(60) :],
                content[:at],
                content.replace(content[start:end] or b"\0", rng.choice(ODD_VALUES[:-1])),
                *[content[:start] + rng.choice(ODD_VALUES) + content[end:]] * 3,
            ]
        )
    return content


@pytest.mark.parametrize("kind", FILES)
def test_a_result_or_a_clear_error(tmp_path, kind):
    rng = random.Random(kind)
    for _ in range(12):
        with suppress(InputError):
            read(saved(tmp_path, damaged(FILES[kind], rng)), interval_s=rng.choice([None, 7]))
