"""Dotted keys, such as buyers.operators.rate: splitting one, setting one, and errors at one."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from geography.errors import InputError
from market.validation import Invalid, dotted

Key = tuple[str | int, ...]

# A bare name under one of these keys is short for a table, which holds it under the key given.
_NAMED_BY = {
    "strategy": "name",
    "start": "name",
    "then": "name",
    "estimator": "name",
    "model": "name",
    "switch": "policy",
}
_POLICY_KEYS = ("name", "policy")  # in a switch, setting either replaces the one that is there
_PART = r"""(?:[\w-]+|"[^"]*"|'[^']*')"""
DOTTED = rf"{_PART}(?:\s*\.\s*{_PART})*"


def split_key(key: str) -> tuple[str, ...]:
    """The parts of a dotted key, without their quotes."""
    if not re.fullmatch(DOTTED, key.strip()):
        raise InputError(f"{key!r} is not a key such as buyers.operators.rate")
    return tuple(part.strip("\"'") for part in re.findall(_PART, key))


def with_key(data: object, key: Key, value: object, above: Key = ()) -> Any:
    """A copy of `data` with `value` at `key`. A table replaces the one there, and None removes it.

    `above` is the key at which `data` itself stands.
    """
    if not key:
        return value
    first = key[0]
    rest = key[1:]
    is_bare = data is not None and not isinstance(data, Mapping | list)
    if is_bare and above and above[-1] in _NAMED_BY:
        data = {_NAMED_BY[str(above[-1])]: data}
    if isinstance(data, list) and str(first).isdecimal() and int(first) < len(data):
        row = int(first)
        rows = list(data)
        rows[row] = with_key(rows[row], rest, value, (*above, row))
        return rows
    if data is not None and not isinstance(data, Mapping):
        raise InputError(
            f"{dotted(above)} is {data!r:.60}, which has no key {first!r}; replace it as a whole"
        )
    table = dict(data or {})
    if above[-1:] == ("switch",) and first in _POLICY_KEYS and first not in table:
        first = next((key for key in _POLICY_KEYS if key in table), first)
    table[first] = with_key(table.get(first), rest, value, (*above, first))
    return {name: item for name, item in table.items() if item is not None}


@contextmanager
def at(*path: str | int) -> Iterator[None]:
    """Place any input error raised inside at this key."""
    try:
        yield
    except Invalid as error:
        raise Invalid((*path, *error.path), error.cause) from None
    except InputError as error:
        raise Invalid(path, str(error)) from None
