"""The embedded styles, in the real QGIS."""

import json
from pathlib import Path

import numpy as np
import pyogrio
import pytest
from matplotlib.image import imread

from roadpace.output.geopackage.writing import write_layers
from roadpace.output.layer import Layer
from roadpace.output.layers.road_layers import road_layers
from roadpace.output.styles.builder import Style, categorised
from roadpace.output.styles.symbols import Fill, Line, Marker
from roadpace.output.styles.themes import PRIOR_LABEL, THEMES, model_styles
from roadpace.storage.model_file import load_model, save_model
from simulation.toy_networks import toy_network
from tests.output.geopackages import line_layer, sql
from tests.output.models import AWKWARD_NAME, PERIODS_DRIVEN, SUMMARY, town_fit
from tests.output.system_tools import run_system_python


def seen_in_qgis(path, layer):
    picture = path.with_suffix(".png")
    seen = json.loads(run_system_python("qgis", Path(__file__).with_name("in_qgis.py"), path, layer, picture))
    return seen, imread(picture)[..., :3]


@pytest.mark.parametrize("layer", ["edges", "pieces"])
def test_every_road_gets_the_class_that_its_values_call_for(tmp_path, layer):
    path = save_model(tmp_path / "town.gpkg", town_fit(), SUMMARY)
    rows = pyogrio.read_dataframe(path, layer=layer)
    seen, _ = seen_in_qgis(path, layer)
    assert seen["on opening"] == seen["speed"]
    assert set(rows["basis"]) >= {"data", "prior"}

    for period in [None, *PERIODS_DRIVEN] if layer == "edges" else [None]:
        trips, speed, mean, se, p95 = (
            rows[f"{name}_{period}" if period else name]
            for name in ("trips", "speed_kph", "mean_s", "se_s", "p95_s")
        )
        values = [
            speed,
            100 * (mean / rows["free_flow_s"] - 1),
            100 * (p95 / mean - 1),
            100 * se / mean,
            trips,
        ]
        for theme, value in zip(THEMES, values, strict=True):
            classes = np.array(theme.labels)[np.digitize(value, theme.breaks)]
            unknown = trips == 0 if theme.name == "coverage" else rows["basis"] == "prior"
            style = seen[f"{theme.name}: {period}" if period else theme.name]
            assert style["labels"] == [[label] for label in np.where(unknown, PRIOR_LABEL, classes)]

    row = rows["name"].tolist().index(AWKWARD_NAME)
    assert AWKWARD_NAME in seen["speed"]["tips"][row]
    assert f"{rows['speed_kph'][row]:.0f} km/h" in seen["speed"]["tips"][row]

    assert load_model(path)[1]["trips"] == 300, "the model loads after QGIS has saved a style into it"
    assert save_model(path, town_fit(40), {}) == path
    defaults = sql(path, "SELECT styleName FROM layer_styles WHERE useAsDefault AND f_table_name = ?", layer)
    assert defaults == [("mine",)]


@pytest.mark.parametrize("side", [1, -1])
def test_each_direction_is_drawn_on_its_driving_side(tmp_path, side):
    edges = road_layers(toy_network([[(0, 0), (300, 0)]], road_class="primary"))[0]
    eastward_is_slow = {
        "speed_kph": np.array([5.0, 99.0]),
        "trips": np.ones(2),
        "basis": np.array(["data"] * 2),
    }
    layer = Layer("edges", edges.columns | eastward_is_slow, edges.geometry, model_styles(side))
    _, picture = seen_in_qgis(write_layers(tmp_path / "road.gpkg", [layer]), "edges")
    red_less_blue = picture[:, 300, 0] - picture[:, 300, 2]
    slow_row, fast_row = np.flatnonzero(red_less_blue > 0.2), np.flatnonzero(red_less_blue < -0.2)
    assert min(len(slow_row), len(fast_row)) >= 5
    assert np.sign(slow_row.mean() - fast_row.mean()) == side  # rows run southward


@pytest.mark.parametrize(
    "symbol", [Line("#ff0000", casing="#000000"), Marker("#ff0000", 4), Fill("#ff0000", opacity=1)]
)
def test_any_text_can_be_a_category_of_any_symbol(tmp_path, symbol):
    texts, name = [AWKWARD_NAME, "back\\slash", "' OR TRUE OR '"], 'the "kind"'
    rows = line_layer(**{name: np.array(texts)})
    shapes = {
        Line: lambda line: line,
        Marker: lambda line: line.centroid,
        Fill: lambda line: line.buffer(2e-4),
    }
    geometry = np.array([shapes[type(symbol)](line) for line in rows.geometry])
    style = Style("kinds", categorised(name, dict.fromkeys(texts, symbol)))
    path = write_layers(tmp_path / "kinds.gpkg", [Layer("kinds", rows.columns, geometry, [style])])
    seen, picture = seen_in_qgis(path, "kinds")
    assert seen["on opening"]["labels"] == [[text] for text in texts]
    assert (np.abs(picture - [1, 0, 0]).max(axis=2) < 0.1).any()
