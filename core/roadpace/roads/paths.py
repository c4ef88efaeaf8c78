"""Ways through a network: matched trips, placed lines and routes alike."""

from dataclasses import dataclass

from roadpace.arrays import Floats, Ints, sum_rows, take_rows
from roadpace.roads.network_arrays import NetworkArrays


@dataclass(frozen=True, eq=False)
class Paths:
    """Sequences of one or more connected edges, which may begin and end in mid-edge."""

    edge_start: Ints  # int64; row i is the edges of path i in driving order
    edges: Ints  # int32
    enter_m: Floats  # for each entry of `edges`: where the path joins that edge, measured from its start
    leave_m: Floats  # and where it leaves; short of the end only at the path's end or a U-turn in mid-street

    def __len__(self) -> int:
        return len(self.edge_start) - 1

    @classmethod
    def of_whole_edges(cls, network: NetworkArrays, edge_start: Ints, edges: Ints) -> "Paths":
        """Return paths that drive each of their edges from end to end."""
        length_m = network.edge_length_m[edges]
        return cls(edge_start, edges, 0.0 * length_m, length_m)

    @property
    def length_m(self) -> Floats:
        """Each path's length."""
        return sum_rows(self.edge_start, self.leave_m - self.enter_m)

    def take(self, rows: Ints) -> "Paths":
        """Return the chosen paths."""
        edge_start, kept = take_rows(self.edge_start, rows)
        return Paths(edge_start, self.edges[kept], self.enter_m[kept], self.leave_m[kept])
