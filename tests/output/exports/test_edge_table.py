import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from roadpace.model import edge_tables
from roadpace.output.exports import edge_table
from roadpace.output.exports.export import export
from roadpace.roads.geometry import edge_lines
from tests.output.exports.town import MAIN, NETWORK, ODD_NAME, ONWARD, town_fit


def read_csv(path):
    rows = pd.read_csv(path)
    return gpd.GeoDataFrame(rows, geometry=gpd.GeoSeries.from_wkt(rows.wkt), crs=4326)


READERS = {".csv": read_csv, ".geojson": gpd.read_file, ".parquet": gpd.read_parquet}


@pytest.mark.parametrize("suffix", READERS)
def test_other_programs_read_back_the_times_and_lines(tmp_path, suffix):
    rows = READERS[suffix](export(town_fit(), tmp_path / f"edges{suffix}", period="night", quantile=0.9).path)
    np.testing.assert_allclose(
        rows.travel_time_s, edge_tables.edge_times(town_fit(), "night", 0.9), atol=1e-4
    )
    assert (set(rows["period"]), set(rows["quantile"]), rows.crs) == ({"night"}, {0.9}, "EPSG:4326")
    assert shapely.equals_exact(rows.geometry.to_numpy(), edge_lines(NETWORK), 1e-7).all()
    assert rows.name.iloc[-1] == ("'" if suffix == ".csv" else "") + ODD_NAME


@pytest.mark.parametrize("suffix", READERS)
def test_withheld_rows_are_empty(tmp_path, suffix):
    rows = READERS[suffix](export(town_fit(), tmp_path / f"edges{suffix}", min_trips=5).path)
    assert rows.dropna(subset=["trips", "travel_time_s", "mean_s"], how="all").edge_id.tolist() == [
        MAIN,
        ONWARD,
    ]


def test_geojson_is_strict_json_across_batches_and_carries_the_credit(tmp_path, monkeypatch):
    monkeypatch.setattr(edge_table, "_BATCH_ROWS", 5)
    document = json.loads(
        export(town_fit(), tmp_path / "e.geojson").path.read_text(), parse_constant=pytest.fail
    )
    assert [row["properties"]["edge_id"] for row in document["features"]] == list(range(NETWORK.edge_count))
    assert document["credit"] == NETWORK.credit
