"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from geography.arrays import Floats
from geography.errors import InputError

_MONEY = re.compile(r"^(?:US\$|USD|EUR|GBP|CHF|R\$|[$€£¥₹])\s*|\s*(?:USD|EUR|GBP|CHF|[$€£¥₹°])$")
_COMPASS = re.compile(r"(.*?)[°\s]*([NSEW])")


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group} '\u2019]\d{{3}})+)"
    return re.compile(
        rf"[+-]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?", re.ASCII
    )


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def _bare(cell: str) -> str:
    cell = cell.replace("\u2212", "-").removeprefix("'")
    if cell.startswith("(") and cell.endswith(")"):  # an accountant's minus
        cell = "-" + cell[1:-1]
    elif cell.endswith("-") and cell[:1].isdigit():
        cell = "-" + cell[:-1]
    return "-" + _MONEY.sub("", cell[1:]) if cell.startswith("-") else _MONEY.sub("", cell)


def signed(cell: str) -> str:
    """Degrees with a point of the compass, such as 97.7 W, as a signed number."""
    found = _COMPASS.fullmatch(cell)
    return "-" * (found[2] in "SW") + found[1] if found else cell


def is_number(cell: str) -> bool:
    return any(pattern.fullmatch(_bare(cell)) for pattern in _NUMBER.values())


def parse_numbers(
    cells: Sequence[str], lines: Sequence[int], decimal: str | None, semicolons: bool
) -> Floats:
    """NaN where a cell holds no number. The column as a whole decides between a decimal point and a decimal comma."""
    cells = [_bare(cell) for cell in cells]
    mark = decimal or _decimal_mark(cells, lines, semicolons)
    drop = str.maketrans({**dict.fromkeys(".,' \u2019"), mark: "."})
    return np.array(
        [float(cell.translate(drop)) if _NUMBER[mark].fullmatch(cell) else np.nan for cell in cells]
    )


def cell_numbers(
    cells: Sequence[object],
    decimal: str | None = None,
    place: Callable[[int], str] = lambda row: f"row {row + 1}",
    semicolons: bool = False,
) -> Floats:
    """A column of typed and text cells as numbers, with NaN where a cell holds none."""
    texts = [cell.strip() if isinstance(cell, str) else "" for cell in cells]
    values = parse_numbers(texts, range(1, len(cells) + 1), decimal, semicolons)
    for row, cell in enumerate(cells):
        if isinstance(cell, int | float | np.number) and not isinstance(cell, bool):
            values[row] = cell
    return values


def _decimal_mark(cells: list[str], lines: Sequence[int], semicolons: bool) -> str:
    fits = {
        mark: sum(bool(pattern.fullmatch(cell)) for cell in cells)
        for mark, pattern in _NUMBER.items()
    }
    if fits["."] != fits[","]:
        return max(fits, key=lambda mark: fits[mark])
    # Both readings fit. A dot is a decimal point, except in the semicolon files of decimal-comma countries.
    for line, cell in zip(lines, cells, strict=True):
        if is_number(cell) and ("," in cell or ("." in cell and semicolons)):
            fix = 'say which with decimal = "." or decimal = ","'
            raise InputError(f"line {line}: {cell!r} may have a decimal or a thousands mark; {fix}")
    return "."
