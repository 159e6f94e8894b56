"""Each seller's interference distance: its own, or else its band's, or else the scenario's."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from agents.schedule import Schedule
from geography.errors import InputError, InputWarning, suggest
from market.distributions import Sample
from market.validation import Invalid, dotted, number
from scenarios.loading import schema
from scenarios.loading.keys import Key, at
from scenarios.loading.places import Places
from scenarios.loading.timeline import Timeline

Distance = Schedule | dict[str, Schedule]  # one for all frequencies, or a table of one for each

_SCENARIO_KEY = ("geography", "interference_distance")
_CHANCE_KEY = ("geography", "conflict_probability")


class Distances:
    """Works out the interference distances of each population of sellers."""

    def __init__(self, file: schema.ScenarioFile, places: Places, timeline: Timeline) -> None:
        self._file = file
        self._distance_unit = places.distance_unit
        self._timeline = timeline
        self._tables: dict[Key, list[str]] = {}  # the frequencies that each table names
        self._incomplete: set[Key] = set()  # the tables that lack a frequency asked of them
        self._of_band = {name: self._band_distance(name) for name in file.bands}
        self._of_scenario = self._given(_SCENARIO_KEY, file.geography.interference_distance)

    def _band_distance(self, name: str) -> Schedule | None:
        with at("bands", name):
            if not name or "|" in name:
                raise InputError("a band's name is not empty, and has no '|'")
            band = self._file.bands[name]
            distance = band.distance(
                self._distance_unit, lambda meters: self._distance_unit(f"{meters} m")
            )
        return None if distance is None else Schedule(Sample(np.array([distance])))

    def _given(self, key: Key, written: object) -> Distance | None:
        if written is None:
            return None
        if not isinstance(written, Mapping):
            return self._timeline.schedule(key, written, self._length)
        self._tables[key] = list(written)
        return {
            frequency: self._timeline.schedule((*key, frequency), distance, self._length)
            for frequency, distance in written.items()
        }

    def _length(self, written: object) -> Sample:
        return Sample(np.array([self._distance_unit(written)]))

    def of(self, name: str, frequencies: tuple[str, ...]) -> Distance:
        """The distance of the sellers called `name`, who hold these frequencies or their own."""
        table = self._file.sellers[name]
        own_key = ("sellers", name, "interference_distance")
        candidates = {
            own_key: self._given(own_key, table.interference_distance),
            ("bands",): self._of_band.get(table.band or ""),
            _SCENARIO_KEY: self._of_scenario,
        }
        given: dict[Key, Distance] = {key: each for key, each in candidates.items() if each}
        if self._file.radio or self._file.geography.conflicts:
            return Schedule(self._length(0))  # `scenarios.loading.radio` refuses any other
        chance = self._file.geography.conflict_probability
        if chance is not None:
            if given:
                raise Invalid(_CHANCE_KEY, "takes the place of every interference distance")
            return self._timeline.schedule(_CHANCE_KEY, chance, _chance)
        if not given:
            message = f"{dotted(_SCENARIO_KEY)} is not set, so only sites that touch conflict"
            warnings.warn(message, InputWarning, 2)
            return self._timeline.schedule(_SCENARIO_KEY, 0, self._length)
        first = next(iter(given.values()))
        if isinstance(first, Schedule):
            return first
        if not frequencies:
            return self._of_frequency(name, "", given)
        return {frequency: self._of_frequency(name, frequency, given) for frequency in frequencies}

    def _of_frequency(self, name: str, frequency: str, given: dict[Key, Distance]) -> Schedule:
        """The first of the `given` distances that holds for a frequency."""
        for key, distance in given.items():
            if isinstance(distance, Schedule):
                return distance
            if frequency in distance:
                return distance[frequency]
            self._incomplete.add(key)
        cause = f"no interference distance is given for {frequency!r}"
        for key in given:
            cause += f"; {dotted(key)} has {', '.join(map(repr, self._tables[key]))}"
        raise Invalid(("sellers", name, "frequencies"), cause)

    def check_tables(self, held: list[str]) -> None:
        """Refuse a distance for a frequency that is not among those `held`, as a likely slip.

        A file may be filtered down to some of its frequencies. So where one is read, and the table
        also has all that are held, this is only a warning.
        """
        licenses = [sellers.license for sellers in self._file.sellers.values() if sellers.license]
        from_files = self._file.replay or any(each.frequency_column for each in licenses)
        for key, named in self._tables.items():
            for frequency in named:
                if frequency in held:
                    continue
                cause = f"no seller lists this frequency; {suggest(frequency, held)}"
                if key in self._incomplete or not from_files:
                    raise Invalid((*key, frequency), cause)
                warnings.warn(f"{dotted((*key, frequency))}: {cause}", InputWarning, 2)


def _chance(written: Any) -> Sample:
    if not 0 <= number(written) <= 1:
        raise InputError("must be between 0 and 1")
    return Sample(np.array([float(written)]))
