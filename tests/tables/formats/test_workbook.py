import pandas as pd
import pytest

from roadpace.errors import InputError
from simulation.fix_tables import fleet, moments
from tests.traces.reading import assert_holds, read, spans

WHEN = moments(fleet()).dt.tz_localize(None)
TABLE = fleet().assign(time=WHEN)


def workbook(folder, **sheets):
    with pd.ExcelWriter(folder / "fleet.xlsx") as writer:
        for name, table in sheets.items():
            table.to_excel(writer, sheet_name=name, index=False, startrow=2, startcol=1)
    return folder / "fleet.xlsx"


@pytest.mark.parametrize("table", [TABLE, TABLE.assign(date=WHEN.dt.date, time=WHEN.dt.time)])
def test_the_sheet_of_fixes_is_found(tmp_path, table):
    assert_holds(read(workbook(tmp_path, about=pd.DataFrame({"trips": [3], "km": [6]}), fixes=table)))


def test_a_sheet_for_each_vehicle(tmp_path):
    sheets = {name: rows.drop(columns="trip_id") for name, rows in TABLE.groupby("trip_id")}
    assert spans(read(workbook(tmp_path, **sheets))) == [(0, 203)] * 3


def test_different_tables_must_be_chosen_between(tmp_path):
    path = workbook(tmp_path, raw=TABLE, edited=TABLE[:9].assign(note="x"))
    with pytest.raises(InputError, match="'raw', 'edited' with --layer"):
        read(path)
    assert_holds(read(path, layer="raw"))
