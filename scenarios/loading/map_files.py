"""The files of areas and sites that a scenario names, each read once and noted for `check`."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
import shapely

from geography.arrays import Floats, Ints, Objects, objects
from geography.errors import InputError, InputWarning
from geography.reading.areas import Areas, read_areas
from geography.reading.map_sites import map_sites
from geography.reading.maps import limits
from geography.reading.maps.features import MapOptions
from geography.reading.maps.opening import may_be_table
from geography.reading.maps.selection import select
from geography.reading.maps.site_files import has_shapes, lacks_coordinates
from geography.surface import EARTH, PLANE, Surface
from market.reading.table_keys import PointKeys
from market.validation import Invalid
from scenarios.loading import map_schema
from scenarios.loading.inputs import Inputs
from scenarios.loading.site_tables import table_sites

_AREA_KEYS = set(map_schema.MapFile.model_fields) - {"file"}
_COLUMN_KEYS = [key for key in PointKeys.model_fields if key != "crs"]


@dataclass(frozen=True, eq=False)
class FileSites:
    """What a file of sites holds: points, areas to draw sites in, or both."""

    xy: Floats
    weights: Floats | None  # of the points; None if they are equally likely and there is no area
    real: bool  # whether they are in longitude and latitude
    like_degrees: bool  # whether they are taken as planar, but could be degrees
    point_rows: Ints  # the row or feature of each point, among those that `where` asks for
    area_rows: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    areas: Objects = field(default_factory=lambda: objects([]))
    area_weights: Floats = field(default_factory=lambda: np.zeros(0))
    crs: str | None = None  # that a map file was in
    meters: float | None = None  # the length of the unit of x and y, if a table declares one
    facts: tuple[str, ...] = ()


class MapFiles:
    """Reads through `inputs`, whose facts then say how each file was understood."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs
        self._unsettled: dict[str, FileSites] = {}  # read before the surface was known, by keys

    def areas(self, table: map_schema.MapFile, surface: Surface) -> Areas:
        """The areas of a file, on this surface."""
        path = self._inputs.locate(str(table.file))
        keys = table.model_dump(include=_AREA_KEYS, exclude_none=True)
        read = partial(read_areas, path, surface, **keys)
        areas = self._inputs.remembered(("areas", path, surface.crs, repr(keys)), read)
        reads_numbers = isinstance(table, map_schema.License) and table.names_columns()
        if table.decimal and not reads_numbers and not areas.origin.is_table:
            raise Invalid(("decimal",), "has no meaning here, since no column of numbers is read")
        self._note(table.file, areas.origin.facts)
        return areas

    def union(self, areas: Areas) -> shapely.Geometry:
        """All these areas as one."""
        if len(areas.ids) == 1:
            return areas.shapes[0]
        return self._inputs.remembered(("union", areas), lambda: shapely.union_all(areas.shapes))

    def sites(self, table: map_schema.Sites, surface: Surface | None) -> FileSites:
        """The sites of a table or a map file. With no surface, the file itself suggests one."""
        path = self._inputs.locate(str(table.file))
        keys = repr(table)
        if self.is_table(path, table):
            return self._from_table(path, table)
        found = self._unsettled.get(keys)
        if found is None or (surface is not None and found.real != bool(surface.crs)):
            read = partial(_from_map, path, table, surface)
            real = None if surface is None else bool(surface.crs)
            found = self._inputs.remembered(("map sites", path, keys, real), read)
        if surface is None:
            self._unsettled[keys] = found
        self._note(table.file, found.facts)
        return found

    def is_table(self, path: Path, table: map_schema.Sites) -> bool:
        """Columns of coordinates come before a column of shapes, unless `geometry` names that."""

        def decide() -> bool:
            if table.geometry or not may_be_table(path, table.sheet):
                return False
            options = table.table_options()
            if any(getattr(table, key) for key in _COLUMN_KEYS):
                return True
            try:
                table_sites(self._inputs, table)
            except InputError:
                if lacks_coordinates(path, options) and has_shapes(path, options):
                    return False
                raise
            if path.suffix.lower().endswith("parquet") and has_shapes(path, options):
                warnings.warn(
                    f"{path}: its sites come from its columns of coordinates; to use its shapes, "
                    "name their column with `geometry`",
                    InputWarning,
                    2,
                )
            return True

        return self._inputs.remembered(("is table", path, repr(table)), decide)

    def _from_table(self, path: Path, table: map_schema.Sites) -> FileSites:
        if table.layer:
            raise Invalid(
                ("layer",), f"{path} is a table, which has none; a workbook has a `sheet`"
            )
        found = table_sites(self._inputs, table)
        return FileSites(
            found.xy, found.weights, found.real, found.like_degrees, found.rows, meters=found.meters
        )

    def _note(self, file: str | None, facts: tuple[str, ...]) -> None:
        self._inputs.facts += [f"{file}: {fact}" for fact in facts]


def _from_map(path: Path, table: map_schema.Sites, surface: Surface | None) -> FileSites:
    for key in _COLUMN_KEYS:
        if getattr(table, key):
            raise Invalid((key,), f"is for columns of coordinates, but {path} is read as a map")
    options = MapOptions(
        table.layer, table.crs, table.geometry, table.table_options(), (table.weight,)
    )
    with limits.within_memory(path):
        selection = select(path, options)
    features = selection.features
    if table.decimal and not table.weight and features.lines is None:
        raise Invalid(("decimal",), "has no meaning for a map file without `weight`")
    if surface is None:
        surface = PLANE if features.planar and not table.crs else EARTH
    found = map_sites(selection, surface, table.weight, table.decimal)
    corners = np.vstack([found.xy, shapely.bounds(found.areas).reshape(-1, 2)])
    return FileSites(
        found.xy,
        found.weights,
        real=bool(surface.crs),
        like_degrees=not surface.crs and bool((np.abs(corners) <= (180, 90)).all()),
        point_rows=found.point_rows,
        area_rows=found.area_rows,
        areas=found.areas,
        area_weights=found.area_weights,
        crs=selection.crs,
        facts=found.facts,
    )
