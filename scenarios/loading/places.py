"""A scenario's map: its surface, region, sites and license areas."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
import shapely

from agents.streams import stream
from geography import placement, shapes
from geography.arrays import Bools, Floats, Objects, objects
from geography.errors import InputError, located
from geography.placement import Placement
from geography.reading.areas import Areas
from geography.reading.polygons import parse_area
from geography.surface import EARTH, PLANE, SCRAMBLED, Surface
from market.distributions import Distribution
from market.reading.distribution_schema import parse_distribution
from market.validation import Invalid, Model
from scenarios.loading import map_forms, map_schema, schema
from scenarios.loading.inputs import Inputs
from scenarios.loading.keys import Key, at
from scenarios.loading.map_files import MapFiles
from scenarios.loading.map_forms import form_of
from scenarios.loading.map_units import PlanarUnit
from scenarios.loading.real_orders import RealOrders
from scenarios.loading.site_columns import SiteColumns
from scenarios.loading.site_placements import file_sites, labeled, listed_sites
from scenarios.loading.units import DistanceUnit

# Draws so many licenses: their shapes, and the radius of those that are discs around a point.
DrawLicenses = Callable[[np.random.Generator, int], tuple[Objects, Floats]]
# Cuts a license: its pieces, and each piece's share of its area.
CutLicense = Callable[[shapely.Geometry], tuple[Objects, Floats]]


class Places:
    """Turns a scenario's keys into geometry. Lengths are meters, or a planar map's own unit.

    The places of replayed `orders` have a say in the surface and its unit.
    """

    def __init__(self, file: schema.ScenarioFile, inputs: Inputs, orders: RealOrders) -> None:
        self._file = file
        self._inputs = inputs
        self._maps = MapFiles(inputs)
        self.surface = self._choose_surface(orders.real)
        self.distance_unit = (
            DistanceUnit(True) if self.surface is EARTH else self._planar_unit(orders.meters)
        )

    # The surface and its unit

    def _site_keys(self) -> Iterator[tuple[Key, map_schema.Sites]]:
        for name, buyers in self._file.buyers.items():
            yield ("buyers", name, "sites"), buyers.sites
        for name, sellers in self._file.sellers.items():
            if sellers.license and sellers.license.centers:
                yield ("sellers", name, "license", "centers"), sellers.license.centers

    def _area_keys(self) -> Iterator[tuple[Key, map_schema.MapFile | None]]:
        """The areas that make a map real if they come from a file."""
        yield ("geography", "region"), self._file.geography.region
        for name, sellers in self._file.sellers.items():
            yield ("sellers", name, "license"), sellers.license
        for key, sites in self._site_keys():
            yield (*key, "within"), sites.within

    def _cutting_keys(self) -> Iterator[tuple[Key, map_schema.MapFile | None]]:
        """The areas that only cut or reclaim part of a license."""
        for name, sellers in self._file.sellers.items():
            yield ("sellers", name, "pieces"), sellers.pieces
        for number, event in enumerate(self._file.timeline):
            if event.reclaim:
                yield ("timeline", number, "reclaim", "area"), event.reclaim.area

    def _choose_surface(self, real_orders: bool) -> Surface:
        real = self._is_real(real_orders)
        if self._file.geography.conflict_probability is None:
            return EARTH if real else PLANE
        if real:
            key = ("geography", "conflict_probability")
            raise Invalid(key, "a random conflict graph has no real map")
        return SCRAMBLED

    def _surface_is_stated(self) -> bool:
        geography = self._file.geography
        sized = geography.region is not None and geography.region.width is not None
        return bool(geography.crs) or sized

    def _is_real(self, real_orders: bool) -> bool:
        if self._surface_is_stated():
            return self._file.geography.crs == "EPSG:4326"
        if real_orders or any(area and area.file for _, area in self._area_keys()):
            return True
        for key, sites in self._site_keys():
            with at(*key):
                if sites.file and self._maps.sites(sites, None).real:
                    return True
        return False

    def _planar_unit(self, replay_unit: float | None) -> DistanceUnit:
        systems = {}
        table_units = [replay_unit]
        for key, area in (*self._area_keys(), *self._cutting_keys()):
            if area and area.file:
                with at(*key):
                    systems[area.file] = self._maps.areas(area, self.surface).crs
        for key, sites in self._site_keys():
            if sites.file:
                with at(*key):
                    found = self._maps.sites(sites, self.surface)
                systems[sites.file] = found.crs
                table_units.append(found.meters)
        with at("geography"):
            declared = {file: crs for file, crs in systems.items() if crs}
            distance_unit = PlanarUnit(declared, [unit for unit in table_units if unit])
        if distance_unit.scale_of(replay_unit) != 1:
            map_unit = distance_unit.meters_per_unit
            units = f"a unit of {replay_unit:g} m, and the map files {map_unit:g} m"
            raise Invalid(("replay",), f"its x and y have {units}; give them one unit")
        if distance_unit.meters_per_unit != 1:
            self._inputs.facts.append(
                f"the map's unit is {distance_unit.meters_per_unit:.7g} m, as its files say; "
                "coordinates, and the distances in the results, are in that unit"
            )
        return distance_unit

    def doubt_degrees(self, file: str) -> None:
        """Note that a file's x and y could be degrees, unless the scenario says what its map is."""
        if self.surface is PLANE and not self._surface_is_stated():
            self.distance_unit.doubt_degrees(file)

    # Lengths

    def distance(self, table: Model, key: str, positive: bool = False) -> float:
        """The distance that a required key gives."""
        with at(key):
            length = self.distance_unit(_required(table, key))
            if positive and not length:
                raise InputError("must be more than 0")
            return length

    def lengths(self, table: Model, key: str) -> Distribution:
        """The distribution of positive lengths that a required key gives."""
        with at(key):
            written = _required(table, key)
            if key == "radius" and self.surface is SCRAMBLED:
                raise InputError("a random conflict graph has no distances")
            lengths = parse_distribution(written, self._inputs.locate, self.distance_unit)
            can_be_zero = lengths.low == 0 and lengths.cdf(np.zeros(1))[0] > 0
            if not lengths.high or can_be_zero:
                raise InputError("must be more than 0")
            return lengths

    # Areas

    def area(self, table: map_schema.Area) -> shapely.Geometry:
        """One polygon or multipolygon."""
        form = form_of(table, map_forms.AREA)
        if form == "file":
            return self._maps.union(self._maps.areas(table, self.surface))
        if form == "width":
            if self.surface is EARTH:
                raise InputError("on a real map, give `bbox`, `polygon` or `file`")
            width = self.distance(table, "width", positive=True)
            height = self.distance(table, "height", positive=True)
            return shapely.box(0, 0, width, height)
        ring = _ring_around(table.bbox) if table.bbox else table.polygon
        shape, repaired = parse_area({"type": "Polygon", "coordinates": [ring]}, self.surface)
        if repaired:
            raise Invalid(("polygon",), "its edges cross; list the corners in order around it")
        return shape

    @cached_property
    def given_region(self) -> shapely.Geometry | None:
        """The region as the scenario gives it, or else the areas of its license files together."""
        if self._file.geography.region:
            with at("geography", "region"):
                return self.area(self._file.geography.region)
        unions = []
        for name, sellers in self._file.sellers.items():
            if sellers.license and sellers.license.file:
                with at("sellers", name, "license"):
                    areas = self.listed(sellers.license)
                if areas:
                    unions.append(self._maps.union(areas))
        return shapely.union_all(unions) if unions else None

    def region(self) -> shapely.Geometry:
        """The given region, or on a plane the unit square."""
        if self.given_region is not None:
            return self.given_region
        if self.surface is EARTH:
            raise InputError("needs a region to be drawn in; set geography.region")
        side = self.distance_unit(1)  # which refuses it beside distances that have a unit
        return shapely.box(0, 0, side, side)

    def origin(self) -> tuple[float, float]:
        """Where a grid on a planar map is anchored: the region's south-west corner."""
        if self.given_region is None:
            return (0.0, 0.0)
        west, south, _, _ = self.given_region.bounds
        return (west, south)

    def whole_area(self) -> float:
        """The size of a license that covers everywhere."""
        needed = not all(sellers.license for sellers in self._file.sellers.values())
        if not needed or self.given_region is None:
            return 1.0
        return float(self.surface.area(objects([self.given_region]))[0])

    # Sites

    def sites(self, table: map_schema.Sites, *names: str, usable: Bools | None = None) -> Placement:
        """A way to draw these sites. `names` name the stream that places any clusters.

        Given the `usable` rows of their file, it draws only those, and labels each with its row.
        """
        form = form_of(table, map_forms.SITES, optional=True)
        scatter = 0.0 if table.scatter is None else self.distance(table, "scatter")
        within = self._within(table)
        if form == "file":
            return self._sites_of_file(table, scatter, within, usable)
        if form == "at":
            xy = np.array(table.at, dtype=float)
            self.surface.check(xy)
            return listed_sites(self.surface, xy, scatter, within)
        region = self.region() if within is None else within
        anywhere = placement.uniform(self.surface, region)
        if not table.clusters:
            return anywhere
        centers = anywhere(stream(self._file.seed, *names, "clusters"), table.clusters)
        spread = self.distance(table, "spread", positive=True)
        return placement.clustered(self.surface, region, centers, spread)

    def _within(self, table: map_schema.Sites) -> shapely.Geometry | None:
        if table.within is None:
            return None
        with at("within"):
            return self.area(table.within) if table.within.model_fields_set else self.region()

    def _sites_of_file(
        self,
        table: map_schema.Sites,
        scatter: float,
        within: shapely.Geometry | None,
        usable: Bools | None,
    ) -> Placement:
        file = str(table.file)
        found = self._maps.sites(table, self.surface)
        if found.real and self.surface is not EARTH:
            raise InputError(
                f"{file} has longitudes and latitudes, but the scenario's map is planar"
            )
        if found.like_degrees:
            self.doubt_degrees(file)
        if isinstance(self.distance_unit, PlanarUnit):
            found = replace(found, xy=found.xy * self.distance_unit.scale_of(found.meters))
        with located(file):
            self.surface.check(found.xy)
        if usable is not None:
            found = labeled(found, usable)
        if not table.in_turn:
            return file_sites(self.surface, found, file, scatter, within)
        if table.weight or len(found.areas) or within is not None:
            raise Invalid(("in_turn",), "is for a file of points, without `weight` or `within`")
        return placement.in_turn(self.surface, found.xy, scatter)

    def site_columns(self, table: map_schema.Sites) -> SiteColumns:
        """The other columns of a file of sites."""
        path = self._inputs.locate(str(table.file))
        is_table = self._maps.is_table(path, table)
        return SiteColumns(path, table, self._maps.sites(table, self.surface), is_table)

    # Licenses

    def listed(self, table: map_schema.License | None) -> Areas | None:
        """The license areas, if they are given and not drawn."""
        if table is None:
            return None
        form = form_of(table, map_forms.LICENSE)
        if form == "shape":
            return None
        if form == "file":
            return self._maps.areas(table, self.surface)
        return Areas(["area"], objects([self.area(table)]))

    def drawn(
        self, table: map_schema.License | None, name: str, centers: Placement | None = None
    ) -> DrawLicenses | None:
        """A way to draw the licenses of the sellers `name`, if those are drawn and not given."""
        if table is None or table.shape is None:
            return None
        keys = ("radius",) if table.shape == "disc" else ("width", "height")
        form_of(table, {"shape": (*keys, "centers")})
        sizes = [self.lengths(table, key) for key in keys]
        with at("centers"):
            if table.centers and table.centers.id:
                raise Invalid(("id",), "is for the sites of buyers")
            place = centers or self.sites(table.centers or map_schema.Sites(), "sell", name)

        def draw(rng: np.random.Generator, count: int) -> tuple[Objects, Floats]:
            xy = place(rng, count)
            lengths = [size.quantile(rng.random(len(xy))) for size in sizes]
            if table.shape == "disc":
                radii = np.maximum(lengths[0], 1e-150)  # 0 would mean that it is no disc
                return shapely.points(xy), radii
            return shapes.rectangles(self.surface, xy, *lengths), np.zeros(len(xy))

        return draw

    def cutter(self, table: map_schema.Pieces) -> CutLicense:
        """A way to cut a license into these pieces."""
        surface = self.surface
        if form_of(table, map_forms.PIECES) == "file":
            cutters = self._maps.areas(table, surface)
            with located(table.file):
                shapes.check_apart(cutters.ids, cutters.shapes)
            return lambda area: shapes.cut(surface, area, cutters.shapes)
        size = self.distance(table, "size", positive=True)

        def cut_into_tiles(area: shapely.Geometry) -> tuple[Objects, Floats]:
            tiles = shapes.tiles(surface, area, str(table.shape), size)
            return shapes.cut(surface, area, tiles)

        return cut_into_tiles


def _required(table: Model, key: str) -> object:
    written = getattr(table, key)
    if written is None:
        raise InputError("this key is required")
    return written


def _ring_around(bbox: list[float]) -> list[list[float]]:
    west, south, east, north = bbox
    if west >= east or south >= north:
        cause = "must be [west, south, east, north], with west below east and south below north"
        raise Invalid(("bbox",), cause)
    # With a point in the middle, no edge is long enough to be taken the other way around the globe.
    middle = (west + east) / 2
    return [
        [west, south],
        [middle, south],
        [east, south],
        [east, north],
        [middle, north],
        [west, north],
    ]
