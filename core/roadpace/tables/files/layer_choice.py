"""Which layer, sheet or packed file to read: the one that the user names, or else the only one that fits."""

from collections.abc import Sequence
from typing import NamedTuple

from roadpace.errors import InputError
from roadpace.tables.files.sources import NotTracesError

_ANY_SHAPE = "Unknown"  # GDAL's word for a layer of mixed shapes


class Wanted(NamedTuple):
    """What a table is read for: how to tell it from its neighbours, and how messages speak of it."""

    what: str
    formats: str = "a CSV file, a workbook, Parquet, or a GIS layer such as a GeoPackage or GeoJSON"
    shapes: tuple[str, ...] = ()  # parts of GDAL's names for the types of shape that fit
    usual: tuple[str, ...] = ()  # a layer of such a name is chosen
    takes_first: bool = False  # among several of usual names, as in roadpace's own results
    flag_prefix: str = ""  # as in --roads-layer
    layer_option: str = ""  # if the usual wording does not fit

    def option(self, name: str) -> str:
        """Return an option as a message names it."""
        usual = f"--{self.flag_prefix}{name} ({name}= in Python)"
        return (name == "layer" and self.layer_option) or usual


ANY_TABLE = Wanted("rows")
POINTS = Wanted("points", shapes=("Point",), usual=("stops",))
LINES = Wanted("lines", shapes=("Line", "Curve"), usual=("paths", "routes", "tracks"), takes_first=True)
ROADS = Wanted(
    "roads",
    "an OpenStreetMap file (.osm.pbf, .osm), GraphML, or a layer of lines such as a GeoPackage or GeoJSON",
    LINES.shapes,
    ("edges", "roads", "streets", "lines", "gis_osm_roads_free_1", "gis_osm_roads_free"),
    flag_prefix="roads-",
)


def choose_layer(
    fitting: Sequence[str], every: Sequence[str], name: str, given: str | None, wanted: Wanted, unit: str
) -> str:
    """Return the given `unit`, or the only one that fits, or the one with a usual name."""
    if given is not None:
        chosen = [given] if given in every else [each for each in every if each.lower() == given.lower()]
    else:
        chosen = [each for each in fitting if each.lower() in wanted.usual] or list(fitting)
        if wanted.takes_first:
            chosen = [each for each in chosen if each in wanted.usual][:1] or chosen
    if len(chosen) == 1:
        return chosen[0]
    problem = f"{'several' if fitting else 'no'} {unit}s of {wanted.what}"
    listing = ", ".join((fitting if given is None and fitting else every)[:50])
    raise InputError(
        f"{name} has {problem if given is None else f'no {unit} {given!r}'}. Choose among {listing} with "
        f"{wanted.option('layer')}."
    )


def gis_layer(address: str, name: str, given: str | None, wanted: Wanted) -> str:
    """Choose among the layers at a `gdal_address` that have the wanted shapes, and are not empty."""
    from pyogrio import read_bounds

    layers = _layers(address)
    fitting = _holding(layers, *wanted.shapes) or _holding(layers, _ANY_SHAPE) or _tables(layers)
    if not wanted.shapes:
        fitting = [layer for layer in layers if layer != "layer_styles"]
    elif len(fitting) > 1 and given is None:
        filled = [each for each in fitting if read_bounds(address, layer=each, max_features=1)[0].size]
        fitting = filled or fitting
    # With none that fits, the first is read, so that the error can say what it holds instead.
    return choose_layer(fitting or list(layers)[:1], list(layers), name, given, wanted, "layer")


def trace_layer(address: str, name: str, given: str | None) -> str:
    """Choose among the layers of points, or else among plain tables, whose columns may hold positions."""
    layers = _layers(address)
    fitting = _holding(layers, "Point", _ANY_SHAPE) or _tables(layers)
    fitting = fitting or (lines if len(lines := _holding(layers, "Line")) == 1 else [])  # a trip in each row
    if given is None and not fitting:
        raise NotTracesError(f"{name} has no layer of points. If a layer of lines holds trips, give --layer.")
    return choose_layer(fitting, list(layers), name, given, Wanted("points"), "layer")


def _layers(address: str) -> dict[str, str | None]:
    """Return each layer's type of shape, which is None for a plain table."""
    from pyogrio import list_layers  # loads GDAL, which most traces do not need

    return dict(list_layers(address).tolist())


def _holding(layers: dict[str, str | None], *shapes: str) -> list[str]:
    return [layer for layer, shape in layers.items() if shape and any(each in shape for each in shapes)]


def _tables(layers: dict[str, str | None]) -> list[str]:
    return [layer for layer, shape in layers.items() if shape is None and layer != "layer_styles"]
