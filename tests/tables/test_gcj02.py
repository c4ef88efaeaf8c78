import geopandas as gpd
import numpy as np
import pytest
import shapely

import roadpace
from roadpace.tables.gcj02 import from_gcj02
from simulation.fix_tables import fleet
from tests.traces.reading import assert_holds, read, saved, table_of
from tests.traces.samples import geojson

# Pairs that open converters agree on: WGS 84, and then GCJ-02.
SHANGHAI = (121.5272106, 31.1774276), (121.531541859215, 31.17530398364597)
BEIJING = (116.377817, 39.911954), (116.38404722455657, 39.91334545536069)
PORTO = (-8.6, 41.1), (-8.6, 41.1)


@pytest.mark.parametrize(("true", "moved"), [SHANGHAI, BEIJING, PORTO])
def test_known_places(true, moved):
    np.testing.assert_allclose(np.ravel(from_gcj02(*np.array(moved)[:, None])), true, rtol=0, atol=3e-6)


def test_traces_that_claim_to_be_wgs84(tmp_path):
    table = fleet(lon=BEIJING[1][0], lat=BEIJING[1][1])
    traces = read(table, crs="gcj02")
    assert tuple(table_of(traces)[["lon", "lat"]].iloc[0]) == pytest.approx(BEIJING[0], abs=3e-6)
    assert traces.files[0].columns["crs"] == "GCJ-02"
    assert_holds(read(saved(tmp_path, geojson(table)), crs="GCJ-02"), table_of(traces))


def test_roads():
    line = shapely.LineString([BEIJING[1], np.add(BEIJING[1], 0.002)])
    roads = gpd.GeoDataFrame({"highway": ["primary"]}, geometry=[line], crs=4326)
    bounds = roadpace.read_roads(roads, crs="GCJ-02").bounds
    assert bounds[:2] == pytest.approx(BEIJING[0], abs=3e-6)
