"""The names of columns: their words, their units and their look-alikes."""

from __future__ import annotations

import re
from difflib import SequenceMatcher

# The bound keeps a cell of nothing but opening brackets from taking quadratic time.
_BRACKETS = re.compile(r"\((.{0,80})\)|\[(.{0,80})\]")
_UNIT = re.compile(
    r"(?:m|km|mi|ft|nmi|usft|(?:kilo)?met(?:er|re)s?|miles?|feet|foot"
    r"|[mnu\u03bc]s|s|h|d|w|(?:sec|min|hr|hour|day|week|month|year|minute|(?:milli)?second)s?"
    r"|utc|gmt|h?h:mm(?::ss)?|mm:ss"
    r"|°\s?[nsew]?|deg|degrees?|dd|dms|(?:decimal|dec\.?) deg(?:rees)?"
    r"|deg(?:rees)?[ _](?:[nsew]|north|east)"
    r"|[km]?(?:usd|eur|gbp|chf|[$€£¥₹])[km]?|[kmg]hz|db[mwi]?|%)",
    re.IGNORECASE,
)
_MULTIPLE = re.compile(
    r"thousand|million|billion|\b000s?\b|\b(?:bn|mn|mio)\b"
    r"|[$€£] ?[km]\b|\b[km] ?(?:[$€£]|usd|eur)",
    re.IGNORECASE,
)


def is_unit(text: str) -> bool:
    """Whether text is a unit such as `km`, or anything in brackets."""
    return bool(_UNIT.fullmatch(text) or _BRACKETS.fullmatch(text))


def words(name: str) -> list[str]:
    """The words of a name in lower case: `LatDeg` and `LAT_DEG` both give `lat` and `deg`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return re.findall(r"[^\W_]+", spaced.lower())


def simple(name: str) -> str:
    """A name without its case, its punctuation and whatever is in brackets."""
    return "".join(words(_BRACKETS.sub("", name)))


def unit_of(name: str) -> str | None:
    """What a name has in brackets, or else a unit at its end, as in `duration_min`."""
    bracketed = _BRACKETS.search(name)
    if bracketed:
        return (bracketed[1] or bracketed[2] or "").strip().removeprefix("in ") or None
    parts = words(name)
    return parts[-1] if len(parts) > 1 and _UNIT.fullmatch(parts[-1]) else None


def stem(name: str) -> str:
    """The simple name without a unit at its end: `Duration in minutes` gives `duration`."""
    parts = words(_BRACKETS.sub("", name))
    if len(parts) > 1 and _UNIT.fullmatch(parts[-1]):
        parts.pop()
        if len(parts) > 1 and parts[-1] == "in":
            parts.pop()
    return "".join(parts)


def names_multiple(name: str) -> bool:
    """Whether a name says that its numbers are thousands or millions."""
    return bool(_MULTIPLE.search(name.replace("_", " ")))


def resembles(name: str, known: str) -> bool:
    """Whether a name could be a misspelling of the simple name `known`, or has it as a word."""
    if known in words(name):
        return True
    return len(known) > 3 and SequenceMatcher(None, stem(name), known).ratio() >= 0.8
