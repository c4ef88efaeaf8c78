import pandas as pd
import pytest

import roadpace
from simulation import two_speed_town as town


@pytest.fixture
def two_days(tmp_path):
    table = pd.concat([town.drive(60, day=-1), town.drive(60, seed=1)])
    table.assign(kind="<b>cab").to_csv(tmp_path / "both.csv", index=False)
    return tmp_path / "both.csv"


def test_a_model_keeps_each_input_s_choice(answer, roadpace_command, files, two_days, tmp_path):
    first, second = tmp_path / "first.gpkg", tmp_path / "second.gpkg"
    traces = ("--traces", two_days, "--where", "kind == '<b>cab'")
    calendar = ("--days", "weekend", "--weekend", "Sun,Mon", "--local-timezone", "UTC")
    made = answer("estimate", "--roads", files / "streets.gpkg", *traces, *calendar, "-o", first)
    assert made["trips"] == 60
    assert made["dropped"]["left out by --days Mon,Sun"] == len(town.drive(60, seed=1))

    code, _, err = roadpace_command("update", first, *traces, "--days", "Sun-Mon", "-o", second)
    assert code == 2
    assert "already in the model" in err
    code, out, _ = roadpace_command("update", first, *traces, "--days", "weekday", "-o", second)
    assert code == 0
    assert "both.csv: rows where kind == '<b>cab', on Tue,Wed,Thu,Fri,Sat (UTC time)" in out

    model = roadpace.load(second)
    assert model.summary["trips"] == 120
    assert [each["choice"]["days"] for each in model.summary["inputs"]] == ["Mon,Sun", "Tue,Wed,Thu,Fri,Sat"]
    page = model.report(tmp_path / "report.html").read_text(encoding="utf-8")
    assert "on Mon,Sun (UTC time)" in page
    assert "<b>cab" not in page


def test_no_rows_are_new_once_the_whole_file_is_in(roadpace_command, files, tmp_path):
    again = ("--traces", files / "monday.csv", "--days", "Mon", "-o", tmp_path / "new.gpkg")
    assert "already in the model" in roadpace_command("update", files / "model.gpkg", *again)[2]


def test_days_chosen_by_another_clock_than_the_model_s_are_pointed_out(files):
    traces = roadpace.read_traces(files / "tuesday.csv", from_date="2001-01-01", local_timezone="Asia/Tokyo")
    with pytest.warns(roadpace.RoadpaceWarning, match="chosen in Asia/Tokyo time"):
        roadpace.load(files / "model.gpkg").update(traces)
