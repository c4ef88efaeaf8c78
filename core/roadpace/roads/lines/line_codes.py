"""The words and codes that road layers use for class, direction and speed, translated into OSM's."""

import re
from collections import Counter
from collections.abc import Mapping

from roadpace.roads.modes.speeds import KPH_PER_MPH
from roadpace.roads.modes.tags import HIGHWAY_CLASSES, ONEWAY_VALUES

NOT_A_ROAD = "none"

# The first word found decides. S1100 and the like are the US Census Bureau's codes.
_CLASS_WORDS = {
    NOT_A_ROAD: "none construction proposed planned abandoned disused razed rail railway railroad ferry "
    "gauge tram subway monorail funicular",
    "motorway_link": "ramp slip s1630",
    "motorway": "motorway freeway interstate expressway autobahn autoroute autopista limited_access s1100",
    "trunk": "trunk",
    "primary": "primary principal major a_road s1200",
    "secondary": "secondary arterial b_road",
    "tertiary": "tertiary collector",
    "service": "service alley access driveway s1640 s1730 s1740 s1780",
    "residential": "residential local street neighborhood neighbourhood s1400",
    "unclassified": "unclassified minor",
    "track": "track s1500",
}
_PATH_WORDS = (  # these count only where no road is named: a "local street with sidewalk" is a road
    "footway footpath sidewalk walkway cycleway bridleway path trail steps stairs stairway corridor platform "
    "elevator raceway via_ferrata bus_stop crossing services rest_area s1710 s1720 s1820 s1830"
)
_RANKED_CLASSES = ("trunk", "primary", "secondary", "tertiary", "unclassified", "residential")

# The United States, the United Kingdom, their dependencies, and the other countries whose signs show mph.
_MPH_CODES = "US AS GU MP PR VI GB GG IM JE AI FK KY MS SH TC VG AG BS BZ DM GD KN LC VC FM LR MH PW"
MPH_COUNTRIES = frozenset(_MPH_CODES.split())
_HIGHEST_MPH = 85  # on any sign: Texas State Highway 130
_NO_LIMIT = 99  # a common code for "not known"
# Judgements, as shares of the lines. A quarter of measured speeds would pass for converted by chance.
_CONVERTED_SHARE, _TOO_FAST_SHARE = 0.4, 0.02

CLOSED = "closed"
DIRECTIONS = {"forward": "yes", "backward": "-1", "both": "no", CLOSED: CLOSED}
_DIRECTION_WORDS = {
    "yes": "y ja oui si sim ft f forward forwards with positive oneway one_way 1_way in_direction "
    "from_to direct sens_direct",
    "-1": "tf t backward backwards against negative reversed opposite in_opposite_direction to_from inverse "
    "sens_inverse",
    "no": "n nein non nao b both twoway two_way 2_way tw both_directions both_ways bidirectional double_sens",
    CLOSED: CLOSED,
}


def word(text: str) -> str:
    """Return a value or a field's name in lower case, with underscores between its words."""
    return re.sub(r"(?<=\w)[\s-]+(?=\w)", "_", text.strip().lower())


def class_table(values: Counter[str], *, ranked: bool) -> dict[str, str]:
    """Return the `highway` value for each value that is understood.

    If the field is known to be `ranked`, whole numbers count down from the most important road.
    """
    table = {value: name for value in values if (name := _class_of(word(value)))}
    codes = sorted((value for value in values if ranked and value.isdecimal() and len(value) < 3), key=int)
    # Scales of one digit start at 0 or 1, so a town whose best road is a 4 has no trunk road.
    first = max(int(codes[0]) - 1, 0) if codes and int(codes[-1]) < 10 else 0
    last = len(_RANKED_CLASSES) - 1
    return table | {code: _RANKED_CLASSES[min(rank, last)] for rank, code in enumerate(codes, first)}


def direction_table(values: Counter[str], *, from_to: bool, has_blanks: bool) -> dict[str, str]:
    """Return the `oneway` value, or CLOSED, for each value that is understood beyond doubt.

    `from_to` says that the layer is known to write F and T for directions, not for false and true.
    """
    table = {text: ("no", "yes", "-1")[sign] for text, sign in ONEWAY_VALUES.items()}
    table |= {text: oneway for oneway, words in _DIRECTION_WORDS.items() for text in words.split()}
    seen = {word(value) for value in values}
    # In Esri's street data N means neither way. Where nothing else marks the two-way roads, it means no.
    marks_two_way = has_blanks or any(table.get(text) == "no" for text in seen - {"n"})
    if seen & {"ft", "tf"} and "y" not in seen and marks_two_way:
        table["n"] = CLOSED
    if not (from_to or "b" in seen):
        del table["f"], table["t"]
    return {value: table[word(value)] for value in values if word(value) in table}


def looks_like_mph(values: Mapping[str, int]) -> bool:
    """Return whether bare speeds follow the American pattern, 25, 35, 45, which no km/h country has."""
    speeds = {
        int(value): count for value, count in values.items() if value.isdecimal() and 0 < int(value[:4]) < 200
    }
    odd_fives = {speed: count for speed, count in speeds.items() if speed % 10 == 5}
    return (
        len(odd_fives) > 1
        and max(speeds) <= _HIGHEST_MPH
        and 2 * sum(odd_fives.values()) > sum(speeds.values())
    )


def looks_like_kph(speeds: Mapping[float, int]) -> bool:
    """Return whether speeds were converted from mph, as 48 from 30, or are above any sign in mph."""
    plausible = {speed: count for speed, count in speeds.items() if 0 < speed < 200 and speed != _NO_LIMIT}
    converted = sum(
        count
        for speed, count in plausible.items()
        if speed % 5 and abs(speed - 5 * KPH_PER_MPH * round(speed / KPH_PER_MPH / 5)) < 1
    )
    too_fast = sum(count for speed, count in plausible.items() if speed > _HIGHEST_MPH)
    total = sum(plausible.values())
    return converted > _CONVERTED_SHARE * total or too_fast > _TOO_FAST_SHARE * total


def _class_of(value: str) -> str | None:
    if value in HIGHWAY_CLASSES and value != "ferry":  # the bare word does not say that it carries cars
        return value
    spaced = "_" + re.sub(r"\W+", "_", value) + "_"
    spaced = re.sub(r"_(major|secondary)(?=_(local|access)_)", "", spaced)  # these only grade a small road
    for name, words in (*_CLASS_WORDS.items(), (NOT_A_ROAD, _PATH_WORDS)):
        if any(f"_{each}_" in spaced for each in words.split()):
            return "secondary" if name == "primary" and "_collector_" in spaced else name
    return None
