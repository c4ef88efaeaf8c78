"""Small layers, and ways to look into a GeoPackage, for the tests of this folder."""

import sqlite3
from contextlib import closing

import geopandas as gpd
import numpy as np
import pyogrio
import shapely

from roadpace.output.geopackage.writing import Layer
from roadpace.output.styles.builder import Rule, Style
from roadpace.output.styles.symbols import Line


def line_layer(name="edges", values=(1, 2, 3), **columns):
    values = np.asarray(values, dtype=np.int64)
    start = np.column_stack([values * 1e-4, values * 0.0])
    lines = shapely.linestrings(np.stack([start, start + 1e-5], axis=1))
    styles = [Style("speed", [Rule("Road", Line())]), Style("delay", [Rule("Road", Line("#ff0000"))])]
    return Layer(name, {"value": values, **columns}, lines, styles)


def add_users_layer(path, name="depots"):
    frame = gpd.GeoDataFrame({"value": [7]}, geometry=[shapely.Point(5e5, 4e6)], crs=32629)
    pyogrio.write_dataframe(frame, path, layer=name, dataset_options={"VERSION": "1.2"})


def values_in(path, layer="edges", **options):
    return pyogrio.read_dataframe(path, layer=layer, **options)["value"].tolist()


def layers_in(path):
    return set(pyogrio.list_layers(path)[:, 0]) - {"layer_styles", "roadpace_layers"}


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())


def sql(path, statement, *values):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(statement, values).fetchall()
