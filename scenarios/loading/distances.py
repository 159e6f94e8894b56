"""Each seller's interference distance: its own, or else its band's, or else the scenario's."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from agents.schedule import Schedule
from geography.errors import InputError, InputWarning, suggest
from market.distributions import Sample
from market.validation import Invalid, number
from scenarios.loading import schema
from scenarios.loading.keys import Key, at
from scenarios.loading.places import Places
from scenarios.loading.timeline import Timeline


class Distances:
    def __init__(self, file: schema.ScenarioFile, places: Places, timeline: Timeline) -> None:
        self._file, self._ruler, self._timeline = file, places.ruler, timeline
        self._of_band: dict[str | None, float | None] = {}
        for name, band in file.bands.items():
            with at("bands", name):
                if not name or "|" in name:
                    raise InputError("a band's name is not empty, and has no '|'")
                self._of_band[name] = band.distance(
                    self._ruler, lambda meters: self._ruler(f"{meters} m")
                )
        home: dict[str, str | None] = {}
        for name, sellers in file.sellers.items():
            for frequency in sellers.frequencies or ():
                if home.setdefault(frequency, sellers.band) != sellers.band:
                    raise Invalid(
                        ("sellers", name, "frequencies"),
                        f"the frequency {frequency!r} is in two bands",
                    )
        self._frequencies = list(home)
        self._from_files = file.replay or any(
            each.license and each.license.frequency_column for each in file.sellers.values()
        )
        self._given(("geography", "interference_distance"), file.geography.interference_distance)

    def _given(self, key: Key, written: Any) -> Schedule | dict[str, Schedule] | None:
        if not isinstance(written, Mapping):
            return None if written is None else self._timeline.schedule(key, written, self._length)
        for frequency in () if self._from_files else written.keys() - set(self._frequencies):
            raise Invalid(
                (*key, frequency),
                f"no seller lists this frequency; {suggest(frequency, self._frequencies)}",
            )
        return {
            name: self._timeline.schedule((*key, name), each, self._length)
            for name, each in written.items()
        }

    def _length(self, written: Any) -> Sample:
        return Sample(np.array([self._ruler(written)]))

    def of(self, name: str, frequencies: tuple[str, ...]) -> Schedule | dict[str, Schedule]:
        table, geography = self._file.sellers[name], self._file.geography
        of_band = self._of_band.get(table.band)
        levels = [
            self._given(("sellers", name, "interference_distance"), table.interference_distance),
            None if of_band is None else Schedule(Sample(np.array([of_band]))),
            self._given(("geography", "interference_distance"), geography.interference_distance),
        ]
        if geography.conflict_probability is not None:
            if any(levels):
                raise Invalid(
                    ("geography", "conflict_probability"),
                    "takes the place of every interference distance",
                )
            return self._timeline.schedule(
                ("geography", "conflict_probability"), geography.conflict_probability, _chance
            )
        if not any(levels):
            warnings.warn(
                "geography.interference_distance is not set, so only sites that touch conflict",
                InputWarning,
                2,
            )
            return self._timeline.schedule(("geography", "interference_distance"), 0, self._length)
        if isinstance(first := next(filter(None, levels)), Schedule):
            return first
        found = {}
        for frequency in frequencies or [""]:
            known = (level.get(frequency) if isinstance(level, dict) else level for level in levels)
            if (schedule := next(filter(None, known), None)) is None:
                raise Invalid(
                    ("sellers", name, "frequencies"),
                    f"no interference distance is given for {frequency!r}",
                )
            found[frequency] = schedule
        return found.get("", found)


def _chance(written: Any) -> Sample:
    if not 0 <= number(written) <= 1:
        raise InputError("must be between 0 and 1")
    return Sample(np.array([float(written)]))
