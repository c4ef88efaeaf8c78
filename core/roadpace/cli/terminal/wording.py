"""Summaries in plain words."""

from collections.abc import Iterable, Mapping
from typing import Any

from rich.table import Table

from roadpace.cli.terminal.console import facts
from roadpace.traces.choice.record import choice_texts, left_out_count

Summary = Mapping[str, Any]
Row = tuple[str, str]


def counted(count: int, one: str, many: str = "") -> str:
    """Return "1 trip" or "1,204 trips"."""
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def by_reason(counts: Mapping[str, int]) -> str:
    """Return a line for each reason, the commonest first."""
    ordered = sorted(counts.items(), key=lambda item: -item[1])
    return "\n".join(f"{count:,} {reason}" for reason, count in ordered) or "none"


def time_span(summary: Summary) -> str:
    """Return the first and last time."""
    start, end = (str(summary[key])[:16].replace("T", " ") for key in ("start", "end"))
    return f"{start} to {end} UTC"


def road_sizes(network_km: float, edges: int, pieces: int) -> str:
    """Return the size of a network."""
    sizes = f"{counted(edges, 'edge')} and {counted(pieces, 'piece')}"
    return f"{network_km:,.0f} km counting each direction, in {sizes}"


def noted(notes: Iterable[str]) -> list[Row]:
    """Return a row for each note on how the roads were read."""
    return [("Note", note) for note in notes]


def chosen(inputs: Iterable[Summary]) -> list[Row]:
    """Return a row for each choice of rows."""
    return [("Chosen", text) for text in choice_texts(inputs)]


def fixes_in_trips(summary: Summary) -> str:
    """Return "53,588 fixes in 1,141 trips"."""
    return f"{counted(summary['fixes'], 'fix', 'fixes')} in {counted(summary['trips'], 'trip')}"


def describe_match(summary: Summary, road_notes: Iterable[str]) -> Table:
    """Return what was read, matched and dropped."""
    return facts([*_match_rows(summary), *noted(road_notes)])


def describe_model(summary: Summary, road_notes: Iterable[str]) -> Table:
    """Return that, with how much of the network has data and how well the model predicts."""
    coverage, added = summary["coverage"], summary.get("added")
    rows = []
    if "earlier_weight" in summary:
        rows.append(("Faded", f"the earlier data count for {summary['earlier_weight']:.1%} of what they did"))
    if added:
        rows.append(("Added", f"{fixes_in_trips(added)}, {added['matched_fixes']:,} matched. In all:"))
    with_data = f"{coverage['data_km']:,.1f} km ({coverage['data_share']:.0%})"
    rows += [
        *_match_rows(summary),
        *_stop_rows(summary.get("stops_set_aside")),
        ("Roads", road_sizes(coverage["network_km"], coverage["edges"], coverage["pieces"])),
        *noted(road_notes),
        ("With data", f"{with_data}; the rest is inferred from nearby and similar roads"),
        ("Accuracy", _accuracy(summary["accuracy"])),
    ]
    if summary["slow_turns"]:
        rows.append(("Turns", f"{counted(summary['slow_turns'], 'slow turn')}, in the layer turn_delays"))
    if summary["map_errors"]:
        places = counted(summary["map_errors"], "place")
        rows.append(
            ("Map", f"many trips defied it at {places}, in the layer map_errors; routes still obey it")
        )
    return facts(rows)


def wrote(path: object, seconds: Mapping[str, float]) -> str:
    """Return the closing line of a long command."""
    return f"\nWrote {path} in {sum(seconds.values()):.1f} s."


def _match_rows(summary: Summary) -> list[Row]:
    matched, quality = summary["matched_fixes"], summary["match_quality"]
    left_out = left_out_count(summary["dropped"])
    of_what = " of those chosen" if left_out else ""
    share = f"{matched:,} fixes ({matched / (summary['fixes'] - left_out):.1%}{of_what})"
    off_road = f"typically {quality['median_off_road_m']:.1f} m off the road"
    return [
        ("Read", f"{fixes_in_trips(summary)}, {time_span(summary)}"),
        *chosen(summary["inputs"]),
        ("Matched", f"{share} along {quality['matched_km']:,.0f} km, {off_road}"),
        ("Dropped", by_reason(summary["dropped"])),
    ]


def _stop_rows(stops: int | None) -> list[Row]:
    return [("Set aside", f"{counted(stops, 'stop')} that other traffic did not make")] if stops else []


def _accuracy(accuracy: Summary) -> str:
    if not accuracy:
        return "not measured"
    return (
        f"on trips left out of the fit, times were off by "
        f"{accuracy['error']:.1%} on average, and {accuracy['cover90']:.0%} fell within their 90% intervals"
    )
