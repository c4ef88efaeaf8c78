"""The network as it stands at one time of the week."""

from dataclasses import replace

import numpy as np

from roadpace.arrays import Ints, starts_from_counts, take_rows
from roadpace.roads.modes.access import Access
from roadpace.roads.network import Network


def as_it_stands(network: Network, access: Ints | None) -> Network:
    """Return the network under an `Access` for each of its timetables, or at no particular time.

    At no particular time, a road has its unconditional access, and a turn is banned if it mostly is.
    """
    is_open, ends_only = network.edge_open.copy(), network.edge_ends_only.copy()
    if access is None:
        in_force = (network.timetables == Access.CLOSED).mean(axis=1) > 0.5
    else:
        in_force, timed = access == Access.CLOSED, np.flatnonzero(network.edge_timetable >= 0)
        level = access[network.edge_timetable[timed]]
        is_open[timed] = level <= Access.DESTINATION
        ends_only[timed] = (level == Access.DESTINATION) | (level == Access.PRIVATE)
    start, banned = take_rows(network.timed_ban_start, np.flatnonzero(in_force[network.timed_ban_timetable]))
    if (
        not len(banned)
        and (is_open == network.edge_open).all()
        and (ends_only == network.edge_ends_only).all()
    ):
        return network
    return replace(
        network,
        edge_open=is_open,
        edge_ends_only=ends_only,
        ban_start=starts_from_counts(np.concatenate((np.diff(network.ban_start), np.diff(start)))),
        ban_edges=np.concatenate((network.ban_edges, network.timed_ban_edges[banned])),
    )
