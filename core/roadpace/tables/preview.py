"""The first rows of a file, from which its columns are recognised."""

from dataclasses import dataclass

import pyarrow as pa

from roadpace.errors import InputError
from roadpace.tables.cells import missing_cells, shown
from roadpace.tables.column_names import words_of
from roadpace.tables.options import ReadOptions, option
from roadpace.tables.raw_table import RawTable


@dataclass(frozen=True)
class Preview:
    """An open file, and what the user said about it."""

    name: str
    table: RawTable
    options: ReadOptions

    @property
    def columns(self) -> dict[str, pa.Array]:
        """Every column of the first chunk."""
        return self.table.first.columns

    def top(self, names: list[str], rows: int) -> dict[str, pa.Array]:
        """Return these columns for rows spread over the first chunk, where the first of them is filled."""
        cells = self.columns[names[0]]
        if len(cells) < 2 * rows and not missing_cells(cells).any():  # spares many tiny files the copying
            return {name: self.columns[name] for name in names}
        step = max(len(cells) // rows, 1)
        chosen = pa.array(range(0, len(cells), step), pa.int64())
        chosen = chosen.filter(~missing_cells(cells.take(chosen)))
        return {
            name: self.columns[name].take(chosen) if len(chosen) else self.columns[name] for name in names
        }

    def listing(self) -> str:
        """Return the columns' names for a message."""
        names = [shown(name) for name in self.columns]
        return ", ".join(names[:30]) + (", ..." if len(names) > 30 else "")

    def given(self, argument: str) -> str | None:
        """Return the column that an option names: exactly, loosely, or by its number from 1."""
        wanted = getattr(self.options, argument)
        if wanted is None:
            return None
        if "time" in self.table.roles:  # GPX or NMEA, given together with tables, need not have it
            return self.find(str(wanted).strip())
        return self.named(str(wanted).strip(), argument)

    def named(self, text: str, argument: str) -> str:
        """Return the column that this text, from this argument, names."""
        if (name := self.find(text)) is None:
            raise InputError(
                f"{self.name} has no column {shown(text)}. "
                f"For {option(argument)}, choose among {self.listing()}."
            )
        return name

    def find(self, text: str) -> str | None:
        """Return the column that this text names, if any."""
        names = list(self.columns)
        alike = [name for name in names if "".join(words_of(name)) == "".join(words_of(text))]
        if text in names or len(alike) == 1:
            return text if text in names else alike[0]
        return {str(number): name for number, name in enumerate(names, 1)}.get(text.lstrip("0"))

    def only(self, names: list[str], cure: str) -> str | None:
        """Return the one column among equally good names; they must not disagree."""
        if any(not self.columns[name].equals(self.columns[names[0]]) for name in names[1:]):
            raise InputError(
                f"Columns {' and '.join(map(shown, names[:4]))} of {self.name} could mean the same thing, "
                f"but differ. Choose with {cure}."
            )
        return names[0] if names else None
