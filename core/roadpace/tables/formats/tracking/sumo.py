"""Floating car data from the traffic simulator SUMO: `sumo --fcd-output`."""

import re
from collections.abc import Iterator
from dataclasses import replace
from math import nan

import numpy as np
import pyarrow as pa

from roadpace.errors import InputError
from roadpace.tables.cells import as_numbers
from roadpace.tables.files.encodings import Text
from roadpace.tables.formats.xml_stream import XmlStream
from roadpace.tables.options import ReadOptions, option
from roadpace.tables.raw_table import CUT_OFF, RawChunk, RawTable, Row, chunks_of_rows

FCD_ROOT = re.compile(r"<fcd-export[\s>/]")
_ATTRIBUTES = ("id", "x", "y", "type", "speed", "lane")
_CLOCK = re.compile(r"(?:(\d{1,5}):)?(\d\d):(\d\d):(\d\d(?:\.\d*)?)", re.ASCII)  # --human-readable-time
_WIDEST_DEGREES = 5.0  # a judgement: a simulation that spans more is in metres
_LEAST_UTM_EASTING_M = 100_000  # no zone reaches further west


def read_fcd(text: Text, options: ReadOptions) -> RawTable:
    """Open an FCD file. Its times count from the start of the simulation."""
    chunks = map(
        _with_durations, chunks_of_rows(("time", *_ATTRIBUTES), _Reader(text.source.name).rows(text))
    )
    first = next(chunks)
    crs = "EPSG:4326" if _is_in_degrees(first, text.source.name, options) else None
    roles = {"time": "time", "lon": "x", "lat": "y", "vehicle": "id"}
    return RawTable("SUMO FCD", first, lambda _: chunks, crs=crs, roles=roles)


class _Reader(XmlStream):
    """Makes a row of each vehicle in each time step."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._time: str | None = None
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = lambda _: self.path.pop()

    def rows(self, text: Text) -> Iterator[Row]:
        yield from self.feed(text.blocks())
        if not self.close():  # the simulation was stopped
            self.ready.append((self.parser.CurrentLineNumber, CUT_OFF))
        yield from self.ready

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self.enter(tag)
        if tag == "vehicle":
            self.ready.append(
                (self.parser.CurrentLineNumber, [self._time, *map(attributes.get, _ATTRIBUTES)])
            )
        elif tag in ("person", "container"):
            self.ready.append((self.parser.CurrentLineNumber, "not a vehicle"))
        elif tag == "timestep":
            self._time = attributes.get("time")
            if clock := _CLOCK.fullmatch(self._time or ""):
                days, hours, minutes, seconds = map(float, clock.groups("0"))
                self._time = repr(((days * 24 + hours) * 60 + minutes) * 60 + seconds)


def _with_durations(chunk: RawChunk) -> RawChunk:
    """Give the times a type, so that 30600.5 is not taken for a spreadsheet's day."""
    seconds = as_numbers(chunk.columns["time"])
    milliseconds = np.where(np.abs(seconds) < 1e12, np.round(seconds * 1000), nan)
    durations = pa.array(milliseconds, from_pandas=True).cast(pa.int64()).cast(pa.duration("ms"))
    return replace(chunk, columns=chunk.columns | {"time": durations})


def _is_in_degrees(first: RawChunk, name: str, options: ReadOptions) -> bool:
    """Tell degrees from metres, and refuse metres that cannot be placed."""
    x, y = as_numbers(first.columns["x"]), as_numbers(first.columns["y"])
    x, y = x[np.isfinite(x + y)], y[np.isfinite(x + y)]
    if not len(x) or (
        np.abs(x).max() <= 180 and np.abs(y).max() <= 90 and max(np.ptp(x), np.ptp(y)) < _WIDEST_DEGREES
    ):
        return True
    given = options.given_crs
    lacks_offset = given is not None and given.name.count("UTM") and np.median(x) < _LEAST_UTM_EASTING_M
    if given is None or not given.is_projected or lacks_offset:
        raise InputError(
            f"The positions in {name} are metres from the origin of SUMO's network. Run SUMO again with "
            f"--fcd-output.geo, or name the system with {option('crs')}. If the network has a netOffset, add "
            'it to the false easting and northing, as in "+proj=tmerc +lon_0=15 +k=0.9996 +x_0=... +y_0=...".'
        )
    return False
