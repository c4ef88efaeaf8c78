import json

import numpy as np
import pytest

from roadpace.errors import ModelFileError
from roadpace.state import StateReader
from roadpace.storage.model_state import fit_from_state, fit_state
from simulation.traffic import MONDAY_S, City, fitted, random_paths, town


@pytest.fixture(scope="module")
def rush_fit():
    city = City(town(6), rush=0.5, rush_sd=0.7)
    return fitted(city.network, city.drive(1000, hours=(5, 20), days=2))


def test_a_saved_fit_predicts_as_before(rush_fit):
    state = {
        name: value if isinstance(value, np.ndarray) else json.loads(json.dumps(value, allow_nan=False))
        for name, value in fit_state(rush_fit).items()
    }
    loaded = fit_from_state(rush_fit.network, StateReader(state))
    paths = random_paths(rush_fit.network, 20, np.random.default_rng(0))
    before, after = (fit.trip_times(paths, MONDAY_S + 30_000) for fit in (rush_fit, loaded))
    for name in ("mean_s", "se_s", "sd_s", "sampling_se_s"):
        assert getattr(after, name) == pytest.approx(getattr(before, name), rel=1e-5)
    assert loaded.clock == rush_fit.clock
    assert loaded.accuracy == rush_fit.accuracy
    for name, value in fit_state(loaded).items():
        assert np.array_equal(value, state[name]), name


def damaged(value):
    yield None
    if isinstance(value, np.ndarray):
        yield value[:-1] if value.size else value[None]
        yield value.astype(np.complex64)
        if value.size and value.dtype.kind == "f":
            yield np.full_like(value, np.inf)
        if value.size and value.dtype.kind == "i":
            yield np.full_like(value, 2**30)
    elif isinstance(value, float):
        yield from (float("nan"), -1.0)
    elif isinstance(value, str):
        yield "?"
    elif isinstance(value, list):
        yield [3]


def test_every_damaged_entry_is_refused(rush_fit):
    state = fit_state(rush_fit)
    for name, value in state.items():
        for wrong in damaged(value):
            if wrong is None and name == "period_penalty_factor":  # that of a model without period fields
                continue
            with pytest.raises(ModelFileError):
                fit_from_state(rush_fit.network, StateReader({**state, name: wrong})).load_statistics()
