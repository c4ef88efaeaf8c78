"""What a table's columns mean."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from roadpace.arrays import Bools
from roadpace.tables.cells import as_numbers, as_text, flags
from roadpace.tables.column_names import words_of
from roadpace.tables.gcj02 import is_gcj02
from roadpace.tables.positions import PositionColumns
from roadpace.tables.preview import Preview
from roadpace.tables.times.time_columns import TimeColumns
from roadpace.traces.ingest.identity import IdColumns

_VALIDITY_NAMES = ("valid", "isvalid", "validity", "gpsvalid", "gpsstatus", "fixstatus", "fixmode")
_INVALID = ("no fix", "nofix", "no_fix", "invalid", "void", "v", "false")
_SPEED_WORDS = {
    "speed",
    "spd",
    "sog",
    "velocity",
    "vel",
    "geschwindigkeit",
    "vitesse",
    "velocidad",
    "velocidade",
}
# What else such a name may hold. Any other word, as in "speed_limit" or "avg_speed", makes it another thing.
_BESIDE_SPEED = {"gps", "ground", "over", "vehicle", "position", "location", "in", "per", "km", "m", "h", "s"}
_BESIDE_SPEED |= {"kmh", "kph", "kmph", "mph", "ms", "mps", "kn", "kt", "kts", "knots"}
_STILL_SPEED = 1.0  # under a walking pace in every usual unit, so the unit need not be known


@dataclass(frozen=True)
class TableColumns:
    """The columns that give each row's position, time and ids."""

    positions: PositionColumns
    times: TimeColumns
    ids: IdColumns
    validity: str | None  # where the receiver says that it had no fix
    speed: str | None  # the receiver's own

    @property
    def names(self) -> list[str]:
        """The columns that are read."""
        names = [*self.positions.names, *self.times.names, *self.ids.names, self.validity, self.speed]
        return [name for name in dict.fromkeys(names) if name]

    def marked_invalid(self, columns: dict[str, pa.Array]) -> Bools | None:
        """Return the rows that the receiver marked as no fix, if it marks any."""
        if self.validity is None:
            return None
        is_flag = self.validity.lower().endswith("valid")  # a status of 0 may as well mean that all is well
        marks = (*_INVALID, "0", "no", "f") if is_flag else _INVALID
        return flags(pc.is_in(pc.utf8_lower(as_text(columns[self.validity])), pa.array(marks)))

    def marked_still(self, columns: dict[str, pa.Array], rows: int) -> Bools:
        """Return the rows at which the receiver measured next to no speed. A negative one means unknown."""
        if self.speed is None:
            return np.zeros(rows, dtype=bool)
        speed = as_numbers(columns[self.speed])
        return (speed >= 0) & (speed < _STILL_SPEED)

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


def find_speed(preview: Preview) -> str | None:
    """Return the column of the receiver's own speed."""
    rest = ((name, set(words_of(name)) - _BESIDE_SPEED) for name in preview.columns)
    return next((name for name, words in rest if words and words <= _SPEED_WORDS), None)


def find_validity(preview: Preview) -> str | None:
    """Return the column in which the receiver says whether it had a fix."""
    return next((name for name in preview.columns if "".join(words_of(name)) in _VALIDITY_NAMES), None)
