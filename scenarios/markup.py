"""HTML in which text stays text: only what these functions return is taken as markup."""

from collections.abc import Sequence
from html import escape

_WITHOUT_CONTENT = ("img", "input", "meta")


class Markup(str):
    """Text that is HTML already, and is not escaped again."""

    def __add__(self, other: str) -> "Markup":
        return joined(self, other)


def joined(*parts: object) -> Markup:
    """The parts one after another. Each is escaped unless it is `Markup`."""
    texts = [part if isinstance(part, Markup) else escape(str(part)) for part in parts]
    return Markup("".join(texts))


def tag(name: str, /, *content: object, **attributes: object) -> Markup:
    """An element. Write the attribute `class` as `class_`, and `aria-label` as `aria_label`."""
    opening = name
    for keyword, value in attributes.items():
        attribute = keyword.strip("_").replace("_", "-")
        opening += f' {attribute}="{escape(str(value))}"'
    if name in _WITHOUT_CONTENT:
        return Markup(f"<{opening}>")
    return Markup(f"<{opening}>{joined(*content)}</{name}>")


def table(rows: Sequence[Sequence[object]]) -> Markup:
    """A table that scrolls sideways on a narrow screen. The first row is the header."""
    head = tag("thead", _row("th", rows[0]))
    body = tag("tbody", *(_row("td", row) for row in rows[1:]))
    return tag("div", tag("table", head, body), class_="scroll")


def _row(cell_tag: str, cells: Sequence[object]) -> Markup:
    return tag("tr", *(tag(cell_tag, cell) for cell in cells))
