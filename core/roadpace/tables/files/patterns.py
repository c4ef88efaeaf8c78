"""Patterns such as `logs/*.csv`, which Python, quotes and the Windows shell leave to the program."""

from glob import escape, glob
from pathlib import Path


def matching_paths(pattern: Path) -> list[Path]:
    """Return what matches, sorted. A part that exists as spelt, such as `runs [2025]`, is no pattern."""
    found = [Path()]
    for part in (pattern.parent if pattern.name == "**" else pattern).parts:  # a folder is read whole
        found = [each for folder in found for each in _children(folder, part)]
    return sorted(set(found))


def _children(folder: Path, part: str) -> list[Path]:
    if part == "**":
        return [folder, *(each for each in _glob(folder, "**") if each.is_dir())]
    if (folder / part).exists():
        return [folder / part]
    return _glob(folder, part.replace("[", escape("["))) or _glob(folder, part)


def _glob(folder: Path, part: str) -> list[Path]:
    # Unlike `Path.glob`, this leaves out hidden files, as a shell does.
    return [folder / name for name in glob(part, root_dir=folder, recursive=True)]  # noqa: PTH207
