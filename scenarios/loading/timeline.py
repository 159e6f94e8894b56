"""A scenario's timeline, sorted out by what each event affects."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from agents.schedule import SLICES, Change, Presence, Schedule
from geography.errors import InputError, InputWarning, suggest
from market.distributions import Distribution
from market.ledger import Reclaim
from market.validation import Invalid, dotted
from scenarios.loading import schema
from scenarios.loading.keys import Key, at, split_key, with_key
from scenarios.loading.places import Places

_MOST_SLICES = 5_000_000


def _settings(table: Mapping[str, Any], above: Key = ()) -> Iterator[tuple[Key, Any]]:
    """Dotted keys mean the same whether or not they are quoted. A whole distribution is one value."""
    for name, value in table.items():
        key = (*above, *split_key(name))
        if isinstance(value, Mapping) and value and not {"dist", "file"} & value.keys():
            yield from _settings(value, key)
        else:
            yield key, value


class Timeline:
    def __init__(self, file: schema.ScenarioFile) -> None:
        self._file, self._horizon = file, file.rounds * file.period
        self._events = sorted(enumerate(file.timeline), key=lambda entry: entry[1].at)
        self._changeable: set[Key] = set()
        for row, event in self._events:
            with at("timeline", row):
                self._check(event)

    def _check(self, event: schema.Event) -> None:
        if not (event.set or event.enter or event.leave or event.reclaim):
            raise InputError("an event needs `set`, `enter`, `leave` or `reclaim`")
        if (event.until is not None or event.cycle) and not event.set:
            raise InputError("`until` and `cycle` shape a `set`; a reclaim takes its own `until`")
        if event.until is not None and (event.cycle or event.until <= event.at):
            raise Invalid(("until",), "a ramp ends later than `at`, and has no `cycle`")
        if event.cycle and self._horizon / event.cycle * SLICES > _MOST_SLICES:
            raise Invalid(("cycle",), f"the run would hold over {_MOST_SLICES // SLICES:,} cycles")
        names = [
            f"{side}.{name}" for side in ("buyers", "sellers") for name in getattr(self._file, side)
        ]
        for key, name in (("enter", event.enter), ("leave", event.leave)):
            if name is not None and name not in names:
                raise Invalid((key,), f"there is no population {name!r}; {suggest(name, names)}")
        if event.at > self._horizon * (1 + 1e-12):
            warnings.warn(
                f"the event at {event.at:g} comes after the last auction, at {self._horizon:g}",
                InputWarning,
                2,
            )

    def schedule(self, key: Key, written: Any, parse: Callable[[Any], Distribution]) -> Schedule:
        """The course of one key, from its `written` value on."""
        self._changeable.add(key)
        with at(*key):
            base = parse(written)
        changes = []
        for row, event in self._events:
            with at("timeline", row, "set"):
                settings = [
                    (path[len(key) :], value)
                    for path, value in _settings(event.set or {})
                    if path[: len(key)] == key
                ]
            with at("timeline", row, "set", dotted(key)):
                for inner, value in settings:
                    written = with_key(written, inner, value, key)
                if settings:
                    changes.append(Change(event.at, parse(written), event.until, event.cycle))
        return Schedule(base, tuple(changes))

    def check_all_used(self) -> None:
        for row, event in self._events:
            for key, _ in _settings(event.set or {}):
                if not any(key[:depth] in self._changeable for depth in range(len(key) + 1)):
                    hint = suggest(dotted(key), sorted(map(dotted, self._changeable)))
                    raise Invalid(
                        ("timeline", row, "set"),
                        f"{dotted(key)} cannot change during this run; {hint}",
                    )

    def presence(self, side: str, name: str) -> Presence:
        moves = [
            (event.at, enters)
            for _, event in self._events
            for enters, who in ((False, event.leave), (True, event.enter))
            if who == f"{side}.{name}"
        ]
        return Presence(tuple(moves))

    def reclaims(self, places: Places, known: list[str]) -> Iterator[Reclaim]:
        for row, event in self._events:
            if (table := event.reclaim) is None:
                continue
            with at("timeline", row, "reclaim"):
                if table.frequency not in known:
                    raise Invalid(
                        ("frequency",),
                        f"no seller lists it in `frequencies`; {suggest(table.frequency, known)}",
                    )
                if table.until is not None and table.until <= event.at:
                    raise Invalid(("until",), "must be later than `at`")
                with at("area"):
                    area = places.area(table.area) if table.area else None
            yield Reclaim(
                table.frequency, area, event.at, math.inf if table.until is None else table.until
            )
