"""The directed road network that every later stage works on. Its fields are in `network_arrays`."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from roadpace.roads.attributes import edge_attributes, osm_node_column, piece_attributes
from roadpace.roads.limits import check_piece_count
from roadpace.roads.network_arrays import NetworkArrays

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

DEFAULT_PIECE_LENGTH_M = 50.0  # a judgement: several times the GPS error, and shorter than a city block


@dataclass(frozen=True, eq=False, repr=False)
class Network(NetworkArrays):
    """Directed edges between junctions, each cut into equal pieces. Made by `read_roads` or `download_roads`.

    A two-way street is two edges, one a direction.

    Examples
    --------
    >>> roads = roadpace.read_roads(roadpace.sample_region("kotka").roads)
    >>> len(roads.edges) == roads.edge_count
    True
    """

    def __repr__(self) -> str:
        length_km = self.edge_length_m.sum() / 1000
        return f"<Network of {self.edge_count:,} edges, {self.piece_count:,} pieces, {length_km:,.1f} km>"

    def with_piece_length(self, piece_length_m: float) -> "Network":
        """Cut the same roads into pieces of about this length.

        Returns
        -------
        Network
            With the same edges. This network is not changed.

        Examples
        --------
        >>> roads = roadpace.read_roads(roadpace.sample_region("kotka").roads)
        >>> roads.with_piece_length(200).piece_count < roads.piece_count
        True
        """
        check_piece_count(self.edge_length_m, piece_length_m)
        if piece_length_m == self.piece_length_m:
            return self
        return replace(self, piece_length_m=float(piece_length_m))

    @property
    def edges(self) -> "GeoDataFrame":
        """A table of the edges with their lines, one row a direction."""
        from geopandas import GeoDataFrame  # slow to load, as is shapely

        from roadpace.roads.geometry import edge_lines

        return GeoDataFrame(
            edge_attributes(self) | osm_node_column(self), geometry=edge_lines(self), crs=4326
        )

    @property
    def pieces(self) -> "GeoDataFrame":
        """A table of the pieces with their lines, one row a direction."""
        from geopandas import GeoDataFrame

        from roadpace.roads.geometry import piece_lines

        return GeoDataFrame(piece_attributes(self), geometry=piece_lines(self), crs=4326)
