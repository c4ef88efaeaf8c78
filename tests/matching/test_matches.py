import numpy as np
import pytest

from roadpace.errors import ModelFileError
from roadpace.matching.matcher import Matcher
from roadpace.matching.matches import Matches
from roadpace.state import StateReader
from simulation.drives import drive, trips_of
from simulation.toy_networks import grid_network
from tests.matching.checks import follows

GRID = grid_network(5)
ROUTES = [[(0, 0), (350, 0)], [(0, 100), (200, 100), (200, 400)], [(400, 400), (400, 150)]]


@pytest.fixture
def matches():
    drives = [*map(drive, ROUTES), drive([(5000, 0), (5100, 0)])]
    return Matcher(GRID).match(trips_of(GRID, *drives, ids=["a", "a", "b", "c"]))


def test_take_and_join_keep_each_part_with_its_fixes(matches):
    joined = Matches.join([matches.take(np.array([2, 0])), Matches.join([]), matches])
    assert follows(GRID, joined.paths, ROUTES[2], ROUTES[0], *ROUTES)
    assert np.diff(joined.fix_start).tolist() == [26, 36, 36, 51, 26]
    assert np.array_equal(joined.along_m[joined.fix_start[1:] - 1], joined.paths.length_m)
    assert joined.dropped == {"off the road network": 11}


def test_state_round_trip(matches):
    state = matches.to_state()
    restored = Matches.from_state(GRID, StateReader(state)).to_state()
    assert all(np.array_equal(state[name], restored[name]) for name in state)


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("edges", lambda edges: edges + GRID.edge_count),
        ("leave_m", lambda metres: metres + 1),
        ("fix_start", lambda start: start[:-1]),
        ("along_m", lambda metres: metres * np.nan),
        ("trip_id", lambda ids: ids[1:]),
    ],
)
def test_a_damaged_state_is_refused(matches, name, damage):
    state = matches.to_state()
    with pytest.raises(ModelFileError, match=name):
        Matches.from_state(GRID, StateReader(state | {name: damage(state[name])}))
