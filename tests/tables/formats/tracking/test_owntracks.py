import json

import pytest

from simulation.fix_tables import fleet
from tests.traces.reading import assert_holds, read, saved
from tests.traces.samples import owntracks_messages, owntracks_rec

TRUTH = fleet(["ab", "cd"])
MESSAGES = owntracks_messages(TRUTH)
FORMS = {
    "recorder": owntracks_rec(TRUTH),
    "list": json.dumps(MESSAGES),
    "lines": "\n".join(map(json.dumps, MESSAGES)),
    "API": json.dumps({"count": 60, "data": MESSAGES, "status": 200}),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(tmp_path, form):
    assert_holds(read(saved(tmp_path, FORMS[form])), TRUTH)
