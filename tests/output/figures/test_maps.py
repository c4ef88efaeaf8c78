import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from roadpace.output.figures.maps import draw_map, save_speed_map
from roadpace.output.styles.colours import ramp_colours
from roadpace.output.styles.themes import SPEED
from roadpace.roads.paths import Paths
from simulation.toy_networks import toy_network
from simulation.traffic import fitted, matches_of


def test_the_picture_shows_each_road_in_the_colour_of_its_speed(tmp_path):
    network = toy_network([[(0, 0), (600, 0)], [(0, 200), (600, 200)]])
    edge = np.tile(np.arange(network.edge_count, dtype=np.int32), 20)
    paths = Paths.of_whole_edges(network, np.arange(len(edge) + 1), edge)
    south_kph, north_kph = 15.0, 52.0
    edge_y = network.point_y[network.point_start[:-1]]
    piece_s = 50 * 3.6 / np.where(edge_y > edge_y.mean(), north_kph, south_kph)
    fit = fitted(network, matches_of(network, paths, np.repeat(piece_s[edge], 12), np.full(len(edge), 1.7e9)))

    picture = imread(save_speed_map(fit, tmp_path / "map.png"))[..., :3]
    middle = picture[: len(picture) * 4 // 5, picture.shape[1] // 2 + 20]
    colours = ramp_colours(SPEED.ramp, len(SPEED.breaks) + 1)
    rows = {
        grade: np.flatnonzero(np.abs(middle - to_rgb(colour)).max(axis=1) < 0.03)
        for grade, colour in enumerate(colours)
    }
    south, north = np.digitize([south_kph, north_kph], SPEED.breaks)
    assert {grade for grade in rows if len(rows[grade])} == {south, north}
    assert rows[north].max() < rows[south].min()  # rows run southward


@pytest.mark.parametrize(("zone", "side"), [("Europe/Lisbon", 1), ("Europe/London", -1)])
def test_each_direction_is_drawn_on_its_driving_side(zone, side):
    network = toy_network([[(0, 0), (300, 0)]])
    paths = Paths.of_whole_edges(network, np.arange(3), np.arange(2, dtype=np.int32))
    fit = fitted(network, matches_of(network, paths, np.full(12, 6.0), np.full(2, 1.7e9)), timezone=zone)
    canvas = FigureCanvasAgg(draw_map(fit, SPEED, np.where(network.piece_edge == 0, 5.0, 99.0)))
    canvas.draw()
    picture = np.asarray(canvas.buffer_rgba()) / 255
    middle = picture[: len(picture) * 4 // 5, picture.shape[1] // 2]
    eastward, westward = (np.flatnonzero(sign * (middle[:, 0] - middle[:, 2]) > 0.2) for sign in (1, -1))
    assert np.sign(eastward.mean() - westward.mean()) == side  # rows run southward
