import pytest

from roadpace.errors import InputError
from roadpace.roads.read import read_roads
from tests.roads.osm_maps import town


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("roads.osm.pbf", None, "There is no file.*--place"),
        ("roads.osm.pbf", "", "is empty"),
        ("roads.osm.pbf", "<!DOCTYPE html>\n<html><p>Not found", "a web page"),
        ("roads.osm.pbf", "version git-lfs", "does not begin like it"),
        ("roads.osc", "<osmChange/>", "list of changes"),
        ("roads.vrt", "<OGRVRTDataSource/>", "virtual layer"),
        ("roads.gpkg", "plain words", "cannot be read as roads"),
        ("roads.parquet", "plain words", "cannot be read as roads"),
        ("roads.graphml", "<graphml><graph>", "cannot be read as GraphML"),
        ("roads.json", '{"elements": [], "remark": "timed out"}', "incomplete"),
        ("roads.osm", '<osm version="0.6"><remark>runtime error: timed out</remark></osm>', "incomplete"),
        ("traces.csv", "time,lon,lat\n0,1,2\n", "give it as the traces"),
    ],
)
def test_a_wrong_file_is_named_with_its_cause(tmp_path, name, content, message):
    if content is not None:
        (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=message) as raised:
        read_roads(tmp_path / name)
    assert name in str(raised.value)


def test_options_for_layers_are_not_silently_ignored(tmp_path):
    with pytest.raises(InputError, match="not a layer of lines"):
        read_roads(town().write(tmp_path / "map.osm"), speed_field="avg_speed")
