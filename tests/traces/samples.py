"""One simulated drive, written in the formats that have a parser of their own."""

import json
import struct
from functools import reduce
from operator import xor

import pandas as pd
from fitdecode.utils import compute_crc
from google.transit.gtfs_realtime_pb2 import FeedMessage

from simulation.fix_tables import START_S, fleet, moments, spelled

DRIVE = fleet(["drive"])


def gpx(*tracks, version="1/1"):
    parts = [f'<?xml version="1.0"?>\n<gpx xmlns="http://www.topografix.com/GPX/{version}">']
    parts.append(
        '<time>2020-01-01T00:00:00Z</time><wpt lat="1" lon="2"><time>2020-01-01T00:00:00Z</time></wpt>'
    )
    for table in tracks:
        parts.append(f"<trk><name>{table.trip_id.iloc[0]}</name><trkseg>")
        parts += [
            f'<trkpt lat="{fix.lat}" lon="{fix.lon}"><name>x</name><time>{fix.time}</time></trkpt>'
            for fix in spelled(table).itertuples()
        ]
        parts.append("</trkseg></trk>")
    return "\n".join([*parts, "</gpx>"])


def kml(table=DRIVE):
    start = "<Placemark><TimeStamp><when>2020-01-01T00:00:00Z</when></TimeStamp>"
    start += "<Point><coordinates>1,2</coordinates></Point></Placemark>"
    whens = "".join(f"<when>{time}</when>\n" for time in spelled(table).time)
    coords = "".join(f"<gx:coord>{fix.lon} {fix.lat} 9</gx:coord>\n" for fix in table.itertuples())
    return f'<kml xmlns:gx="g">{start}<Placemark><gx:Track>{whens}{coords}</gx:Track></Placemark></kml>'


def sentence(body):
    return f"${body}*{reduce(xor, body.encode()):02X}\r\n"


def nmea(table=DRIVE, kinds=("GGA", "RMC")):
    text = ""
    for fix, when in zip(table.itertuples(), moments(table), strict=True):
        place = (
            f"{fix.lat // 1:02.0f}{fix.lat % 1 * 60:08.5f},N,{-fix.lon // 1:03.0f}{-fix.lon % 1 * 60:08.5f},W"
        )
        bodies = {
            "GGA": f"GNGGA,{when:%H%M%S}.00,{place},1,05,1.6,209.8,M,,M,,",
            "RMC": f"GPRMC,{when:%H%M%S}.00,A,{place},0.17,138.92,{when:%d%m%y},,",
            "ZDA": f"GPZDA,{when:%H%M%S,%d,%m,%Y},00,00",
        }
        text += "".join(sentence(bodies[kind]) for kind in kinds) + sentence("GPVTG,138.92,T,,M,0.17,N,0.3,K")
    return text


def features(table=DRIVE):
    return [
        {
            "type": "Feature",
            "properties": {"trip_id": fix.trip_id, "time": fix.time},
            "geometry": {"type": "Point", "coordinates": [fix.lon, fix.lat]},
        }
        for fix in spelled(table).itertuples()
    ]


def geojson(table=DRIVE, **members):
    return json.dumps({"type": "FeatureCollection", **members, "features": features(table)})


def poll(table, polled=None, timed=True):
    feed = FeedMessage()
    feed.header.gtfs_realtime_version = "2.0"
    feed.header.timestamp = int(table.time.max() if polled is None else polled)
    for number, fix in enumerate(table.itertuples()):
        report = feed.entity.add(id=str(number)).vehicle
        report.vehicle.id, report.trip.trip_id = f"bus {fix.trip_id}", fix.trip_id
        report.position.longitude, report.position.latitude = fix.lon, fix.lat
        if timed:
            report.timestamp = int(fix.time)
    return feed


def fit(table=DRIVE, file_type=4):
    body = struct.pack("<BBBHB3B", 0x40, 0, 0, 0, 1, 0, 1, 0) + bytes([0, file_type])
    body += struct.pack("<BBBHB9B", 0x41, 0, 0, 20, 3, 253, 4, 0x86, 0, 4, 0x85, 1, 4, 0x85)
    for fix in table.itertuples():
        place = [round(each * 2**31 / 180) if each == each else 2**31 - 1 for each in (fix.lat, fix.lon)]
        body += struct.pack("<BIii", 1, int(fix.time) - 631065600, *place)
    content = struct.pack("<BBHI4s", 12, 16, 2100, len(body), b".FIT") + body
    return content + struct.pack("<H", compute_crc(content))


def fcd(table=DRIVE, clock=lambda seconds: f"{seconds:.2f}"):
    steps = (
        f'<timestep time="{clock(time - START_S)}">'
        + "".join(f'<vehicle id="{fix.trip_id}" x="{fix.lon}" y="{fix.lat}"/>' for fix in rows.itertuples())
        + '<person id="p" x="1" y="1"/></timestep>\n'
        for time, rows in table.groupby("time")
    )
    return f'<?xml version="1.0"?>\n<!-- <configuration/> -->\n<fcd-export>\n{"".join(steps)}</fcd-export>'


def owntracks_messages(table=DRIVE):
    return [
        {"_type": "location", "tid": fix.trip_id, "lat": fix.lat, "lon": fix.lon}
        | {"tst": fix.time, "created_at": fix.time + 99}
        for fix in table.itertuples()
    ]


def owntracks_rec(table=DRIVE):
    lines = [f"2013-07-16T00:00:00Z\t*    \t{json.dumps(each)}\n" for each in owntracks_messages(table)]
    return "".join(['2013-07-15T00:00:00Z\tlwt  \t{"_type":"lwt","tst":1}\n', *lines])


def android_timeline(path=DRIVE, signals=DRIVE[:0]):
    def places(table):
        return [(f"{fix.lat}°, {fix.lon}°", fix.time) for fix in spelled(table).itertuples()]

    day = {"startTime": "2013-07-15T09:00:00.000+01:00", "endTime": "2013-07-15T11:00:00.000+01:00"}
    segments = [
        day | {"visit": {"topCandidate": {"placeLocation": {"latLng": "1.5°, 2.5°"}}}},
        day | {"timelinePath": [{"point": point, "time": time} for point, time in places(path)]},
        day | {"activity": {"topCandidate": {"type": "IN_BUS"}}},
    ]
    raw = [{"position": {"LatLng": point, "timestamp": time}} for point, time in places(signals)]
    return json.dumps({"semanticSegments": segments, "rawSignals": [{"wifiScan": {}}, *raw]}, indent=1)


def moving_point(table=DRIVE):
    coordinates = table[["lon", "lat"]].to_numpy().tolist()
    return {"type": "MovingPoint", "coordinates": coordinates, "datetimes": list(spelled(table).time)}


def trip_rows(table=DRIVE, **columns):
    """Return a row for each trip; each keyword makes a cell from the trip's fixes."""
    trips = table.groupby("trip_id")
    return pd.DataFrame(
        [{"trip_id": name} | {k: f(rows) for k, f in columns.items()} for name, rows in trips]
    )


def polyline(rows, names=("lon", "lat")):
    return json.dumps(rows[list(names)].to_numpy().tolist())


def wkt(rows, names=("lon", "lat"), kind="LINESTRING"):
    return f"{kind} ({', '.join(' '.join(map(str, each)) for each in rows[list(names)].to_numpy().tolist())})"
