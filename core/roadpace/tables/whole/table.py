"""One table from a file, an archive or a folder, whatever its format."""

import os
import re
from collections.abc import Generator
from contextlib import closing
from dataclasses import replace
from pathlib import Path, PurePosixPath

from roadpace.errors import InputError
from roadpace.tables.files.encodings import STRAY_BYTES, Text
from roadpace.tables.files.layer_choice import choose_layer
from roadpace.tables.files.scratch import Scratch
from roadpace.tables.files.sources import Source, explain_read_errors, find_files, open_sources
from roadpace.tables.files.unpacking import check_file
from roadpace.tables.formats.delimited import read_any_delimited
from roadpace.tables.formats.json_records import read_json_records
from roadpace.tables.whole.frames import arrow_table, text_table, with_numbers
from roadpace.tables.whole.gis_layer import is_gis_bundle, read_gis_layer
from roadpace.tables.whole.request import Table, TableRequest, code_page_note

MAX_ROW_BYTES = 10_000_000  # as in GDAL's reader of CSV: a row may hold a long line as WKT

_GIS_TEXT_SUFFIXES = (".mif", ".dxf", ".gmt", ".mp", ".sos", ".vfk")  # text, but not rows of cells
_NOT_ROWS = re.compile(r"<[?!a-zA-Z]|![tT]able")  # XML, or MapInfo's
_JSON = re.compile(r'\x1e?\{\s*["}]|\[\s*\{')
_GIS_JSON = re.compile(
    r'"(features|coordinates|arcs)"\s*:\s*\[|"geometryType"|"type"\s*:\s*"(Feature|Topology)'
)
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19]")
_MOST_CONTROL_SHARE = 0.02  # of the characters of a text file; a judgement


def read_table(
    path: str | os.PathLike[str], request: TableRequest | None = None, *, numbers: bool = True
) -> Table:
    """Return a whole table.

    Formats that have types keep them. Other cells are text, "" where empty; with `numbers`, a column that
    holds only numbers becomes numbers, unless they are ids, such as 007 or any in `stop_id`.
    """
    path, request = Path(path).expanduser(), request or TableRequest()
    with explain_read_errors(str(path)):
        if not path.exists():
            raise InputError(f"There is no file {path}. Check the path.")
        if path.is_dir() and path.suffix.lower() in (".parquet", ".geoparquet"):
            return arrow_table(path, str(path), is_parquet=True)
        if path.is_file():
            _check_size(str(path), path.stat().st_size, request)
        if (path.is_dir() or path.is_file()) and is_gis_bundle(path):
            if path.is_file():
                check_file(path)
            return read_gis_layer(path, str(path), request)
    with closing(Scratch()) as scratch:
        member = None
        if path.is_dir() or path.is_file():  # a pipe can be read only once
            member, request = _choose_member(path, request, scratch)
        with closing(_sources(path, scratch)) as sources:
            source = next((each for each in sources if member in (None, each.name)), None)
            if source is None:
                raise InputError(f"{path} holds no table. Give {request.wanted.formats}.")
            return _read_source(source, request, numbers)


def _sources(path: Path, scratch: Scratch) -> Generator[Source, None, None]:
    for each, is_listed in find_files([path]):
        with explain_read_errors(str(each)):
            file = each.open("rb")
        with file:
            yield from open_sources(each, file, is_listed, scratch)


def _choose_member(path: Path, request: TableRequest, scratch: Scratch) -> tuple[str | None, TableRequest]:
    """Return which file of an archive or folder to read, and what is left to ask of that file."""
    names = {source.name: source.stem for source in _sources(path, scratch)}
    given = request.layer
    if len(names) > 1 or given in names.values():
        is_distinct = len(set(names.values())) == len(names)
        short = {stem if is_distinct else name[len(str(path)) + 1 :]: name for name, stem in names.items()}
        given = next((key for key, name in short.items() if Path(name).name == given), given)
        member = short[choose_layer(list(short), list(short), str(path), given, request.wanted, "file")]
        if len(names) > 1:
            return member, replace(request, layer=None)
    return None, request


