import json
from pathlib import Path

import pytest
from matplotlib.figure import Figure

from simulation.fitted_towns import Town
from tests.output.models import AWKWARD_NAME, town_fit
from tests.output.system_tools import run_system_python, validate_geopackage


@pytest.fixture(scope="module")
def town():
    return Town(town_fit())


@pytest.fixture(scope="module")
def routes(town):
    return town.between((0, 400), (1000, 400), via=[(300, 400)], draws=30, deadline_s=200)


def legend_entries(path, layer):
    script = Path(__file__).parents[1] / "styles" / "in_qgis.py"
    seen = json.loads(run_system_python("qgis", script, path, layer, path.with_suffix(".png")))
    return seen["on opening"]["labels"]


def test_qgis_draws_every_route_and_every_edge_of_the_heat_map(routes, tmp_path):
    path = routes.save(tmp_path / "routes.gpkg")
    validate_geopackage(path)
    assert legend_entries(path, "routes") == [["A (best)"], *([route.name] for route in routes[1:])]
    for entries, share in zip(legend_entries(path, "route_heat"), routes.heat.best_share, strict=True):
        assert len(entries) == 1
        assert (entries == ["75% or more"]) == (share >= 0.75)


def test_qgis_draws_every_road_within_reach(town, tmp_path):
    path = town.reach(town.at(400, 400), 2).save(tmp_path / "reach.gpkg")
    validate_geopackage(path)
    entries = legend_entries(path, "reach")
    assert {len(entry) for entry in entries} == {1}
    assert {entry[0] for entry in entries} >= {"1 to 1.5 min", "1.5 min or more"}


def test_the_plot_has_each_curve_and_a_name_stays_text(routes, tmp_path):
    axes = routes.plot(Figure().subplots())
    time_s, _ = routes.best.density()
    assert axes.lines[0].get_xdata() == pytest.approx(time_s / 60)
    assert AWKWARD_NAME[:30] in axes.get_legend().get_texts()[0].get_text()
    assert routes.save_plot(tmp_path / "routes.svg").read_text().startswith("<?xml")
