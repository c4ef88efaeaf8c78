"""XML as a stream of events, within limits. A format says which rows the events make."""

from collections.abc import Iterator
from typing import NoReturn
from xml.parsers import expat

from roadpace.errors import InputError
from roadpace.tables.files.encodings import MAX_LINE_BYTES
from roadpace.tables.raw_table import Row

MAX_DEPTH = 200  # of elements within elements; a judgement, far above real files, that bounds memory


class XmlStream:
    """The parser, the open elements, and the rows that its handlers have made so far."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.path: list[str] = []
        self.ready: list[Row] = []
        # Entities are refused, so nothing expands and nothing outside the file is opened.
        self.parser = expat.ParserCreate("utf-8")
        self.parser.buffer_text = True
        self.parser.EntityDeclHandler = lambda *_: self.refuse(
            "declares XML entities, which can expand without limit"
        )

    def feed(self, blocks: Iterator[bytes]) -> Iterator[Row]:
        """Parse the blocks, and yield the rows as they become ready."""
        fed = 0
        for block in blocks:
            content = block if fed else block.lstrip()
            fed += len(content)
            try:
                self.parser.Parse(content, False)
            except expat.ExpatError as error:
                self.refuse(f"is not well-formed XML: {error}")
            if fed - self.parser.CurrentByteIndex > 16 * MAX_LINE_BYTES:
                self.refuse(f"has a tag longer than the limit of {16 * MAX_LINE_BYTES:,} bytes")
            yield from self.ready
            self.ready.clear()

    def close(self) -> bool:
        """End the parsing, and return whether the document was whole."""
        try:
            self.parser.Parse(b"", True)
        except expat.ExpatError:
            return False
        return True

    def enter(self, tag: str) -> None:
        """Note that an element has opened."""
        self.path.append(tag)
        if len(self.path) > MAX_DEPTH:
            self.refuse(f"is nested deeper than the limit of {MAX_DEPTH} elements")

    def refuse(self, why: str) -> NoReturn:
        """Stop reading the file."""
        raise InputError(f"{self.name} {why}. Export it again as plain GPX, KML or CSV.")
