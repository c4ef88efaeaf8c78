"""XML and HTML elements whose text cannot turn into markup."""

import html
import re

FORBIDDEN_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def text(value: object) -> str:
    """Return a value as text that is safe between tags and inside a quoted attribute."""
    return html.escape(FORBIDDEN_IN_XML.sub("\ufffd", str(value)))


def element(tag: str, /, *children: str, **attributes: object) -> str:
    """Return an element. Children are markup already; attribute values are escaped here."""
    opening = "".join(f' {name}="{text(value)}"' for name, value in attributes.items())
    return f"<{tag}{opening}>{''.join(children)}</{tag}>"
