import numpy as np
import pyproj
import pytest
import shapely

from roadpace.errors import InputError
from simulation.fix_tables import clean_csv, fleet
from tests.traces.reading import assert_holds, read, saved

TRUTH = fleet()
LON, LAT = TRUTH.lon, TRUTH.lat
X, Y = pyproj.Transformer.from_crs(4326, 32629, always_xy=True).transform(LON, LAT)


def each(pattern, *columns):
    return [pattern.format(*values) for values in zip(*columns, strict=True)]


def sexagesimal(values):
    minutes, seconds = np.divmod(np.abs(values) * 3600, 60)
    return (minutes // 60).astype(int), (minutes % 60).astype(int), seconds


def in_minutes(values):
    return np.abs(values) // 1 * 100 + np.abs(values) % 1 * 60


def with_positions(folder, columns):
    return saved(folder, clean_csv(TRUTH[["trip_id", "time"]].assign(**columns)))


@pytest.mark.parametrize(
    "columns",
    [
        {"Latitude (deg)": LAT, "LONGITUDE [°]": LON},
        {"gpsLat": LAT, "gps_lng": LON, "stop_lat": 1.5, "stop_lon": 2.5},
        {"Breitengrad": each("{}°", LAT), "Längengrad": each("\N{MINUS SIGN}{}°", -LON)},
        {"纬度": LAT, "经度": LON},
        {"x": LON, "y": LAT},
        {"lon": LON, "lat": LAT, "x": X, "y": Y},
        {"lon": LON + 360, "lat": LAT},
        {"lat": each("{}N", LAT), "lon": each("w {}", -LON)},
        {"lat": LAT, "N/S": "N", "lon": -LON, "E/W": "W"},
        {"lat": LAT, "lon": -LON, "a": "North", "b": "West"},
        {"lat": LAT, "lon": LON, "heading": "E"},
        {"lat": each("{}°{}'{:.4f}\"N", *sexagesimal(LAT)), "lon": each("-{} {} {:.4f}", *sexagesimal(LON))},
        {"lat": in_minutes(LAT), "NS": "N", "lon": in_minutes(LON), "EW": "W"},
        {"latitudeE7": (LAT * 1e7).round().astype(int), "longitudeE7": (LON * 1e7).round().astype(int)},
        {"position_lat": (LAT * 2**31 / 180).round(), "position_long": (LON * 2**31 / 180).round()},
        {"position_lat": LAT, "position_long": LON},
        {"lat (rad)": np.radians(LAT), "lon (rad)": np.radians(LON)},
        {"WKT": each("POINT ({} {})", LON, LAT)},
        {"geom": each("SRID=32629;Point Z({} {} 12)", X, Y)},
        {"geom": shapely.to_wkb(shapely.points(LON, LAT), hex=True)},
        {"location": each("({}, {})", LAT, LON)},
        {"coordinates": each("[{},{}]", LON, LAT)},
        {"upana": LAT, "urefu": LON, "kasi": 12.5},
    ],
    ids=lambda columns: "+".join(columns),
)
def test_spellings_of_a_position(tmp_path, columns):
    assert_holds(read(with_positions(tmp_path, columns)), degrees=1e-7)


@pytest.mark.parametrize("pattern", ["{:.3f}", "{:,.3f}", "{:,.0f}"])
@pytest.mark.parametrize("marks", [",.", ".,", " ,"])
def test_projected_positions_need_their_crs(tmp_path, pattern, marks):
    x, y = ([text.translate(str.maketrans(",.", marks)) for text in each(pattern, axis)] for axis in (X, Y))
    path = with_positions(tmp_path, {"Easting": x, "Northing": y})
    assert_holds(read(path, crs="EPSG:32629"), degrees=1e-5)
    with pytest.raises(InputError, match="--crs"):
        read(path)


def test_a_projected_crs_for_other_files_leaves_degrees_alone():
    assert_holds(read(TRUTH, crs=32629))


def test_swapped_columns_are_noticed():
    swap = {"lon": "lat", "lat": "lon"}
    tokyo = fleet(lon=139.7, lat=35.7)
    with pytest.raises(InputError, match=r"swapped.*--lon-column 'lat'"):
        read(tokyo.rename(columns=swap))
    assert_holds(read(tokyo.rename(columns=swap), lon_column="lat", lat_column="lon"), tokyo)
    assert "swapped" in read(TRUTH.rename(columns=swap)).notes[0]


def test_unnamed_columns_that_fit_either_way_are_asked_for(tmp_path):
    austria_or_yemen = fleet(lon=16, lat=47.5)
    path = saved(tmp_path, clean_csv(austria_or_yemen, header=False))
    with pytest.raises(InputError, match=r"either could be.*--lon-column"):
        read(path)
    assert_holds(read(path, lon_column=3, lat_column="4"), austria_or_yemen)


def test_a_table_of_origins_and_destinations_is_not_traces(tmp_path):
    columns = {"pickup_longitude": LON, "pickup_latitude": LAT, "fare": 5, "dropoff_latitude": LAT}
    with pytest.raises(InputError, match="no position columns"):
        read(with_positions(tmp_path, columns))


@pytest.mark.parametrize("pattern", ["POINT({} {})", "{} {}"])
def test_one_column_is_named_by_the_number_that_comes_first(tmp_path, pattern):
    rome = fleet(lon=12.48, lat=41.88)  # on land either way round
    for argument, order in (("lat_column", (rome.lat, rome.lon)), ("lon_column", (rome.lon, rome.lat))):
        path = with_positions(tmp_path, {"position": each(pattern, *order)})
        assert_holds(read(path, **{argument: "position"}), rome)


def test_points_that_cannot_have_the_longitude_first_name_the_cure(tmp_path):
    tokyo = fleet(lon=139.7, lat=35.7)
    with pytest.raises(InputError, match=r"swapped.*--lat-column 'wkt'"):
        read(with_positions(tmp_path, {"wkt": each("POINT({} {})", tokyo.lat, tokyo.lon)}))


def test_two_pairs_that_agree_within_metres():
    truth = fleet()
    table = truth.assign(gps_lon=truth.lon + 3e-5, gps_lat=truth.lat - 3e-5)
    assert_holds(read(table), truth)
    with pytest.raises(InputError, match="could mean the same"):
        read(table.assign(gps_lat=truth.lat + 0.002))
