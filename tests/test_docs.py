import re
from pathlib import Path

import matplotlib
import pytest
import typer

import roadpace
from roadpace.cli.app import build_app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def read(name):
    return (ROOT / name).read_text(encoding="utf-8")


def test_the_tutorial_runs(tmp_path, monkeypatch, capsys):
    matplotlib.use("Agg")
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", read("docs/tutorial.md"), re.DOTALL)), names)
    # Timed as a line of its own, the route that the tutorial prints leaves no time to spare at 08:30.
    latest = names["latest"]
    allowed_s = names["model"].predict(latest.geometry, depart=latest.depart).p95_s[0]
    left_s = (latest.depart.replace(hour=8, minute=30, second=0) - latest.depart).total_seconds()
    assert left_s == pytest.approx(allowed_s, abs=2)
    assert f"Leave by {latest.depart:%H:%M}" in capsys.readouterr().out
    assert {"helsinki.gpkg", "helsinki.html", "routes.png", "speeds.csv"} <= {
        path.name for path in tmp_path.iterdir()
    }


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in read("README.md")] == []


def test_the_command_reference_names_every_command_and_option():
    text, missing = read("docs/commands.md"), []
    for name, command in typer.main.get_command(build_app()).commands.items():
        flags = [option.opts[0] for option in command.params if option.opts[0].startswith("--")]
        missing += [word for word in (f"roadpace {name}", *flags) if not re.search(rf"{word}(?![\w-])", text)]
    assert missing == []


def test_the_python_reference_names_everything_public():
    names = [*roadpace.__all__, *(name for name in dir(roadpace.Model) if not name.startswith("_"))]
    assert [name for name in names if not re.search(rf"[`.]{name}[`(]", read("docs/python.md"))] == []
