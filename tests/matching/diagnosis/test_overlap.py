import re
import warnings

import numpy as np
import pytest

from roadpace.errors import InputError, RoadpaceWarning
from roadpace.matching.diagnosis.overlap import check_overlap
from simulation.toy_networks import toy_network

RNG = np.random.default_rng(0)
ENDS = RNG.uniform(0, 4000, (30, 2, 2))
NETWORK = toy_network([[tuple(end) for end in road] for road in ENDS])
ON_ROADS = (ENDS[:, 0] + RNG.random((40, 30, 1)) * (ENDS[:, 1] - ENDS[:, 0])).reshape(-1, 2)


def fixes(shift_m=(0, 0), noise_m=4.0):
    noise = np.random.default_rng(1).normal(0, noise_m, ON_ROADS.shape)
    return NETWORK.projection.to_degrees(*(ON_ROADS + shift_m + noise).T)


@pytest.mark.parametrize("noise_m", [4, 25, 300])
def test_noise_and_stray_fixes_pass_in_silence(noise_m):
    lon, lat = fixes(noise_m=noise_m)
    lon[:500] = lat[:500] = 0
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        check_overlap(NETWORK, lon, lat)
    assert said == []


@pytest.mark.parametrize(
    ("spoil", "cure"),
    [
        (lambda lon, lat: (lat, lon), "swapped"),
        (lambda lon, lat: (-lon, lat), "west is negative"),
        (lambda lon, lat: (lon + 6, lat), "--crs.*EPSG:32629"),
        (lambda lon, lat: (lon, lat - 2.4), "roads that cover the traces"),
    ],
)
def test_fixes_elsewhere_are_refused_with_what_would_fit(spoil, cure):
    with pytest.raises(InputError, match=cure):
        check_overlap(NETWORK, *spoil(*fixes()))


@pytest.mark.parametrize("shift_m", [(480, -260), (40, -30)])
def test_a_steady_offset_is_measured(shift_m):
    with pytest.warns(RoadpaceWarning, match="GCJ-02") as said:
        check_overlap(NETWORK, *fixes(shift_m))
    east_m, south_m = re.search(r"(\d+) m east and (\d+) m south", str(said[0].message)).groups()
    assert (int(east_m), -int(south_m)) == pytest.approx(shift_m, abs=10)
