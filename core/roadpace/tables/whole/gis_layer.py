"""A layer of any file that GDAL reads."""

import warnings
import zipfile
from collections.abc import Iterable
from functools import partial
from pathlib import Path, PurePath, PurePosixPath

import pandas as pd
import pyarrow as pa
import pyogrio
import shapely

from roadpace.errors import InputError
from roadpace.tables.files.code_pages import guess_code_page
from roadpace.tables.files.gdal_paths import gdal_address
from roadpace.tables.files.layer_choice import gis_layer
from roadpace.tables.whole.request import Table, TableRequest, code_page_note

# Formats whose files come in sets, or which GDAL finds in an archive by itself.
_GIS_SUFFIXES = (".shp", ".gpkg", ".fgb", ".gml", ".kml", ".tab", ".mif", ".gdbtable")
_LATIN_1 = "ISO-8859-1"  # gives a character for every byte, so the bytes can be had back


def is_gis_bundle(path: Path) -> bool:
    """Return whether a path is a folder or a zip of GIS files."""
    if path.is_dir():
        return bool(_gis_files(path.iterdir()))
    return bool(_gis_files(_zipped(path)))


def read_gis_layer(path: Path, name: str, request: TableRequest) -> Table:
    """Return the layer that was named, or else the one that fits."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Measured")  # M values are of no use here
            address = _address(path)
            layer = gis_layer(address, name, request.layer, request.wanted)
            return _read(address, layer, name, request)
    except InputError:
        raise
    except (RuntimeError, ValueError, OSError, pa.ArrowException, shapely.errors.ShapelyError) as error:
        reason = str(error).split(";")[0].rstrip(".")
        raise InputError(
            f"{name} cannot be read as {request.wanted.what}: {reason}. Give {request.wanted.formats}."
        ) from error


def _gis_files(names: Iterable[PurePath]) -> list[PurePath]:
    return [name for name in names if name.suffix.lower() in _GIS_SUFFIXES]


def _zipped(path: Path) -> list[PurePosixPath]:
    if path.suffix.lower() not in (".zip", ".kmz", ".shz") or not zipfile.is_zipfile(path):
        return []
    with zipfile.ZipFile(path) as archive:
        return [PurePosixPath(name) for name in archive.namelist() if not name.startswith("__MACOSX")]


def _address(path: Path) -> str:
    """Return the address under which GDAL finds the layers, which may lie within a zip."""
    layers = _gis_files(_zipped(path)) if path.suffix.lower() == ".zip" else []
    if len(layers) == 1:
        return f"/vsizip/{path.resolve()}/{layers[0]}"
    if len({name.parent for name in layers}) == 1 and layers[0].parent.name:
        return f"/vsizip/{path.resolve()}/{layers[0].parent}"
    return gdal_address(path)


def _read(address: str, layer: str, name: str, request: TableRequest) -> Table:
    """Read a layer whose text may not be encoded as it claims."""
    page = request.encoding
    description = ""
    try:
        info = pyogrio.read_info(address, layer=layer)
        description = (info["layer_metadata"] or {}).get("DESCRIPTION", "")
        if not (page and info["driver"] == "ESRI Shapefile"):
            # GDAL reports Latin-1 for a shapefile that declares nothing; most of those are UTF-8.
            frame = _frame(address, layer, "UTF-8" if info["encoding"] == _LATIN_1 else None)
            return Table(name, frame, description=description)
    except UnicodeDecodeError:
        pass
    frame = _frame(address, layer, _LATIN_1)
    texts = [column for column in frame if pd.api.types.infer_dtype(frame[column]) == "string"]
    if page is None:
        cells = [*frame.columns, *(cell for column in texts for cell in frame[column].dropna().unique())]
        page = guess_code_page("\n".join(cells).encode(_LATIN_1, "replace"), request.near)

    def recoded(text: str) -> str:
        return text.encode(_LATIN_1, "replace").decode(page, "replace")

    for column in texts:
        frame[column] = frame[column].map(recoded, na_action="ignore")
    notes = () if request.encoding else (code_page_note(page, request),)
    return Table(name, frame.rename(columns=recoded), notes, is_guessed=bool(notes), description=description)


def _frame(address: str, layer: str, encoding: str | None) -> pd.DataFrame:
    read = partial(pyogrio.read_dataframe, address, layer=layer, encoding=encoding, on_invalid="ignore")
    # Through Arrow, a column of whole numbers with gaps stays whole, so long ids keep every digit.
    whole_numbers = {"types_mapper": lambda type_: pd.Int64Dtype() if type_ == "int64" else None}
    try:
        frame = read(use_arrow=True, arrow_to_pandas_kwargs=whole_numbers)
        for column in frame:
            if isinstance(frame[column].dtype, pd.StringDtype):
                pa.array(frame[column]).validate(full=True)
    except (NotImplementedError, ValueError, pa.ArrowException):
        return read()  # only this way does GDAL straighten curves, and show text that is not UTF-8
    # A curve in a layer of mixed shapes comes through Arrow as no shape.
    has_gaps = "geometry" in frame and frame["geometry"].isna().any()
    return frame.assign(geometry=read(columns=[])["geometry"]) if has_gaps else frame
