"""A condition on one column, such as `occupied == 1`. It is parsed, never run as code."""

import math
import operator
import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from roadpace.arrays import Bools, Floats
from roadpace.clock.quantities import number
from roadpace.errors import InputError
from roadpace.tables.cells import as_numbers, as_text, filled, flags, missing_cells, shown, unwrapped
from roadpace.tables.options import option
from roadpace.tables.times.parse import Spelling, spelling_of

_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_SYNONYMS = {"=": "==", "<>": "!="}
_TRUTHS = {"true": 1.0, "false": 0.0}
_TIMES = (Spelling.MOMENT, Spelling.DATE, Spelling.CLOCK)
_CELLS_TO_JUDGE_BY = 200  # whether a column holds numbers; a judgement

_PLAIN_QUOTES = str.maketrans("\u201c\u201d\u201e\u2018\u2019", '"""\'\'')  # as word processors curl them
_QUOTED = r""""[^"]*+"|'[^']*+'|`[^`]*+`"""
_NAME = rf"""({_QUOTED}|[^=!<>"'`][^=!<>"`]*?)"""
# Symbols first, so that `time in traffic > 5` is a comparison.
_SHAPES = (
    re.compile(rf"{_NAME} ?(==|!=|<>|<=|>=|=|<|>) ?(.+)"),
    re.compile(rf"(?i){_NAME} (not in|in)(?: |(?=[(\[{{]))(.+)"),
)
_LISTED = re.compile(rf" ?({_QUOTED}|[^,]++) ?(?:,|$)")
_COMPOUND = re.compile(r"""(?i)^['"`]|[=<>&"`]|\|\|| (and|or|\|) """)


class Value(NamedTuple):
    """What cells are compared with."""

    text: str
    number: float | None  # if it is compared as one

    def __str__(self) -> str:
        return self.text if self.number is not None else _quoted(self.text)


@dataclass(frozen=True)
class Condition:
    """A column, an operator, and one value or a list."""

    column: str
    operator: str
    values: tuple[Value, ...]

    def __str__(self) -> str:
        """Return the text that `parse_condition` reads."""
        name = self.column if re.fullmatch(r"[\w.]+", self.column) else _quoted(self.column)
        values = ", ".join(map(str, self.values))
        return f"{name} {self.operator} {f'({values})' if self.operator.endswith('in') else values}"

    @property
    def is_negated(self) -> bool:
        """Whether the values are those to leave out."""
        return self.operator in ("!=", "not in")

    def check(self, first_cells: pa.Array) -> None:
        """Refuse to rank numbers or times by the alphabet, where that would give another order."""
        top, value = as_text(filled(first_cells, _CELLS_TO_JUDGE_BY)), self.values[0]
        if self.operator not in _ORDERINGS or value.number is not None or not len(top):
            return
        if np.isfinite(as_numbers(top)).all():
            raise InputError(
                f"Column {shown(self.column)} holds numbers, and {shown(value.text)} is none. "
                f"In {option('where')}, compare it with a plain number."
            )
        if spelling_of(first_cells) in _TIMES and not _sort_as_times(value.text, top.to_pylist()):
            raise InputError(
                f"Column {shown(self.column)} holds times such as {shown(top[0].as_py())}, and "
                f"{option('where')} compares text by the alphabet. Use {option('from_date')} and "
                f"{option('to_date')}; or, if the year comes first, write the value as the cells are written."
            )

    def holds(self, cells: pa.Array) -> Bools:
        """Return which cells meet the condition. An empty one equals "", and is neither more nor less."""
        encoded = pc.dictionary_encode(as_text(cells))
        distinct = unwrapped(encoded.dictionary)
        meets = self._ranks(distinct) if self.operator in _ORDERINGS else self._equals(distinct)
        return meets[encoded.indices.to_numpy()] ^ self.is_negated

    def _ranks(self, text: pa.Array) -> Bools:
        compare, value = _ORDERINGS[self.operator], self.values[0]
        if value.number is not None:
            return compare(_numbers(text), value.number)
        return compare(text.to_numpy(zero_copy_only=False), value.text) & ~missing_cells(text)

    def _equals(self, text: pa.Array) -> Bools:
        texts = [value.text for value in self.values]
        equal = flags(pc.is_in(text, pa.array(texts)))
        if numbers := [value.number for value in self.values if value.number is not None]:
            equal = equal | np.isin(_numbers(text), numbers)
        return equal | missing_cells(text) if "" in texts else equal


def parse_condition(given: str) -> Condition:
    """Read `speed > 5`, `"route name" != depot` or `line in (7, 12A)`."""
    text = " ".join(given.encode(errors="replace").decode().translate(_PLAIN_QUOTES).split())
    found = next(filter(None, (shape.fullmatch(text) for shape in _SHAPES)), None)
    if not found:
        raise _unreadable(given)
    sign = _SYNONYMS.get(found[2], found[2].lower())
    words = _listed(found[3]) if sign.endswith("in") else [found[3]]
    if not words or any(_COMPOUND.search(word) and not re.fullmatch(_QUOTED, word) for word in words):
        raise _unreadable(given)
    values = tuple(_value(word, is_ranked=sign in _ORDERINGS) for word in words)
    return Condition(_unquoted(found[1]), sign, values)


def _sort_as_times(value: str, cells: list[str]) -> bool:
    """Tell whether all are written alike, with the largest unit first and on a clock of 24 hours."""
    form, *forms = (re.sub(r"\d", "0", text.lower()) for text in (value, *cells))
    is_largest_first = form.startswith(("0000", "00:"))
    return is_largest_first and all(each.startswith(form) and not each.endswith("m") for each in forms)


def _listed(text: str) -> list[str]:
    inside = text[1:-1].strip() if text[0] + text[-1] in ("()", "[]", "{}") else text
    if inside is text and text[0] in "([{":
        return []
    words = [word.strip() for word in _LISTED.findall(inside)]
    return words if all(words) else []


def _value(word: str, *, is_ranked: bool) -> Value:
    """Take quoted words for text, and also ids such as 007, or those too long for a float to tell apart."""
    text = _unquoted(word)
    if not is_ranked and (text != word or re.fullmatch(r"0\d+|-?\d{16,}", text)):
        return Value(text, None)
    value = _TRUTHS.get(text.lower(), None if "_" in text else number(text))
    if value is not None and math.isnan(value):
        return Value("", None)
    return Value(text, value if value is not None and math.isfinite(value) else None)


def _numbers(text: pa.Array) -> Floats:
    numbers, lower = as_numbers(text), pc.utf8_lower(text)
    for word, value in _TRUTHS.items():
        numbers = np.where(flags(pc.equal(lower, word)), value, numbers)
    return numbers


def _unquoted(word: str) -> str:
    return word[1:-1].strip() if re.fullmatch(_QUOTED, word) else word


def _quoted(text: str) -> str:
    return f'"{text}"' if "'" in text else f"'{text}'"


def _unreadable(text: str) -> InputError:
    return InputError(
        f"Cannot read the condition {shown(text)}. Write {option('where')} as a column, one of ==, !=, <, "
        "<=, >, >=, in and not in, and a value: occupied == 1, or line in (7, 12). Quote a name or a value "
        "that holds such signs. For several conditions, repeat the option."
    )
