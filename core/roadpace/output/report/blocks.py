"""The parts that the page is made of. Each takes plain text and returns HTML."""

import base64
import io
from collections.abc import Iterable, Mapping, Sequence

from matplotlib.figure import Figure

from roadpace.output.figures.maps import compact_png
from roadpace.output.markup import element, text

# Nothing may be fetched or run, whatever a street is called.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_CSS = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; background: #fff; margin: 0; }
main { max-width: 60rem; margin: 0 auto; padding: 2.5rem 1.25rem; }
h1 { font-size: 2rem; line-height: 1.2; margin: 0; }
h2 { font-size: 1.25rem; margin: 2.75rem 0 0; padding-top: .75rem; border-top: 1px solid #ddd; }
p { margin: .4rem 0 1rem; max-width: 48rem; color: #444; }
img { display: block; max-width: 100%; height: auto; }
dl { display: grid; grid-template-columns: repeat(auto-fit, minmax(9rem, 1fr)); gap: .75rem;
  margin: 1.25rem 0; }
dl div { display: flex; flex-direction: column-reverse; justify-content: flex-end; background: #f3f5f8;
  border-radius: 6px; padding: .75rem 1rem; }
dt { font-size: .875rem; line-height: 1.3; color: #555; }
dd { font-size: 1.6rem; font-weight: 600; margin: 0; }
.scrolls { overflow-x: auto; margin: 1rem 0; }
table { border-collapse: collapse; width: 100%; font-size: .9375rem; font-variant-numeric: tabular-nums; }
th, td { padding: .3rem .6rem; border-bottom: 1px solid #e8e8e8; text-align: right; }
th { color: #555; font-weight: 600; border-bottom-color: #bbb; }
th:first-child, td:first-child { text-align: left; padding-left: 0; overflow-wrap: anywhere;
  min-width: 9rem; }
li { color: #444; overflow-wrap: anywhere; }
@media print { section { break-inside: avoid; } }
"""


def document(title: str, *body: str) -> str:
    """Return a whole page, from blocks."""
    head = element(
        "head",
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        element("title", text(title)),
        element("style", _CSS),
    )
    main = element("main", element("h1", text(title)), "\n".join(body))
    return "<!DOCTYPE html>\n" + element("html", head, element("body", main), lang="en")


def section(heading: str, explanation: str, *blocks: str) -> str:
    """Return a heading, the sentence that explains what follows, and those blocks."""
    return element("section", element("h2", text(heading)), paragraph(explanation), *blocks)


def paragraph(words: str) -> str:
    """Return a paragraph."""
    return element("p", text(words))


def bullets(items: Iterable[str]) -> str:
    """Return a list."""
    return element("ul", *(element("li", text(item)) for item in items))


def headline_figures(figures: Mapping[str, str]) -> str:
    """Return a row of large figures, each over its label."""
    pairs = (element("dt", text(label)) + element("dd", text(figure)) for label, figure in figures.items())
    return element("dl", *(element("div", pair) for pair in pairs))


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return a table whose first column names its rows."""
    head = element("tr", *(element("th", text(cell), scope="col") for cell in header))
    body = (element("tr", *(element("td", text(cell)) for cell in row)) for row in rows)
    return element("div", element("table", head, *body), **{"class": "scrolls"})


def map_picture(figure: Figure, description: str) -> str:
    """Return a map, whose many lines are smaller as pixels."""
    return _image(compact_png(figure), "image/png", description)


def chart(figure: Figure, description: str) -> str:
    """Return a chart that stays sharp at any size."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="svg")
    return _image(buffer.getvalue(), "image/svg+xml", description)


def _image(data: bytes, media_type: str, description: str) -> str:
    return f'<img alt="{text(description)}" src="data:{media_type};base64,{base64.b64encode(data).decode()}">'
