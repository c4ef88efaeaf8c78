import re

import pytest

from roadpace.errors import InputError
from simulation.fix_tables import fleet, spelled
from tests.traces.reading import assert_holds, read, saved
from tests.traces.samples import DRIVE, gpx, kml

FIXES = list(spelled(DRIVE).itertuples())
PLACEMARKS = "".join(
    f"<Placemark><TimeStamp><when>{fix.time}</when></TimeStamp>"
    f"<Point><coordinates>{fix.lon},{fix.lat},0</coordinates></Point></Placemark>"
    for fix in FIXES
)
TRACKPOINTS = "".join(
    f"<Trackpoint><Time>{fix.time}</Time><Position><LatitudeDegrees>{fix.lat}</LatitudeDegrees>"
    f"<LongitudeDegrees>{fix.lon}</LongitudeDegrees></Position></Trackpoint>"
    for fix in FIXES
)
FORMS = {
    "GPX 1.1": gpx(DRIVE),
    "GPX 1.0": "\n " + gpx(DRIVE, version="1/0"),
    "GPX in UTF-16": gpx(DRIVE).replace('"1.0"', '"1.0" encoding="UTF-16"').encode("utf-16"),
    "GPX with no zone": gpx(DRIVE).replace("Z<", "<"),
    "GPX in two segments": gpx(DRIVE).replace("</trkpt>", "</trkpt></trkseg><trkseg>", 1),
    "KML track": kml(),
    "KML placemarks": f"<kml><Document>{PLACEMARKS}</Document></kml>",
    "TCX": f"<TrainingCenterDatabase><Activity>{TRACKPOINTS}</Activity></TrainingCenterDatabase>",
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(tmp_path, form):
    traces = read(saved(tmp_path, FORMS[form], "drive.xml"), timezone="Asia/Tokyo")
    assert_holds(traces, DRIVE)
    assert not traces.notes


def test_several_tracks_go_by_their_names(tmp_path):
    assert_holds(read(saved(tmp_path, gpx(*(rows for _, rows in fleet().groupby("trip_id"))))))


def test_a_logger_that_lost_power(tmp_path):
    traces = read(saved(tmp_path, gpx(DRIVE)[:-50], "drive.gpx"))
    assert_holds(traces, DRIVE[:-1])
    assert traces.skipped == {"cut off at the end of the file": 1}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (re.sub("<time>.*?</time>", "", gpx(DRIVE)), "drive.xml has no times"),
        (
            "<kml><Placemark><LineString><coordinates>1,2 3,4</coordinates></LineString></Placemark></kml>",
            "no times",
        ),
        (
            kml().replace("<gx:Track>", "<gx:Track><when>2013-07-15T08:00:00Z</when>"),
            "31 times for 30 positions",
        ),
        (gpx(DRIVE).replace("</trkseg>", "</oops>"), "not well-formed.*line 35"),
        ("<?xml version='1.0'?><osm/>", "not GPX, KML or TCX"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(saved(tmp_path, text, "drive.xml"))
