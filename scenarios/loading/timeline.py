"""A scenario's timeline, sorted out by what each event affects."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from agents.clock import Calendar
from agents.schedule import SLICES, Presence, Schedule, Timing
from geography.errors import InputError, InputWarning, suggest
from market.ledger import Reclaim
from market.validation import Invalid, dotted
from scenarios.loading import schema
from scenarios.loading.courses import Course, Parse, Setting
from scenarios.loading.keys import Key, at, split_key
from scenarios.loading.places import Places

_MOST_SLICES = 5_000_000


@dataclass(frozen=True)
class _Event:
    """An event as written in a `row` of the timeline, with its times as the clock has them."""

    row: int
    written: schema.Event
    timing: Timing
    settings: list[Setting]


def settings_in(table: Mapping[str, object], above: Key = ()) -> Iterator[Setting]:
    """Dotted keys mean the same whether or not they are quoted. A distribution is one value."""
    for name, value in table.items():
        key = (*above, *split_key(name))
        if isinstance(value, Mapping) and value and not {"dist", "file"} & value.keys():
            yield from settings_in(value, key)
        else:
            yield key, value


class Timeline:
    """Gives each key its schedule, each population its stays, and the auctioneer its reclaims."""

    def __init__(self, file: schema.ScenarioFile) -> None:
        self._file = file
        self._calendar = Calendar(file.period)
        self._horizon = self._calendar.auction_time(file.rounds)
        self._changeable: set[Key] = set()
        events = []
        for row, written in enumerate(file.timeline):
            with at("timeline", row):
                self._check(written)
                events.append(self._event(row, written))
        self._events = sorted(events, key=lambda event: event.timing.at)

    def _instant(self, time: float) -> float:
        return float(self._calendar.instants(np.array([time]))[0])

    def _event(self, row: int, written: schema.Event) -> _Event:
        start = self._instant(written.at)
        until = None if written.until is None else self._instant(written.until)
        if until is not None and until <= start:
            until = None  # the ramp is too short for the clock to tell it from a step
        if start > self._horizon:
            message = f"the event at {start:g} comes after the last auction, at {self._horizon:g}"
            warnings.warn(message, InputWarning, 2)
        with at("set"):
            settings = list(settings_in(written.set or {}))
        return _Event(row, written, Timing(start, until, written.cycle), settings)

    def _check(self, event: schema.Event) -> None:
        if not (event.set or event.enter or event.leave or event.reclaim):
            raise InputError("an event needs `set`, `enter`, `leave` or `reclaim`")
        if (event.until is not None or event.cycle) and not event.set:
            raise InputError("`until` and `cycle` shape a `set`; a reclaim takes its own `until`")
        if event.until is not None and (event.cycle or event.until <= event.at):
            raise Invalid(("until",), "a ramp ends later than `at`, and has no `cycle`")
        most_cycles = _MOST_SLICES // SLICES
        if event.cycle and self._horizon / event.cycle > most_cycles:
            raise Invalid(("cycle",), f"the run would hold over {most_cycles:,} cycles")
        names = [f"buyers.{name}" for name in self._file.buyers]
        names += [f"sellers.{name}" for name in self._file.sellers]
        for key, name in (("enter", event.enter), ("leave", event.leave)):
            if name is not None and name not in names:
                raise Invalid((key,), f"there is no population {name!r}; {suggest(name, names)}")

    def schedule(self, key: Key, written: object, parse: Parse) -> Schedule:
        """The course of one key, from its `written` value on."""
        self._changeable.add(key)
        with at(*key):
            course = Course(key, written, parse)
        events = self._events_of(key)
        for event in events:
            with at("timeline", event.row, "set", dotted(key)):
                course.add(event.timing, event.settings)
        if events:
            with at("timeline", events[-1].row, "set", dotted(key)):
                course.check_range(max(self._horizon, events[-1].timing.at + self._file.period))
        return course.schedule

    def _events_of(self, key: Key) -> list[_Event]:
        """The events that set this key, with paths inside it. Those of one timing count as one."""
        depth = len(key)
        found: list[_Event] = []
        for event in self._events:
            own = [(path[depth:], value) for path, value in event.settings if path[:depth] == key]
            if not own:
                continue
            if found and found[-1].timing == event.timing:
                own = found.pop().settings + own
            found.append(_Event(event.row, event.written, event.timing, own))
        return found

    def check_all_used(self) -> None:
        """Refuse a setting of any key for which no schedule was made."""
        for event in self._events:
            for key, _ in event.settings:
                if not any(key[:depth] in self._changeable for depth in range(len(key) + 1)):
                    cause = f"{dotted(key)} cannot change during this run; {self._hint(key)}"
                    raise Invalid(("timeline", event.row, "set"), cause)

    def _hint(self, key: Key) -> str:
        """Why a key that is spelled right cannot change, or else its likely spelling."""
        if key[0] in ("radio", "protected"):
            return "compare radio settings in a study, or let an incumbent `reclaim` a frequency"
        buyers = self._file.buyers.get(str(key[1])) if key[0] == "buyers" and key[2:] else None
        if buyers is not None:
            name = key[2]
            if name in ("power_dbm", "height") and getattr(buyers, str(name)) is not None:
                return "a resident keeps its own, and so does a site whose row gives it"
            if name == "duration" and key[1] != "replay":
                return "give the population a `duration` to start from"
            if name == "value_per":
                return "it holds for the whole run"
        return suggest(dotted(key), sorted(map(dotted, self._changeable)))

    def presence(self, side: str, name: str) -> Presence:
        """When a population of `buyers` or `sellers` enters and leaves."""
        moves = []
        for event in self._events:
            if event.written.leave == f"{side}.{name}":
                moves.append((event.timing.at, False))
            if event.written.enter == f"{side}.{name}":
                moves.append((event.timing.at, True))
        return Presence(tuple(moves))

    def reclaims(self, places: Places, frequencies: list[str]) -> Iterator[Reclaim]:
        """What incumbents take back, of the `frequencies` that sellers hold."""
        for event in self._events:
            table = event.written.reclaim
            if table is None:
                continue
            with at("timeline", event.row, "reclaim"):
                if table.frequency not in frequencies:
                    hint = suggest(table.frequency, frequencies)
                    raise Invalid(("frequency",), f"no seller lists it in `frequencies`; {hint}")
                until = math.inf if table.until is None else table.until
                start, end = self._calendar.window_edges(np.array([event.timing.at, until]))
                if end <= start:
                    raise Invalid(("until",), "must be later than `at`")
                with at("area"):
                    area = places.area(table.area) if table.area else None
            yield Reclaim(table.frequency, area, float(start), float(end))
