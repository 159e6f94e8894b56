"""A scenario's map: its surface, region, sites and license areas."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np
import shapely

from agents.streams import stream
from geography import placement, shapes
from geography.arrays import Floats, Objects, objects
from geography.errors import InputError, InputWarning, located
from geography.placement import Placement
from geography.reading.areas import Areas, read_areas
from geography.reading.polygons import parse_area
from geography.scatter import REACH, BoundedScatter
from geography.surface import EARTH, PLANE, SCRAMBLED
from market.distributions import Distribution
from market.reading.distribution_schema import parse_distribution
from market.validation import Invalid, Model
from scenarios.loading import map_schema, schema, table_schema
from scenarios.loading.inputs import Inputs
from scenarios.loading.keys import Key, at
from scenarios.loading.site_tables import table_sites
from scenarios.loading.units import Ruler

_MAP = tuple(map_schema.MapFile.model_fields)
_COLUMNS = ("frequency_column", "cost_column", "start_column", "end_column")
_AREA_FORMS = {"file": _MAP, "bbox": (), "polygon": (), "width": ("height",)}
_LICENSE_FORMS = {
    "shape": ("radius", "width", "height", "centers"),
    "file": _MAP + _COLUMNS,
    "bbox": (),
    "polygon": (),
}
_SITE_FORMS = {
    "file": (*table_schema.TableFile.model_fields, "weight", "scatter"),
    "at": ("scatter",),
    "clusters": ("spread",),
}


def form_of(table: Model, forms: dict[str, tuple[str, ...]], optional: bool = False) -> str | None:
    """The key that decides a table's form. A key of another form would be ignored, so it is an error."""
    given = [key for key in type(table).model_fields if getattr(table, key) is not None]
    form = next((key for key in forms if key in given), None)
    if form is None and (given or not optional):
        raise InputError(f"needs one of the keys {', '.join(forms)}")
    for key in given:
        if form is not None and key != form and key not in forms[form]:
            raise Invalid((key,), f"has no meaning beside `{form}`")
    return form


