"""A network as map layers, before any traces."""

from dataclasses import replace

from roadpace.output.layer import Layer
from roadpace.output.styles.builder import Rule, Style, literal
from roadpace.output.styles.carriageways import carriageway, driving_side
from roadpace.roads.attributes import edge_attributes, osm_node_column, piece_attributes
from roadpace.roads.geometry import edge_lines, piece_lines
from roadpace.roads.network import Network

ROAD_LAYERS = ("edges", "pieces")

_MAIN_ROADS = {
    "Motorway, trunk": ("#d55e00", ("motorway", "trunk")),
    "Primary": ("#e69f00", ("primary",)),
    "Secondary": ("#0072b2", ("secondary",)),
    "Tertiary": ("#56b4e9", ("tertiary",)),
}
_TIP = {"Road": "name", "Class": "road_class", "Length": "round(length_m) || ' m'", "Edge": "edge_id"}


def road_layers(network: Network) -> list[Layer]:
    """Return the layers `edges` and `pieces`, coloured by road class."""
    styles = [_class_style(driving_side(network))]
    edges = edge_attributes(network) | osm_node_column(network)
    return [
        Layer("edges", edges, edge_lines(network), styles, layer_description("edges", network)),
        Layer(
            "pieces",
            piece_attributes(network),
            piece_lines(network),
            styles,
            layer_description("pieces", network),
        ),
    ]


def layer_description(layer: str, network: Network) -> str:
    """Return the description of `edges` or `pieces`, with the credit that the roads' licence asks for."""
    extent = "between junctions" if layer == "edges" else f"in pieces of about {network.piece_length_m:g} m"
    return f"Roads {extent}, one row for each direction. {network.credit}".strip()


def _class_style(side: int) -> Style:
    symbol = carriageway(side)
    rules = []
    for rank, (label, (colour, classes)) in enumerate(_MAIN_ROADS.items()):
        names = ", ".join(literal(name + suffix) for name in classes for suffix in ("", "_link"))
        line = replace(symbol, colour=colour, level=len(_MAIN_ROADS) - rank)
        rules.append(Rule(label, line, f"road_class IN ({names})"))
    minor = Rule("Other", replace(carriageway(side, "0.6"), colour="#9a9a9a"), "ELSE")
    return Style("class", [*rules, minor], _TIP, "The class of each road.")
