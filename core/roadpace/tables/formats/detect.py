"""Tell a file's format from its content: names and suffixes are often wrong."""

import re

from roadpace.errors import InputError
from roadpace.tables.files.encodings import Text
from roadpace.tables.files.sources import NotTracesError, Source
from roadpace.tables.formats.delimited import read_delimited
from roadpace.tables.formats.json_records import read_json_records
from roadpace.tables.formats.nmea import SENTENCE, read_nmea
from roadpace.tables.formats.tracking.fit import read_fit
from roadpace.tables.formats.tracking.owntracks import is_owntracks, read_owntracks
from roadpace.tables.formats.tracking.sumo import FCD_ROOT, read_fcd
from roadpace.tables.formats.tracking.timeline import is_timeline, read_timeline
from roadpace.tables.formats.typed_tables import read_arrow_file, read_parquet, read_point_layer
from roadpace.tables.formats.xml_tracks import read_xml_tracks
from roadpace.tables.options import ReadOptions
from roadpace.tables.raw_table import RawTable

_LAYERS = {b"SQLite format 3\0": ".gpkg", b"\0\0\x27\x0a": ".shp", b"fgb\x03": ".fgb"}
_OTHER_PACKINGS = {
    b"\x28\xb5\x2f\xfd": "Zstandard",
    b"\x04\x22\x4d\x18": "LZ4",
    b"7z\xbc\xaf\x27\x1c": "7-Zip",
    b"Rar!\x1a\x07": "RAR",
}


def open_table(source: Source, options: ReadOptions) -> tuple[RawTable, Text | None]:
    """Return a file's cells, and its text if it is a text file."""
    table = _binary_table(source, options)
    if table is not None:
        return table, None
    text = Text(source, options.encoding)
    head = text.head()
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", head[:4000])) > 0.02 * len(
        head[:4000]
    ) and not SENTENCE.search(head):
        raise NotTracesError(
            f"{source.name} is not in a known format of traces. Use CSV, GPX, KML, NMEA, GeoJSON, Parquet, "
            "GeoPackage, Shapefile, xlsx, FIT or GTFS Realtime."
        )
    if head.startswith("<") and FCD_ROOT.search(head):
        return read_fcd(text, options), text
    if is_owntracks(head):
        return read_owntracks(text), text
    if is_timeline(head):
        return read_timeline(text), text
    if re.match(r"(?i)<[?!]|<(\w+:)?(gpx|kml|TrainingCenterDatabase|osm|html)[\s>]", head):
        return read_xml_tracks(text), text
    if re.match(r'\x1e?\{\s*["}]|\[\s*[][{]', head):
        return read_json_records(text), text
    if "$" in head and SENTENCE.search(head):
        return read_nmea(text), text
    return read_delimited(text), text


def _binary_table(source: Source, options: ReadOptions) -> RawTable | None:
    head = source.head
    if head.startswith(b"PAR1"):
        return read_parquet(source)
    if head.startswith(b"ARROW1"):
        return read_arrow_file(source)
    if head.startswith(b"PK\x03\x04"):
        from roadpace.tables.formats.workbook import read_workbook  # openpyxl is slow to import

        return read_workbook(source, options.layer)
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{source.name} is an old or password-protected workbook. Save it as .xlsx or CSV.")
    if head[8:12] == b".FIT":
        return read_fit(source)
    for magic, packing in _OTHER_PACKINGS.items():
        if head.startswith(magic):
            raise NotTracesError(f"{source.name} is packed with {packing}. Unpack it, or use gzip or zip.")
    suffix = next((suffix for magic, suffix in _LAYERS.items() if head.startswith(magic)), None)
    return read_point_layer(source, suffix, options.layer) if suffix else None
