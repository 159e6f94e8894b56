"""Named places from a map file, each of which is an area or some points."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import shapely

from geography.arrays import Objects, objects
from geography.errors import InputError, located
from geography.reading.areas import Areas, Origin, describe_area, features_by_name, source_of_names
from geography.reading.map_sites import points_on_surface
from geography.reading.maps import limits
from geography.reading.maps.features import MapOptions
from geography.reading.maps.polygons import check_outlines
from geography.reading.maps.selection import SHOWN, Selection, select
from geography.surface import EARTH


def read_places(path: Path, options: MapOptions, id: str | None, merge: str | None) -> Areas:
    """As `read_areas` on the Earth, but points are kept, and no feature may be left out."""
    with limits.within_memory(path):
        selection = select(path, options)
        with located(path):
            shapes, facts = _shapes(selection)
            id = id if id or merge else _name_column(selection)
            groups = features_by_name(selection, id, merge)
    selection.give_warnings()

    joined = [
        shapes[rows[0]] if len(rows) == 1 else shapely.union_all(shapes[rows])
        for rows in groups.values()
    ]
    facts.append(f"{len(groups):,} place(s), named by {source_of_names(selection, id, merge)}")
    for name, shape in zip(groups, joined[:SHOWN], strict=False):
        facts.append(f"{name!r:.60}: {describe_area(shape, EARTH)}")
    features = selection.features
    origin = Origin(
        features.properties,
        [selection.rows[rows].tolist() for rows in groups.values()],
        is_table=features.lines is not None,
        semicolons=features.semicolons,
        facts=(*selection.facts, *facts),
    )
    return Areas(list(groups), objects(joined), selection.crs, origin)


def _shapes(selection: Selection) -> tuple[Objects, list[str]]:
    """Each feature's area, or else its points, and facts about their reading."""
    written = selection.shapes()
    if not len(written):
        raise InputError("the file holds no points or areas")
    shapes, facts = selection.areas(written, EARTH)
    check_outlines(shapes, EARTH)
    written[~shapely.is_missing(shapes)] = None  # a point beside a polygon only places its label
    xy, owners = points_on_surface(selection, written, EARTH, facts)
    if len(xy):
        shapely.multipoints(xy, indices=owners, out=shapes)
        alone = np.bincount(owners)[owners] == 1
        shapes[owners[alone]] = shapely.points(xy[alone])
    missing = np.flatnonzero(shapely.is_missing(shapes))
    if len(missing):
        raise InputError(
            f"{selection.place(missing[0])}: it has no usable point or polygon; "
            "mend it, or leave it out with `where`"
        )
    return shapes, facts


def _name_column(selection: Selection) -> str | None:
    """The property `name`, if it tells apart features that have no ids."""
    properties = selection.features.properties
    if "id" in properties.names:
        return None
    for column in properties.names:
        if column.casefold() == "name":
            names = {str(cell).strip() for cell in selection.cells(column) if cell is not None}
            return column if len(names - {""}) == len(selection.rows) else None
    return None
