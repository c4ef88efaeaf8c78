"""Which layer of a GIS file to read: the one that the user names, or else the only one that fits.

Each function takes the file's `gdal_address`, its name for messages, and the layer that was given, if any.
"""

from roadpace.errors import InputError
from roadpace.tables.files.sources import NotTracesError

_ROAD_LAYERS = ("edges", "roads", "streets", "lines", "gis_osm_roads_free_1", "gis_osm_roads_free")
_PATH_LAYERS = ("paths", "routes", "tracks")
_ANY_SHAPE = "Unknown"  # GDAL's word for a layer of mixed shapes


def road_layer(address: str, name: str, given: str | None) -> str:
    """Choose among the layers of lines, by preferring one that is named like roads."""
    layers = _layers(address)
    fitting = _holding(layers, "Line", "Curve") or _holding(layers, _ANY_SHAPE) or list(layers)[:1]
    usual = [layer for layer in fitting if layer.lower() in _ROAD_LAYERS]
    return _only(usual if len(usual) == 1 else fitting, layers, name, given, "lines", "--roads-layer")


def trace_layer(address: str, name: str, given: str | None) -> str:
    """Choose among the layers of points, or else among plain tables, whose columns may hold positions."""
    layers = _layers(address)
    tables = [layer for layer, shape in layers.items() if shape is None and layer != "layer_styles"]
    fitting = _holding(layers, "Point", _ANY_SHAPE) or tables
    if given is None and not fitting:
        raise NotTracesError(f"{name} has no layer of points. Traces are points, each with its time.")
    return _only(fitting, layers, name, given, "points", "--layer")


def feature_layer(address: str, name: str, given: str | None, kind: str) -> str | None:
    """Choose among the layers of a `kind`, "line" or "point", that are not empty. None leaves it to GDAL."""
    from pyogrio import read_bounds

    if given:
        return given
    layers = _layers(address)
    fitting = _holding(layers, kind.title(), _ANY_SHAPE)
    if len(fitting) > 1:
        fitting = [layer for layer in fitting if read_bounds(address, layer=layer, max_features=1)[0].size]
    fitting = [layer for layer in fitting if layer in _PATH_LAYERS][:1] or fitting
    return _only(fitting, layers, name, None, f"{kind}s", "--layer") if fitting else None


def _layers(address: str) -> dict[str, str | None]:
    """Return each layer's type of shape, which is None for a plain table."""
    from pyogrio import list_layers  # loads GDAL, which most traces do not need

    return dict(list_layers(address).tolist())


def _holding(layers: dict[str, str | None], *shapes: str) -> list[str]:
    return [layer for layer, shape in layers.items() if shape and any(each in shape for each in shapes)]


def _only(
    fitting: list[str], layers: dict[str, str | None], name: str, given: str | None, what: str, flag: str
) -> str:
    if given is not None and given in layers:
        return given
    if given is None and len(fitting) == 1:
        return fitting[0]
    problem = f"{'several' if fitting else 'no'} layers of {what}" if given is None else f"no layer {given!r}"
    listing = ", ".join(fitting if given is None else layers)
    raise InputError(f"{name} has {problem}. Choose among {listing} with {flag} (layer= in Python).")
