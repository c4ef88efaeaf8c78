import bz2
import gzip
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import osmium
import pyproj
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from roadpace.errors import InputError, RoadpaceError
from roadpace.roads import limits
from roadpace.roads.geometry import edge_lines
from roadpace.roads.osm import osm_file
from roadpace.roads.osm.osm_file import read_elements
from roadpace.roads.osm.osm_xml import write_tidied
from roadpace.roads.read import read_roads
from tests.roads.osm_maps import OsmMap, summary, town

HELSINKI = Path(__file__).parents[3] / "sample_regions/helsinki/roads.osm.pbf"


def converted(osm, folder, osmium_format, *handlers):
    with osmium.SimpleWriter(osmium.io.File(str(folder / "converted"), osmium_format)) as writer:
        osmium.apply(osm.write(folder / "plain.osm"), *handlers, writer)
    return (folder / "converted").read_bytes()


def with_locations_on_ways(osm, folder):
    locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    no_nodes = osmium.filter.EntityFilter(osmium.osm.WAY | osmium.osm.RELATION)
    return converted(osm, folder, "pbf,locations_on_ways=true", locations, no_nodes)


FORMS = {
    "gzip": lambda osm, _: gzip.compress(osm.xml().encode()),
    "bzip2": lambda osm, _: bz2.compress(osm.xml().encode()),
    "pbf": lambda osm, folder: converted(osm, folder, "pbf"),
    "locations on ways": with_locations_on_ways,
    "byte-order mark": lambda osm, _: osm.xml().encode("utf-8-sig"),
    "utf-16": lambda osm, _: osm.xml().replace("UTF-8", "UTF-16").encode("utf-16"),
    "no version": lambda osm, _: re.sub(r"<osm [^>]*>", "<osm>", osm.xml()).encode(),
    "nodes last": lambda osm, _: osm.xml(osm.elements[::-1]).encode(),
    "everything twice": lambda osm, _: osm.xml(osm.elements * 2).encode(),
    "drawn in an editor": lambda osm, _: re.sub(r'(id|ref)="(\d*[13579])"', r'\1="-\2"', osm.xml()).encode(),
    "overpass json": lambda osm, _: json.dumps({"version": 0.6, "elements": osm.elements}).encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_network_whatever_its_name(tmp_path, form):
    osm, path = town(), tmp_path / "Žluťoučký map"
    path.write_bytes(FORMS[form](osm, tmp_path))
    network = read_roads(path)
    assert summary(osm, network) == summary(osm, osm.read(tmp_path))
    assert osm.bans(network) == {((0, 0), (200, 0), (200, 200))}
    assert network.edge_count == 51


def test_the_fast_parser_agrees_with_osmium_s_own_objects():
    elements = read_elements(HELSINKI, "pbf")
    ways = (
        osmium.FileProcessor(HELSINKI)
        .with_locations()
        .with_filter(osmium.filter.EntityFilter(osmium.osm.WAY))
    )
    for row, way in enumerate(ways):
        points = slice(*elements.point_start[row : row + 2])
        places = [(node.lon, node.lat) if node.location.valid() else (np.nan, np.nan) for node in way.nodes]
        assert elements.way_id[row] == way.id
        assert elements.way_name[row] == way.tags.get("name", way.tags.get("ref", ""))
        assert elements.kind_tags[elements.way_kind[row]].get("maxspeed") == way.tags.get("maxspeed")
        assert elements.point_id[points].tolist() == [node.ref for node in way.nodes]
        np.testing.assert_allclose(
            np.c_[elements.point_lon[points], elements.point_lat[points]], places, 1e-14
        )
    assert row + 1 == len(elements.way_id)


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.text(st.sampled_from(" ,=%@\nxy0") | st.characters(exclude_categories=["C"]), max_size=30))
def test_any_name_survives(tmp_path_factory, name):
    osm = OsmMap()
    osm.way([(0, 0), (100, 0)], {"name": name})
    network = osm.read(tmp_path_factory.mktemp("names"))
    assert network.names[network.edge_name[0]] == name


