import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from roadpace.errors import InputError
from simulation.fix_tables import clean_csv, fleet, spelled
from tests.traces.reading import assert_holds, read, saved

CLEAN = clean_csv()
HEADER, BODY = CLEAN.split("\n", 1)
NOTES = fleet().assign(note=['two\nlines, "quoted"', "plain", ""] * 30)

FORMS = {
    "tabs": clean_csv(sep="\t"),
    "bars": clean_csv(sep="|"),
    "spaces": CLEAN.replace(",", "   "),
    "spaces, in times too": re.sub(r"(?<=\d)T|,", " ", CLEAN),
    "decimal commas": clean_csv(sep=";", decimal=","),
    "quoted decimal commas": clean_csv(decimal=","),
    "all quoted": clean_csv(quoting=1),
    "padded": CLEAN.replace(",", " , "),
    "padded and quoted": clean_csv(quoting=1).replace(",", " , "),
    "upper case": CLEAN.upper(),
    "Windows": CLEAN.replace("\n", "\r\n"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "blank rows": "\n\n" + CLEAN.replace("\n7,", "\n\n,,,\n7,") + "\n \n",
    "title": "Fleet report: lat, lon and time\nVehicles,3,2013\n\n" + CLEAN,
    "separator line": "sep=;\n" + clean_csv(sep=";"),
    "comments": "# made by a logger\n#" + CLEAN.replace("\n7,", "\n# pause, 1, 2, 3\n7,", 1),
    "units row": f"{HEADER}\n,UTC,deg,deg\n{BODY}",
    "no header": BODY,
    "no header, decimal commas": clean_csv(sep=";", decimal=",", header=False),
    "header repeated": CLEAN.replace("\n7,", f"\n\ufeff{HEADER}\n7,", 1),
    "trailing separators": f"{HEADER}\n" + BODY.replace("\n", ",,\n"),
    "trailing separator in the header": f"{HEADER},\n{BODY}",
    "index column": spelled(fleet()).to_csv(),
    "R's row numbers": spelled(fleet()).set_axis(range(1, 91)).to_csv(index_label=False, sep=" "),
    "line breaks in cells": clean_csv(NOTES),
    "line breaks in every row": clean_csv(fleet().assign(address="Rua 1, 2,\nBonfim\nPorto")),
    "no header, date and time apart": re.sub(r"(?<=\d)T", ",", BODY).replace("Z", ""),
    "stray quotes": f"{HEADER},note\n" + BODY.replace("\n", ',"12 inch\n'),
}


@pytest.mark.parametrize("block_bytes", [1 << 22, 700])
@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_result(tmp_path, monkeypatch, form, block_bytes):
    monkeypatch.setattr("roadpace.tables.files.sources.BLOCK_BYTES", block_bytes)
    monkeypatch.setattr("roadpace.tables.formats.delimited.TOP_ROWS", 30)
    traces = read(saved(tmp_path, FORMS[form]))
    assert_holds(traces)
    assert not traces.skipped


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("utf-8-sig", "Müller"),
        ("utf-16", "東京"),
        ("utf-16-le", "Müller"),
        ("utf-16-be", "Müller"),
        ("utf-32", "Müller"),
        ("cp1252", "São João"),
        ("cp1251", "Маршрутное такси номер один"),
    ],
)
def test_encodings(tmp_path, monkeypatch, encoding, name):
    monkeypatch.setattr("roadpace.tables.files.sources.BLOCK_BYTES", 1001)
    truth = fleet(["plain", name])
    traces = read(saved(tmp_path, clean_csv(truth).encode(encoding)))
    assert_holds(traces, truth)
    assert any("--encoding" in note for note in traces.notes) == encoding.startswith("cp")


def test_a_code_page_can_be_named(tmp_path):
    truth = fleet(["Łódź"])
    assert_holds(read(saved(tmp_path, clean_csv(truth).encode("cp1250")), encoding="cp1250"), truth)


@pytest.mark.parametrize("lost", [4, 8, 12, 30])
def test_a_cut_off_last_line_is_not_read_as_a_place(tmp_path, lost):
    traces = read(saved(tmp_path, CLEAN[:-lost]))
    assert_holds(traces, fleet()[:-1])
    assert traces.files[0].first_skipped_lines == {"cut off at the end of the file": [91]}


def test_line_numbers_count_every_line_of_a_large_file(tmp_path):
    lines = ["Title", "", *clean_csv(fleet(fixes=700)).splitlines()]
    lines[10:10] = [""]
    lines[1500] += ",surplus"
    lines[2000] = "7,never,1,1"
    report = read(saved(tmp_path, "\n".join(lines))).files[0]
    assert report.first_skipped_lines == {"wrong number of cells": [1501], "unreadable time": [2001]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        (HEADER, "no rows of data"),
        ("Dear all,\nhere are the traces.\n", "not a table of fixes"),
        (CLEAN.replace(".", ","), "values hold commas too"),
        (CLEAN + clean_csv(fleet()[["trip_id", "time", "lat", "lon"]]), "Line 92 .* second header"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(saved(tmp_path, text))


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    order=st.permutations(["trip_id", "time", "lon", "lat", "note", "speed"]),
    separator=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    quoting=st.sampled_from([0, 1]),
    line_end=st.sampled_from(["\n", "\r\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    notes=st.lists(st.text("ab 1.,;|\t\"'\né", max_size=8), min_size=3, max_size=3),
)
def test_whatever_a_csv_writer_writes_is_read_back(
    tmp_path_factory, order, separator, decimal, quoting, line_end, encoding, notes
):
    table = spelled(fleet()).assign(note=notes * 30, speed=1.5)[order]
    text = table.to_csv(index=False, sep=separator, decimal=decimal, quoting=quoting, lineterminator=line_end)
    assert_holds(read(saved(tmp_path_factory.mktemp("csv"), text.encode(encoding))))
