"""A scenario's areas: those of `geography.areas`, or of its license files, or else a grid."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
import shapely

from agents.specs import BuyerSpec, World
from agents.streams import stream
from geography.arrays import Floats
from geography.coordinates import is_known, same_system, system_name
from geography.errors import InputError, InputWarning
from geography.reading.areas import Areas
from geography.reading.maps.features import label
from scenarios.groups.area_map import Area, AreaMap, grid_over, of_licenses
from scenarios.loading import map_schema, schema
from scenarios.loading.inputs import Inputs
from scenarios.loading.keys import at
from scenarios.loading.map_files import MapFiles
from scenarios.loading.places import Places

# Properties that hold a place's name, in lower case and in order of preference.
_NAME_PROPERTIES = ("name", "namelsad", "nom", "nombre", "nome", "naam", "navn", "namn", "label")
_SAMPLE = 20_000  # listed sites that are drawn to learn where they lie


class ScenarioAreas:
    """Reads `geography.areas` at once. The map itself is made when it is first needed."""

    def __init__(
        self, file: schema.ScenarioFile, inputs: Inputs, places: Places, world: World
    ) -> None:
        self._file = file
        self._inputs = inputs
        self._places = places
        self._world = world
        self._real = bool(world.surface.crs)
        self._given: Areas | None = None
        if file.geography.areas:
            with at("geography", "areas"):
                if not file.geography.areas.file:
                    raise InputError('needs a map file, as in { file = "counties.geojson" }')
                self._given = MapFiles(inputs).areas(file.geography.areas, world.surface)

    @cached_property
    def map(self) -> AreaMap:
        """The areas. They do not depend on the seed, so the runs of a study share them."""
        table = self._file.geography.areas
        given = self._given
        files = [(name, areas) for name, _, areas in self._license_files()]
        key: tuple[object, ...] = ("area map", given, *files)
        if table and given:
            return self._inputs.remembered(key, lambda: self._given_map(given, table))
        if files:
            return self._inputs.remembered(key, self._map_of_licenses)
        region = repr(self._file.geography.region)
        sites = [repr(buyers.sites) for buyers in self._file.buyers.values()]
        key = ("grid", self._real, region, *sites, repr(self._file.replay))
        key += tuple(self._inputs.hashes.values())
        return self._inputs.remembered(key, lambda: grid_over(self._extent(), self._real))

    def _license_files(self) -> Iterator[tuple[str, map_schema.License, Areas]]:
        for spec in self._world.sellers:
            table = self._file.sellers[spec.name].license
            if table and table.file and spec.listed:
                yield spec.name, table, spec.listed

    def _given_map(self, given: Areas, table: map_schema.MapFile) -> AreaMap:
        """An area is a license as well if a license file has the same id and shape."""
        areas = _named(given, table)
        for name, _, licenses in self._license_files():
            shapes = dict(zip(licenses.ids, licenses.shapes, strict=True))
            for position, area in enumerate(areas):
                if shapely.equals_exact(area.shape, shapes.get(area.id)):
                    areas[position] = replace(area, sellers=(*area.sellers, name))
        return AreaMap(areas, self._real)

    def _map_of_licenses(self) -> AreaMap:
        held = []
        for name, table, areas in self._license_files():
            held += _named(areas, table, name)
        return of_licenses(held, self._real)

    def _extent(self) -> Floats:
        """Points around which a grid is to lie: the region's corners, or else the buyers' sites."""
        if self._places.given_region is not None:
            return _corners(self._places.given_region)
        return self._buyers_extent()

    def _buyers_extent(self) -> Floats:
        return np.concatenate([self._extent_of(spec) for spec in self._world.buyers])

    def _extent_of(self, spec: BuyerSpec) -> Floats:
        table = self._file.buyers[spec.family].sites
        if spec.replayed is not None and spec.replayed.xy is not None:
            return spec.replayed.xy
        if table.file or table.at:
            return spec.sites(stream(0, "areas"), _SAMPLE)
        if table.within and table.within.model_fields_set:
            return _corners(self._places.area(table.within))
        return _corners(self._places.region())

    def check(self) -> None:
        """Refuse areas in other coordinates than the map's, and warn of areas far from everyone."""
        table = self._file.geography.areas
        if table is None or self._given is None:
            return
        for _, license, areas in self._license_files():
            systems = (self._given.crs, areas.crs)
            known = [crs for crs in systems if crs and is_known(crs)]
            if not self._real and len(known) == 2 and not same_system(*known):
                with at("geography", "areas"):
                    raise InputError(
                        f"{table.file} is in {system_name(known[0])} and {license.file} in "
                        f"{system_name(known[1])}, and a planar map converts neither; "
                        'set geography.crs = "EPSG:4326", or correct one with `crs`'
                    )
        buyers = shapely.envelope(shapely.multipoints(self._buyers_extent()))
        if not shapely.intersects(self._given.shapes, buyers).any():
            message = f"geography.areas: no area of {table.file} lies where the buyers are"
            warnings.warn(message, InputWarning, 2)


def _corners(shape: shapely.Geometry) -> Floats:
    return np.reshape(shape.bounds, (2, 2))


def _named(areas: Areas, table: map_schema.MapFile, *sellers: str) -> list[Area]:
    """Each area goes by its place name, unless the scenario chose a property to name it."""
    is_chosen = bool(table.id or table.merge)
    names = areas.ids if table.merge else _place_names(areas)
    return [
        Area(id if is_chosen else name, id, name, shape, sellers)
        for id, name, shape in zip(areas.ids, names, areas.shapes, strict=True)
    ]


def _place_names(areas: Areas) -> list[str]:
    """From the property that is called "name" or the like. An area without one has its id."""
    spellings = {name.lower(): name for name in areas.origin.properties.names}
    found = [spellings[name] for name in _NAME_PROPERTIES if name in spellings]
    if not found:
        return areas.ids
    cells = areas.column(found[0])
    names = ["" if cell is None else label(cell) for cell in cells]
    return [name or id for name, id in zip(names, areas.ids, strict=True)]
