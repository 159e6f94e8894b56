"""A scenario's keys and their values in words, for readers who have not seen its file."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from scenarios.amounts import Units, amount
from scenarios.loading.keys import split_key
from scenarios.metric_catalog import Unit, population_name
from scenarios.storage.formats import PYTHON_OBJECT

Key = str | tuple[str, ...]  # with dots, or in its parts

# A key that is not listed is named by its own words, after the nearest table that is.
_NAMES = {
    "rounds": "number of rounds",
    "period": "time between auctions",
    "lease_cycle": "length of a lot",
    "geography": "",
    "geography.conflict_probability": "chance that two sites conflict",
    "geography.conflicts": "graph of conflicts",
    "geography.crs": "coordinate system",
    "auctioneer.start": "starting mechanism",
    "auctioneer.then": "second mechanism",
    "auctioneer.switch": "switching policy",
    "auctioneer.switch.bids": "bids to see before a switch",
    "auctioneer.switch.asks": "asks to see before a switch",
    "auctioneer.switch.round": "round of the switch",
    "auctioneer.estimator": "estimator of prices",
    "auctioneer.fallback": "rule for falling back",
    "auctioneer.feedback": "feedback to agents",
    "learning": "",
    "learning.every": "rounds between readings of the learners",
    "learning.freeze_round": "round in which learning stops",
    "rules": "",
    "rules.reserve": "reserve price",
    "rules.fee": "fee for a channel",
    "rules.cap": "cap on channels held",
    "rules.relet": "reletting of sold lots",
    "radio.model": "model of path loss",
    "radio.mhz": "frequency",
    "radio.limit_dbm": "interference limit",
    "radio.margin_db": "interference margin",
    "radio.receiver_height": "height of receivers",
    "protected": "protected areas",
}
_POPULATION_NAMES = {
    "rate": "arrival rate",
    "per_round": "arrivals a round",
    "members": "number",
    "credit": "bidding credit",
    "duration": "lease length",
    "lead": "lead time",
    "on_switch": "response to a switch",
    "power_dbm": "power",
    "value_per": "basis of values",
    "cost_per": "basis of costs",
    "strict": "all-or-nothing rule",
}
# By a key's last name.
_UNITS: dict[str, Unit] = {
    **dict.fromkeys(("reserve", "fee", "value", "cost", "participation_cost"), "money"),
    **dict.fromkeys(("cushion", "allowance", "markup", "amount"), "money"),
    **dict.fromkeys(("lease_cycle", "duration", "lead", "patience"), "time"),
    **dict.fromkeys(("credit", "conflict_probability"), "share"),
}
_SUFFIXES = {"db": "dB", "dbm": "dBm", "mhz": "MHz"}
NAMING_KEYS = ("name", "policy", "dist", "file")  # each says what kind of thing a table is
_IN_TABLES_UNIT = ("low", "high", "mean", "sd", "median")  # of a distribution
_MOST_ITEMS = 8  # of a list


def _path(key: Key) -> tuple[str, ...]:
    return split_key(key) if isinstance(key, str) else key


def key_name(key: Key) -> str:
    """A dotted key as a sentence calls it, such as `bidding credit of the "rural" buyers`."""
    path = _path(key)
    if path[0] in ("buyers", "sellers") and len(path) > 1:
        whose = population_name(f"{path[0]}.{path[1]}")
        if len(path) == 2:
            return f"population of {whose}"
        return f"{_inside(_POPULATION_NAMES.get(path[2], _words(path[2])), path[3:])} of {whose}"
    for depth in range(len(path), 0, -1):
        known = _NAMES.get(".".join(path[:depth]))
        if known is not None:
            return _inside(known, path[depth:]) or _words(path[0])
    return _inside(_words(path[0]), path[1:])


def _inside(table: str, rest: Sequence[str]) -> str:
    words = " ".join(map(_words, rest))
    return f"{words} of the {table}" if table and words else table or words


def _words(name: str) -> str:
    """A key's own words, without the unit at their end."""
    stem, _, last = name.rpartition("_")
    return (stem if stem and last in _SUFFIXES else name).replace("_", " ")


def key_unit(key: Key) -> Unit:
    """The unit of a key's bare numbers."""
    return _UNITS.get(_path(key)[-1], "number")


def key_label(key: Key, units: Units) -> str:
    """A key's name with its unit, for an axis or the head of a column."""
    unit = _suffix(key) or units.name(key_unit(key))
    return f"{key_name(key)} ({unit})" if unit else key_name(key)


def _suffix(key: Key) -> str | None:
    return _SUFFIXES.get(_path(key)[-1].rpartition("_")[2])


def value_text(key: Key, value: object, units: Units) -> str:
    """A key's value as a sentence gives it, such as `25%` or `sample-count (bids 50)`."""
    if isinstance(value, bool):
        return "on" if value else "off"
    if value in (math.inf, "Infinity"):  # the second is how JSON stores it
        return "no limit"
    if isinstance(value, int | float):
        suffix = _suffix(key)
        return f"{amount(value)} {suffix}" if suffix else units.text(value, key_unit(key))
    if isinstance(value, Mapping):
        return _table_text(key, value, units)
    if isinstance(value, list):
        items = [value_text(key, item, units) for item in value[:_MOST_ITEMS]]
        rest = [f"{len(value) - _MOST_ITEMS:,} more"] if len(value) > _MOST_ITEMS else []
        if all(isinstance(item, str) for item in value):
            return in_a_row([*items, *rest]) or "none"
        return f"[{', '.join([*items, *rest])}]"
    return "none" if value is None else str(value)


def _table_text(key: Key, table: Mapping[str, object], units: Units) -> str:
    if PYTHON_OBJECT in table:
        return str(table[PYTHON_OBJECT])
    naming = next((name for name in NAMING_KEYS if name in table), None)
    options = ", ".join(
        _option_text(key, name, value, units) for name, value in table.items() if name != naming
    )
    if naming is None:
        return options or "the default"
    return f"{table[naming]} ({options})" if options else str(table[naming])


def _option_text(table: Key, key: str, value: object, units: Units) -> str:
    text = value_text(table if key in _IN_TABLES_UNIT else (key,), value, units)
    is_nameless_table = isinstance(value, Mapping) and not set(value) & set(NAMING_KEYS)
    return f"{_words(key)} ({text})" if is_nameless_table else f"{_words(key)} {text}"


def in_a_row(items: Sequence[str], last: str = "and") -> str:
    """Things as a sentence lists them: `a, b and c`."""
    return f"{', '.join(items[:-1])} {last} {items[-1]}" if len(items) > 1 else "".join(items)


def capitalized(text: str) -> str:
    """The text as it starts a sentence. Unlike `str.capitalize`, this leaves the rest alone."""
    return text[:1].upper() + text[1:]