def _read_source(source: Source, request: TableRequest, numbers: bool) -> Table:
    if source.on_disk is None:
        _check_size(source.name, sum(map(len, source.blocks())), request)
    if source.head.startswith((b"PAR1", b"ARROW1")):
        return arrow_table(source.local_path(""), source.name, is_parquet=source.head.startswith(b"PAR1"))
    if source.head.startswith(b"PK\x03\x04") and b"opendocument" not in source.head[:100]:
        from roadpace.tables.formats.workbook import read_sheet  # openpyxl is slow to import

        table = text_table(read_sheet(source, request.layer, request.wanted), source.name)
        return table._replace(frame=with_numbers(table.frame)) if numbers else table
    text = Text(source, request.encoding, request.near, MAX_ROW_BYTES)
    head = text.head()
    if _JSON.match(head) and _GIS_JSON.search(head):
        table = read_gis_layer(_in_utf8(text), source.name, request)
    elif _is_for_gdal(source, head):
        return read_gis_layer(source.local_path(_suffix(source)), source.name, request)
    else:
        raw = read_json_records(text) if _JSON.match(head) else read_any_delimited(text)
        table = text_table(raw, source.name)
        table = table._replace(frame=with_numbers(table.frame) if numbers else table.frame, crs=_prj(source))
    if text.is_guessed:
        return table._replace(notes=(code_page_note(text.encoding, request), *table.notes), is_guessed=True)
    return table._replace(notes=(STRAY_BYTES, *table.notes)) if text.has_stray_bytes else table


def _is_for_gdal(source: Source, head: str) -> bool:
    top = head[:4000]
    is_binary = len(_CONTROL.findall(top)) > _MOST_CONTROL_SHARE * len(top)
    is_layer = source.head.startswith((b"SQLite format 3\0", b"\0\0\x27\x0a", b"fgb\x03", b"PK\x03\x04"))
    has_types = _suffix(source) == ".csv" and _beside(source, ".csvt") is not None  # as QGIS saves a layer
    is_other_text = bool(_NOT_ROWS.match(head)) or _suffix(source) in _GIS_TEXT_SUFFIXES
    return is_binary or is_layer or has_types or is_other_text


def _suffix(source: Source) -> str:
    """Return the suffix of the format, by which GDAL tells some formats."""
    found = re.search(r"(\.\w{1,10}?)(\.gz|\.bz2|\.xz)?$", PurePosixPath(source.name).name.lower())
    return found[1] if found else ""


def _beside(source: Source, suffix: str) -> Path | None:
    other = source.path.with_suffix(suffix)
    return other if source.on_disk == source.path and other.is_file() else None


def _prj(source: Source) -> str | None:
    with explain_read_errors(source.name):
        prj = _beside(source, ".prj")
        return prj.read_text("utf-8-sig", "replace") if prj else None


def _in_utf8(text: Text) -> Path:
    """Return the file, or else a copy in the only encoding in which GDAL reads JSON."""
    source = text.source
    for _ in text.blocks():  # its encoding is known only at the end
        pass
    if text.encoding == "utf-8" and not text.has_stray_bytes and source.on_disk:
        return source.on_disk
    with source.scratch.writing() as folder:
        folder.mkdir()
        copy = folder / f"{source.stem}{_suffix(source)}"  # the layer is named after its file
        with copy.open("wb") as file:
            file.writelines(text.blocks())
    return copy


def _check_size(name: str, size_bytes: int, request: TableRequest) -> None:
    if size_bytes > request.max_bytes:
        raise InputError(
            f"{name} is {size_bytes / 1e9:.1f} GB, and the limit for {request.wanted.what} is "
            f"{request.max_bytes / 1e9:g} GB. Split it, or keep only the columns that you need."
        )
