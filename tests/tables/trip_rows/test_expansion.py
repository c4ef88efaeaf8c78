import json
import warnings

import geopandas as gpd
import pandas as pd
import pyarrow as pa
import pyogrio
import pytest
import shapely

from roadpace.errors import InputError
from simulation.fix_tables import START_S, fleet, spelled
from tests.traces.reading import assert_holds, read, saved, spans
from tests.traces.samples import polyline, trip_rows, wkt

TRUTH = fleet(["a", "b", "c"])
XYT = ("lon", "lat", "time")


def start(rows):
    return rows.time.iloc[0]


def measured(rows):
    return shapely.from_wkt(wkt(rows, XYT, "LINESTRING M"))


UNTIMED = {
    "list": {"TIMESTAMP": start, "POLYLINE": polyline},
    "latitude first": {"start_time": start, "latlngs": lambda rows: polyline(rows, ("lat", "lon"))},
    "WKT": {
        "end_time": lambda rows: rows.time.max(),
        "departure": lambda rows: start(spelled(rows)),
        "wkt": wkt,
    },
    "tuples": {"time": start, "path": lambda rows: list(zip(rows.lon, rows.lat, strict=True))},
    "pairs": {"time": start, "points": lambda rows: ";".join(f"{f.lon},{f.lat}" for f in rows.itertuples())},
    "GeoJSON": {"time": start, "geometry": lambda rows: shapely.to_geojson(measured(rows))},
}
TIMED = {
    "M": {"geom": lambda rows: wkt(rows, XYT, "LINESTRING M")},
    "M in ms": {"geom": lambda rows: wkt(rows.assign(time=rows.time * 1000), XYT, "SRID=4326;LINESTRINGM")},
    "ZM": {"geom": lambda rows: wkt(rows.assign(z=9), ("lon", "lat", "z", "time"), "LINESTRING ZM")},
    "hexadecimal": {"geom": lambda rows: shapely.to_wkb(measured(rows), hex=True)},
    "ISO hexadecimal": {"geom": lambda rows: shapely.to_wkb(measured(rows), hex=True, flavor="iso")},
    "triples": {"points": lambda rows: polyline(rows, XYT)},
    "records": {"points": lambda rows: spelled(rows)[list(XYT)].to_dict("records")},
    "times": {
        "polyline": polyline,
        "speeds": lambda rows: [9] * len(rows),
        "times": lambda r: list(spelled(r).time),
    },
    "offsets": {"start": start, "wkt": wkt, "time_offsets": lambda rows: list(rows.time - START_S)},
    "three lists": {name: lambda rows, name=name: list(rows[name]) for name in XYT},
}


@pytest.mark.parametrize("form", UNTIMED)
def test_a_start_and_an_interval(tmp_path, form):
    path = saved(tmp_path, trip_rows(TRUTH, **UNTIMED[form]).to_csv(index=False))
    assert_holds(read(path, interval_s=7), TRUTH)
    with pytest.raises(InputError, match="--interval"):
        read(path)


@pytest.mark.parametrize("form", TIMED)
def test_times_of_their_own(tmp_path, monkeypatch, form):
    monkeypatch.setattr("roadpace.tables.trip_rows.expansion.CHUNK_ROWS", 20)
    table = trip_rows(TRUTH, **TIMED[form])
    assert_holds(read(saved(tmp_path, table.to_csv(index=False))), TRUTH)
    table.to_parquet(tmp_path / "trips.parquet")
    assert_holds(read(tmp_path / "trips.parquet"), TRUTH)
    assert_holds(read(table), TRUTH)


@pytest.mark.parametrize("name", ["trips.gpkg", "trips.shp"])
def test_layers_with_m_values(tmp_path, name):
    table = pa.table(trip_rows(TRUTH, geom=lambda rows: shapely.to_wkb(measured(rows), flavor="iso")))
    with warnings.catch_warnings(action="ignore"):
        shape = {"geometry_name": "geom", "geometry_type": "Measured LineString", "crs": "EPSG:4326"}
        pyogrio.write_arrow(table, tmp_path / name, **shape)
    assert_holds(read(tmp_path / name), TRUTH)


def test_lines_in_geojson_json_and_a_frame(tmp_path):
    frame = gpd.GeoDataFrame(
        trip_rows(TRUTH, start=start, geometry=lambda r: shapely.from_wkt(wkt(r))), crs=4326
    )
    records = trip_rows(TRUTH, start=start, path=lambda rows: json.loads(polyline(rows))).to_json(
        orient="records"
    )
    for source in (frame.to_crs(32629), saved(tmp_path, frame.to_json()), saved(tmp_path, records, "b.json")):
        assert_holds(read(source, interval_s=7), TRUTH)


def test_empty_and_broken_rows_are_counted(tmp_path):
    table = trip_rows(TRUTH, **TIMED["times"])
    odd = [table[:1].assign(polyline="[]"), table[:1].assign(trip_id="d", times="[1, 2]")]
    traces = read(saved(tmp_path, pd.concat([*odd, table]).to_csv(index=False)))
    assert_holds(traces, TRUTH)
    assert traces.skipped == {"no position": 1, "times do not match positions": 1}


def test_a_trip_goes_on_through_a_clock_change():
    truth = TRUTH.assign(time=TRUTH.time - START_S + 1364691540)  # a minute before summer time
    table = trip_rows(truth, start=lambda _: "2013-03-31 00:59:00", wkt=wkt)
    assert_holds(read(table, interval_s=7, timezone="Europe/Lisbon"), truth)


def test_fixes_may_carry_their_route():
    assert_holds(read(TRUTH.assign(route="LINESTRING (1 2, 3 4)")), TRUTH)


TWO_FARES = f"""{{}}start_time,route
{{}}{START_S},"[[-8.61, 41.14], [-8.611, 41.14], [-8.612, 41.14]]"
{{}}{START_S + 60},"[[-8.612, 41.14], [-8.613, 41.14], [-8.614, 41.14]]"
"""


@pytest.mark.parametrize("ids", [("taxi_id,", "7,", "7,"), ("", "", "")])
def test_rows_stay_apart_without_a_trip_id(tmp_path, ids):
    traces = read(saved(tmp_path, TWO_FARES.format(*ids)), interval_s=10)
    assert spans(traces) == [(0, 20), (60, 80)]


def test_listed_seconds_win_over_the_interval(tmp_path):
    text = TWO_FARES.format("times,", '"[0, 5, 9]",', '"[0, 6, 12]",')
    assert spans(read(saved(tmp_path, text), interval_s=10)) == [(0, 9), (60, 72)]


def test_a_table_of_only_names_and_lines(tmp_path):
    text = f'name,wkt\nx,"LINESTRING M (-8.61 41.14 {START_S}, -8.611 41.14 {START_S + 9})"\n'
    assert spans(read(saved(tmp_path, text))) == [(0, 9)]
