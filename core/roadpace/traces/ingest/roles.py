"""What a table's columns mean."""

from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from roadpace.arrays import Bools
from roadpace.tables.cells import as_text, flags
from roadpace.tables.column_names import words_of
from roadpace.tables.gcj02 import is_gcj02
from roadpace.tables.positions import PositionColumns
from roadpace.tables.preview import Preview
from roadpace.tables.times.time_columns import TimeColumns
from roadpace.traces.ingest.identity import IdColumns

_VALIDITY_NAMES = ("valid", "isvalid", "validity", "gpsvalid", "gpsstatus", "fixstatus", "fixmode")
_INVALID = ("no fix", "nofix", "no_fix", "invalid", "void", "v", "false")


@dataclass(frozen=True)
class TableColumns:
    """The columns that give each row's position, time and ids."""

    positions: PositionColumns
    times: TimeColumns
    ids: IdColumns
    validity: str | None  # where the receiver says that it had no fix

    @property
    def names(self) -> list[str]:
        """The columns that are read."""
        names = [*self.positions.names, *self.times.names, *self.ids.names, self.validity]
        return [name for name in dict.fromkeys(names) if name]

    def marked_invalid(self, columns: dict[str, pa.Array]) -> Bools | None:
        """Return the rows that the receiver marked as no fix, if it marks any."""
        if self.validity is None:
            return None
        is_flag = self.validity.lower().endswith("valid")  # a status of 0 may as well mean that all is well
        marks = (*_INVALID, "0", "no", "f") if is_flag else _INVALID
        return flags(pc.is_in(pc.utf8_lower(as_text(columns[self.validity])), pa.array(marks)))

    def by_role(self) -> dict[str, Any]:
        """Return the columns' names and the coordinate system, ready for JSON."""
        crs = self.positions.crs
        return {
            "id": self.ids.trip,
            "vehicle": self.ids.vehicle,
            "time": self.times.time,
            "date": self.times.date,
            "lon": self.positions.x,
            "lat": self.positions.y,
            "crs": "EPSG:4326" if crs is None else crs.name if is_gcj02(crs) else crs.to_string(),
        }


def find_validity(preview: Preview) -> str | None:
    """Return the column in which the receiver says whether it had a fix."""
    return next((name for name in preview.columns if "".join(words_of(name)) in _VALIDITY_NAMES), None)