def test_a_way_is_cut_at_a_missing_node_and_never_joined_across(tmp_path):
    osm = OsmMap()
    osm.way([(x, 0) for x in range(0, 500, 100)])
    del osm.nodes[200, 0]
    network = osm.read(tmp_path)
    assert {tuple(sorted(line)) for line in osm.edges(network)} == {((0, 0), (100, 0)), ((300, 0), (400, 0))}
    assert "at its rim: 1." in network.notes[0]


def test_edges_keep_their_nodes_and_the_signals_that_face_them(tmp_path):
    osm = OsmMap()
    osm.way([(0, 0), (100, 0), (200, 0)])
    osm.way([(400, 0), (300, 0), (200, 0)])
    osm.node((300, 0), {"highway": "traffic_signals", "traffic_signals:direction": "forward"})
    network = osm.read(tmp_path)
    assert network.point_osm_id.tolist() == [1, 2, 3, 5, 4, 4, 5, 3, 2, 1]
    assert np.flatnonzero(network.point_signal).tolist() == [6]


def test_a_level_crossing_is_a_signal_for_both_directions(tmp_path):
    osm = OsmMap()
    osm.way([(0, 0), (100, 0), (200, 0), (300, 0)])
    osm.node((100, 0), {"railway": "level_crossing"})
    osm.node((200, 0), {"railway": "switch"})
    network = osm.read(tmp_path)
    assert network.point_osm_id[network.point_signal].tolist() == [2, 2]


@pytest.mark.parametrize("centre", [(180.0, -16.8), (15.6, 78.2), (0.0, 0.0)])
def test_lengths_are_true_anywhere_on_earth(tmp_path, centre):
    network = town(centre).read(tmp_path)
    lines = edge_lines(network)
    geodesic_m = [pyproj.Geod(ellps="WGS84").geometry_length(line) for line in lines]
    assert network.edge_length_m == pytest.approx(geodesic_m, rel=1e-6)
    assert max(line.length for line in lines) < 0.1
    west, _, east, _ = network.bounds
    assert 0 < (east - west) % 360 < 0.1


@pytest.mark.parametrize(
    ("kept", "message"), [("node", "no roads"), ("way", "none of their nodes"), ("relation", "no roads")]
)
def test_a_file_without_usable_roads(tmp_path, kept, message):
    osm = town()
    with pytest.raises(InputError, match=message):
        read_roads(osm.write(tmp_path / "map.osm", [item for item in osm.elements if item["type"] == kept]))


