"""What a driver should know about the roads of a route."""

from itertools import pairwise

from roadpace.roads.network import Network
from roadpace.roads.paths import Paths


def road_notes(network: Network, paths: Paths) -> list[str]:
    """Return a caution for each path; most are empty."""
    driven_m, notes = paths.leave_m - paths.enter_m, []
    for first, end in pairwise(paths.edge_start.tolist()):
        edges, metres = paths.edges[first:end], driven_m[first:end]
        said = []
        if (private_m := metres[network.edge_ends_only[edges]].sum()) >= 1.0:
            said.append(f"{private_m:,.0f} m are on roads that are private or for access only.")
        if metres[network.edge_ferry[edges]].any():
            said.append("It uses a ferry. The time includes a usual wait; check the timetable.")
        notes.append(" ".join(said))
    return notes
