"""GPX, KML and TCX, parsed as a stream."""

from collections.abc import Iterator
from itertools import zip_longest

from roadpace.tables.files.encodings import Text
from roadpace.tables.files.sources import NotTracesError
from roadpace.tables.formats.xml_stream import XmlStream
from roadpace.tables.raw_table import CHUNK_ROWS, CUT_OFF, RawTable, Row, chunks_of_rows

# A KML track lists all its times before its positions, so it is held whole; a judgement.
MAX_KML_TRACK_FIXES = 5_000_000
NAMES = ("time", "lon", "lat", "track")

_TRACKS = ("trk", "rte", "Placemark", "Activity", "Course")
_POINTS = ("trkpt", "rtept", "wpt", "Trackpoint")
_FIELDS = {"time": 0, "Time": 0, "LongitudeDegrees": 1, "LatitudeDegrees": 2}
_TEXTS = {*_FIELDS, "name", "when", "begin", "coord", "coordinates"}


def read_xml_tracks(text: Text) -> RawTable:
    """Open a GPX, KML or TCX file. Waypoints and placemarks are used only where there is no track."""
    reader = _Reader(text.source.name)
    chunks = chunks_of_rows(NAMES, reader.rows(text.blocks()))
    first = next(chunks)
    roles = {"time": "time", "lon": "lon", "lat": "lat"}
    roles["trip" if len(first.columns["track"].unique()) > 1 else "segment"] = "track"
    return RawTable(reader.root.upper(), first, lambda _: chunks, crs="EPSG:4326", zone="UTC", roles=roles)


class _Reader(XmlStream):
    """Turns the parser's events into rows."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.root = ""
        self._text: str | None = None  # gathered only inside the elements that matter
        self._loose: list[Row] = []
        self._has_track = False
        self._tracks, self._track = 0, ""
        self._point: list[str | None] = [None] * 3
        self._line = 0
        self._times: list[str] = []
        self._places: list[tuple[int, list[str]]] = []
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self._characters

    def rows(self, blocks: Iterator[bytes]) -> Iterator[Row]:
        yield from self.feed(blocks)
        if not self.close():  # a logger that lost power
            self._end_kml_track()
            self.ready.append((self.parser.CurrentLineNumber, CUT_OFF))
        yield from self.ready if self._has_track else self._loose + self.ready

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if not self.path:
            self.root = {"TrainingCenterDatabase": "tcx"}.get(tag, tag).lower()
            if self.root not in ("gpx", "kml", "tcx"):
                raise NotTracesError(
                    f"{self.name} is XML, but is not GPX, KML or TCX: it starts with <{tag[:40]}>."
                )
        self.enter(tag)
        self._text = "" if tag in _TEXTS else None
        if tag in _POINTS:
            self._point = [None, attributes.get("lon"), attributes.get("lat")]
            self._line = self.parser.CurrentLineNumber
        elif tag in _TRACKS:
            self._tracks += 1
            self._track, self._point = f"track {self._tracks}", [None] * 3

    def _characters(self, text: str) -> None:
        if self._text is not None and len(self._text) < 1000:
            self._text += text[:1000]

    def _end(self, _: str) -> None:
        tag = self.path.pop()
        if self._text is not None and self.path:
            self._take_text(tag, self.path[-1], self._text.strip())
        self._text = None
        if tag in ("trkpt", "Trackpoint"):
            self._has_track = True
            self.ready.append((self._line, [*self._point, self._track]))
        elif tag == "Track":
            self._end_kml_track()
        elif tag in _POINTS or (tag == "Placemark" and self._point[1] is not None):
            self._add_loose((self._line, [*self._point, self._track if tag == "rtept" else ""]))

    def _take_text(self, tag: str, parent: str, text: str) -> None:
        if tag in _FIELDS:
            if parent in _POINTS or parent == "Position":
                self._point[_FIELDS[tag]] = text
        elif tag == "name":
            self._track = text if parent in _TRACKS and text else self._track
        elif parent == "Track":
            if tag == "when":
                self._times.append(text)
            else:
                self._places.append((self.parser.CurrentLineNumber, text.replace(",", " ").split()[:2]))
            if max(len(self._times), len(self._places)) > MAX_KML_TRACK_FIXES:
                self.refuse(f"has a track of more than the limit of {MAX_KML_TRACK_FIXES:,} fixes")
        elif tag in ("when", "begin"):
            self._point[0] = text
        elif tag == "coordinates":
            self._line = self.parser.CurrentLineNumber
            self._point[1:] = [*text.split(","), None][:2]
            if parent != "Point":  # a line's time is not that of any one vertex
                self._add_loose((self._line, [None, *self._point[1:], ""]))
                self._point[1] = None

    def _end_kml_track(self) -> None:
        if (
            self._times
            and self._places
            and len(self._times) != len(self._places)
            and "Track" not in self.path
        ):
            self.refuse(f"has a track with {len(self._times)} times for {len(self._places)} positions")
        for time, place in zip_longest(self._times, self._places):
            line, position = place or (self.parser.CurrentLineNumber, [])
            self.ready.append((line, [time, *[*position, None, None][:2], self._track]))
            self._has_track = True
        self._times, self._places = [], []

    def _add_loose(self, row: Row) -> None:
        if not self._has_track:
            self._loose.append(row)
            if len(self._loose) >= CHUNK_ROWS:  # far too many to be landmarks
                self.ready += self._loose
                self._loose = []
