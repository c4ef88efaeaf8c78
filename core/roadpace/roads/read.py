"""Roads from any local source. Each reader is imported only when it is needed, as some are slow to load."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Union

from roadpace.errors import InputError
from roadpace.roads.assembly.assemble import build_network
from roadpace.roads.assembly.ways import Ways
from roadpace.roads.file_kinds import GRAPHML, LINES, OVERPASS_JSON, recognise
from roadpace.roads.limits import check_piece_length
from roadpace.roads.lines.field_choice import FieldChoice
from roadpace.roads.network import DEFAULT_PIECE_LENGTH_M, Network
from roadpace.roads.osm.elements import ways_from_elements
from roadpace.tables.argument_types import CrsLike

if TYPE_CHECKING:
    from geopandas import GeoSeries
    from networkx import Graph
    from pandas import DataFrame

RoadSource = Union[str, os.PathLike[str], "Graph", "DataFrame", "GeoSeries"]
"""The path of a file of roads, an osmnx graph, or a table of lines."""


def read_roads(
    source: RoadSource,
    *,
    piece_length_m: float = DEFAULT_PIECE_LENGTH_M,
    layer: str | None = None,
    crs: CrsLike | None = None,
    encoding: str | None = None,
    class_field: str | None = None,
    oneway_field: str | None = None,
    speed_field: str | None = None,
    name_field: str | None = None,
) -> Network:
    """Read roads, and cut them into directed edges and pieces.

    Parameters
    ----------
    source
        The path of an OpenStreetMap file (PBF, XML, gz, bz2), a GraphML file, a layer of lines or a table
        with WKT; or an osmnx graph, a GeoDataFrame or a GeoSeries. Only OpenStreetMap files and roadpace's
        own GeoPackages hold turn restrictions.
    piece_length_m
        The length aimed for. Each edge is cut into equal pieces, at least one.
    layer
        The layer, sheet or file of an archive to read, if there are several.
    crs
        The coordinate system of a layer or graph that names none, or a wrong one.
    encoding
        That of a layer or table which is not Unicode, such as "cp1250". By default it is guessed.
    class_field, oneway_field, speed_field, name_field
        A layer's fields, where they are not recognised by name; "" reads none. Codes may follow the name:
        ``"TYPE:1=motorway,2=primary"``, ``"DIR:1=forward,2=backward,3=both"``, ``"LIMIT:mph"``.

    Returns
    -------
    Network
        Its `notes` say how the source was understood, and what was left out.

    Raises
    ------
    InputError
        If the source cannot be read, holds no roads, or can be understood in more than one way.

    Examples
    --------
    >>> roads = roadpace.read_roads(roadpace.sample_region("kotka").roads, piece_length_m=100)
    >>> roads.edges[["edge_id", "road_class", "length_m"]].shape == (roads.edge_count, 3)
    True
    """
    check_piece_length(piece_length_m)
    fields = FieldChoice(class_field, oneway_field, speed_field, name_field)
    if isinstance(source, str | os.PathLike):
        label = os.fspath(source)
        ways = _from_file(Path(source).expanduser(), layer, crs, encoding, fields)
    elif hasattr(source, "adj") and hasattr(source, "graph"):
        from roadpace.roads.osm.from_osmnx import ways_from_graph

        label = "The graph"
        _refuse_unused(label, layer, encoding, *fields)
        ways = ways_from_graph(source, crs, label)
    else:
        from roadpace.roads.lines.line_layer import as_table, ways_from_lines

        label = "The table of roads"
        ways = ways_from_lines(as_table(source, label), fields, crs, label)
    return build_network(ways, piece_length_m, label)


def _from_file(
    path: Path, layer: str | None, crs: CrsLike | None, encoding: str | None, fields: FieldChoice
) -> Ways:
    label, kind = str(path), recognise(path)
    if kind == LINES:
        from roadpace.roads.lines.line_layer import read_road_layer, ways_from_lines

        return ways_from_lines(read_road_layer(path, layer, crs, encoding), fields, crs, label)
    if kind == GRAPHML:
        from roadpace.roads.osm.from_osmnx import read_graphml, ways_from_graph

        _refuse_unused(label, layer, encoding, *fields)
        return ways_from_graph(read_graphml(path), crs, label)
    _refuse_unused(label, layer, encoding, crs, *fields)
    if kind == OVERPASS_JSON:
        from roadpace.roads.osm.osm_json import read_json_elements

        return ways_from_elements(read_json_elements(path), label)
    from roadpace.roads.osm.osm_file import read_elements

    return ways_from_elements(read_elements(path, kind), label)


def _refuse_unused(source: str, *options: object) -> None:
    if any(option is not None for option in options):
        raise InputError(
            f"{source} is not a layer of lines, so it has no layer, coordinate system or fields to choose. "
            "Leave out --roads-layer, --roads-crs, --roads-encoding and the field options (layer, crs, "
            "encoding, ..._field in Python)."
        )
