"""The places in a table."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from geography.arrays import Bools, Floats
from geography.coordinates import meters_per_unit, to_lonlat
from geography.errors import InputError, located, suggest
from geography.reading import headings
from geography.reading.account import listed
from geography.reading.angles import LATITUDE, LONGITUDE, Axis, header_is_negative, read_angles
from geography.reading.lengths import METERS, meters_in
from geography.reading.point_cells import declared_system, point_column, read_point_cells
from geography.reading.point_columns import USUAL_NAMES, Pair, find_pair, find_qualified_pair
from geography.reading.table_options import PointOptions
from geography.reading.tables import Table
from geography.surface import EARTH

_NO_DATA = (-999, -9999, -99999, -999999)  # what survey files write for a missing coordinate
_DEGREE_LIMITS = np.array([180, 90]) + 1e-9


@dataclass(frozen=True)
class Points:
    """One place for each row of a table."""

    xy: Floats  # east first; meaningless in a row that is skipped
    real: bool  # whether they are longitudes and latitudes
    columns: list[str]
    meters: float | None = None  # the length of a planar coordinate's unit, if it is declared


def could_be_degrees(xy: Floats) -> bool:
    """Whether all these coordinates are in the range of longitudes, to 360, and latitudes."""
    east, north = xy[~np.isnan(xy).any(axis=1)].T
    return bool(len(east) and ((east >= -180) & (east <= 360) & (np.abs(north) <= 90)).all())


def expected_names(options: PointOptions) -> list[str]:
    """The names that a table of places is likely to have in its header."""
    named = (options.lat, options.lon, options.x, options.y, options.point)
    return [*USUAL_NAMES, *filter(None, named)]


def points(table: Table, options: PointOptions | None = None) -> Points:
    """The places in a table that must have some."""
    found = find_points(table, options or PointOptions())
    if found is None:
        raise InputError(
            f"no coordinates among the columns {table.names[:30]}{table.layout_hint()}; "
            "name them with lat and lon, or x and y"
        )
    return found


def find_points(table: Table, options: PointOptions) -> Points | None:
    """The places in a table, if it has any. Rows whose place is impossible are skipped."""
    crs = options.crs
    if crs:
        to_lonlat(np.empty((0, 2)), crs)  # for its message about an unknown system
    pair = None if options.point else find_pair(table, options, _projected_unit(crs) is not None)
    in_one_cell = None if pair else options.point or point_column(table)
    if not (pair or in_one_cell):
        pair = find_qualified_pair(table)
    if in_one_cell:
        if options.lat or options.lon or options.x or options.y:
            table.account.warn("`point` names the column of places, so no other column is used")
        crs = crs or declared_system(table, in_one_cell)
        found = Points(read_point_cells(table, in_one_cell), True, [table.name(in_one_cell)])
        found.xy[:, 0] *= -1 if options.west_positive else 1
    elif pair:
        found = _in_two_columns(table, pair, options)
    else:
        return None
    if options.xy_unit and found.meters is None:
        raise InputError("`xy_unit` has no meaning for longitudes and latitudes")
    table.account.note(f"the places come from the column(s) {found.columns}")
    first_column = in_one_cell or (pair.east if pair else "")
    found = _in_final_system(table, found, crs, first_column)
    table.show("longitude" if found.real else "x", found.xy[:, 0])
    table.show("latitude" if found.real else "y", found.xy[:, 1])
    return found


def _projected_unit(crs: str | None) -> float | None:
    """The meters in one unit of a projected system, and None for any other."""
    return meters_per_unit(crs) if crs else None


def _in_two_columns(table: Table, pair: Pair, options: PointOptions) -> Points:
    if table.place(pair.east) == table.place(pair.north):
        raise InputError(f"the column {pair.east!r} cannot hold both coordinates")
    names = [table.name(pair.east), table.name(pair.north)]
    header_says_degrees = not options.x and all(map(_names_degrees, names))
    in_degrees = pair.geographic or header_says_degrees or bool(options.crs)
    if in_degrees and _projected_unit(options.crs) is None:
        east, east_columns = _degrees(table, pair.east, LONGITUDE, options.west_positive)
        north, north_columns = _degrees(table, pair.north, LATITUDE, None)
        return Points(np.column_stack([east, north]), True, east_columns + north_columns)
    xy = np.column_stack([table.any_numbers(pair.east), table.any_numbers(pair.north)])
    table.pass_over(np.isnan(xy[:, 0]), pair.east, "a number")
    table.pass_over(np.isnan(xy[:, 1]), pair.north, "a number")
    missing = np.isin(xy[:, 0], _NO_DATA) & (xy[:, 0] == xy[:, 1])
    table.pass_over(missing, pair.east, "a coordinate")
    xy[missing] = np.nan
    xy[:, 0] *= -1 if options.west_positive else 1
    return Points(xy, False, names, _declared_unit(table, names, options.xy_unit))


def _names_degrees(name: str) -> bool:
    unit = (headings.unit_of(name) or "").lower()
    return unit.startswith(("°", "deg", "lon", "lat"))


def _declared_unit(table: Table, names: list[str], given: str | None) -> float | None:
    """The meters in the unit of x and y, from the key or else from their names."""
    if given is not None:
        if meters_in(given) is None:
            raise InputError(f"xy_unit: unknown unit {given!r}; {suggest(given, METERS)}")
        return meters_in(given)
    units = [headings.unit_of(name) or "" for name in names]
    lengths = {meters_in(unit) for unit in units} - {None}
    if len(lengths) > 1:
        raise InputError(f"{names[0]!r} and {names[1]!r} have different units; set `xy_unit`")
    if lengths:
        table.account.note(f'xy_unit = "{max(units, key=len)}", from the header')
    return next(iter(lengths), None)


def _degrees(
    table: Table, column: str, axis: Axis, negated: bool | None
) -> tuple[Floats, list[str]]:
    """One axis with its true signs, and the columns that it came from.

    `negated` says that the numbers count west. A cell that names its hemisphere is believed.
    """
    angles = read_angles(table, column, axis)
    unsigned = ~angles.has_hemisphere & ~np.isnan(angles.degrees)
    if negated and not unsigned.any():
        table.account.warn("`west_positive` is not used, since every row names its hemisphere")
    if negated is None and unsigned.any() and header_is_negative(table.name(column), axis):
        negated = bool((angles.degrees[unsigned] > 0).any())
        if negated:
            table.account.note(f"{column!r} counts degrees {axis.negative}")
        else:
            table.account.warn(
                f"{column!r} says {axis.negative} and its numbers are negative too; "
                f"they are taken as {axis.negative}"
            )
    if negated:
        angles.degrees[unsigned] *= -1
    return angles.degrees, angles.columns


def _in_final_system(table: Table, found: Points, crs: str | None, column: str) -> Points:
    """Planar places as they are, and all others as longitudes and latitudes."""
    if not (found.real or crs):
        return found
    xy = found.xy
    system_unit = _projected_unit(crs)
    if system_unit is None:
        xy = _on_the_globe(table, xy, column)
    elif found.meters is None and could_be_degrees(xy):
        raise InputError(
            f"the columns {found.columns} look like degrees, but {crs:.40} is a projected system; "
            "leave out `crs`, name other columns with `x` and `y`, or confirm with `xy_unit`"
        )
    elif found.meters is not None and abs(found.meters / system_unit - 1) > 1e-5:
        xy = xy * (found.meters / system_unit)  # a header's "ft" may be the system's survey foot
    if crs:
        known = ~np.isnan(xy).any(axis=1)
        xy[known] = to_lonlat(xy[known], crs)
        EARTH.check(xy[known])
    return replace(found, xy=xy, real=True, meters=None)


def _off_the_globe(xy: Floats) -> Bools:
    return (np.abs(xy[:, 0]) > _DEGREE_LIMITS[0]) | (np.abs(xy[:, 1]) > _DEGREE_LIMITS[1])


def _on_the_globe(table: Table, xy: Floats, column: str) -> Floats:
    """Bring longitudes from 0 to 360 into range, and skip the few rows that are nowhere."""
    outside = _off_the_globe(xy)
    if outside.any():
        _refuse_if_swapped(table, xy, outside)
        _wrap_longitudes(table, xy)
        outside = _off_the_globe(xy)
    if outside.any():
        row = int(outside.argmax())
        if 2 * outside.sum() > len(table):
            with located(f"line {table.lines[row]}"):
                EARTH.check(xy[row : row + 1])
        place = f"({xy[row, 0]:g}, {xy[row, 1]:g})"
        example = f"line {table.lines[row]}: {place} is not a longitude and latitude"
        table.account.skip(table.lines[outside], example)
        xy[outside] = np.nan
    _warn_of_zeros(table, xy, column)
    return xy


def _refuse_if_swapped(table: Table, xy: Floats, outside: Bools) -> None:
    """If only swapping brings the odd rows into range, the others are probably swapped too."""
    fits_swapped = (np.abs(xy[:, ::-1]) <= _DEGREE_LIMITS).all(axis=1)
    fits = (np.abs(xy) <= _DEGREE_LIMITS).all(axis=1)
    rescued = outside & fits_swapped
    if rescued.any() and fits_swapped[fits].all():
        row = int(rescued.argmax())
        with located(f"line {table.lines[row]}"):
            EARTH.check(xy[row : row + 1])


def _wrap_longitudes(table: Table, xy: Floats) -> None:
    east = xy[:, 0]
    possible = (np.abs(east) <= 360) & (np.abs(xy[:, 1]) <= 90)
    beyond = possible & (np.abs(east) > _DEGREE_LIMITS[0])
    one_way = (east[possible] >= 0).all() or (east[possible] <= 0).all()
    if not beyond.any() or not one_way:
        return
    east[beyond] -= np.copysign(360, east[beyond])
    table.account.note("longitudes run from 0 to 360")
    if 10 * beyond.sum() < possible.sum():
        table.account.warn(
            f"{listed(table.lines[beyond])}: a longitude beyond 180 is read as one from 0 to 360"
        )


def _warn_of_zeros(table: Table, xy: Floats, column: str) -> None:
    """Programs that fail to find an address often write 0, 0, which is in the Atlantic."""
    zero = (xy[:, 0] == 0) & (xy[:, 1] == 0)
    if not zero.any():
        return
    distances = np.abs(xy[~zero]).max(axis=1)
    if len(distances) > 1 and not (distances < 10).any():
        table.account.warn(
            f"{listed(table.lines[zero])}: the place 0, 0 is far from all others; "
            f"if it stands for none, empty its cell in {column!r}"
        )
