"""Ways to compare what was matched with the true drives."""

from itertools import pairwise

import numpy as np
import shapely

from roadpace.roads.geometry import path_lines


def in_metres(network, geometries):
    return shapely.transform(geometries, network.projection.to_metres, interleaved=False)


def in_degrees(network, geometries):
    return shapely.transform(geometries, network.projection.to_degrees, interleaved=False)


def follows(network, paths, *routes, within_m=12.0):
    """Tell whether the paths are these routes, point for point and in order."""
    lines = in_metres(network, path_lines(network, paths))
    return len(lines) == len(routes) and all(
        shapely.frechet_distance(*shapely.segmentize([line, shapely.LineString(route)], 4.0)) <= within_m
        for line, route in zip(lines, routes, strict=True)
    )


def seconds_between(matches, from_m, to_m):
    """Return the time that the only part took between two distances along its path."""
    return float(np.diff(np.interp([from_m, to_m], matches.along_m, matches.time_s))[0])


def trusted_s(matches):
    return float(np.diff(matches.time_s) @ matches.step_weight[:-1])


def check_paths(network, paths):
    """Each leg must lead into the next: at a junction, or by turning round on the spot."""
    length_m = network.edge_length_m[paths.edges]
    assert ((paths.enter_m >= 0) & (paths.enter_m <= paths.leave_m) & (paths.leave_m <= length_m)).all()
    assert (paths.length_m > 0).all()
    leg = np.setdiff1d(np.arange(len(paths.edges)), paths.edge_start[1:] - 1)
    edge, onward = paths.edges[leg], paths.edges[leg + 1]
    joined = network.edge_to[edge] == network.edge_from[onward]
    at_junction = joined & (paths.leave_m[leg] == length_m[leg]) & (paths.enter_m[leg + 1] == 0)
    same_spot = np.isclose(paths.leave_m[leg] + paths.enter_m[leg + 1], length_m[leg])
    assert (at_junction | ((network.edge_twin[edge] == onward) & same_spot)).all()


def check_matches(network, trips, matches):
    """Check all that `Matches` promises."""
    check_paths(network, matches.paths)
    assert len(matches.time_s) + matches.dropped.total() == len(trips.time_s)
    assert all(count > 0 for count in matches.dropped.values())
    assert (np.diff(matches.trip_key.astype(np.int64)) >= 0).all()
    assert ((matches.step_weight >= 0) & (matches.step_weight <= 1) & (matches.off_road_m >= 0)).all()
    for part, (first, end) in enumerate(pairwise(matches.fix_start)):
        time_s, along_m = matches.time_s[first:end], matches.along_m[first:end]
        trip = int(matches.trip_key[part])
        assert end - first >= 2
        assert (np.diff(time_s) > 0).all()
        assert np.isin(time_s, trips.time_s[trips.fix_start[trip] : trips.fix_start[trip + 1]]).all()
        assert (np.diff(along_m) >= 0).all()
        assert (along_m[0], along_m[-1]) == (0, matches.paths.length_m[part])
