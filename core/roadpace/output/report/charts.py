"""The report's charts."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from roadpace.arrays import Columns
from roadpace.output.figures.maps import FAINT_INK
from roadpace.output.styles.colours import DISTINCT, GREY


def hourly_chart(profile: Columns) -> Figure:
    """Return the travel time by hour, over the trips behind each hour. Hours without trips are dotted."""
    figure = Figure((9.5, 4.2), layout="constrained")
    times, counts = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    times.axhline(0, color=GREY, lw=1)
    day_types = dict.fromkeys(profile["day_type"][profile["trips"] > 0])
    for number, (day_type, colour) in enumerate(zip(day_types, DISTINCT, strict=False)):
        day = {name: values[profile["day_type"] == day_type] for name, values in profile.items()}
        hour, change = day["hour"] + 0.5, day["factor"] - 1
        times.fill_between(
            hour, day["factor_low"] - 1, day["factor_high"] - 1, color=colour, alpha=0.12, lw=0
        )
        times.plot(hour, change, ":", color=colour, lw=1.2)
        seen = np.where(day["trips"] > 0, change, np.nan)
        times.plot(hour, seen, "o-", color=colour, lw=2, ms=4, label=f"{day_type.capitalize()}s")
        width = 0.8 / len(day_types)
        counts.bar(day["hour"] + 0.1 + number * width, day["trips"], width, align="edge", color=colour)
    times.legend(frameon=False, loc="upper left")
    times.set_ylabel("Time, against the average")
    times.yaxis.set_major_formatter(lambda change, _: f"{change:+.0%}" if abs(change) > 1e-9 else "0")
    counts.set(xlim=(0, 24), ylabel="Trips")
    counts.set_xticks(range(0, 25, 3), [f"{hour:02}:00" for hour in range(0, 25, 3)])
    counts.yaxis.set_major_locator(MaxNLocator(2, integer=True))
    _quieten(times, counts)
    return figure


def calibration_chart(curve: Sequence[Mapping[str, float]]) -> Figure:
    """Return how often held-out trips fell within each stated central interval."""
    figure = Figure((4.6, 4.2), layout="constrained")
    axes = figure.subplots()
    axes.plot([0, 1], [0, 1], color=GREY, lw=1, label="Perfect")
    stated, observed = ([point[name] for point in curve] for name in ("stated", "observed"))
    axes.plot(stated, observed, "o-", color=DISTINCT[0], lw=2, ms=4, label="This model", clip_on=False)
    axes.set(xlim=(0, 1), ylim=(0, 1), aspect=1, xlabel="Stated chance of falling within the interval")
    axes.set_ylabel("Share of trips that did")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(frameon=False, loc="upper left")
    _quieten(axes)
    return figure


def _quieten(*all_axes: Axes) -> None:
    for axes in all_axes:
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[["left", "bottom"]].set_color(GREY)
        axes.tick_params(color=GREY, labelcolor=FAINT_INK)
