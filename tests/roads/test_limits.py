"""Input past a limit is refused before it uses up the machine: here, within caps on memory and CPU time."""

import bz2
import gzip
import json
import os
import subprocess
import sys
import zipfile

import pytest

from roadpace.errors import InputError
from simulation.toy_networks import grid_network
from tests.roads.layers import layer
from tests.roads.mock_services import MockServices

CAPPED = """
import json, resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (1_500_000_000,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
import roadpace
for function, arguments in json.loads(sys.argv[1]):
    try:
        print(getattr(roadpace, function)(**arguments))
    except roadpace.InputError as error:
        print(error)
"""


def laughs(root):
    entities = "".join(f'<!ENTITY e{level + 1} "{f"&e{level};" * 10}">' for level in range(10))
    return f'<!DOCTYPE {root} [<!ENTITY e0 "ha">{entities}]><{root} version="0.6">&e10;</{root}>'.encode()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap on memory")
def test_each_limit_holds_under_a_cap(tmp_path):
    opening, spaces = b'<osm version="0.6">', b" " * 10_000_000
    files = {
        "2GB.osm.gz": (gzip.compress(opening) + gzip.compress(spaces) * 200, "unpacks to more than"),
        "10GB.osm.bz2": (bz2.compress(opening) + bz2.compress(spaces) * 1000, "unpacks to more than"),
        "entities.osm": (laughs("osm"), "entities"),
        "entities.graphml": (laughs("graphml"), "entities"),
        "late_entities.osm": (b"<!--" + spaces + b"-->" + laughs("osm"), "does not begin like it"),
    }
    for name, (content, _) in files.items():
        (tmp_path / name).write_bytes(content)
    with zipfile.ZipFile(tmp_path / "roads.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("roads.geojson", spaces * 10)
    layer([[(-1e6, y), (1e6, y)] for y in range(0, 5000, 10)]).to_file(tmp_path / "long.gpkg")

    cases = [("read_roads", {"source": name}, message) for name, (_, message) in files.items()]
    cases += [
        ("read_roads", {"source": "roads.zip"}, "unpacks to more than"),
        ("read_roads", {"source": "long.gpkg", "piece_length_m": 1}, "the limit is 30,000,000"),
        ("download_roads", {"bbox": [-180, -90, 180, 90]}, "limit for a download"),
    ]
    with MockServices() as services:
        environment = os.environ | services.environment(tmp_path) | {"OPENBLAS_NUM_THREADS": "1"}
        environment["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
        command = [sys.executable, "-c", CAPPED, json.dumps([case[:2] for case in cases])]
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=300
        )
    assert done.returncode == 0, done.stderr
    for line, (_, _, message) in zip(done.stdout.splitlines(), cases, strict=True):
        assert message in line


@pytest.mark.parametrize("length_m", [0, -5, 0.001, float("nan"), float("inf")])
def test_a_senseless_piece_length_is_refused(length_m):
    with pytest.raises(InputError, match="--piece-length"):
        grid_network(2).with_piece_length(length_m)
