import json

import geopandas as gpd
import pytest
import shapely

from roadpace.errors import InputError
from roadpace.roads.read import read_roads

LINE = shapely.LineString([(5.1, 52.1), (5.1, 52.109)])  # 1,001 m, northwards


def segments(**rules):
    cells = {"subtype": "road", "class": "primary", "names": {"primary": "Dijk"}, **rules}
    return gpd.GeoDataFrame({key: [cell] for key, cell in cells.items()}, geometry=[LINE], crs=4326)


def edges(source, column):
    """Return each edge's heading, length and value."""
    table = read_roads(source).edges.to_crs(4326)
    headings = ["N" if line.coords[-1][1] > line.coords[0][1] else "S" for line in table.geometry]
    return sorted(zip(headings, table["length_m"].round(-1), table[column], strict=True))


def denied(**when):
    return {"access_type": "denied", "when": when or None}


def allowed(**when):
    return {"access_type": "allowed", "when": when or None}


@pytest.mark.parametrize("suffix", [".parquet", ".geojson", ".gpkg"])
def test_names_limits_and_one_ways_in_any_format(tmp_path, suffix):
    limits = [
        {"max_speed": {"value": 80, "unit": "km/h"}, "between": None},
        {"max_speed": {"value": 30, "unit": "mph"}, "between": [0.25, 1.0]},
    ]
    table, path = (
        segments(speed_limits=limits, access_restrictions=[denied(heading="forward")]),
        tmp_path / "a",
    )
    path = path.with_suffix(suffix)
    if suffix == ".parquet":
        table.to_parquet(path)
    elif suffix == ".geojson":
        path.write_text(table.to_json())
    else:
        nested = ("names", "speed_limits", "access_restrictions")
        table.assign(**{name: table[name].map(json.dumps) for name in nested}).to_file(path)
    assert edges(path, "limit_kph") == [("S", 250, 80), ("S", 750, pytest.approx(48.28, abs=0.01))]
    assert set(read_roads(path).edges["name"]) == {"Dijk"}


@pytest.mark.parametrize(
    ("rules", "is_open"),
    [
        ([denied(mode=["hgv", "foot"])], [True, True]),
        ([denied(mode=["motor_vehicle"]), allowed(mode=["bus"])], [False, False]),
        ([denied(), allowed(using=["at_destination"])], [True, True]),
        ([allowed(recognized=["as_private"])], [False, False]),
        ([denied(heading="backward"), allowed(heading="backward", mode=["bicycle"])], [True]),
        ([denied(during="Mo-Fr 07:00-09:00")], [True, True]),
    ],
)
def test_access(rules, is_open):
    assert [each[2] for each in edges(segments(access_restrictions=rules), "open_to_cars")] == is_open


def test_classes_and_what_is_not_read():
    network = read_roads(segments(subclass="link", access_restrictions=[denied(during="Su")]))
    assert set(network.edges["road_class"]) == {"primary_link"}
    assert "not applied: 1" in network.notes[1]
    with pytest.raises(InputError, match="not roads"):
        read_roads(segments(subtype="rail"))
    with pytest.raises(InputError, match="not in Overture's form"):
        read_roads(segments(speed_limits=[3]))
