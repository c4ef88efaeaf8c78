import threading

from roadpace.output.layers.model_layers import model_layers
from tests.output.models import town_fit


def test_the_layers_are_made_without_a_thread_that_nobody_asked_for(monkeypatch):
    fit = town_fit()
    monkeypatch.delattr(threading.Thread, "start")
    assert [layer.name for layer in model_layers(fit)] == [
        "edges",
        "pieces",
        "hourly_profile",
        "turn_delays",
        "map_errors",
    ]
