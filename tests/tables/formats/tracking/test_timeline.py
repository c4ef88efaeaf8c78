import json

import numpy as np
import pytest

from simulation.fix_tables import drive, spelled
from tests.traces.reading import assert_holds, read, saved
from tests.traces.samples import android_timeline

TRUTH = drive(500 * np.arange(20), 60 * np.arange(20), "fixes").round(7)
FIXES = list(spelled(TRUTH).assign(ms=TRUTH.time * 1000).itertuples())


def e7(fix, lat="latitudeE7", lon="longitudeE7"):
    return {lat: round(fix.lat * 1e7), lon: round(fix.lon * 1e7)}


IOS_PATH = [
    {"point": f"geo:{fix.lat},{fix.lon}", "durationMinutesOffsetFromStartTime": str(fix.Index)}
    for fix in FIXES
]
SEGMENT = {
    "startLocation": e7(FIXES[0]),
    "endLocation": e7(FIXES[-1]),
    "duration": {"startTimestamp": FIXES[0].time, "endTimestampMs": str(FIXES[-1].ms)},
    "waypointPath": {"waypoints": [{"latE7": 1, "lngE7": 2}]},
    "simplifiedRawPath": {"points": [e7(f, "latE7", "lngE7") | {"timestamp": f.time} for f in FIXES[1:]]},
}
FORMS = {
    "Android": android_timeline(TRUTH),
    "raw signals win": android_timeline(TRUTH.assign(time=TRUTH.time - 23 * (TRUTH.index > 9)), TRUTH[10:]),
    "iOS": json.dumps([{"startTime": "2013-07-15T09:08:23.000+01:00", "timelinePath": IOS_PATH}]),
    "records": json.dumps(
        {"locations": [e7(f) | {"timestamp": f.time, "deviceTimestamp": FIXES[-1].time} for f in FIXES]}
    ),
    "old records, unsigned": json.dumps(
        {
            "locations": [
                e7(f) | {"timestampMs": str(f.ms), "longitudeE7": round(f.lon * 1e7) % 2**32} for f in FIXES
            ]
        }
    ),
    "semantic": json.dumps({"timelineObjects": [{"placeVisit": {}}, {"activitySegment": SEGMENT}]}),
}


@pytest.mark.parametrize("block_bytes", [1 << 22, 333])
@pytest.mark.parametrize("form", FORMS)
def test_forms(tmp_path, monkeypatch, form, block_bytes):
    monkeypatch.setattr("roadpace.tables.files.sources.BLOCK_BYTES", block_bytes)
    assert_holds(read(saved(tmp_path, FORMS[form])), TRUTH)


def test_journeys_can_be_chosen_by_activity(tmp_path):
    later = TRUTH.assign(time=TRUTH.time + 3 * 3600)
    traces = read(saved(tmp_path, android_timeline(TRUTH, later)), where="activity == IN_BUS")
    assert_holds(traces, TRUTH)
