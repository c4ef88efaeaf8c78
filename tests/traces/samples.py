"""One simulated drive, written in the formats that have a parser of their own."""

import json
from functools import reduce
from operator import xor

from simulation.fix_tables import fleet, moments, spelled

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
