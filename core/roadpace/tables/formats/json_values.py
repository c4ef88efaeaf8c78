"""The values of a JSON file, one at a time, so that a long list is never held whole. Numbers stay text."""

import json
import re
from collections.abc import Iterator
from itertools import chain
from typing import Any

from roadpace.errors import InputError
from roadpace.tables.files.encodings import Text
from roadpace.tables.raw_table import CUT_OFF

MAX_RECORD_CHARACTERS = 1 << 26  # a record is held whole, and may be a long track; a judgement
DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)

_FEATURES = re.compile(r'"features"\s*:\s*\[')
_LIST_OF_RECORDS = re.compile(r'\s*\{\s*"(?!temporalProperties|sequences|prisms)[^"]*"\s*:\s*\[(?=\s*\{)')
_BETWEEN = re.compile(r"[\s,\x1e]*")
_KEY_CHARACTERS = 200  # kept from one block to the next, since a key may lie across the two

Values = Iterator[tuple[int, Any]]
"""Objects and lists, each with its line. Any other value is None, and an unfinished one is `CUT_OFF`."""


def main_values(text: Text) -> Values:
    """Yield each item of the file's main list, or else each top-level value."""
    cursor = _Cursor(text)
    start = cursor.buffer
    opening = (
        re.match(r"\s*\[", start) or _FEATURES.search(start, 0, 1 << 16) or _LIST_OF_RECORDS.match(start)
    )
    return cursor.only_list(opening)


def top_values(text: Text) -> Values:
    """Yield each top-level object whole, or each item if the file is a list."""
    cursor = _Cursor(text)
    return cursor.only_list(re.match(r"\s*\[", cursor.buffer))


def values_under(text: Text, *keys: str) -> Values:
    """Yield the items of every list that has one of these keys."""
    cursor, opening = _Cursor(text), re.compile(rf'"(?:{"|".join(keys)})"\s*:\s*\[')
    while cursor.pass_over(opening):
        yield from cursor.values(in_list=True)


def member(value: Any, *path: str) -> Any:
    """Return what lies under these keys, one within the other, or None."""
    for key in path:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def items(value: Any) -> list[Any]:
    """Return a list as it is, and an empty one for anything else."""
    return value if isinstance(value, list) else []


def cell(value: Any) -> str | None:
    """Return a value as the text of a cell. A list gives one only if it is as short as a position."""
    if isinstance(value, list):
        value = ",".join(value) if len(value) <= 3 and all(isinstance(each, str) for each in value) else None
    if value is None or isinstance(value, dict):
        return None
    text = str(value)
    # JSON can escape half a character.
    return text if text.isascii() else text.encode(errors="replace").decode()


class _Cursor:
    """A place in the text, with as much of what follows as one value needs."""

    def __init__(self, text: Text) -> None:
        self._name = text.source.name
        self._blocks = (block.decode() for block in text.blocks())
        self.buffer = next(self._blocks, "")
        self._at, self._line = 0, 1

    def _move_to(self, at: int) -> None:
        self._line += self.buffer.count("\n", self._at, at)
        self._at = at

    def _read_more(self) -> bool:
        more = next(self._blocks, None)
        if more is not None:
            self.buffer, self._at = self.buffer[self._at :] + more, 0
        return more is not None

    def pass_over(self, pattern: re.Pattern[str]) -> bool:
        """Move to the end of the next match, and return whether there is one."""
        while not (found := pattern.search(self.buffer, self._at)):
            self._move_to(max(self._at, len(self.buffer) - _KEY_CHARACTERS))
            if not self._read_more():
                return False
        self._move_to(found.end())
        return True

    def only_list(self, opening: re.Match[str] | None) -> Values:
        """Yield the items of the list that opens there, or else the top-level values."""
        self._move_to(opening.end() if opening else 0)
        yield from self.values(in_list=opening is not None)
        rest = chain([self.buffer[self._at :]], self._blocks)
        if any(re.search(r'"features"|\]\s*,?\s*\[\s*\{', block) for block in rest):
            raise InputError(
                f"{self._name} holds several JSON documents, one after another. Give them as separate files."
            )

    def values(self, in_list: bool) -> Values:
        """Yield values up to the end of the list, or of the file."""
        while True:
            self._move_to(found.end() if (found := _BETWEEN.match(self.buffer, self._at)) else self._at)
            if in_list and self.buffer.startswith("]", self._at):
                return
            try:
                value, end = DECODER.raw_decode(self.buffer, self._at)
            except (json.JSONDecodeError, RecursionError) as error:
                is_too_long = len(self.buffer) - self._at > MAX_RECORD_CHARACTERS
                if not is_too_long and self._read_more():
                    continue
                if self._at < len(self.buffer) or in_list:
                    self._check_cut_off(error, is_too_long)
                    yield self._line, CUT_OFF
                self._move_to(len(self.buffer))
                return
            yield self._line, value if isinstance(value, dict | list) else None
            self._move_to(end)

    def _check_cut_off(self, error: Exception, is_too_long: bool) -> None:
        where = f"{self._name}, at line {self._line},"
        if is_too_long:
            raise InputError(
                f"{where} is not valid JSON, or has a record above the limit of {MAX_RECORD_CHARACTERS:,} "
                "characters. Export it again with one record for each fix."
            )
        if not isinstance(error, json.JSONDecodeError):
            raise InputError(
                f"{where} is nested too deeply. Export it again with one flat record for each fix."
            )
        if "}" in self.buffer[error.pos :]:
            raise InputError(f"{where} is not valid JSON: {error.msg}. Mend it, or export it again.")
