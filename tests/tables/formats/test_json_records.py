import json

import pyproj
import pytest

from roadpace.errors import InputError
from simulation.fix_tables import fleet, spelled
from tests.traces.reading import assert_holds, read, saved
from tests.traces.samples import features, geojson

TRUTH = fleet(["7", "1372637303620000596"])
RECORDS = spelled(TRUTH).astype({"trip_id": "int64"}).to_dict("records")
X, Y = pyproj.Transformer.from_crs(4326, 32629, always_xy=True).transform(TRUTH.lon, TRUTH.lat)
LINES = [
    {
        "type": "Feature",
        "properties": {"trip_id": name, "coordTimes": list(rows.time)},
        "geometry": {"type": "LineString", "coordinates": rows[["lon", "lat"]].to_numpy().tolist()},
    }
    for name, rows in spelled(TRUTH).groupby("trip_id")
]
NESTED = [
    {
        "vehicle": {"id": each["trip_id"]},
        "ts": each["time"],
        "position": {"lat": each["lat"], "lng": each["lon"]},
    }
    for each in RECORDS
]
FORMS = {
    "GeoJSON": geojson(TRUTH),
    "projected GeoJSON": geojson(
        TRUTH.assign(lon=X, lat=Y),
        crs={"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32629"}},
    ),
    "a feature on each line": "\n".join(map(json.dumps, features(TRUTH))),
    "lines with times": json.dumps({"features": LINES, "type": "FeatureCollection"}),
    "list": json.dumps(RECORDS, indent=2),
    "JSON Lines": "\n".join(map(json.dumps, RECORDS)),
    "nested records": json.dumps({"status": "ok", "data": NESTED}),
    "a list under a key": json.dumps({"locations": RECORDS}),
}


@pytest.mark.parametrize("block_bytes", [1 << 22, 333])
@pytest.mark.parametrize("form", FORMS)
def test_forms(tmp_path, monkeypatch, form, block_bytes):
    monkeypatch.setattr("roadpace.tables.files.sources.BLOCK_BYTES", block_bytes)
    traces = read(saved(tmp_path, FORMS[form], "fixes.json"))
    assert_holds(traces, TRUTH)
    assert not traces.notes


def test_a_cut_off_file_keeps_its_whole_records(tmp_path):
    traces = read(saved(tmp_path, geojson(TRUTH)[:-12]))
    assert_holds(traces, TRUTH[:-1])
    assert traces.skipped.total() == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FORMS["list"].replace('"lon"', "lon", 1), "not valid JSON"),
        (geojson(TRUTH) * 2, "several JSON documents"),
        (geojson(TRUTH.assign(lon=X, lat=Y)), "--crs"),
        (FORMS["lines with times"].replace("coordTimes", "other"), "no times"),
        ('{"type": "FeatureCollection", "features": []}', "no list of fixes"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(saved(tmp_path, text))


def test_times_as_the_fourth_number_of_each_vertex(tmp_path):
    lines = [
        {
            "properties": {"trip_id": trip},
            "geometry": {
                "type": "LineString",
                "coordinates": [[f.lon, f.lat, 0, f.time] for f in rows.itertuples()],
            },
        }
        for trip, rows in TRUTH.groupby("trip_id")
    ]
    assert_holds(read(saved(tmp_path, json.dumps({"features": lines}))), TRUTH)
