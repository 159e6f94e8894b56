"""HTML in which text stays text: only what these functions return is taken as markup."""

from collections.abc import Sequence
from html import escape
from typing import Any


class Markup(str):
    def __add__(self, other: str) -> "Markup":
        return joined(self, other)


def joined(*parts: Any) -> Markup:
    return Markup(
        "".join(part if isinstance(part, Markup) else escape(str(part)) for part in parts)
    )


def tag(name: str, /, *content: Any, **attributes: Any) -> Markup:
    named = "".join(
        f' {key.strip("_").replace("_", "-")}="{escape(str(value))}"'
        for key, value in attributes.items()
    )
    return Markup(
        f"<{name}{named}>"
        + ("" if name in ("img", "input", "meta") else f"{joined(*content)}</{name}>")
    )


def table(rows: Sequence[Sequence[Any]]) -> Markup:
    """The first row is the header."""
    lines = [
        tag("tr", *(tag("td" if place else "th", cell) for cell in row))
        for place, row in enumerate(rows)
    ]
    return tag(
        "div", tag("table", tag("thead", lines[0]), tag("tbody", *lines[1:])), class_="scroll"
    )
