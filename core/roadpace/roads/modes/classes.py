"""Road classes, and the speed assumed on each where the map gives no limit."""

import numpy as np

# The speeds are judgements. Saved models hold positions in this table, so new classes go at the end.
_DEFAULT_SPEED_KPH = {
    "motorway": 110,
    "motorway_link": 60,
    "trunk": 85,
    "trunk_link": 50,
    "primary": 60,
    "primary_link": 45,
    "secondary": 50,
    "secondary_link": 40,
    "tertiary": 45,
    "tertiary_link": 35,
    "unclassified": 40,
    "residential": 30,
    "living_street": 15,
    "service": 20,
    "busway": 40,
    "pedestrian": 10,
    "track": 15,
    "unknown": 40,
    "ferry": 10,
}

ROAD_CLASSES = tuple(_DEFAULT_SPEED_KPH)
FERRY = ROAD_CLASSES.index("ferry")
CLASS_SPEED_KPH = np.array(list(_DEFAULT_SPEED_KPH.values()), dtype=np.float64)
