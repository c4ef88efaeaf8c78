"""What is asked of a file that is read whole, and what comes back."""

from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from roadpace.tables.argument_types import CrsLike
from roadpace.tables.files.code_pages import Place
from roadpace.tables.files.layer_choice import ANY_TABLE, Wanted
from roadpace.tables.options import ReadOptions

MAX_TABLE_BYTES = 1_000_000_000  # a judgement: in memory, a table takes several times its file's size
MAX_TABLE_ROWS = 30_000_000  # as many as a network may have pieces


@dataclass(frozen=True)
class TableRequest:
    """How to read a table."""

    layer: str | None = None  # or the sheet, or the file in an archive or a folder
    encoding: str | None = None
    crs: CrsLike | None = None
    wanted: Wanted = ANY_TABLE
    near: Place | None = None  # helps to guess a code page
    max_bytes: int = MAX_TABLE_BYTES

    def __post_init__(self) -> None:
        ReadOptions(encoding=self.encoding)  # checks it


class Table(NamedTuple):
    """A whole table. `notes` say what was guessed or left out, and the user must be shown them."""

    name: str
    frame: pd.DataFrame  # a GeoDataFrame if the format has shapes
    notes: tuple[str, ...] = ()
    crs: str | None = None  # of shapes in the cells, where a .prj file states it
    is_guessed: bool = False  # its code page
    description: str = ""  # of a GIS layer


def code_page_note(page: str, request: TableRequest) -> str:
    """Say that a code page was guessed."""
    return (
        f"The text is not UTF-8, and its code page was taken to be {page}. If names look wrong, name it with "
        f"{request.wanted.option('encoding')}."
    )
