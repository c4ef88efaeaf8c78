import numpy as np
import pandas as pd
import pytest

from roadpace.errors import InputError
from simulation.fix_tables import clean_csv, drive, fleet
from tests.traces.reading import assert_holds, read, saved, spans, table_of

SECONDS = 10 * np.arange(40)


@pytest.mark.parametrize(
    "name",
    ["TRIP", "tripId", "Vehicle No.", "taxi_id", "id_vehiculo", "IMEI", "Kennzeichen", "track_fid", "id"],
)
def test_names_of_the_id(tmp_path, name):
    table = fleet().rename(columns={"trip_id": name}).assign(fid=range(90), route_id=4)
    traces = read(saved(tmp_path, clean_csv(table)))
    assert_holds(traces)
    assert not traces.notes


def test_ids_stay_text(tmp_path):
    truth = fleet(["007", "7", "9007199254740993", '=cmd|"x", <b>', "Müller 東京"])
    assert_holds(read(saved(tmp_path, clean_csv(truth))), truth)
    shielded = fleet().assign(trip_id='="' + fleet().trip_id + '"')
    assert_holds(read(saved(tmp_path, clean_csv(shielded))))


def test_numeric_ids_of_a_dataframe_lose_nothing():
    table = fleet(["7", "1372637303620000596"])
    assert_holds(read(table.astype({"trip_id": "int64"})), table)
    table = fleet(["7", "123456789012345"])
    assert_holds(read(table.astype({"trip_id": float})), table)


def test_without_an_id_the_trip_is_named_after_the_file(tmp_path):
    truth = fleet(["monday"])
    table = truth.drop(columns="trip_id").assign(id=range(30), track=np.arange(30) * 1.37)
    assert_holds(read(saved(tmp_path, clean_csv(table), "monday.csv")), truth)


def test_a_bus_trip_id_repeats_among_vehicles_and_days():
    days = [drive(8 * SECONDS, SECONDS + 86400 * day, "T1").assign(vehicle="A") for day in range(3)]
    other_bus = drive(8 * SECONDS, SECONDS, "T1", north_m=5000).assign(vehicle="B")
    to_depot = drive(8 * SECONDS, SECONDS + 400, None).assign(vehicle="B")
    found = table_of(read(pd.concat([*days, other_bus, to_depot])))
    assert sorted(found.groupby("key").trip_id.first()) == ["B", "T1", "T1", "T1", "T1"]
    assert len(found) == 200


@pytest.mark.parametrize(("step_s", "apart_m"), [(1, 5000), (60, 900)])
def test_interleaved_vehicles_without_an_id_are_refused(step_s, apart_m):
    seconds = step_s * np.arange(60)
    cars = [drive(3 * seconds, seconds + step_s * car / 2, f"car {car}", apart_m * car) for car in range(2)]
    table = pd.concat(cars).sort_values("time")
    with pytest.raises(InputError, match=r"several vehicles.*--id-column"):
        read(table.drop(columns="trip_id"))
    traces = read(table.rename(columns={"trip_id": "gari"}).assign(occupied=np.arange(120) // 70))
    assert_holds(traces, table)
    assert "'gari' was taken as the vehicle's id" in traces.notes[0]
    assert "several vehicles" in read(table.assign(trip_id="x")).notes[0]


def test_wild_fixes_are_not_mistaken_for_a_second_vehicle():
    north_m = 3000 * (np.arange(400) % 25 == 7)
    assert not read(drive(8 * np.arange(400), np.arange(400), north_m=north_m).drop(columns="trip_id")).notes


def test_rows_without_an_id_are_counted():
    table = fleet()
    table.loc[[3, 40], "trip_id"] = None
    traces = read(table)
    assert traces.files[0].first_skipped_lines == {"no id": [4, 41]}
    assert len(spans(traces)) == 3


def test_a_wrong_column_name_lists_the_right_ones():
    with pytest.raises(InputError, match=r"no column 'cab'.*--id-column.*'trip_id', 'time'"):
        read(fleet(), id_column="cab")


@pytest.mark.parametrize("column", [{"track": [44, 45, 46, 45] * 10}, {"Trip (km)": np.arange(40) // 8}])
def test_a_heading_or_a_trip_meter_in_whole_numbers_is_no_id(column):
    truth = drive(8 * SECONDS, SECONDS, "van")
    assert_holds(read(truth.rename(columns={"trip_id": "vehicle"}).assign(**column)), truth)


def test_numbered_tracks_in_time_order_stay_apart():
    truth = fleet(["1", "2", "3"])
    assert_holds(read(truth.sort_values("time").rename(columns={"trip_id": "track"})), truth)


def test_a_street_s_name_is_no_id_but_a_driver_s_is(tmp_path):
    truth = fleet(["monday"], fixes=60)
    streets = truth.drop(columns="trip_id").assign(Name=[f"Street {row // 6}" for row in range(60)])
    path = saved(tmp_path, clean_csv(streets), "monday.csv")
    traces = read(path)
    assert_holds(traces, truth)
    assert "street's name" in traces.notes[0]
    assert read(path, id_column="Name").summary()["trips"] == 10

    drivers = fleet(list("abcdefg"))
    assert_holds(read(saved(tmp_path, clean_csv(drivers.rename(columns={"trip_id": "name"})))), drivers)
