"""Which kind of road file a path holds, judged by its content."""

import io
import re
from pathlib import Path

from defusedxml import DefusedXmlException, ElementTree

from roadpace.errors import InputError
from roadpace.roads import limits
from roadpace.tables.files.unpacking import DAMAGE, HEAD_BYTES, check_file, open_unpacked, packing_of

LINES, GRAPHML, OVERPASS_JSON = "lines", "graphml", "overpass"

_OSM_SUFFIXES = {".osm", ".pbf", ".o5m"}


def recognise(path: Path) -> str:
    """Return LINES, GRAPHML, OVERPASS_JSON, or else osmium's name for the OpenStreetMap format."""
    try:
        if path.is_dir():  # a file geodatabase, or a folder with a shapefile
            return LINES
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is a pipe or a device. Save the roads to a file, and give that.")
        packing = packing_of(path)
        _check_size(path)
        check_file(path)
        with open_unpacked(path) as file:
            head = file.read(HEAD_BYTES)
    except FileNotFoundError:
        raise InputError(
            f"There is no file {path}. Check the path; to download roads by name, use --place "
            "(download_roads in Python)."
        ) from None
    except DAMAGE as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"{path} cannot be read: {reason}. If it was cut short, download it again."
        ) from error
    if not head.strip():
        raise InputError(f"{path} is empty. If a download failed, try it again.")
    return _kind(path, head, packing)


def _kind(path: Path, head: bytes, packing: str) -> str:
    root = _xml_root(path, head)
    if root == "osm":
        _refuse_remark(path)
        return "osm" + packing
    if root == "graphml":
        return GRAPHML
    if b"OSMHeader" in head[:32] and not packing:
        return "pbf"
    if head.startswith(b"\xff\xe0\x04o5m"):
        return "o5m" + packing
    if re.match(rb'(\xef\xbb\xbf)?\s*\{(?:(?!"features").)*?"elements"\s*:\s*\[', head[:2000], re.DOTALL):
        return OVERPASS_JSON
    if root in ("html", "osmChange") or head.lstrip()[:14].lower() == b"<!doctype html":
        what = "a list of changes to OpenStreetMap" if root == "osmChange" else "a web page"
        raise InputError(
            f"{path} is {what}, not a map. Download the extract itself, such as an .osm.pbf file."
        )
    if root == "OGRVRTDataSource":
        raise InputError(
            f"{path} is a virtual layer, which only points at other data. Give that data itself."
        )
    if Path(path.name.lower().removesuffix(packing)).suffix in _OSM_SUFFIXES:
        raise InputError(
            f"{path} is named like OpenStreetMap data, but does not begin like it. Download it again."
        )
    return LINES


def _refuse_remark(path: Path) -> None:
    """Refuse a saved answer of Overpass that ends by saying that the query failed."""
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 1000))
        if b"<remark>" in file.read():
            raise InputError(
                f"{path} is incomplete: Overpass ended it with a remark. Download a smaller area."
            )


def _xml_root(path: Path, head: bytes) -> str | None:
    try:
        _, root = next(ElementTree.iterparse(io.BytesIO(head), events=("start",)))
    except DefusedXmlException:
        raise InputError(
            f"{path} declares XML entities, which can expand without bound. Save it again without them."
        ) from None
    except (ElementTree.ParseError, StopIteration, LookupError, ValueError):
        return None
    return root.tag.rpartition("}")[2]


def _check_size(path: Path) -> None:
    size = path.stat().st_size
    if size > limits.MOST_FILE_BYTES:
        raise InputError(
            f"{path} is {size / 1e9:.1f} GB, and the limit is {limits.MOST_FILE_BYTES / 1e9:g} GB. "
            "Cut out your region first, for instance with `osmium extract`."
        )
