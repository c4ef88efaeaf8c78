import pytest

import roadpace
from roadpace.pipeline import run
from roadpace.traces import partitions
from simulation import two_speed_town as town


@pytest.fixture(scope="session")
def network():
    return roadpace.read_roads(town.streets())


@pytest.fixture
def traces(monkeypatch):
    """Traces in about ten partitions on disk, of which two or three make the pilot."""
    monkeypatch.setattr(partitions, "PARTITION_FIXES", 1200)
    monkeypatch.setattr(partitions, "RUN_FIXES", 3000)
    monkeypatch.setattr(run, "PILOT_FIXES", 3000)
    with roadpace.read_traces(town.drive(360)) as read:
        assert len(read.partitions) >= 8
        yield read


@pytest.fixture
def matched_partitions(monkeypatch):
    """The fingerprints of the partitions that get matched, in order."""
    seen, real = [], run._match

    def spy(matcher, known_marks, partition, threads):
        seen.append(partition.fingerprint)
        return real(matcher, known_marks, partition, threads)

    monkeypatch.setattr(run, "_match", spy)
    return seen
