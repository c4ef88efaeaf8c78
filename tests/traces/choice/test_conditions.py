import operator
import random
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from roadpace.errors import InputError
from roadpace.traces.choice.conditions import parse_condition
from roadpace.traces.choice.date_spans import parse_spans

CELLS = ["1", "1.0", " True", "0", "", "NA", "007", "7", "2,5", "in service", "a, b", "O'Hare"]


@pytest.mark.parametrize(
    ("text", "kept"),
    {
        "x == 1": ["1", "1.0", " True"],
        "x=true": ["1", "1.0", " True"],
        "x == '1'": ["1"],
        "x == 007": ["007"],
        "x > 2,4": ["007", "7", "2,5"],
        "x == ''": ["", "NA"],
        "x = in service": ["in service"],
        "x == \u201cin service\u201d": ["in service"],
        "x == O'Hare": ["O'Hare"],
        'x IN [0, "a, b",]': ["0", "a, b"],
        "x in 0,7": ["0", "007", "7"],
        "x >= a": ["in service", "a, b"],
    }.items(),
)
def test_which_cells_meet_a_condition(text, kept):
    condition = parse_condition(text)
    assert list(np.array(CELLS)[condition.holds(pa.array(CELLS))]) == kept
    assert parse_condition(str(condition)) == condition


@pytest.mark.parametrize("name", ["time in traffic", "speed (km/h)", "état", "'a<b'", '"not in"', "`x y`"])
def test_names(name):
    assert parse_condition(f"{name} > 5").column == name.strip("'\"`")


def test_long_ids_are_told_apart():
    ids = pa.array([1372637303620000596, 1372637303620000597])
    assert list(parse_condition("id == 1372637303620000596").holds(ids)) == [True, False]


@pytest.mark.parametrize(
    "text",
    [
        "",
        "x",
        "x ==",
        "== 1",
        "x === 1",
        "x => 1",
        "1 < x < 5",
        "x == 1 and y == 2",
        "x == 1 or 2",
        "x in ()",
    ],
)
def test_what_is_not_one_condition_is_refused(text):
    with pytest.raises(InputError, match="--where"):
        parse_condition(text)


@pytest.mark.parametrize("kind", [pa.float64(), pa.float32(), pa.string()])
def test_numbers_compare_as_in_pandas(kind):
    rng = np.random.default_rng(0)
    column = pd.Series(rng.integers(-9, 9, 300) / 10).mask(rng.random(300) < 0.1)
    cells = pa.array(column).cast(kind)
    signs = {"==": "eq", "!=": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge"}
    for one, other in rng.integers(-9, 9, (10, 2)) / 10:
        truths = {f"{sign} {one}": getattr(operator, name)(column, one) for sign, name in signs.items()}
        truths[f"in ({one}, {other})"] = column.isin([one, other])
        truths[f"not in ({one}, {other})"] = ~column.isin([one, other])
        for text, truth in truths.items():
            assert list(parse_condition(f"x {text}").holds(cells)) == list(truth)


def test_any_text_gives_a_choice_or_a_clear_error():
    parts = [*"x1 ,.'\"`()[]<>=-\0\ud800²", " in ", " not in ", "x == ", "nan", "2025-03-18", "..", "9" * 8]
    rng = random.Random(0)
    for _ in range(3000):
        text = "".join(rng.choices(parts, k=rng.randrange(8)))
        with suppress(InputError):
            assert len(parse_condition(text).holds(pa.array(CELLS))) == len(CELLS)
        with suppress(InputError):
            parse_spans([text], "skip_dates")