class Places:
    def __init__(
        self, file: schema.ScenarioFile, inputs: Inputs, real_orders: bool = False
    ) -> None:
        self._file, self._inputs = file, inputs
        self.surface = EARTH if self._is_real(real_orders) else PLANE
        if file.geography.conflict_probability is not None:
            if self.surface is EARTH:
                raise Invalid(
                    ("geography", "conflict_probability"), "a random conflict graph has no real map"
                )
            self.surface = SCRAMBLED
        self.ruler = Ruler(self.surface is EARTH)

    def _site_tables(self) -> Iterator[tuple[Key, map_schema.Sites]]:
        for name, buyers in self._file.buyers.items():
            yield ("buyers", name, "sites"), buyers.sites
        for name, sellers in self._file.sellers.items():
            if sellers.license and sellers.license.centers:
                yield ("sellers", name, "license", "centers"), sellers.license.centers

    def _is_real(self, real_orders: bool) -> bool:
        geography = self._file.geography
        if geography.crs or (geography.region and geography.region.width is not None):
            return geography.crs == "EPSG:4326"
        areas = [geography.region, *(sellers.license for sellers in self._file.sellers.values())]
        areas += [sites.within for _, sites in self._site_tables()]
        if real_orders or any(area and area.file for area in areas):
            return True
        for path, sites in self._site_tables():
            with at(*path):
                if sites.file and table_sites(self._inputs, sites)[1]:
                    return True
        return False

    def distance(self, table: Model, key: str, positive: bool = False) -> float:
        with at(key):
            if (written := getattr(table, key)) is None:
                raise InputError("this key is required")
            length = self.ruler(written)
            if positive and not length:
                raise InputError("must be more than 0")
            return length

    def lengths(self, table: Model, key: str) -> Distribution:
        with at(key):
            if (written := getattr(table, key)) is None:
                raise InputError("this key is required")
            if key == "radius" and self.surface is SCRAMBLED:
                raise InputError("a random conflict graph has no distances")
            lengths = parse_distribution(written, self._inputs.locate, self.ruler)
            if not lengths.high or (lengths.low == 0 and lengths.cdf(np.zeros(1))[0] > 0):
                raise InputError("must be more than 0")
            return lengths

    def _read_areas(self, table: map_schema.MapFile) -> Areas:
        path, keys = (
            self._inputs.locate(str(table.file)),
            table.model_dump(include=set(_MAP) - {"file"}),
        )
        read = partial(read_areas, path, self.surface, **keys)
        areas = self._inputs.remembered(("areas", path, self.surface.crs, repr(keys)), read)
        system = "planar" if not self.surface.crs else areas.crs or "longitude and latitude"
        self._inputs.facts.append(
            f"{table.file}: {len(areas.ids):,} area(s) ({areas.ids[0]}, ...), in {system:.60}"
        )
        return areas

    def area(self, table: map_schema.Area) -> Any:
        form = form_of(table, _AREA_FORMS)
        if form == "file":
            return self._union(self._read_areas(table))
        if form == "width":
            if self.surface is EARTH:
                raise InputError("on a real map, give `bbox`, `polygon` or `file`")
            return shapely.box(
                0, 0, self.distance(table, "width", True), self.distance(table, "height", True)
            )
        ring = table.polygon
        if table.bbox:
            west, south, east, north = table.bbox
            if west >= east or south >= north:
                raise Invalid(
                    ("bbox",),
                    "must be [west, south, east, north], with west below east and south below north",
                )
            middle = (west + east) / 2
            ring = [
                [west, south],
                [middle, south],
                [east, south],
                [east, north],
                [middle, north],
                [west, north],
            ]
        shape, repaired = parse_area({"type": "Polygon", "coordinates": [ring]}, self.surface)
        if repaired:
            raise Invalid(("polygon",), "its edges cross; list the corners in order around it")
        return shape

    @cached_property
    def given_region(self) -> Any:
        """The region as the scenario gives it, or else the areas of its license files together; or None."""
        if self._file.geography.region:
            with at("geography", "region"):
                return self.area(self._file.geography.region)
        listed = []
        for name, sellers in self._file.sellers.items():
            with at("sellers", name, "license"):
                listed.append(
                    self.listed(sellers.license)
                    if sellers.license and sellers.license.file
                    else None
                )
        if not any(listed):
            return None
        return shapely.union_all([self._union(areas) for areas in listed if areas])

    def _union(self, areas: Areas) -> Any:
        if len(areas.ids) == 1:
            return areas.shapes[0]
        return self._inputs.remembered(("union", areas), lambda: shapely.union_all(areas.shapes))

    def region(self) -> Any:
        if self.given_region is not None:
            return self.given_region
        if self.surface is EARTH:
            raise InputError("needs a region to be drawn in; set geography.region")
        return shapely.box(0, 0, self.ruler(1), 1)

    def whole_area(self) -> float:
        """The size of a license that covers everywhere."""
        if (
            all(sellers.license for sellers in self._file.sellers.values())
            or self.given_region is None
        ):
            return 1.0
        return float(self.surface.area(objects([self.given_region]))[0])

    def _bounds(self, table: map_schema.Sites) -> Any:
        """The area that `within` names. Without that key, or as "region", it is the region."""
        if table.within is None:
            return self.region()
        with at("within"):
            return self.area(table.within) if table.within.model_fields_set else self.region()

    def sites(self, table: map_schema.Sites, *names: str) -> Placement:
        form = form_of(table.model_copy(update={"within": None}), _SITE_FORMS, optional=True)
        surface = self.surface
        scatter = 0.0 if table.scatter is None else self.distance(table, "scatter")
        if form == "file":
            xy, real, weights = table_sites(self._inputs, table)
            if real and surface is not EARTH:
                raise InputError(
                    f"{table.file} has longitudes and latitudes, but the scenario's map is planar"
                )
            with located(table.file):
                surface.check(xy)
            if table.within is None:
                return placement.weighted(surface, xy, weights, scatter)
            bounded = BoundedScatter(surface, self._bounds(table), scatter)
            near = bounded.reaches(xy)
            chances = np.ones(len(xy)) if weights is None else weights
            if not chances[near].any():
                raise Invalid(("within",), f"no site of {table.file} lies in or near this area")
            if not near.all():
                warnings.warn(
                    f"{table.file}: left out {(~near).sum():,} site(s) too far outside `within`",
                    InputWarning,
                    2,
                )
            substitutes = placement.weighted(surface, xy[near], chances[near])
            return bounded.around(placement.weighted(surface, xy, weights), substitutes)
        if form == "at":
            surface.check(xy := np.array(table.at, dtype=float))
            if table.within is None:
                return placement.in_turn(surface, xy, scatter)
            bounded = BoundedScatter(surface, self._bounds(table), scatter)
            for x, y in xy[~bounded.reaches(xy)]:
                cause = f"({x:g}, {y:g}) lies outside `within`, by over {REACH} times `scatter`"
                raise Invalid(("at",), cause)
            return bounded.around(placement.in_turn(surface, xy))
        region = self._bounds(table)
        anywhere = placement.uniform(surface, region)
        if not table.clusters:
            return anywhere
        centers = anywhere(stream(self._file.seed, *names, "clusters"), table.clusters)
        return placement.clustered(surface, region, centers, self.distance(table, "spread", True))

    def listed(self, table: map_schema.License | None) -> Areas | None:
        """The license areas, if they are given and not drawn."""
        form = table and form_of(table, _LICENSE_FORMS)
        if table is None or form == "shape":
            return None
        return (
            self._read_areas(table)
            if form == "file"
            else Areas(["area"], objects([self.area(table)]))
        )

    def drawn(
        self, table: map_schema.License | None, name: str, centers: Placement | None = None
    ) -> Callable[..., tuple[Objects, Floats]] | None:
        if table is None or table.shape is None:
            return None
        keys = ("radius",) if table.shape == "disc" else ("width", "height")
        form_of(table, {"shape": (*keys, "centers")})
        sizes = [self.lengths(table, key) for key in keys]
        with at("centers"):
            place = centers or self.sites(table.centers or map_schema.Sites(), "sell", name)

        def draw(rng: np.random.Generator, count: int) -> tuple[Objects, Floats]:
            xy = place(rng, count)
            lengths = [size.quantile(rng.random(len(xy))) for size in sizes]
            if table.shape == "disc":
                return shapely.points(xy), np.maximum(lengths[0], 1e-150)
            return shapes.rectangles(self.surface, xy, *lengths), np.zeros(len(xy))

        return draw

    def cutter(self, table: map_schema.Pieces) -> Callable[[Any], tuple[Objects, Floats]]:
        surface = self.surface
        if form_of(table, {"shape": ("size",), "file": _MAP}) == "shape":
            size = self.distance(table, "size", True)
            return lambda area: shapes.cut(
                surface, area, shapes.tiles(surface, area, str(table.shape), size)
            )
        cutters = self._read_areas(table)
        with located(table.file):
            shapes.check_apart(cutters.ids, cutters.shapes)
        return lambda area: shapes.cut(surface, area, cutters.shapes)
