"""The `where` filter that map files and tables share."""

import unicodedata
import warnings
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime, time
from typing import Any

from geography.errors import InputError, InputWarning, suggest


def plain(text: object) -> str:
    """Text without the differences that a reader cannot see."""
    normal = unicodedata.normalize("NFKC", str(text))
    visible = normal.replace("\u200b", "").replace("\ufeff", "").replace("\0", "")
    return " ".join(visible.split())


def find_name(name: str, known: Iterable[str], kind: str) -> str:
    """The column or property called `name`, in any case."""
    known = list(known)
    if name in known:
        return name
    matches = [other for other in known if plain(other).casefold() == plain(name).casefold()]
    if len(matches) != 1:
        raise InputError(f"there is no {kind} {name!r}; {suggest(name, known)}")
    return matches[0]


def _same(found: Any, wanted: Any) -> bool:
    """Whether a cell holds the wanted value, with text in the very same case."""
    if found is None:
        return False
    if isinstance(wanted, bool):
        return plain(found).lower() == str(wanted).lower()
    if isinstance(wanted, str | date):
        return plain(wanted) in _spellings(found)
    try:
        return float(found) == wanted
    except (TypeError, ValueError, OverflowError):
        return False


def _spellings(found: object) -> list[str]:
    """A typed cell may be asked for as a spreadsheet shows it."""
    spellings = [plain(found)]
    if isinstance(found, float) and found.is_integer():
        spellings.append(str(int(found)))
    if isinstance(found, datetime) and found.time() == time():
        spellings.append(str(found.date()))
    return spellings


def _loose(text: str) -> str:
    """Text without its case, its accents and any final period."""
    letters = unicodedata.normalize("NFKD", plain(text).casefold().rstrip("."))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def accepted(cells: Sequence[object], key: str, wanted: Any, file: object = None) -> list[bool]:
    """Which cells have the wanted value, or one of a list. Each value must match something.

    Text matches in any case, unless it is given as `{ exactly = "..." }`.
    """
    distinct = {repr(cell): cell for cell in cells}
    texts = {label: cell for label, cell in distinct.items() if isinstance(cell, str)}
    exact: set[str] = set()
    other_case: set[str] = set()
    near: set[str] = set()
    for choice in wanted if isinstance(wanted, list) else [wanted]:
        is_strict = isinstance(choice, Mapping) and set(choice) == {"exactly"}
        value = choice["exactly"] if is_strict else choice
        found = {label for label, cell in distinct.items() if _same(cell, value)}
        folded = set()
        if isinstance(value, str) and not is_strict:
            similar = {label for label, text in texts.items() if _loose(text) == _loose(value)}
            same_letters = plain(value).casefold()
            folded = {label for label in similar if plain(texts[label]).casefold() == same_letters}
            near |= similar
        if not (found or folded):
            seen = dict.fromkeys(str(cell) for cell in distinct.values() if cell is not None)
            raise InputError(
                f"the filter {key} = {value!r} matches nothing; {suggest(value, seen)}"
            )
        if found or len(folded) > 1:
            other_case |= folded
        else:
            found = folded
        exact |= found
    kept = exact | other_case
    prefix = f"{file}: " if file else ""
    if other_case - exact:
        warnings.warn(
            f"{prefix}the filter on {key!r} also keeps {min(other_case - exact)}, which differs "
            'only in case; to leave it out, write the value as { exactly = "..." }',
            InputWarning,
            2,
        )
    if near - kept:
        warnings.warn(
            f"{prefix}the filter on {key!r} leaves out {min(near - kept)}, which is nearly the "
            "same; to keep it, give a list of values",
            InputWarning,
            2,
        )
    return [repr(cell) in kept for cell in cells]


def matching(
    records: Sequence[Mapping[str, Any]], where: Mapping[str, object], kind: str
) -> list[int]:
    """The positions of the records that are `accepted` under every key of `where`."""
    rows = list(range(len(records)))
    if not where:
        return rows
    names = dict.fromkeys(name for record in records for name in record)
    for key, wanted in where.items():
        name = find_name(key, names, kind)
        passing = accepted([record.get(name) for record in records], key, wanted)
        rows = [row for row in rows if passing[row]]
    if not rows:
        raise InputError(f"the filter {dict(where)} matches nothing")
    return rows
