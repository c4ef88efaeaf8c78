"""One table of results, as CSV or as a GeoPackage layer."""

import csv
import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from roadpace.arrays import Columns
from roadpace.output.atomic import FilePath, publish, require_suffix, staging
from roadpace.output.geopackage.writing import write_layers
from roadpace.output.layer import Layer, is_null

TABLE_SUFFIXES = (".csv", ".gpkg")

_BATCH_ROWS = 65_536  # a choice that bounds the memory
# A spreadsheet set to another separator ignores our quotes, so to it each of these parts may be a cell.
_PART = re.compile(r"[^;\t\r\n]+")
_FORMULA = re.compile(r'[\s"]*[=+\-@]')
_SIGNED_NUMBER = re.compile(r"[+-](\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def write_table(path: FilePath, layer: Layer) -> Path:
    """Write a layer in the format that the suffix names, and return the file. CSV leaves out the shapes."""
    if require_suffix(path, *TABLE_SUFFIXES) == ".gpkg":
        return write_layers(path, [layer])
    with staging(path) as draft:
        write_csv(draft, layer.columns)
        return publish(draft, path)


def write_csv(path: Path, columns: Columns) -> None:
    """Write CSV that is safe to open in a spreadsheet."""
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(_cell, columns))
        for first in range(0, max(map(len, columns.values()), default=0), _BATCH_ROWS):
            cells = [_cells(values[first : first + _BATCH_ROWS]) for values in columns.values()]
            writer.writerows(zip(*cells, strict=True))


def _cells(values: NDArray[Any]) -> list[Any]:
    if values.dtype.kind == "M":
        texts = np.datetime_as_string(values, unit="ms", timezone="UTC").tolist()
        return [None if text == "NaT" else text.replace(".000Z", "Z") for text in texts]
    if values.dtype.kind == "f":
        values = np.ma.filled(values, np.nan)
        return np.where(np.isnan(values), "", values.astype(str)).tolist()
    return values.tolist() if values.dtype.kind in "iub" else [_cell(value) for value in values.tolist()]


def _cell(value: object) -> str | None:
    """Return a value as text, with an apostrophe before what a spreadsheet would run as a formula."""
    if is_null(value):
        return None
    text = _PART.sub(_disarmed, str(value))
    return "'" + text if text.startswith(("\t", "\r")) else text


def _disarmed(part: re.Match[str]) -> str:
    text = part[0]
    is_harmless = _SIGNED_NUMBER.fullmatch(text) or (part.start() > 0 and not text.strip(" -"))
    return "'" + text if _FORMULA.match(text) and not is_harmless else text
