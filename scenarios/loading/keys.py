"""Dotted keys, such as buyers.operators.rate: splitting one, setting one, and placing an error at one."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from geography.errors import InputError
from market.validation import Invalid, dotted

Key = tuple[str | int, ...]
_NAMED_BY = {
    "strategy": "name",
    "start": "name",
    "then": "name",
    "estimator": "name",
    "switch": "policy",
}
_KEY = r"""(?:[\w-]+|"[^"]*"|'[^']*')"""
DOTTED = rf"{_KEY}(?:\s*\.\s*{_KEY})*"


def split_key(key: str) -> tuple[str, ...]:
    if not re.fullmatch(DOTTED, key.strip()):
        raise InputError(f"{key!r} is not a key such as buyers.operators.rate")
    return tuple(part.strip("\"'") for part in re.findall(_KEY, key))


def with_key(data: Any, key: Key, value: Any, above: Key = ()) -> Any:
    """A copy of `data` with `value` at `key`. A table replaces the one there, and None removes the key."""
    if not key:
        return value
    if (
        above
        and above[-1] in _NAMED_BY
        and data is not None
        and not isinstance(data, Mapping | list)
    ):
        data = {_NAMED_BY[str(above[-1])]: data}
    if isinstance(data, list) and str(key[0]).isdecimal() and (row := int(key[0])) < len(data):
        return [*data[:row], with_key(data[row], key[1:], value, (*above, row)), *data[row + 1 :]]
    if data is not None and not isinstance(data, Mapping):
        raise InputError(
            f"{dotted(above)} is {data!r:.60}, which has no key {key[0]!r}; replace it as a whole"
        )
    table = dict(data or {})
    table[key[0]] = with_key(table.get(key[0]), key[1:], value, (*above, key[0]))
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
