"""How one input was understood."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from roadpace.arrays import Ints
from roadpace.traces.choice.record import LEFT_OUT, ChoiceRecord, left_out_count

LINES_SHOWN = 5  # for each reason to skip a row; enough to find the fault


@dataclass(eq=False)
class FileReport:
    """One file, archive member or DataFrame."""

    name: str
    path: Path | None  # on disk; for a member of an archive, the archive
    format: str
    digest: str = ""  # SHA-256 of the content, after decompression
    rows: int = 0
    header: tuple[str, ...] = ()  # the name of every column
    columns: dict[str, Any] = field(default_factory=dict)  # by role
    skipped: Counter[str] = field(default_factory=Counter)
    first_skipped_lines: dict[str, list[int]] = field(default_factory=dict)  # by reason
    description: list[str] = field(default_factory=list)  # sentences
    cautions: list[str] = field(default_factory=list)  # sentences that the user should not miss
    choice: ChoiceRecord = field(default_factory=ChoiceRecord)

    @property
    def fixes(self) -> int:
        """The rows that gave a fix."""
        return self.rows - self.skipped.total()

    @property
    def left_out(self) -> int:
        """The skipped rows that the user's choice left out."""
        return left_out_count(self.skipped)

    def skip(self, reason: str, lines: Ints | list[int]) -> None:
        """Count rows that give no fix."""
        if len(lines):
            self.skipped[reason] += len(lines)
            earlier = self.first_skipped_lines.get(reason, [])
            self.first_skipped_lines[reason] = sorted([*earlier, *map(int, lines[:LINES_SHOWN])])[
                :LINES_SHOWN
            ]

    def reject(self, rejected: list[tuple[int, str]]) -> None:
        """Count lines that gave no cells at all, each with its reason."""
        self.rows += len(rejected)
        for reason in dict.fromkeys(reason for _, reason in rejected):
            self.skip(reason, [line for line, why in rejected if why == reason])

    def skipped_text(self) -> str:
        """Return the rows that were skipped for a fault, by reason, with their first lines."""
        parts = []
        for reason, count in self.skipped.most_common():
            if reason.startswith(LEFT_OUT):
                continue
            lines = self.first_skipped_lines[reason]
            more = ", ..." if count > len(lines) else ""
            parts.append(f"{count:,} {reason} (line{'s' * (count > 1)} {', '.join(map(str, lines))}{more})")
        return "; ".join(parts)

    def summary(self) -> dict[str, Any]:
        """Return the report, ready for JSON."""
        skipped = [f"Skipped rows: {text}."] if (text := self.skipped_text()) else []
        return {
            "name": self.name,
            "format": self.format,
            "digest": self.digest,
            "rows": self.rows,
            "fixes": self.fixes,
            "header": list(self.header),
            "columns": self.columns,
            "skipped": dict(self.skipped),
            "first_skipped_lines": self.first_skipped_lines,
            "description": self.description + skipped,
        } | ({"choice": self.choice} if self.choice else {})
