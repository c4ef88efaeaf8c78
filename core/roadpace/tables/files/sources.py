"""Paths, folders and archives to a stream of bytes for each file, within limits on expansion."""

import hashlib
import tarfile
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import IO

from roadpace.errors import InputError, RoadpaceError
from roadpace.tables.files.patterns import matching_paths
from roadpace.tables.files.scratch import Scratch
from roadpace.tables.files.unpacking import (
    DAMAGE,
    DECOMPRESSORS,
    HEAD_BYTES,
    MAX_EXPANSION,
    check_expansion,
    check_rest,
    compression_of,
    declared_bytes,
    expansion_limit_bytes,
)

BLOCK_BYTES = 1 << 22  # read at a time; a judgement between the cost of a call and memory
MAX_NESTING = 3  # archives within archives; enough for a .csv.gz in a .tar.gz

SHAPEFILE_PARTS = (".dbf", ".shx", ".prj", ".cpg")
_NEVER_TRACES = {*SHAPEFILE_PARTS, ".qix", ".sbn", ".sbx", ".qmd", ".qml", ".gpkg-wal", ".gpkg-shm", ".crc"}
_NEVER_TRACES |= {".md", ".pdf", ".png", ".jpg", ".jpeg", ".html", ".py", ".ini"}
# A member; no member; one part of a split zip.
_ZIP_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06", b"PK\x07\x08")


class NotTracesError(InputError):
    """A file is something else altogether. Among many files it is passed over."""


class DamagedError(InputError):
    """A file cannot be decoded. Among many files it is passed over, if none of it was read."""


class NoRowsError(NotTracesError):
    """A file is empty, or is just a header, as on a day when a fleet stood still."""


@dataclass(eq=False)
class Source:
    """One file's bytes, decompressed."""

    name: str  # for messages: "june.zip/day1.csv"
    path: Path  # the file on disk that it is, or is in
    stream: IO[bytes]
    scratch: Scratch
    limit_bytes: int  # the most that it may unpack to
    is_listed: bool  # one of many, as in a folder or an archive, rather than the one that the user named
    on_disk: Path | None = None  # where these very bytes are
    _digest: str | None = field(default=None, init=False)

    @cached_property
    def head(self) -> bytes:
        """The first bytes."""
        with explain_read_errors(self.name):
            self.stream.seek(0)
            return self.stream.read(HEAD_BYTES)

    @property
    def stem(self) -> str:
        """The name without folders, and without the suffixes of its format and compression."""
        name = PurePosixPath(self.name.replace("\\", "/"))
        if name.suffix.lower() in DECOMPRESSORS:
            name = PurePosixPath(name.stem)
        return name.stem.encode(errors="replace").decode()

    def blocks(self) -> Iterator[bytes]:
        """Yield the bytes from the start, and take their digest on the way."""
        digest, size, is_measured = hashlib.sha256(), 0, self.on_disk is not None
        with explain_read_errors(self.name):
            self.stream.seek(0)
            while block := self.stream.read(BLOCK_BYTES):
                size += len(block)
                check_expansion(self.name, size, self.limit_bytes)
                if not is_measured and _is_monotonous(block):
                    check_rest(self.name, self.stream, self.limit_bytes)
                    self.stream.seek(size)
                    is_measured = True
                digest.update(block)
                yield block
            if self.on_disk and self.on_disk.suffix.lower() == ".shp":
                for table in self.on_disk.parent.glob("*.[dD][bB][fF]"):
                    if table.stem == self.on_disk.stem:
                        with table.open("rb") as file:
                            digest.update(hashlib.file_digest(file, "sha256").digest())
        self._digest = digest.hexdigest()

    def digest(self) -> str:
        """Return the SHA-256 of the content. It is free once `blocks` has run to the end."""
        if self._digest is None:
            for _ in self.blocks():
                pass
        return str(self._digest)

    def local_path(self, suffix: str) -> Path:
        """Return a file on disk with this content, for formats that cannot be streamed."""
        if self.on_disk is None:
            with self.scratch.writing(suffix) as path, path.open("wb") as file:
                file.writelines(self.blocks())
            self.on_disk = path
        return self.on_disk


def _is_monotonous(block: bytes) -> bool:
    tail = block[-HEAD_BYTES:]
    return len(zlib.compress(tail, 1)) * 50 < len(tail)


@contextmanager
def explain_read_errors(name: str) -> Iterator[None]:
    """Turn a fault of the disk or of an archive into a clear error."""
    try:
        yield
    except RoadpaceError:
        raise
    except DAMAGE as error:
        cause = getattr(error, "strerror", None) or error
        raise DamagedError(f"Cannot read {name}: {cause}. Check that it is whole, and may be read.") from None


def find_files(paths: Sequence[Path]) -> list[tuple[Path, bool]]:
    """Return each file to read, and whether it is one of many, as those of a shell's wildcard are."""
    files = []
    for path in paths:
        with explain_read_errors(str(path)):
            if path.is_dir():
                found = [(each, True) for each in _files_in(path)]
                if not found:
                    raise InputError(f"The folder {path} holds no trace files.")
            elif path.exists():
                found = [(path, len(paths) > 1)]
            else:
                found = [(each, True) for each in _files_matching(path)]
                if not found:
                    raise InputError(f"The trace file {path} does not exist. Check its name and folder.")
        files += found
    return files


