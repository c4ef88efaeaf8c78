"""A small model of a simulated town, for the tests of this folder."""

from functools import cache

from simulation.toy_networks import grid_lines, toy_network
from simulation.traffic import City, fitted

AWKWARD_NAME = '=1+1 <img src=x onerror=alert(1)> "O\'Neil" & $x^{$ [% 1 + 1 %]'
PERIODS_DRIVEN = ("night", "morning_peak", "midday", "evening_peak")
SUMMARY = {
    "fixes": 1000,
    "matched_fixes": 940,
    "trips": 300,
    "dropped": {"far from <b>any</b> road": 60},
    "start": "2025-03-03T06:00:00Z",
    "end": "2025-03-03T19:00:00Z",
    "match_quality": {"median_off_road_m": 3.2, "p95_off_road_m": 11.5},
    "inputs": [{"name": "<script>taxis.csv", "digest": "0"}],
    "notes": ["A note </ul>"],
    "gps_error_m": float("nan"),
}


@cache
def town_fit(trips=300, **settings):
    """Return the fit of a grid, beside which lies a road that nobody drives."""
    lines = grid_lines(6, 200.0)
    names = [
        AWKWARD_NAME if y0 == y1 == 400 else f"Street {x0 if x0 == x1 else -1 - y0:g}"
        for (x0, y0), (x1, y1) in lines
    ]
    network = toy_network([*lines, [(1100, 0), (1100, 1000)]], name=[*names, ""])
    return fitted(network, City(network, rush=0.5).drive(trips, hours=(6, 19)), **settings)
