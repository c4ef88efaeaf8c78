import json

import pytest

from simulation.fix_tables import fleet
from tests.traces.reading import assert_holds, read, saved
from tests.traces.samples import moving_point

TRUTH = fleet()


def halves(rows):
    return [moving_point(rows[:9]), moving_point(rows[9:])]


FORMS = {
    "prism": lambda rows: {"temporalGeometry": moving_point(rows), "geometry": None},
    "collection": lambda rows: {
        "temporalGeometry": {"type": "MovingGeometryCollection", "prisms": halves(rows)}
    },
    "sequences": lambda rows: {"temporalGeometry": {"type": "MovingPoint", "sequences": halves(rows)}},
    "trajectory": lambda rows: {
        "geometry": {"type": "LineString", "coordinates": moving_point(rows)["coordinates"]},
        "properties": {"datetimes": list(rows.time * 1000)},
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(tmp_path, form):
    features = [
        {"type": "Feature", "id": name} | FORMS[form](rows) for name, rows in TRUTH.groupby("trip_id")
    ]
    assert_holds(
        read(saved(tmp_path, json.dumps({"type": "FeatureCollection", "features": features}))), TRUTH
    )


def test_a_bare_moving_point(tmp_path):
    assert_holds(read(saved(tmp_path, json.dumps(moving_point()), "drive.json")), fleet(["drive"]))
