"""The keys of the summaries, for editors and type checkers. At run time they are plain dicts."""

from typing import NotRequired, TypedDict

from roadpace.traces.choice.record import ChoiceRecord


class MatchQuality(TypedDict):
    """How well the traces fit the roads."""

    parts: int  # unbroken parts of trips
    matched_km: float
    median_off_road_m: float
    p95_off_road_m: float
    doubtful_share: float  # of the steps from one fix to the next


class FixSummary(TypedDict):
    """What became of the rows of some traces."""

    fixes: int  # every row read: `matched_fixes` and all of `dropped`
    matched_fixes: int
    dropped: dict[str, int]  # by reason
    trips: int
    start: str  # in ISO 8601, UTC
    end: str
    match_quality: MatchQuality
    stops_set_aside: NotRequired[int]  # by a model, if any: stops that other traffic did not make


class Input(TypedDict):
    """One file or DataFrame of traces."""

    name: str
    digest: str
    choice: NotRequired[ChoiceRecord]  # if only some of its rows were used


class MatchSummary(FixSummary):
    """The type of `MatchResult.summary`."""

    gps_error_m: float
    inputs: list[Input]
    notes: list[str]
    seconds: dict[str, float]  # by stage


class Coverage(TypedDict):
    """How much of the network has data. Lengths count each direction."""

    edges: int
    pieces: int
    network_km: float
    data_km: float
    data_share: float


class Accuracy(TypedDict, total=False):
    """Scores on trips left out of the fit, as shares. It is empty if they were not measured."""

    trips: int
    error: float  # the mean of |median - observed| / observed
    bias: float
    cover90: float  # the share of trips within their 90% intervals
    width90: float  # those intervals' mean width, over the mean time
    calibration: list[dict[str, float]]  # the `stated` and `observed` cover of ten intervals


class ModelSummary(MatchSummary):
    """The type of `Model.summary`."""

    coverage: Coverage
    method: str
    timezone: str
    periods: list[str]
    weekend: str
    accuracy: Accuracy
    slow_turns: int  # turns that take longer than another out of the same edge
    map_errors: int  # the rows of that layer
    added: NotRequired[FixSummary]  # by the latest update
    earlier_weight: NotRequired[float]  # what that update's half-life left of the earlier data
