"""The `where` filter that map files and tables share."""

import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from geography.errors import InputError, suggest


def plain(text: object) -> str:
    """Text without the differences that a reader cannot see."""
    return " ".join(unicodedata.normalize("NFKC", str(text)).replace("\u200b", "").split())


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
    if found is None:
        return False
    if isinstance(wanted, bool):
        return plain(found).lower() == str(wanted).lower()
    if isinstance(wanted, str):
        return plain(found) == plain(wanted)
    try:
        return float(found) == wanted
    except (TypeError, ValueError):
        return False


def matching(
    records: Sequence[Mapping[str, Any]], where: Mapping[str, Any], kind: str
) -> list[int]:
    """The records that have, under every key, the given value or one of a list. Each value must match something."""
    rows = list(range(len(records)))
    names = dict.fromkeys(name for record in records for name in record) if where else {}
    for key, wanted in where.items():
        name = find_name(key, names, kind)
        choices = wanted if isinstance(wanted, list) else [wanted]
        for choice in choices:
            if not any(_same(record.get(name), choice) for record in records):
                seen = dict.fromkeys(str(record.get(name)) for record in records)
                raise InputError(
                    f"the filter {key} = {choice!r} matches nothing; {suggest(choice, seen)}"
                )
        rows = [
            row for row in rows if any(_same(records[row].get(name), choice) for choice in choices)
        ]
    if where and not rows:
        raise InputError(f"the filter {dict(where)} matches nothing")
    return rows
