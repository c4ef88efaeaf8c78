"""How to name a file to GDAL, so that pyogrio passes the name on whole."""

from pathlib import Path
from urllib.parse import quote

_SQLITE_MAGIC = b"SQLite format 3\0"
_MAPINFO_SUFFIXES = (".tab", ".mif")


def gdal_address(path: Path) -> str:
    """Return what to give pyogrio to read a file or folder on disk.

    pyogrio parses a path as a URL: it drops what comes before a "!", and what follows a ";" in the name. It
    leaves alone an address that begins with a driver's name or with one of GDAL's virtual file systems.
    """
    from pyogrio.util import vsi_path

    text, suffix = str(path.absolute()), path.suffix.lower()
    if vsi_path(text).endswith(text):
        return text
    if suffix == ".zip":
        return f"/vsizip/{text}"
    if suffix in _MAPINFO_SUFFIXES:  # their driver finds no sibling files through /vsicached
        return f"/vsisubfile/0,{text}"
    if _is_geopackage(path):  # a virtual file system cannot open one in WAL mode, in which QGIS edits
        return 'GPKG:"{}"'.format(text.replace("\\", "\\\\").replace('"', '\\"'))
    return f"/vsicached?file={quote(text)}"


def _is_geopackage(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(72)
    return head.startswith(_SQLITE_MAGIC) and head[68:70] == b"GP"  # its application id: GPKG, GP10 or GP11
