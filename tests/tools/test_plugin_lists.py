import ast
from pathlib import Path
from typing import get_args

import pytest

from roadpace.output.exports.export import FormatName
from roadpace.routing.objectives import ObjectiveName

PLUGIN = Path(__file__).parents[2] / "plugin"
SECOND_NAMES = {"osmnx", "parquet"}  # of the formats "graphml" and "geoparquet"


@pytest.mark.parametrize(
    ("file", "table", "names"),
    [("wording.py", "OBJECTIVES", ObjectiveName), ("algorithms/using.py", "FORMATS", FormatName)],
)
def test_the_plugin_offers_all_that_the_engine_has(file, table, names):
    statements = ast.parse((PLUGIN / file).read_text(encoding="utf-8")).body
    (found,) = (each for each in statements if ast.unparse(each).startswith(f"{table} = "))
    assert set(ast.literal_eval(found.value)) == set(get_args(names)) - SECOND_NAMES
