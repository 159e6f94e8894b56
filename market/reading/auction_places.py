"""The map of an auction file: its sites, its areas and its interference distances."""

from __future__ import annotations

import warnings
from collections.abc import Sequence

import numpy as np
import shapely

from geography.arrays import Floats, Objects, objects
from geography.coordinates import to_lonlat
from geography.errors import InputError, InputWarning, located
from geography.reading.polygons import parse_area
from geography.sites import Sites
from geography.surface import EARTH, PLANE
from market.reading.auction_schema import AuctionFile, Order, Seller
from market.reading.units import check_not_degrees, meters
from market.validation import Invalid


class AuctionPlaces:
    """Resolves what an auction file says of places.

    `unit` is the length in meters of a planar coordinate's unit, if a table declared one.
    """

    def __init__(self, file: AuctionFile, unit: float | None) -> None:
        self._file = file
        self._crs = None if file.crs == "planar" else file.crs
        self._unit = None if self._crs else unit
        self._with_units: list[str] = []  # the distances that were written with one
        self.surface = EARTH if self._crs else PLANE
        has_points = any(buyer.at for buyer in file.buyers)
        has_areas = any(order.area is not None for order in (*file.buyers, *file.sellers))
        self.on_map = has_points or has_areas

    def areas(self, side: str, orders: Sequence[Order]) -> Objects:
        """Each order's area, or None."""
        areas = []
        for row, order in enumerate(orders):
            try:
                areas.append(None if order.area is None else self._area(order))
            except InputError as error:
                raise Invalid((side, row, "area"), str(error)) from None
        return objects(areas)

    def _area(self, order: Order) -> shapely.Geometry:
        area, repaired = parse_area(order.area, self.surface, self._crs)
        if repaired:
            message = f"the area of {order.id!r} is not a valid polygon, and was repaired"
            warnings.warn(message, InputWarning, 2)
        return area

    def sites(self) -> Sites | None:
        """Where the buyers are, or None in an auction without a map."""
        if not self.on_map:
            return None
        buyers = self._file.buyers
        for row, buyer in enumerate(buyers):
            if (buyer.at is None) == (buyer.area is None):
                cause = "in an auction with places, a buyer needs either `at` or `area`"
                raise Invalid(("buyers", row), cause)
        areas = self.areas("buyers", buyers)
        is_point = shapely.is_missing(areas)
        written = [buyer.at[:2] for buyer in buyers if buyer.at]
        points = np.array(written, dtype=float).reshape(-1, 2)
        xy = np.empty((len(buyers), 2))
        with located("buyers"):
            xy[is_point] = to_lonlat(points, self._crs) if self._crs else points
            self.surface.check(xy[is_point])
        xy[~is_point] = shapely.get_coordinates(shapely.point_on_surface(areas[~is_point]))
        return Sites(xy, None if is_point.all() else areas)

    def distances(self, sites: Sites | None) -> Floats:
        """Each seller's interference distance: its own, or its band's, or the file's, or 0."""
        file = self._file
        common = self._length(file.interference_distance)
        distances = [self._distance(seller, common) for seller in file.sellers]
        if self.on_map and None in distances and len(file.buyers) > 1 and not file.conflicts:
            message = "no interference_distance is given, so only sites that touch conflict"
            warnings.warn(message, InputWarning, 2)
        if sites is not None and self._with_units and file.crs is None and self._unit is None:
            self._check_not_degrees(sites.xy)
        return np.array([distance or 0.0 for distance in distances], dtype=float)

    def _distance(self, seller: Seller, common: float | None) -> float | None:
        of_band = None
        if seller.band in self._file.bands:
            with located(f"bands.{seller.band}"):
                of_band = self._file.bands[seller.band].distance(self._measure, self._from_meters)
        if seller.interference_distance is not None:
            return self._measure(seller.interference_distance)
        return common if of_band is None else of_band

    def _length(self, written: object) -> float | None:
        return None if written is None else self._measure(written)

    def _measure(self, written: object) -> float:
        """A bare number is in the unit of the coordinates, or in meters on a real map."""
        if not isinstance(written, str):
            return meters(written)
        self._with_units.append(written)
        return self._from_meters(meters(written))

    def _from_meters(self, length: float) -> float:
        return length / (self._unit or 1.0)

    def _check_not_degrees(self, xy: Floats) -> None:
        if len(xy) and (np.abs(xy) <= (360, 90)).all():
            fix = 'say which they are with "crs": "EPSG:4326" or "planar"'
            check_not_degrees("the buyers' places", max(self._with_units, key=meters), fix)
