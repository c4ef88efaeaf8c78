import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely

from roadpace.output.exports.edge_times import EdgeTimes
from roadpace.output.exports.export import export
from roadpace.output.exports.pgrouting import table_name
from tests.output.exports.town import MAIN, NETWORK, town_fit


def table(fit, folder, **options):
    return pd.read_csv(export(fit, folder / "edges.csv", format="pgrouting", **options).path)


@pytest.mark.parametrize("closed", [[], [MAIN], [MAIN + 1]])
@pytest.mark.parametrize("min_trips", [0, 5])
def test_every_open_direction_is_there_once_with_its_time(tmp_path, closed, min_trips):
    is_open = NETWORK.edge_open & ~np.isin(np.arange(NETWORK.edge_count), closed)
    fit = replace(town_fit(), network=replace(NETWORK, edge_open=is_open))
    rows = table(fit, tmp_path, min_trips=min_trips)
    ways = np.r_[rows[["source", "target", "cost"]], rows[["target", "source", "reverse_cost"]]]
    expected = np.c_[NETWORK.edge_from, NETWORK.edge_to, EdgeTimes(fit, min_trips=min_trips).routable_s]
    np.testing.assert_allclose(
        sorted(ways[ways[:, 2] >= 0].tolist()), sorted(expected[is_open].tolist()), atol=1e-3
    )


def test_lines_run_from_source_to_target(tmp_path):
    row = table(town_fit(), tmp_path).set_index("id").loc[MAIN]
    line = shapely.from_wkt(row.geom.removeprefix("SRID=4326;"))
    assert (line.coords[0], line.coords[-1]) == ((-8.6, 41.15), (row.x2, row.y2))
    assert row.x2 > row.x1


def test_the_script_makes_the_same_table_whatever_the_credit_says(tmp_path):
    fit = replace(town_fit(), network=replace(NETWORK, credit="Roads\nSELECT broken;\r\\! ls"))
    script = export(fit, tmp_path / "Peak times.sql").path.read_text()
    # SQLite stands in for PostgreSQL, apart from indexes and PostGIS; benchmarks/export_pgrouting.py runs it.
    portable = [line for line in script.splitlines() if not line.startswith("CREATE INDEX")]
    with closing(sqlite3.connect(":memory:")) as database:
        database.executescript("\n".join(portable).replace("geometry(LineString, 4326)", "text"))
        pd.testing.assert_frame_equal(pd.read_sql("SELECT * FROM peak_times", database), table(fit, tmp_path))


@pytest.mark.parametrize(
    ("file", "name"), [('a"; DROP.sql', "a_drop"), ("2024.sql", "edges_2024"), ("道路.sql", "edges")]
)
def test_any_file_name_gives_a_plain_table_name(file, name):
    assert table_name(Path(file)) == name
