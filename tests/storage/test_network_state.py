import numpy as np
import pytest

from roadpace.errors import ModelFileError
from roadpace.state import StateReader
from roadpace.storage.network_state import network_from_state, network_state
from simulation.toy_networks import grid_network


def saved():
    return network_state(grid_network(3, bans=[[(0, 0), (100, 0), (200, 0)]], name="Rua", limit_kph=30.0))


def test_a_network_comes_back_as_it_was():
    np.testing.assert_equal(network_state(network_from_state(StateReader(saved()))), saved())


@pytest.mark.parametrize("name", saved())
def test_a_missing_or_mistyped_entry_is_refused(name):
    for value in (None, np.zeros(3, dtype=np.complex64), {}):
        with pytest.raises(ModelFileError):
            network_from_state(StateReader(saved() | {name: value}))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("edge_from", value) for value in (-1, 5, 10**6)),
        *(("edge_twin", value) for value in (-2, -1, 1, 7, 24)),
        *(("point_x", value) for value in (np.nan, 0.0, 7.0, 1e12)),
        ("edge_class", 200),
        ("edge_name", 2),
        ("edge_limit_kph", 0),
        ("point_start", 1),
        ("ban_start", 1),
        ("ban_edges", 20),
        ("ban_edges", 24),
    ],
)
def test_a_value_that_compiled_code_could_trip_over_is_refused(name, value):
    state = saved()
    state[name][1] = value
    with pytest.raises(ModelFileError, match="damaged"):
        network_from_state(StateReader(state))


@pytest.mark.parametrize(
    "entry", [{"piece_length_m": 1e-9}, {"centre_lat": float("nan")}, {"names": ["", 1]}]
)
def test_absurd_settings_are_refused(entry):
    with pytest.raises(ModelFileError):
        network_from_state(StateReader(saved() | entry))
