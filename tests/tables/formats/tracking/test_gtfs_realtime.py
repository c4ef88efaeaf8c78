import json
import shutil

import pytest
from google.protobuf.json_format import MessageToDict

from roadpace.errors import InputError
from simulation.fix_tables import fleet
from tests.traces.reading import assert_holds, read, saved
from tests.traces.samples import poll

TRUTH = fleet()
SINGLE = 4e-6  # degrees, in a float of 32 bits
WRITERS = {
    "protobuf": lambda feed: feed.SerializeToString(),
    "JSON": lambda feed: json.dumps(MessageToDict(feed)),
    "wrapped JSON": lambda feed: json.dumps(
        {"response": MessageToDict(feed, preserving_proto_field_name=True)}
    ),
}


def alerts():
    feed = poll(TRUTH[:0], polled=1)
    feed.entity.add(id="1").alert.header_text.translation.add(text="Closed")
    return feed.SerializeToString()


@pytest.mark.parametrize("timed", [True, False])
@pytest.mark.parametrize("form", WRITERS)
def test_polls_that_repeat_each_position_join_into_trips(tmp_path, monkeypatch, form, timed):
    monkeypatch.setattr("roadpace.tables.formats.tracking.polls.CHUNK_ROWS", 60)
    for time, rows in TRUTH.groupby("time"):
        for polled in (time, time + 3):
            saved(tmp_path, WRITERS[form](poll(rows, polled, timed)), f"{polled // 60}/{polled}.pb")
    traces = read(tmp_path)
    assert_holds(traces, TRUTH, SINGLE)
    assert len(traces.files) == 1
    assert timed != any("no time of their own" in note for note in traces.notes)


def test_an_archive_with_junk(tmp_path):
    for time, rows in TRUTH.groupby("time"):
        saved(tmp_path, poll(rows, time + 40).SerializeToString(), f"polls/{time}")
    saved(tmp_path, alerts(), "polls/0-alerts.pb")
    saved(tmp_path, poll(TRUTH).SerializeToString()[:-9], "polls/cut.pb")
    traces = read(shutil.make_archive(tmp_path / "day", "gztar", tmp_path / "polls"))
    assert_holds(traces, TRUTH, SINGLE)
    assert sum("passed over" in note for note in traces.notes) == 2


def test_a_feed_without_vehicles_is_refused(tmp_path):
    with pytest.raises(InputError, match="trip updates or alerts"):
        read(saved(tmp_path, alerts()))
