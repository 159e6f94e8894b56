"""Latitudes and longitudes in all their spellings, in one cell or over several columns."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

import numpy as np

from geography.arrays import Bools, Floats
from geography.reading import headings
from geography.reading.tables import Table


@dataclass(frozen=True)
class Axis:
    """Latitude or longitude."""

    name: str
    words: tuple[str, ...]  # what headers call it
    positive: str  # the hemisphere
    negative: str
    limit: float  # degrees

    def sign_of(self, text: str) -> int:
        """1 or -1 if the text names a hemisphere of this axis, and else 0."""
        word = text.lower().strip(" .")
        if word in (self.positive, self.positive[0]):
            return 1
        return -1 if word in (self.negative, self.negative[0]) else 0


LATITUDE = Axis("latitude", ("latitude", "lat", "latitud"), "north", "south", 90)
LONGITUDE = Axis("longitude", ("longitude", "lon", "lng", "long", "longitud"), "east", "west", 180)

DEGREE_WORDS = frozenset(("d", "deg", "degs", "degree", "degrees"))
MINUTE_WORDS = frozenset(("m", "min", "mins", "minute", "minutes"))
SECOND_WORDS = frozenset(("s", "sec", "secs", "second", "seconds"))
HEMISPHERE_WORDS = frozenset(("dir", "direction", "hem", "hemi", "hemisphere", "ref", "ns", "ew"))

_PART = r"(\d+(?:[.,]\d*)?)"
_MARK = r"(?:[ °:'\"\-\u2032\u2019\u201d\u030a\u0301]|deg|min|sec|[odm])"
_COMPASS = r"(north|south|east|west|[nsew])?"
_ANGLE = re.compile(
    rf"{_COMPASS} ?([+-])? ?{_PART}(?:{_MARK}+{_PART})?(?:{_MARK}+{_PART})?{_MARK}*{_COMPASS}\.?"
)


@dataclass(frozen=True)
class Angles:
    """A column of latitudes or longitudes."""

    degrees: Floats  # NaN where a cell holds none
    has_hemisphere: Bools  # the rows whose sign comes from a named hemisphere
    columns: list[str]  # all that were used


def parse_angle(text: str, axis: Axis) -> tuple[float, bool]:
    """The degrees in text such as `30°16'12"N`, or NaN; and whether it names its hemisphere."""
    text = text[:60].replace("\u2212", "-")
    text = re.sub(r"(m ?[\d.,]+ ?)s", r"\1 ", text)  # seconds, as in 30d16m12s, and not south
    found = _ANGLE.fullmatch(text.lower().strip())
    if not found:
        return math.nan, False
    before, minus, *written, after = found.groups()
    parts = [float(part.replace(",", ".")) for part in written if part]
    hemisphere = before or after
    sign = axis.sign_of(hemisphere) if hemisphere else 1
    if not sign or (before and after) or (hemisphere and minus == "-" and sign > 0):
        return math.nan, False
    if hemisphere and len(parts) == 1 and parts[0] > 360:
        parts = _unpacked(written[0])
    if any(part % 1 for part in parts[:-1]) or any(part > 60 for part in parts[1:]):
        return math.nan, False
    size = sum(part / 60**position for position, part in enumerate(parts))
    return -size if minus == "-" else sign * size, bool(hemisphere)


def _unpacked(digits: str) -> list[float]:
    """Degrees, minutes and seconds that are written without marks, as in 301612 or 3016.2."""
    number = digits.replace(",", ".")
    whole = len(number.partition(".")[0])
    if whole in (6, 7):
        parts = [number[: whole - 4], number[whole - 4 : whole - 2], number[whole - 2 :]]
    elif whole in (4, 5):
        parts = [number[: whole - 2], number[whole - 2 :]]
    else:
        parts = ["nan"]
    return [float(part) for part in parts]


def read_angles(table: Table, column: str, axis: Axis) -> Angles:
    """A column of degrees, with any minutes, seconds and hemisphere in the columns beside it."""
    degrees = table.any_numbers(column, small=True)
    has_hemisphere = np.zeros(len(table), dtype=bool)
    others = np.flatnonzero(np.isnan(degrees))
    for row, cell in zip(others, table.column(column).take(others).cells(), strict=True):
        if isinstance(cell, str):
            degrees[row], has_hemisphere[row] = parse_angle(cell, axis)
    table.pass_over(np.isnan(degrees), column, f"a number or a {axis.name}")

    used = [column]
    for words, per_degree in ((MINUTE_WORDS, 60), (SECOND_WORDS, 3600)):
        part = _part_column(table, column, axis, words)
        if part is None:
            continue
        if len(used) == 1 and (per_degree != 60 or (degrees % 1 > 0).any()):
            table.account.warn(
                f"the column {table.name(part)!r} is not used, "
                f"since {column!r} does not hold whole degrees with minutes beside them"
            )
            continue
        degrees += np.copysign(_sixtieths(table, part) / per_degree, degrees)
        used.append(part)
    if len(used) > 1:
        degrees = _with_signs_of_parts(table, degrees, used[1:])

    hemispheres = _hemisphere_column(table, column, axis)
    if hemispheres is not None:
        signs = np.array([axis.sign_of(text) for text in table.texts(hemispheres)])
        contradicted = (signs > 0) & (degrees < 0)
        unknown = (signs == 0) & ~(degrees <= 0) & ~has_hemisphere & ~np.isnan(degrees)
        table.pass_over(contradicted | unknown, hemispheres, f"the hemisphere of its {axis.name}")
        degrees = np.where(signs < 0, -np.abs(degrees), degrees)
        has_hemisphere |= signs != 0
        used.append(hemispheres)
    return Angles(degrees, has_hemisphere, [table.name(each) for each in used])


def header_is_negative(name: str, axis: Axis) -> bool:
    """Whether a name such as `Latitude (°S)` says that its numbers count south or west."""
    signs = {axis.sign_of(word) for word in headings.words(name)}
    return (
        -1 in signs and 1 not in signs and not re.search(r"neg|minus|[-\u2212] ?[)=]", name.lower())
    )


def _sixtieths(table: Table, column: str) -> Floats:
    """Minutes or seconds. An empty cell is 0."""
    values = np.abs(table.any_numbers(column, small=True))
    values[~table.column(column).filled()] = 0
    table.pass_over(~(values <= 60), column, "a number from 0 to 60")
    return values


def _with_signs_of_parts(table: Table, degrees: Floats, parts: list[str]) -> Floats:
    """Within a degree of zero, a spreadsheet can put the minus only on the minutes or seconds."""
    for part in parts:
        degrees = np.where(table.any_numbers(part, small=True) < 0, -np.abs(degrees), degrees)
    return degrees


def _own_words(name: str, axis: Axis) -> set[str]:
    """A name's words, with one spelling for the axis: `latmin` gives `latitude` and `min`."""
    longest_first = "|".join(sorted(axis.words, key=len, reverse=True))
    parts = DEGREE_WORDS | MINUTE_WORDS | SECOND_WORDS | HEMISPHERE_WORDS
    found = set()
    for word in headings.words(name):
        glued = re.fullmatch(rf"({longest_first})(.*)", word)
        if glued and (not glued[2] or glued[2] in parts):
            found |= {axis.name, glued[2]} - {""}
        else:
            found.add(word)
    return found


