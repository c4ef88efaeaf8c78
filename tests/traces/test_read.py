import bz2
import gzip
import hashlib
import io
import json
import lzma
import tarfile
import zipfile
from functools import partial

import numpy as np
import pytest

from roadpace.errors import InputError, RoadpaceWarning
from roadpace.traces.read import read_traces
from simulation.fix_tables import clean_csv, fleet
from tests.traces.reading import assert_holds, read, saved


def zipped(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def tarred(members):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w:gz") as archive:
        for name, content in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return packed.getvalue()


def test_the_summary(tmp_path):
    path, truth = saved(tmp_path, clean_csv()), fleet()
    summary = json.loads(json.dumps(read(path).summary(), allow_nan=False))
    assert (summary["fixes"], summary["trips"], summary["median_step_s"]) == (90, 3, 7)
    assert (summary["start"], summary["end"]) == ("2013-07-15T08:08:23Z", "2013-07-15T08:11:46Z")
    assert summary["bounds"] == [truth.lon.min(), truth.lat.min(), truth.lon.max(), truth.lat.max()]
    (file,) = summary["files"]
    assert file["digest"] == hashlib.sha256(path.read_bytes()).hexdigest()
    assert [file["columns"][role] for role in ("id", "time", "lon", "lat")] == file["header"]


def test_bad_rows_are_counted_with_their_lines(tmp_path):
    lines = clean_csv().splitlines()
    time = "2013-07-15T09:00:00Z"
    lines[5:5] = [f"7,{time},0,0", f"7,{time},NA,", "", "7,yesterday,-8.6,41.1", f"7,{time},-8.6,141.1"]
    lines[20:20] = [f"7,{time},-8,6,41,1", f"7,{time},west,41.1", "7,,-8.6,41.1"]
    path = saved(tmp_path, "\n".join(lines) + "\n")
    with pytest.warns(RoadpaceWarning, match="skipped 7 of 97 rows"):
        traces = read_traces(path)
    assert_holds(traces)
    assert traces.files[0].first_skipped_lines == {
        "position 0, 0": [6],
        "no position": [7],
        "unreadable time": [9],
        "position out of range": [10],
        "wrong number of cells": [21],
        "unreadable position": [22],
        "no time": [23],
    }
    assert traces.bounds[3] < 42
    assert (traces.rows, traces.fixes, traces.summary()["rows"], traces.summary()["fixes"]) == (
        97,
        97,
        97,
        90,
    )


def test_rows_that_the_receiver_marked_invalid_are_skipped():
    table = fleet().assign(VALID=["NO FIX"] + ["SPS"] * 89)
    assert_holds(read(table), table[1:])


def test_a_file_that_is_mostly_unreadable_is_refused():
    table = fleet().astype({"lat": str})
    table.loc[20:, "lat"] = "41.159.826"
    with pytest.raises(InputError, match=r"Most rows.*'41\.159\.826' in 'lat'"):
        read(table)


@pytest.mark.parametrize(
    "compress",
    [
        lzma.compress,
        *(partial(each.compress, compresslevel=level) for each in (gzip, bz2) for level in (1, 6, 9)),
    ],
)
def test_compressed_files(tmp_path, compress):
    content = compress(clean_csv().encode())
    assert_holds(read(saved(tmp_path, content, "fixes.csv.z")))
    with pytest.raises(InputError, match=r"Cannot read .*fixes\.csv"):
        read(saved(tmp_path, content[:-40]))


def test_rarer_forms_of_tar_and_zip(tmp_path):
    members = {"a.csv": clean_csv().encode()}
    oldest = bytearray(gzip.decompress(tarred(members)))
    oldest[148:156], oldest[257:265] = b" " * 8, bytes(8)  # the first tar wrote no signature
    oldest[148:155] = b"%06o\0" % sum(oldest[:512])
    for content in (bytes(oldest), b"PK\x07\x08" + zipped(members)):
        traces = read(saved(tmp_path, content, "all"))
        assert_holds(traces)
        assert traces.files[0].name.endswith("all/a.csv")


def test_text_that_happens_to_hold_a_signature_is_text(tmp_path):
    text = clean_csv()
    for top in ("BZh9 taxis\n", "# a".ljust(256) + "mustard\n"):
        assert_holds(read(saved(tmp_path, top + text)))


@pytest.mark.parametrize(
    ("signature", "name"), [(b"\x28\xb5\x2f\xfd", "Zstandard"), (b"7z\xbc\xaf\x27\x1c", "7-Zip")]
)
def test_other_packings_are_named(tmp_path, signature, name):
    with pytest.raises(InputError, match=f"packed with {name}.*Unpack it"):
        read(saved(tmp_path, signature + bytes(range(256))))


@pytest.mark.parametrize("pack", [zipped, tarred, None])
def test_folders_and_archives(tmp_path, pack):
    members = {
        f"day/{name}.csv.gz": gzip.compress(clean_csv(rows.drop(columns="trip_id")).encode())
        for name, rows in fleet().groupby("trip_id")
    }
    members |= {
        "README.txt": b"Taxis.\n",
        ".hidden": b"\x01",
        "day/idle.csv": b"time,lon,lat\n",
        "map.png": b"P",
    }
    for name, content in members.items():
        saved(tmp_path, content, f"folder/{name}")
    traces = read(saved(tmp_path, pack(members), "all") if pack else tmp_path / "folder")
    assert_holds(traces)
    assert sum("passed over" in note for note in traces.notes) == 2


def test_a_pattern_is_expanded(tmp_path):
    saved(tmp_path, clean_csv(fleet()[:50]), "a.csv")
    saved(tmp_path, clean_csv(fleet()[50:]), "b.csv")
    assert_holds(read(str(tmp_path / "*.csv")))


def test_similar_files_are_not_read_alike_by_mistake(tmp_path):
    truth = fleet()
    saved(tmp_path, clean_csv(truth[:30]), "a.csv")
    saved(tmp_path, truth[30:60].to_csv(index=False), "b.csv")
    saved(tmp_path, truth[60:].assign(time=truth.time / 86400 + 25569).to_csv(index=False), "c.csv")
    assert_holds(read(tmp_path))


def test_a_file_given_twice_is_read_once(tmp_path):
    text = clean_csv(fleet(["a"]).drop(columns="trip_id"))
    path, copy = saved(tmp_path, text, "a.csv"), saved(tmp_path, gzip.compress(text.encode()), "copy.gz")
    traces = read([path, path, copy])
    assert_holds(traces, fleet(["a"]))
    assert traces.fixes == 30
    assert sum("read only once" in note for note in traces.notes) == 2


def test_progress_ends_at_the_total(tmp_path):
    calls = []
    read(saved(tmp_path, clean_csv()), progress=lambda *call: calls.append(call))
    assert calls[-1] == ("traces", 90, 90)


def test_the_position_sample_covers_a_fleet_evenly(monkeypatch):
    monkeypatch.setattr("roadpace.traces.collection.SAMPLE_POSITIONS", 1000)
    table = fleet(list("abcdefgh"), 9000).assign(lat=np.repeat(41 + np.arange(8) / 10, 9000))
    _, lat = read(table.sort_values("time", kind="stable")).position_sample()
    counts = np.unique(lat, return_counts=True)[1]
    assert len(counts) == 8
    assert 80 < counts.min() <= counts.max() < 300


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("nowhere.csv", {}, "does not exist"),
        ([], {}, "No traces"),
        ("", {}, "No traces"),
        (42, {}, "not from a int"),
        (fleet()[:0], {}, "no rows"),
        (fleet(), {"timezone": "Mars/Olympus"}, "not a time zone"),
        (fleet(), {"crs": "EPSG:0"}, "not a coordinate system"),
        (fleet(), {"encoding": "zip"}, "not an encoding"),
        (fleet(), {"max_gap_s": "300"}, "max_gap_s.*positive number"),
        (fleet(), {"date_order": "dd/mm"}, "dmy, mdy or ymd"),
    ],
)
def test_bad_arguments(source, options, message):
    with pytest.raises(InputError, match=message):
        read(source, **options)