@pytest.mark.parametrize("form", ["gzip", "bzip2", "pbf", "byte-order mark", "overpass json"])
def test_a_damaged_file_is_refused_or_read_but_never_crashes(tmp_path, form):
    whole, path, rng = FORMS[form](town(), tmp_path), tmp_path / "map.osm", np.random.default_rng(0)
    path.write_bytes(whole[: len(whole) * 2 // 3])
    with pytest.raises(InputError, match="again"):
        read_roads(path)
    for _ in range(30):
        damaged = bytearray(whole)
        damaged[rng.integers(len(whole))] = rng.integers(32, 127)
        path.write_bytes(damaged)
        try:
            assert read_roads(path).edge_length_m.min() > 0
        except InputError:
            continue


@pytest.mark.parametrize("mark", ["action='delete'", 'visible="false"'])
@pytest.mark.parametrize("padding", [0, 100_000])
def test_a_way_that_was_deleted_in_an_editor_is_no_road(tmp_path, mark, padding):
    osm, path = OsmMap(), tmp_path / "edited.osm"
    osm.way([(0, 0), (100, 0)], {"name": "Gone"})
    osm.way([(0, 50), (100, 50)], {"name": "Rue d'Été & <Co>"})
    path.write_text(osm.xml().replace("<way ", " " * padding + f"<way {mark} ", 1), encoding="utf-8")
    assert set(read_roads(path).edges.name) == {"Rue d'Été & <Co>"}


READ_EACH = """
import sys, roadpace
for path in sys.argv[1:]:
    try:
        print(roadpace.read_roads(path).edge_count)
    except roadpace.RoadpaceError as error:
        print(error)
"""
AS_ON_WINDOWS = """
import osmium
File = osmium.io.File
class NarrowFile(File):
    def __init__(self, name, *options):
        File.__init__(self, str(name).encode("utf-8").decode("cp1252"), *options)
osmium.io.File = NarrowFile
"""
ON_A_FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"


def read_under(condition, folder, *paths, **variables):
    """Return each file's edge count or error, with `condition` run at the start of every process."""
    (folder / "sitecustomize.py").write_text(condition)
    variables |= {"PYTHONPATH": os.pathsep.join([str(folder), *sys.path]), "PYTHONDONTWRITEBYTECODE": "1"}
    command = [sys.executable, "-c", READ_EACH, *paths]
    done = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


def test_accents_in_paths_are_no_obstacle_where_osmium_opens_names_in_a_code_page(tmp_path):
    home = tmp_path / "José"
    home.mkdir()
    (home / "São Paulo.osm.pbf").write_bytes(FORMS["pbf"](town(), tmp_path))
    (tmp_path / "edited.osm").write_bytes(FORMS["no version"](town(), tmp_path))
    paths = home / "São Paulo.osm.pbf", tmp_path / "edited.osm", tmp_path / "plain.osm"
    assert read_under(AS_ON_WINDOWS, tmp_path, *paths, TMPDIR=str(home)) == ["51"] * 3


@pytest.mark.skipif(sys.platform == "win32", reason="it cannot cap the size of files")
def test_a_full_disk_stops_only_a_file_that_must_be_tidied_and_never_the_process(tmp_path):
    edited, work = tmp_path / "edited.osm", str(tmp_path / "work")
    edited.write_bytes(FORMS["no version"](town(), tmp_path))
    edge_count, refusal = read_under(ON_A_FULL_DISK, tmp_path, HELSINKI, edited, ROADPACE_WORK_DIR=work)
    assert int(edge_count) == read_roads(HELSINKI).edge_count
    assert re.search(f"room in {re.escape(work)}.*ROADPACE_WORK_DIR", refusal)


def test_a_crash_in_osmium_is_an_error_and_spares_the_caller(tmp_path):
    crash = "import os, osmium; osmium.apply = lambda *_: os._exit(139)"
    (refusal,) = read_under(crash, tmp_path, HELSINKI)
    assert "was stopped (exit code 139)" in refusal


@pytest.mark.skipif(sys.platform == "win32", reason="there the file has a name until its process ends")
def test_the_tidied_copy_has_no_name_so_a_kill_leaves_nothing(tmp_path, monkeypatch):
    work, seen = tmp_path / "work", []
    monkeypatch.setenv("ROADPACE_WORK_DIR", str(work))
    monkeypatch.setattr(
        osm_file, "write_tidied", lambda *both: (write_tidied(*both), seen.extend(work.iterdir()))
    )
    (tmp_path / "edited.osm").write_bytes(FORMS["no version"](town(), tmp_path))
    assert read_roads(tmp_path / "edited.osm").edge_count == 51
    assert not seen


def test_too_many_roads_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "MOST_HIGHWAY_TEXT_BYTES", 1000)
    with pytest.raises(InputError, match=r"more roads than one network can.*osmium extract"):
        read_roads(HELSINKI)


def test_a_file_is_read_inside_a_program_that_embeds_python(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "qgis-bin.exe"))
    assert town().read(tmp_path).edge_count == 51
    monkeypatch.setattr(sys, "base_exec_prefix", str(tmp_path))
    with pytest.raises(RoadpaceError, match=r"no Python.*sys\.executable"):
        town().read(tmp_path)
