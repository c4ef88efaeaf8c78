"""The tests and the benchmarks share `simulation`, and nothing else."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def packages_imported_by(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.partition(".")[0]


@pytest.mark.parametrize(
    ("folder", "barred"),
    [
        ("tests", "benchmarks"),
        ("benchmarks", "tests"),
        ("simulation", "tests"),
        ("simulation", "benchmarks"),
        ("core", "simulation"),
        ("plugin", "simulation"),
    ],
)
def test_a_folder_does_not_import(folder, barred):
    sources = sorted((ROOT / folder).rglob("*.py"))
    assert sources
    assert [path for path in sources if barred in packages_imported_by(path)] == []
