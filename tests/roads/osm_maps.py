"""Small OpenStreetMap maps, drawn in metres, as Overpass's JSON or as a file."""

from xml.sax.saxutils import quoteattr

import numpy as np

from roadpace.roads.projection import Projection
from roadpace.roads.read import read_roads
from simulation.toy_networks import CENTRE, grid_lines


class OsmMap:
    """Ways share a node wherever they share a point."""

    def __init__(self, centre=CENTRE):
        self.projection = Projection(*centre)
        self.nodes, self.ways, self.relations = {}, [], []

    def node(self, point, tags=None):
        if point not in self.nodes:
            lon, lat = (round(float(value), 7) for value in self.projection.to_degrees(*point[:2]))
            self.nodes[point] = {
                "type": "node",
                "id": len(self.nodes) + 1,
                "lon": lon,
                "lat": lat,
                "tags": {},
            }
        self.nodes[point]["tags"].update(tags or {})
        return self.nodes[point]["id"]

    def way(self, points, tags=None):
        nodes, tags = [self.node(point) for point in points], {"highway": "residential"} | (tags or {})
        self.ways.append({"type": "way", "id": 1001 + len(self.ways), "nodes": nodes, "tags": tags})
        return self.ways[-1]["id"]

    def restriction(self, origin, via, target, tags):
        """`via` is a point, or a list of ways."""
        middle = [("way", way) for way in via] if isinstance(via, list) else [("node", self.node(via))]
        members = [("way", origin, "from"), *((*each, "via") for each in middle), ("way", target, "to")]
        self.relations.append(
            {
                "type": "relation",
                "id": len(self.relations) + 1,
                "members": [dict(zip(("type", "ref", "role"), each, strict=True)) for each in members],
                "tags": {"type": "restriction"} | tags,
            }
        )

    @property
    def elements(self):
        return [*self.nodes.values(), *self.ways, *self.relations]

    def xml(self, elements=None):
        def tag(name, attributes, inside=""):
            quoted = " ".join(f"{key}={quoteattr(str(value))}" for key, value in attributes.items())
            return f"<{name} {quoted}>{inside}</{name}>\n"

        def element(item):
            inside = [tag("nd", {"ref": node}) for node in item.get("nodes", ())]
            inside += [tag("member", member) for member in item.get("members", ())]
            inside += [tag("tag", {"k": key, "v": value}) for key, value in item["tags"].items()]
            return tag(
                item["type"], {key: item[key] for key in ("id", "lon", "lat") if key in item}, "".join(inside)
            )

        body = "".join(map(element, self.elements if elements is None else elements))
        return f'<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6">\n{body}</osm>\n'

    def write(self, path, elements=None):
        path.write_text(self.xml(elements), encoding="utf-8")
        return path

    def read(self, folder):
        return read_roads(self.write(folder / "map.osm"))

    def drawn(self, network, edge):
        """Return an edge's points in this map's metres, rounded."""
        points = slice(*network.point_start[edge : edge + 2])
        degrees = network.projection.to_degrees(network.point_x[points], network.point_y[points])
        return tuple(map(tuple, np.rint(self.projection.to_metres(*degrees)).astype(int).T.tolist()))

    def edges(self, network):
        return {self.drawn(network, edge): edge for edge in range(network.edge_count)}

    def bans(self, network):
        """Return each ban as the junctions that it passes."""
        rows = np.split(network.ban_edges, network.ban_start[1:])[:-1]
        lines = [[self.drawn(network, edge) for edge in row] for row in rows]
        return {(line[0][0], *(edge[-1] for edge in line)) for line in lines}


def town(centre=CENTRE):
    """Return a grid of 4 by 4 junctions with a bent one-way avenue, a signal, a footway and a banned turn."""
    osm = OsmMap(centre)
    sides = [
        osm.way(line, {"name": f"Rua {row}", "maxspeed": "30"}) for row, line in enumerate(grid_lines(4, 200))
    ]
    osm.way([(600, 0), (800, 200), (800, 400), (600, 600)], {"highway": "primary", "oneway": "-1"})
    osm.way([(0, 0), (-100, 200), (-100, 400), (0, 600)], {"name": 'Cais "São" <João>, 50% = x'})
    osm.way([(0, 0), (-100, -100)], {"highway": "footway"})
    osm.node((200, 200), {"highway": "traffic_signals"})
    osm.restriction(sides[0], (200, 0), sides[15], {"restriction": "no_left_turn"})
    return osm


def summary(osm, network):
    """Return what two readings of one map must agree on, however their edges are numbered."""
    columns = (
        network.edge_class,
        np.nan_to_num(network.edge_limit_kph),
        network.edge_open,
        network.edge_twin < 0,
    )
    return {
        line: (network.names[network.edge_name[edge]], *(column[edge] for column in columns))
        for line, edge in osm.edges(network).items()
    }
