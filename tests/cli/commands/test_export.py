import numpy as np
import pandas as pd

import roadpace


def test_the_command_writes_what_python_does(files, answer, tmp_path):
    options = ["--period", "morning_peak", "--quantile", 0.9, "--min-trips", 3]
    done = answer("export", files / "model.gpkg", "-o", tmp_path / "edges.csv", *options)
    rows = pd.read_csv(done["output"])
    assert (done["format"], done["rows"]) == ("csv", len(rows))
    assert 0 < done["withheld_edges"] == rows.travel_time_s.isna().sum() < len(rows)

    model = roadpace.load(files / "model.gpkg")
    path = model.export(tmp_path / "again.csv", period="morning_peak", quantile=0.9, min_trips=3)
    assert path.read_bytes() == (tmp_path / "edges.csv").read_bytes()
    np.testing.assert_array_less(rows.p50_s.dropna(), rows.travel_time_s.dropna())


def test_a_format_that_the_roads_cannot_serve_leaves_no_file(files, roadpace_command, tmp_path):
    code, _, err = roadpace_command(
        "export", files / "model.gpkg", "--format", "osrm", "-o", tmp_path / "a.csv"
    )
    assert code == 2
    assert "OSM nodes" in err
    assert not list(tmp_path.iterdir())
