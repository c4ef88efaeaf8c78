import pytest

from roadpace.errors import InputError, OutputError
from roadpace.output.exports.export import export
from tests.output.exports.town import NETWORK, town_fit


@pytest.mark.parametrize(
    ("file", "asked", "chosen", "begins"),
    [
        ("a.CSV", None, "csv", b"edge_id,"),
        ("a.txt", "csv", "csv", b"edge_id,"),
        ("a.csv", "OSRM", "osrm", b"1,2,"),
        ("a.sql", None, "pgrouting", b"--"),
        ("a", "pgrouting", "pgrouting", b"id,source,target,cost,reverse_cost,"),
        ("a.graphml", "osmnx", "graphml", b"<?xml"),
        ("a.json", None, "geojson", b"{"),
        ("a.parquet", None, "geoparquet", b"PAR1"),
    ],
)
def test_the_format_is_the_one_asked_for_or_the_suffixs(tmp_path, file, asked, chosen, begins):
    done = export(town_fit(), tmp_path / file, format=asked, min_trips=5)
    assert (done.format, done.withheld_edges) == (chosen, NETWORK.edge_count - 2)
    assert list(tmp_path.iterdir()) == [done.path]
    assert done.path.read_bytes().startswith(begins)


@pytest.mark.parametrize(
    ("file", "asked", "message"),
    [
        ("a.txt", None, "implies no format"),
        ("a.csv", "valhalla", "no format 'valhalla'"),
        ("a.parquet", "csv", "end in .csv"),
        ("model.gpkg", "geojson", "not written as .gpkg"),
    ],
)
def test_an_unclear_or_contradictory_format_is_refused(tmp_path, file, asked, message):
    with pytest.raises(InputError, match=message):
        export(town_fit(), tmp_path / file, format=asked)
    assert not list(tmp_path.iterdir())


def test_an_input_is_not_overwritten(tmp_path):
    model = tmp_path / "model"
    model.write_text("kept")
    with pytest.raises(OutputError, match="also an input"):
        export(town_fit(), model, format="csv", inputs=[model])
    assert model.read_text() == "kept"


@pytest.mark.parametrize("asked", ["csv", "geojson", "geoparquet", "graphml", "osrm", "pgrouting"])
def test_a_full_disk_names_the_users_file(tmp_path, asked):
    resource = pytest.importorskip("resource")
    fit, before = town_fit(), resource.getrlimit(resource.RLIMIT_FSIZE)
    export(fit, tmp_path / "warm", format=asked)  # so that no import or compiling meets the cap
    resource.setrlimit(resource.RLIMIT_FSIZE, (50, before[1]))
    try:
        with pytest.raises(OutputError) as raised:
            export(fit, tmp_path / "edges", format=asked)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert str(raised.value).startswith(f"Cannot write {tmp_path / 'edges'}: ")
    assert ".roadpace-writing" not in str(raised.value)