def _files_in(folder: Path) -> list[Path]:
    inside = sorted(each for each in folder.rglob("*") if each.is_file())
    return [each for each in inside if _may_hold_traces(each.relative_to(folder).parts)]


def _files_matching(pattern: Path) -> list[Path]:
    matching = matching_paths(pattern)
    likely = [each for each in matching if _may_hold_traces((each.name,))] or matching
    inside = (_files_in(each) if each.is_dir() else [each] for each in likely)
    return list(dict.fromkeys(file for files in inside for file in files if file.is_file()))


def _may_hold_traces(parts: tuple[str, ...]) -> bool:
    hidden = any(
        part.startswith((".", "~$", "__MACOSX", "_SUCCESS", "_metadata", "_common_")) for part in parts
    )
    return bool(parts) and not hidden and PurePosixPath(parts[-1]).suffix.lower() not in _NEVER_TRACES


def open_sources(path: Path, file: IO[bytes], is_listed: bool, scratch: Scratch) -> Iterator[Source]:
    """Yield the file itself, or each file inside it. Each must be read before the next is asked for."""
    with explain_read_errors(str(path)):
        if file.seekable():
            limit = expansion_limit_bytes(path)
            yield from _unpacked(Source(str(path), path, file, scratch, limit, is_listed, path), 0)
            return
        with scratch.writing() as copy, copy.open("wb") as spool:  # a pipe
            spool.writelines(iter(lambda: file.read(BLOCK_BYTES), b""))
        with copy.open("rb") as spooled:
            limit = expansion_limit_bytes(copy)
            yield from _unpacked(Source(str(path), path, spooled, scratch, limit, is_listed), 0)


def _unpacked(source: Source, depth: int) -> Iterator[Source]:
    if depth > MAX_NESTING:
        raise InputError(f"{source.name} is packed more than {MAX_NESTING} archives deep. Unpack it first.")
    head = source.head
    source.stream.seek(0)
    if compression := compression_of(head):
        with DECOMPRESSORS[compression](source.stream) as stream:
            yield from _unpacked(replace(source, stream=stream, on_disk=None), depth + 1)
    elif head.startswith(_ZIP_SIGNATURES):
        yield from _zip_members(source, depth)
    elif _is_tar(head):
        yield from _tar_members(source, depth)
    else:
        yield source


def _is_tar(head: bytes) -> bool:
    """Go by the checksum of the first header: old archives have no signature, and text may hold "ustar"."""
    try:
        tarfile.TarInfo.frombuf(head[: tarfile.BLOCKSIZE], "utf-8", "replace")
    except tarfile.HeaderError:
        return False
    return True


def _zip_members(source: Source, depth: int) -> Iterator[Source]:
    # Seeking backwards in a compressed stream starts it again, so a zip inside an archive goes to disk first.
    with (
        source.local_path(".zip").open("rb") as copy,
        zipfile.ZipFile(copy if depth else source.stream) as archive,
    ):
        total = declared_bytes(archive)
        check_expansion(source.name, total, source.limit_bytes)
        names = sorted(name for name in archive.namelist() if not name.endswith("/"))
        if "xl/workbook.xml" in names or "content.xml" in names:
            yield source
            return
        for name in names:
            if _may_hold_traces(PurePosixPath(name).parts):
                share = source.limit_bytes * archive.getinfo(name).file_size // max(total, 1)
                with archive.open(name) as stream:
                    member = Source(f"{source.name}/{name}", source.path, stream, source.scratch, share, True)
                    if name.lower().endswith(".shp"):
                        member.on_disk = _extract_shapefile(archive, name, member)
                    yield from _unpacked(member, depth + 1)


def _extract_shapefile(archive: zipfile.ZipFile, name: str, member: Source) -> Path:
    path = member.local_path(".shp")
    for other in archive.namelist():
        if other[:-4] == name[:-4] and other[-4:].lower() in SHAPEFILE_PARTS:
            with archive.open(other) as stream:
                part = replace(
                    member, stream=stream, on_disk=None, limit_bytes=archive.getinfo(other).file_size
                )
                part.local_path("").rename(path.with_suffix(other[-4:].lower()))
    return path


def _tar_members(source: Source, depth: int) -> Iterator[Source]:
    with tarfile.open(fileobj=source.stream, mode="r:") as archive:
        for entry in archive:
            check_expansion(source.name, entry.offset_data + entry.size, source.limit_bytes)
            stream = archive.extractfile(entry) if entry.isfile() else None
            if stream and _may_hold_traces(PurePosixPath(entry.name).parts):
                with (
                    source.scratch.writing(PurePosixPath(entry.name).suffix[:8]) as copy,
                    copy.open("wb") as spool,
                ):
                    while block := _read_block(stream, source.name):
                        spool.write(block)
                with copy.open("rb") as file:
                    name, limit = f"{source.name}/{entry.name}", MAX_EXPANSION * entry.size
                    yield from _unpacked(
                        Source(name, source.path, file, source.scratch, limit, True, copy), depth + 1
                    )
                with suppress(OSError):
                    copy.unlink()


def _read_block(stream: IO[bytes], name: str) -> bytes:
    with explain_read_errors(name):
        return stream.read(BLOCK_BYTES)
