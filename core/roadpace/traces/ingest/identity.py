"""Which fixes belong together: the id columns."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from roadpace.arrays import Bools, Ints
from roadpace.hashing import mixed
from roadpace.tables.cells import as_text, filled, flags, shown, unwrapped
from roadpace.tables.column_names import ranked, words_of
from roadpace.tables.preview import Preview
from roadpace.tables.trip_rows.expansion import TRIP_ROW

_NO_ID = pa.array(["", "null", "NULL", "nan", "NaN", "None", "N/A", "n/a", "#N/A", "NA", "<NA>", "\\N"])
_GENERIC_NAMES = ("id", "uid", "uuid", "identifier", "objectid", "oid", "tid", "name")


@dataclass(frozen=True)
class IdColumns:
    """How to tell whose fix a row is."""

    stem: str  # the trip id where there is no column
    trip: str | None = None
    vehicle: str | None = None
    segment: str | None = None  # keeps apart a file's tracks, sheets or whole trips, where no id does

    @property
    def names(self) -> list[str]:
        """The columns that are read."""
        return [name for name in (self.segment, self.vehicle, self.trip) if name]

    @property
    def has_ids(self) -> bool:
        """Whether the file has ids of its own."""
        return bool(self.trip or self.vehicle)

    def read(self, columns: dict[str, pa.Array], rows: int) -> tuple[Ints, pa.DictionaryArray, Bools]:
        """Return each row's key, its trip id, and whether it has an id at all."""
        labels, row = pa.array([self.stem]), np.zeros(rows, dtype=np.int32)
        key = np.zeros(rows, dtype=np.uint64) if self.has_ids else _hashes(labels)[row]
        known = np.full(rows, not self.has_ids)
        for name in self.names:
            ids, id_row = _distinct_ids(columns[name])
            key = mixed(key, _hashes(ids)[id_row])
            if name != self.segment:
                # A bus between two trips has no trip id, and goes by its vehicle's.
                present = flags(pc.not_equal(ids, ""))[id_row]
                row = np.where(present, id_row + len(labels), row).astype(np.int32)
                labels, known = pa.concat_arrays([labels, ids]), known | present
        return key, pa.DictionaryArray.from_arrays(row, labels), known

    def sentence(self) -> str:
        """Say how rows are grouped."""
        if self.trip and self.vehicle:
            return f"Trip ids are from {shown(self.trip)}, within each vehicle of {shown(self.vehicle)}."
        if self.has_ids:
            return f"{'Trip' if self.trip else 'Vehicle'} ids are from {shown(self.trip or self.vehicle)}."
        return "There is no id column, so the file is one vehicle, named after it."


def _distinct_ids(cells: pa.Array) -> tuple[pa.Array, Ints]:
    if not (pa.types.is_string(cells.type) or pa.types.is_integer(cells.type)):
        cells = as_text(cells)
    encoded = pc.dictionary_encode(cells, null_encoding="encode")
    ids = unwrapped(as_text(encoded.dictionary))
    return pc.if_else(pc.is_in(ids, _NO_ID), "", ids), encoded.indices.to_numpy()


def _hashes(ids: pa.Array) -> Ints:
    return pd.util.hash_array(ids.to_numpy(zero_copy_only=False), categorize=False)


def find_ids(preview: Preview, taken: list[str], stem: str) -> IdColumns:
    """Choose the id columns: as given, as the format defines, or by name."""
    trip, vehicle = preview.given("id_column"), preview.given("vehicle_column")
    roles = preview.table.roles
    free = [name for name in preview.columns if name not in (*taken, trip, vehicle, roles.get("segment"))]
    if trip is None:
        trip = roles.get("trip") or _named(preview, free, "trip")
        vehicle = vehicle or roles.get("vehicle") or _named(preview, free, "vehicle")
    if trip is None and vehicle is None:
        trip = next((name for name in _generic(preview, free) if _groups_rows(preview.columns[name])), None)
    segment = roles.get("segment")
    is_needed = not trip and (not vehicle or segment == TRIP_ROW)
    return IdColumns(stem, trip, vehicle, segment if is_needed else None)


def may_hide_ids(preview: Preview, taken: list[str], ids: IdColumns) -> bool:
    """Tell whether a column may have been refused as the id only because its values repeat too little."""
    free = [name for name in preview.columns if name not in (*taken, *ids.names)]
    refused = [name for name in free if words_of(name) == ("track",)] if ids.trip is None else []
    refused += [] if ids.has_ids else _generic(preview, free)
    return any(
        _is_filled(preview.columns[name]) and not _groups_rows(preview.columns[name]) for name in refused
    )


def _generic(preview: Preview, free: list[str]) -> list[str]:
    """Return the columns that may hold an id, but as well a row number or a remark."""
    if not preview.table.has_header:
        return [name for name in free if name == "1"]
    return [name for name in free if "".join(words_of(name)) in _GENERIC_NAMES]


def _named(preview: Preview, free: list[str], role: str) -> str | None:
    for _, name in ranked(free, role):
        top = as_text(filled(preview.columns[name], 200))
        # "track" is also a heading, and "trip" a distance.
        is_measure = len(top) and flags(pc.match_substring_regex(top, r"^-?\d+[.,]\d*[1-9]$")).mean() > 0.5
        has_unit = re.search(r"(?i)[(\[](km|m|mi|miles|°|deg)[)\]]", name)
        is_heading = words_of(name) == ("track",) and _is_heading(preview.columns[name])
        if len(top) and not (is_measure or has_unit or is_heading):
            return name
    return None


def _is_heading(cells: pa.Array) -> bool:
    """Tell a heading from a track's number: it seldom repeats, or it wavers among a few values."""
    ids, row = _distinct_ids(cells)
    wavers = np.count_nonzero(np.diff(row)) > 2 * len(ids)
    is_angle = flags(pc.match_substring_regex(ids, r"^([1-3]?\d?\d(\.0*)?)?$")).all()
    return not _groups_rows(cells) or bool(wavers and is_angle)


def _groups_rows(cells: pa.Array) -> bool:
    """Tell an id from a row number or a remark: it is filled in, and repeats."""
    return len(_distinct_ids(cells)[0]) <= len(cells) / 5 and _is_filled(cells)


def _is_filled(cells: pa.Array) -> bool:
    ids, row = _distinct_ids(cells)
    return bool(flags(pc.not_equal(ids, ""))[row].mean() > 0.5)


def columns_that_could_be_ids(preview: Preview, taken: list[str]) -> list[str]:
    """Return the unused columns whose values repeat, those with the fewest values first."""
    counts = {
        name: len(_distinct_ids(cells)[0])
        for name, cells in preview.columns.items()
        if name not in taken and _groups_rows(cells)
    }
    return sorted((name for name in counts if counts[name] > 1), key=lambda name: counts[name])
