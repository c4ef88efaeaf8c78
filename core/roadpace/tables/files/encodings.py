"""Bytes in any encoding to valid UTF-8 with plain line ends."""

import codecs
import re
from collections.abc import Callable, Iterator

from roadpace.errors import InputError
from roadpace.tables.files.code_pages import Place, guess_code_page
from roadpace.tables.files.sources import Source
from roadpace.tables.options import option

MAX_LINE_BYTES = 1 << 20  # a judgement, far above any row; it bounds the memory of a file with no line ends

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_AS_WESTERN = "roadpace-cp1252"
STRAY_BYTES = "Some bytes are not UTF-8, and were read as Western letters (cp1252). Check the names and ids."


def _as_western(error: UnicodeError) -> tuple[str, int]:
    """Read the bytes that a program of another code page left in a file of UTF-8."""
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_AS_WESTERN, _as_western)


class Text:
    """A source as text. `encoding` is what was used, and is final once the text has been read."""

    def __init__(
        self, source: Source, encoding: str | None, near: Place | None = None, max_line_bytes: int = 0
    ) -> None:
        self.source = source
        self.locate: Callable[[], Place | None] = lambda: near  # asked only if a code page must be guessed
        self._max_line_bytes = max_line_bytes or MAX_LINE_BYTES
        self._not_utf8 = b""  # the first block that is not
        self._stated = _marked_encoding(source.head) or encoding or _declared_encoding(source.head)
        self.encoding = codecs.lookup(self._stated or "utf-8").name
        self.is_guessed = False
        self.has_stray_bytes = False  # in UTF-8 that is otherwise sound

    def guess(self) -> str:
        """Return the likeliest code page, once text that is not UTF-8 has been met."""
        return codecs.lookup(guess_code_page(self._not_utf8, self.locate())).name

    def head(self) -> str:
        """Return the first characters, well enough decoded to tell the format by."""
        text = codecs.getincrementaldecoder(self.encoding)("replace").decode(self.source.head)
        return text.replace("\0", "").lstrip("\ufeff \t\r\n")

    def blocks(self) -> Iterator[bytes]:
        """Yield UTF-8 without byte-order marks and NUL padding, with a line feed for every line end."""
        pending = b""
        for raw in self._utf8_blocks():
            block = pending + raw
            pending = b"\r" if block.endswith(b"\r") else b""
            block = block[: len(block) - len(pending)]
            if b"\r" in block:
                block = block.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            for unwanted in (codecs.BOM_UTF8, b"\0", b"\x1a"):
                if unwanted[:1] in block:
                    block = block.replace(unwanted, b"")
            yield block
        if pending:
            yield b"\n"

    def whole_lines(self) -> Iterator[bytes]:
        """Yield blocks that end at a line's end. The last has no line feed if the file has none."""
        pending = b""
        for block in self.blocks():
            block = pending + block
            self._check_line_lengths(block)
            end = block.rfind(b"\n") + 1
            pending = block[end:]
            if end:
                yield block[:end]
        if pending:
            yield pending

    def _check_line_lengths(self, block: bytes) -> None:
        start = 0
        while len(block) - start > self._max_line_bytes:
            start = block.rfind(b"\n", start, start + self._max_line_bytes + 1) + 1
            if not start:
                raise InputError(
                    f"{self.source.name} has a line longer than the limit of {self._max_line_bytes:,} bytes. "
                    "A table has one row on each line."
                )

    def _utf8_blocks(self) -> Iterator[bytes]:
        decoder = codecs.getincrementaldecoder(self.encoding)(
            "strict" if self.encoding == "utf-8" else "replace"
        )
        is_ascii = True
        for block in self.source.blocks():
            unfinished = decoder.getstate()[0]
            if self.encoding == "utf-8" and not unfinished and block.isascii():
                yield block
                continue
            try:
                text = decoder.decode(block)
            except UnicodeError:
                block = unfinished + block
                if not self._stated and not _is_damaged_utf8(block):
                    self._not_utf8 = block
                    self.encoding, self.is_guessed = self.guess(), True
                self.has_stray_bytes = self.encoding == "utf-8"
                errors = _AS_WESTERN if self.has_stray_bytes else "replace"
                decoder = codecs.getincrementaldecoder(self.encoding)(errors)
                text = self._decoded(decoder, block)
            is_ascii = is_ascii and text.isascii()
            yield text.encode(errors="replace")
        if self.encoding == "utf-8" and not self._stated and (last := decoder.getstate()[0]) and is_ascii:
            # The file's only accent is its last byte, which looked like the start of a character.
            self._not_utf8 = block
            self.encoding, self.is_guessed = self.guess(), True
            yield last.decode(self.encoding, "replace").encode()

    def _decoded(self, decoder: codecs.IncrementalDecoder, block: bytes) -> str:
        try:
            return decoder.decode(block)
        except UnicodeError:
            raise InputError(
                f"{self.source.name} is not {self.encoding} text. Check {option('encoding')}."
            ) from None


def _marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:400:2], head[1:400:2]  # UTF-16 of digits and commas has a zero in every other byte
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.6 * len(zeros) and others.count(0) < 0.1 * len(others):
            return encoding
    return None


def _declared_encoding(head: bytes) -> str | None:
    found = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""", head)
    try:
        # A declaration that could be read as ASCII cannot be right about being UTF-16.
        return found[1].decode() if found and "<?xml".encode(found[1].decode()) == b"<?xml" else None
    except (LookupError, UnicodeError):
        return None


def _is_damaged_utf8(block: bytes) -> bool:
    text = block.decode(errors="replace")
    damaged = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - damaged > 3 * damaged
