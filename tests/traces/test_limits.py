"""Files made to exhaust memory or time are refused quickly, and damaged files never crash a reader."""

import gzip
import io
import random
import subprocess
import sys
import zipfile
from contextlib import suppress
from pathlib import Path

import pytest

import roadpace
from roadpace.errors import InputError
from simulation.fix_tables import clean_csv, fleet, spelled
from tests.traces.reading import read, saved
from tests.traces.samples import DRIVE, geojson, gpx, kml, nmea

MEGABYTE = 1 << 20
CAPPED_READER = """
import resource, sys
from roadpace.errors import InputError
from roadpace.traces.read import read_traces
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
resource.setrlimit(resource.RLIMIT_DATA, (3 << 30, 3 << 30))
for path in sys.argv[1:]:
    try:
        print(read_traces(path))
    except InputError as error:
        print(error)
print([line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")][0])
"""


def endless(start, filler, megabytes):
    """Return a small gzip file that unpacks to a thousand times its size."""
    return gzip.compress(start) + gzip.compress(filler * (MEGABYTE // len(filler))) * megabytes


def workbook_bomb():
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", "<workbook/>")
        archive.writestr("xl/sharedStrings.xml", b"<si/>" * 20 * MEGABYTE)
    return packed.getvalue()


@pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's limits on a process")
def test_bombs_are_refused_under_caps_on_memory_and_time(tmp_path):
    laughs = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
    nested = clean_csv().encode()
    for _ in range(9):
        nested = gzip.compress(nested)
    bombs = [
        (endless(clean_csv().encode(), b"\n", 300), "unpacks to more than the limit"),
        (endless(b"<gpx>", b" ", 300), "unpacks to more than the limit"),
        (endless(b"time,lon,lat\n", b"1", 20), "line longer than the limit"),
        (endless(b"<gpx>", b"<a>", 20), "nested deeper than the limit"),
        (endless(b'<gpx><a b="', b"c", 30), "tag longer than the limit"),
        (b'[{"a": "' + b"c" * 80 * MEGABYTE, "record above the limit"),
        (endless(b'[{"a": ', b"[", 20), "nested too deeply"),
        (f'<!DOCTYPE gpx [<!ENTITY e0 "ha">{laughs}]><gpx>&e12;</gpx>', "declares XML entities"),
        ("a," * 100_000 + "\n1,2\n", "limit of 2,000 columns"),
        (workbook_bomb(), "unpacks to more than the limit"),
        (nested, "archives deep"),
    ]
    paths = [saved(tmp_path, content, f"bomb{n}") for n, (content, _) in enumerate(bombs)]
    source_root = Path(roadpace.__file__).parents[1]
    run = subprocess.run(
        [sys.executable, "-c", CAPPED_READER, *paths], cwd=source_root, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stdout + run.stderr
    *messages, peak_kb = run.stdout.splitlines()
    for message, (_, expected) in zip(messages, bombs, strict=True):
        assert expected in message
    assert int(peak_kb) < 1_000_000


SEEDS = {
    "csv": clean_csv(),
    "headerless": spelled(fleet(), "%d/%m/%Y;%H:%M:%S").to_csv(
        sep=";", decimal=",", header=False, quotechar="'"
    ),
    "gpx": gpx(DRIVE),
    "kml": kml(),
    "nmea": nmea(),
    "geojson": geojson(),
    "records": spelled(fleet()).to_json(orient="records", lines=True),
}
JUNK = [
    b"",
    b"\0",
    b"\n",
    b'"',
    b",",
    b";",
    b"\xff",
    b"-",
    b"1e999",
    b"9" * 30,
    b"null",
    b"[",
    b"{}",
    b"<",
    b" ",
]
JUNK += ["\N{ARABIC-INDIC DIGIT THREE}".encode(), "²".encode(), b"\\ud800", b"#", b"$GPRMC,", b":", b"."]


def damaged(content, rng):
    for _ in range(rng.choice([1, 2, 5, 30])):
        at = rng.randrange(min(len(content), rng.choice([150, 10**6])) + 1)
        if rng.random() < 0.1:
            content = content.replace(content[at : at + 1] or b",", rng.choice(JUNK))
        else:
            content = content[:at] + rng.choice(JUNK) + content[at + rng.choice([0, 1, 1, 4, 40]) :]
    return content[: rng.randrange(len(content) + 1)] if rng.random() < 0.2 else content


@pytest.mark.parametrize("name", SEEDS)
def test_damaged_files_are_read_soundly_or_refused(tmp_path, name):
    rng, survived = random.Random(name), 0
    for _ in range(40):
        with suppress(InputError):
            survived += read(saved(tmp_path, damaged(SEEDS[name].encode(), rng))).fixes > 0
    assert survived
