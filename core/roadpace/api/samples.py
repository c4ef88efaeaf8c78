"""The sample regions that come with the package."""

from pathlib import Path
from typing import Literal, NamedTuple, get_args

from roadpace.errors import InputError

RegionName = Literal["helsinki", "kotka"]
REGIONS = get_args(RegionName)


class SampleRegion(NamedTuple):
    """The files of a sample region."""

    roads: Path
    traces: Path


def sample_region(name: RegionName = "helsinki") -> SampleRegion:
    """Return the files of "helsinki" or "kotka": real OpenStreetMap roads, and simulated traces.

    Returns
    -------
    SampleRegion
        A named pair of paths, `roads` and `traces`.

    Examples
    --------
    >>> sample = roadpace.sample_region("kotka")
    >>> sample.roads.name, sample.traces.name
    ('roads.osm.pbf', 'traces.csv.gz')
    """
    if name.lower() not in REGIONS:
        raise InputError(f"There is no sample region '{name}'. Choose {' or '.join(REGIONS)}.")
    package = Path(__file__).resolve().parents[1]
    installed = package / "sample_regions"
    folder = (installed if installed.is_dir() else package.parents[1] / "sample_regions") / name.lower()
    return SampleRegion(folder / "roads.osm.pbf", folder / "traces.csv.gz")
