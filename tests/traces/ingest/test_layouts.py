"""Among many files, a tiny or headerless one borrows its siblings' layout, and junk is passed over."""

import pandas as pd
import pytest

from roadpace.errors import InputError
from simulation.fix_tables import clean_csv, fleet
from tests.traces.ingest.test_inputs import in_both_orders
from tests.traces.reading import assert_holds, read, saved

ROME = {"lon": 12.48, "lat": 41.88}  # on land either way round
LONG = fleet(list("abcd"))
JUNK = [
    "7.0,0.0",
    "7.1234,45.5678\n",
    "1,2,3,4\n",
    "",
    "notes on the survey\n",
    "key,value\na,1\nb,2\n",
    '{"version": 3}',
    "[1, 2, 3]",
    "<?xml version='1.0'?><settings/>",
    "<html><body>404</body></html>",
    bytes(range(256)) * 4,
]


@pytest.mark.parametrize("options", [{}, {"lon_column": "lon", "lat_column": "lat", "where": "lat > 0"}])
@pytest.mark.parametrize("junk", JUNK, ids=range(len(JUNK)))
def test_junk_is_passed_over_however_the_files_are_given(tmp_path, junk, options):
    paths = [saved(tmp_path, clean_csv(LONG), "b.csv"), saved(tmp_path, junk, "a.csv")]
    for source in (tmp_path, tmp_path / "*.csv", paths):
        traces = read(source, **options)
        assert_holds(traces, LONG)
        assert [file.path for file in traces.files] == paths[:1]
        assert [note for note in traces.notes if "passed over" in note and "a.csv" in note]
    with pytest.raises(InputError, match=r"a\.csv"):
        read(paths[1])


def test_the_parts_of_a_split_file_share_its_header(tmp_path, monkeypatch):
    monkeypatch.setattr("roadpace.tables.files.sources.BLOCK_BYTES", 1 << 10)
    table = fleet(list("abcd"), fixes=100, **ROME)[["lat", "lon", "time", "trip_id"]]
    texts = [clean_csv(table[:50]), *(clean_csv(part, header=False) for part in (table[50:-1], table[-1:]))]
    for traces in in_both_orders(tmp_path, *texts):
        assert_holds(traces, table)
    assert_holds(read(tmp_path / "forwards", where="trip_id != b"), table[table.trip_id != "b"])


def test_a_header_is_not_lent_against_a_file_s_own_values(tmp_path):
    place = {"lon": -87.6, "lat": 41.8}
    first, other = fleet(["a"], **place), fleet(["b"], **place)
    swapped = clean_csv(other[["trip_id", "time", "lat", "lon"]], header=False)
    for traces in in_both_orders(tmp_path, clean_csv(first), swapped):
        assert_holds(traces, pd.concat([first, other]))


@pytest.mark.parametrize("speed", [0, 12.3456], ids=["no position shows", "others pass for one"])
def test_a_tiny_file_takes_the_positions_of_those_like_it(tmp_path, speed):
    long = fleet(list("abcd"), lon=116.4, lat=39.9).assign(state="on", speed=0, heading=0)
    tiny = long[:2].assign(trip_id="z", lon=[116.4, 116.401], lat=39.9, speed=speed, heading=10 * speed)
    for traces in in_both_orders(tmp_path, *(clean_csv(table, header=False) for table in (long, tiny))):
        assert_holds(traces, pd.concat([long, tiny]))


@pytest.mark.parametrize(
    "pattern",
    ["*/runs [2025]/*.csv", "in/runs [2025]/day [1]*", "**/*.csv", "in/run*", "in/[r]uns*/d?y*", "in/**"],
)
def test_patterns(tmp_path, pattern):
    saved(tmp_path / "in" / "runs [2025]", clean_csv(LONG), "day [1].csv")
    assert_holds(read(tmp_path / pattern), LONG)
