"""Compressed files, told by their content, and how far any packed file may expand."""

import bz2
import gzip
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from roadpace.errors import InputError

HEAD_BYTES = 1 << 16  # enough to tell a file's format

# Judgements, set far above real files: OpenStreetMap's XML expands 10 to 20 times, and traces about 30.
MAX_EXPANSION = 200  # times the size on disk
FREE_EXPANSION_BYTES = 64_000_000  # on top of that, so that no small file is refused

DECOMPRESSORS: dict[str, Callable[..., Any]] = {
    ".gz": gzip.open,
    ".bz2": bz2.open,
    ".xz": lzma.open,
}
_SIGNATURES = {
    ".gz": rb"\x1f\x8b",
    ".bz2": rb"BZh[1-9](1AY&SY|\x17rE8P\x90)",  # the level, then a block or the end of the stream
    ".xz": rb"\xfd7zXZ",
}
DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError, RuntimeError)


def compression_of(head: bytes) -> str:
    """Return the usual suffix of the compression that these first bytes show, or ""."""
    return next((suffix for suffix, pattern in _SIGNATURES.items() if re.match(pattern, head)), "")


def packing_of(path: Path) -> str:
    """Return ".gz", ".bz2" or "", whatever the file is called. Not ".xz", which osmium cannot read."""
    with path.open("rb") as file:
        return compression_of(file.read(16)).removesuffix(".xz")


def open_unpacked(path: Path) -> IO[bytes]:
    """Open a file for reading bytes, through gzip or bzip2 if it is compressed."""
    return DECOMPRESSORS[packing](path) if (packing := packing_of(path)) else path.open("rb")


def expansion_limit_bytes(path: Path) -> int:
    """Return the most that this file may unpack to."""
    return FREE_EXPANSION_BYTES + MAX_EXPANSION * path.stat().st_size


def check_expansion(name: str, size_bytes: int, limit_bytes: int) -> None:
    """Refuse an archive that unpacks to far more than any real one."""
    if size_bytes > limit_bytes:
        raise InputError(
            f"{name} unpacks to more than the limit of {limit_bytes / 1e6:,.0f} MB for an archive of its "
            "size. If it is sound, unpack it first."
        )


def check_rest(name: str, stream: IO[bytes], limit_bytes: int) -> None:
    """Unpack the rest of a stream without parsing it, which finds a bomb a hundred times sooner."""
    while stream.read(1 << 20):
        check_expansion(name, stream.tell(), limit_bytes)


def check_file(path: Path) -> None:
    """Refuse a compressed or zipped file that expands too far, before another library is given it."""
    if packing_of(path):
        with open_unpacked(path) as file:
            check_rest(str(path), file, expansion_limit_bytes(path))
    elif zipfile.is_zipfile(path) and path.suffix.lower() in (".zip", ".kmz", ".shz"):
        with zipfile.ZipFile(path) as archive:
            check_expansion(str(path), declared_bytes(archive), expansion_limit_bytes(path))


def declared_bytes(archive: zipfile.ZipFile) -> int:
    """Return the size of all members, unpacked. zipfile never gives more than a member declares."""
    return sum(member.file_size for member in archive.infolist())
