"""Colours that people with any common colour blindness can tell apart."""

import numpy as np

GREY = "#c4c4c4"

# Okabe and Ito's palette, without its pale yellow.
DISTINCT = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")

# No ramp has a step so pale that a thin line of it would vanish on a white map.
SLOW_TO_FAST = ("#7a0c2e", "#d62f27", "#f5843c", "#e9c24a", "#74bcd6", "#3a7fc0", "#27348b")
GOOD_TO_BAD = ("#3a7fc0", "#74bcd6", "#e9c24a", "#f5843c", "#d62f27", "#7a0c2e")
FEW_TO_MANY = ("#b5d95a", "#55bf72", "#21998c", "#2f6c8e", "#423f85", "#440154")
NEAR_TO_FAR = FEW_TO_MANY[::-1]


def ramp_colours(ramp: tuple[str, ...], count: int) -> list[str]:
    """Return `count` colours, evenly spaced from one end of a ramp to the other."""
    channels = np.array([list(bytes.fromhex(colour[1:])) for colour in ramp]).T
    places = np.linspace(0, len(ramp) - 1, count)
    mixed = np.array([np.interp(places, np.arange(len(ramp)), channel) for channel in channels]).T
    return ["#" + bytes(round(value) for value in colour).hex() for colour in mixed]
