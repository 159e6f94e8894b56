"""The unit of a planar map, which its files may declare."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping

from geography.coordinates import in_degrees, is_known, meters_per_unit, same_system, system_name
from geography.errors import InputError, InputWarning
from scenarios.loading.units import DistanceUnit


class PlanarUnit(DistanceUnit):
    """Gives a distance such as "1 km" in the unit of the map, whose coordinates stay as they are.

    `systems` holds the coordinate system of each map file that has one, by the file's name.
    `table_units` holds the meters in the unit of each table that declares one. The map's unit is
    that of its map files, or else that of the first table, or else the meter.
    """

    def __init__(self, systems: Mapping[str, str], table_units: list[float]) -> None:
        super().__init__(False)
        self.meters_per_unit = _shared_unit(systems) or next(iter(table_units), 1.0)
        self._in_degrees = [file for file, crs in systems.items() if in_degrees(crs)]

    def __call__(self, written: object) -> float:
        length = super().__call__(written)
        if not isinstance(written, str):
            return length
        if self._in_degrees and length:
            warnings.warn(
                f"{self._in_degrees[0]} says that it is in degrees, but the map is planar, so "
                f"{written!r} takes one degree for a meter; for true distances, set "
                'geography.crs = "EPSG:4326"',
                InputWarning,
                2,
            )
            self._in_degrees = []
        return length / self.meters_per_unit

    def scale_of(self, meters: float | None) -> float:
        """The factor that brings coordinates to the map's unit, from one of so many meters."""
        if meters is None or _same_length(meters, self.meters_per_unit):
            return 1.0
        return meters / self.meters_per_unit


def _same_length(one: float, other: float) -> bool:
    """The US survey foot and the foot count as one, since "ft" may mean either."""
    return math.isclose(one, other, rel_tol=1e-5)


def _shared_unit(systems: Mapping[str, str]) -> float | None:
    """The meters in the unit of the map files. They are not converted, so they must agree."""
    units = {}
    for file, crs in systems.items():
        unit = meters_per_unit(crs)
        if unit is not None:
            units[file] = unit
        elif crs != "planar" and not is_known(crs):
            unknown = f"{file}: unknown coordinate system {crs!r:.60}, so its unit is not known"
            warnings.warn(unknown, InputWarning, 2)
    if not units:
        return None
    first, *others = units
    for other in others:
        names = [system_name(systems[file]) for file in (first, other)]
        clash = (
            f"{first} is in {names[0]} and {other} in {names[1]}, and a planar map converts "
            'neither; set geography.crs = "EPSG:4326", or correct one with `crs`'
        )
        if not _same_length(units[first], units[other]):
            raise InputError(clash)
        if not same_system(systems[first], systems[other]):
            warnings.warn(clash, InputWarning, 2)
    return units[first]