def is_part(name: str, axis: Axis) -> bool:
    """Whether a name is that of an axis's minutes or hemisphere, and not of its degrees."""
    words = _own_words(name, axis)
    parts = (MINUTE_WORDS | SECOND_WORDS | HEMISPHERE_WORDS) - {"s"}
    return bool(words & parts) and not words & DEGREE_WORDS


def _part_column(table: Table, column: str, axis: Axis, part_words: frozenset[str]) -> str | None:
    """The minutes or seconds: named like the degrees, or by that word alone just after them."""
    main = table.place(column)
    stem = _own_words(table.names[main], axis) - DEGREE_WORDS
    distance = 1 if part_words is MINUTE_WORDS else 2
    for place, name in enumerate(table.names):
        words = _own_words(name, axis)
        rest = {word for word in words - part_words if not word.isdigit() or word in stem}
        follows = not rest and place == main + distance
        if place != main and words & part_words and (follows or (stem and rest == stem)):
            return _key(table, place)
    return None


def _hemisphere_column(table: Table, column: str, axis: Axis) -> str | None:
    """A column of N and S, or E and W, that is named for it or stands beside the degrees."""
    main = table.place(column)
    letters = {axis.positive[0], axis.negative[0]}
    first_rows = np.arange(min(len(table), 200))
    for place in sorted(range(len(table.names)), key=lambda place: abs(place - main))[1:]:
        cells = [cell for cell in table.columns[place].take(first_rows).cells() if cell is not None]
        if 2 * sum(bool(axis.sign_of(str(cell))) for cell in cells) <= len(cells):
            continue
        name = table.names[place]
        words = _own_words(name, axis)
        says_so = axis.name in words or words in (letters, {axis.positive, axis.negative})
        says_so |= bool(words & {"hem", "hemi", "hemisphere", "ns", "ew"})
        is_beside = -1 <= place - main <= 3
        # One column called "direction" could be an antenna's. Two are one for each axis.
        is_one_of_two = _is_bare(name) and sum(map(_is_bare, table.names)) > 1
        if says_so or (is_beside and is_one_of_two):
            return _key(table, place)
        if is_beside:
            table.account.warn(
                f"the column {name!r} is not used, but looks like the hemisphere of {column!r}; "
                f"if it is, call it '{axis.words[1]}_dir'"
            )
    return None


def _is_bare(name: str) -> bool:
    """Whether a name is empty, or no more than a word such as `dir`."""
    return all(word in HEMISPHERE_WORDS or word.isdigit() for word in headings.words(name))


def _key(table: Table, place: int) -> str:
    """A column's name, or its number if the name is not its alone."""
    name = table.names[place]
    return name if name and table.names.count(name) == 1 else f"#{place + 1}"
