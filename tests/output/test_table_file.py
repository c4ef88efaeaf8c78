import csv

import numpy as np
import pytest

from roadpace.errors import OutputError
from roadpace.output.layer import Layer
from roadpace.output.table_file import write_table
from tests.output.geopackages import line_layer, values_in


def csv_rows(tmp_path, columns):
    path = write_table(tmp_path / "out.CSV", Layer("table", columns))
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\tA", "\rA", "  =1"])
def test_formulas_are_disarmed_in_cells_and_headers(tmp_path, text):
    assert csv_rows(tmp_path, {text: np.array([text], object)}) == [["'" + text]] * 2


@pytest.mark.parametrize(
    "text", ["007", "-8.61", 'Rua "A", <b>1</b>\n2', "Милана Видака", "A=B", "A 1;E 80", "A; -", "1;-2.5;+3"]
)
def test_other_text_is_written_as_it_is(tmp_path, text):
    assert csv_rows(tmp_path, {"name": np.array([text])})[1] == [text]


@pytest.mark.parametrize("separator", [";", "\t", "\n", "\r"])
@pytest.mark.parametrize("formula", ["=1+1", " @A1", "-2+3", '"=1"'])
def test_formulas_are_disarmed_where_a_spreadsheet_may_split_a_cell(tmp_path, separator, formula):
    rows = csv_rows(tmp_path, {"name": np.array([f"x{separator}{formula};"])})
    assert rows[1] == [f"x{separator}'{formula};"]


def test_numbers_times_and_gaps(tmp_path):
    columns = {
        "float": np.array([-0.1, np.nan], np.float32),
        "id": np.ma.array([2**62 + 1, 0], mask=[False, True]),
        "time": np.array(["2024-03-01T08:30", "NaT"], "M8[ns]"),
        "text": np.array(["a", np.nan], object),
    }
    _, full, empty = csv_rows(tmp_path, columns)
    assert full == ["-0.1", str(2**62 + 1), "2024-03-01T08:30:00Z", "a"]
    assert empty == [""] * 4


def test_the_suffix_chooses_the_format(tmp_path):
    assert values_in(write_table(tmp_path / "out.gpkg", line_layer())) == [1, 2, 3]
    with pytest.raises(OutputError, match=r"\.csv or \.gpkg"):
        write_table(tmp_path / "out.xlsx", line_layer())
