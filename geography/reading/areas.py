"""License areas from a map file of any format."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import shapely

from geography.arrays import Objects, objects
from geography.errors import InputError, InputWarning, located
from geography.filters import find_name, matching
from geography.reading.formats import read_features
from geography.reading.polygons import parse_area, sound_polygons
from geography.surface import EARTH, Surface


@dataclass(frozen=True, eq=False)
class Areas:
    ids: list[str]
    shapes: Objects
    records: list[list[dict[str, Any]]] = field(
        default_factory=list
    )  # the properties of each area's features
    crs: str | None = None  # as the file had it

    def column(self, name: str) -> list[Any]:
        """A property of each area, on which the features merged into it must agree."""
        key = find_name(
            name, {key for own in self.records for record in own for key in record}, "property"
        )
        for id, own in zip(self.ids, self.records, strict=True):
            if any(record.get(key) != own[0].get(key) for record in own[1:]):
                raise InputError(f"the features merged into {id!r} differ in {key!r}")
        return [own[0].get(key) for own in self.records]


def label(value: Any) -> str:
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def read_areas(
    path: str | Path,
    surface: Surface = EARTH,
    *,
    where: Mapping[str, Any] | None = None,
    crs: str | None = None,
    id: str | None = None,
    merge: str | None = None,
    layer: str | None = None,
) -> Areas:
    """One area for each feature that passes `where`, or for each value of the property `merge`.

    An area is named by that value, by the property `id`, by its own id or by its position.
    """
    records, geometries, declared = read_features(Path(path), layer)
    found: dict[str, list[tuple[Any, dict[str, Any]]]] = {}
    repaired = empty = 0
    with located(path):
        rows, named = matching(records, where or {}, "property"), merge or id
        key = (
            find_name(named, {name for record in records for name in record}, "property")
            if named
            else "id"
        )
        ready = (
            [None] * len(rows)
            if crs or declared
            else sound_polygons([geometries[row] for row in rows], surface)
        )
        for row, shape in zip(rows, ready, strict=True):
            geometry, given = geometries[row], records[row].get(key)
            name = label(row + 1 if given is None else given)
            if geometry is None or getattr(geometry, "is_empty", False):
                empty += 1
                continue
            try:
                if named and given is None:
                    raise InputError(f"it has no {key!r}")
                if name in found and not merge:
                    fix = "name a unique property with `id`, or join them with `merge`"
                    raise InputError(f"duplicate id {name!r}; {fix}")
                shape, mended = (
                    parse_area(geometry, surface, crs or declared)
                    if shape is None
                    else (shape, False)
                )
            except InputError as error:
                raise InputError(
                    f"feature {row + 1}{'' if given is None else f' ({name})'}: {error}"
                ) from None
            found.setdefault(name, []).append((shape, records[row]))
            repaired += mended
        if not found:
            raise InputError("the file holds no areas")
    if repaired:
        warnings.warn(f"{path}: repaired {repaired} invalid polygon(s)", InputWarning, 2)
    if empty:
        warnings.warn(f"{path}: left out {empty} feature(s) with no polygon", InputWarning, 2)
    shapes = [
        own[0][0] if len(own) == 1 else shapely.union_all([shape for shape, _ in own])
        for own in found.values()
    ]
    return Areas(
        list(found),
        objects(shapes),
        [[record for _, record in own] for own in found.values()],
        crs or declared,
    )
