"""HTML in which text stays text: only what these functions return is taken as markup."""

import re
from collections.abc import Sequence
from html import escape

_WITHOUT_CONTENT = ("img", "input", "meta")
# What stands in backticks, a flag, or an unquoted word with an underscore, which is a key.
_CODE = re.compile(r"`([^`]+)`|(?<![^\s(])([a-z][a-z\d.]*_[\w.]*\w|--[a-z][\w-]*)")
_WITH_INTERVAL = re.compile(r"(\S+) (\[\S+ to \S+\]\??)")
_NARROW = 3  # columns that fit side by side on a phone
_WIDE = 8  # and on a desk, without smaller print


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


def with_code(text: str) -> Markup:
    """Text in which what a user would type, such as a key, is set as code."""
    parts: list[object] = []
    end = 0
    for found in _CODE.finditer(text):
        parts += [text[end : found.start()], tag("code", found[1] or found[2])]
        end = found.end()
    return joined(*parts, text[end:])


def paragraph(text: str, **attributes: object) -> Markup:
    """A paragraph of our own sentences, which may hold code."""
    return tag("p", with_code(text), **attributes)


def table(rows: Sequence[Sequence[object]]) -> Markup:
    """A table whose first row is the header. In a report, a wide one stacks on a narrow screen."""
    header, *body = rows
    head = tag("thead", tag("tr", *(tag("th", heading) for heading in header)))
    lines = [tag("tr", *map(_cell, row, header)) for row in body]
    width = "wide" if len(header) > _NARROW else "narrow"
    if len(header) > _WIDE:
        width += " crowded"
    return tag("div", tag("table", head, tag("tbody", *lines), class_=width), class_="scroll")


def _cell(content: object, heading: object) -> Markup:
    """An interval in brackets is kept on one line."""
    if isinstance(content, str) and not isinstance(content, Markup):
        found = _WITH_INTERVAL.fullmatch(content)
        if found:
            estimate = tag("span", found[1], class_="number")
            content = tag("span", estimate, " ", tag("span", found[2], class_="interval"))
    if content in ("", "-"):
        return tag("td", content, class_="empty")
    return tag("td", content, data_label=heading)
