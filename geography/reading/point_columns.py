"""Which two columns of a table hold its coordinates."""

from __future__ import annotations

from dataclasses import dataclass

from geography.errors import InputError
from geography.reading import headings
from geography.reading.angles import DEGREE_WORDS, LATITUDE, LONGITUDE, Axis, is_part
from geography.reading.table_options import PointOptions
from geography.reading.tables import Table

_SUFFIXES = ("", "d", "dd", "deg")


def _usual_names(axis: Axis, *others: str) -> tuple[str, ...]:
    return (*(word + suffix for word in axis.words for suffix in _SUFFIXES), *others)


_USUAL = {
    LATITUDE: _usual_names(LATITUDE, "decimallatitude", "intptlat"),
    LONGITUDE: _usual_names(LONGITUDE, "decimallongitude", "intptlong"),
}
_X = ("x", "easting", "xcoord", "eastings")
_Y = ("y", "northing", "ycoord", "northings")
_HEMISPHERES = frozenset(("n", "s", "e", "w", "north", "south", "east", "west"))
USUAL_NAMES = (*_USUAL[LATITUDE], *_USUAL[LONGITUDE], *_X, *_Y)


@dataclass(frozen=True)
class Pair:
    """The columns of the two coordinates."""

    east: str
    north: str
    geographic: bool  # whether they are called longitude and latitude, and not x and y


def find_pair(table: Table, options: PointOptions, projected: bool) -> Pair | None:
    """The columns that the user named, or else those with the usual names.

    Of a table that has both kinds, a projected system means x and y.
    """
    if options.lat or options.lon:
        pair = None if options.x or options.y else _geographic(table, options)
        if pair is None:
            raise InputError("name both `lat` and `lon`, or else `x` and `y`")
        return pair
    if options.x or options.y:
        pair = _planar(table, options)
        if pair is None:
            raise InputError("name both `x` and `y`")
        return pair
    if projected:
        return _planar(table, options) or _geographic(table, options)
    return _geographic(table, options) or _planar(table, options)


def _planar(table: Table, options: PointOptions) -> Pair | None:
    east = options.x or table.among(_X)
    north = options.y or table.among(_Y)
    return Pair(east, north, geographic=False) if east and north else None


def _geographic(table: Table, options: PointOptions) -> Pair | None:
    east = options.lon or _usual_column(table, LONGITUDE)
    north = options.lat or _usual_column(table, LATITUDE)
    return Pair(east, north, geographic=True) if east and north else None


def _usual_column(table: Table, axis: Axis) -> str | None:
    found = [name for name in table.all_among(_USUAL[axis]) if not is_part(name, axis)]
    with_degrees = [name for name in found if DEGREE_WORDS & set(headings.words(name))]
    seconds = [name for name in found if headings.unit_of(name) == "s"]
    if with_degrees:  # beside `lat_d`, `lat_s` is seconds and not south
        found = [name for name in found if name not in seconds]
    if len(found) > 1:
        raise InputError(
            f"both {found[0]!r} and {found[1]!r} look like the {axis.name}; "
            f"name the one to use with `{axis.words[1]}`"
        )
    return found[0] if found else None


def find_qualified_pair(table: Table) -> Pair | None:
    """Two columns whose names differ only in their axis, such as `site_lat` and `site_lon`."""
    norths = _by_qualifier(table, LATITUDE)
    easts = _by_qualifier(table, LONGITUDE)
    pairs = [Pair(easts[key], norths[key], geographic=True) for key in norths if key in easts]
    if len(pairs) > 1:
        raise InputError(
            f"both {pairs[0].north!r} and {pairs[1].north!r} look like the latitude; "
            "name the columns to use with `lat` and `lon`"
        )
    return pairs[0] if pairs else None


def _by_qualifier(table: Table, axis: Axis) -> dict[frozenset[str], str]:
    """The columns that name an axis, by the other words of their names."""
    found: dict[frozenset[str], str] = {}
    for name in table.names:
        words = frozenset(headings.words(name))
        if words & set(axis.words) and not is_part(name, axis):
            found.setdefault(words - set(axis.words) - _HEMISPHERES - DEGREE_WORDS, name)
    return found
