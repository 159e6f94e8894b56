"""Whether a table gives its sites by columns of coordinates, or by a column of shapes."""

import warnings
from dataclasses import replace
from pathlib import Path

from geography.errors import InputError
from geography.files import read_bytes
from geography.reading import archives
from geography.reading.maps.geoparquet import is_geoparquet
from geography.reading.maps.wkt_tables import shape_columns
from geography.reading.points import find_points
from geography.reading.table_files import read_table
from geography.reading.table_options import PointOptions, TableOptions
from geography.reading.tables import Table


def has_shapes(path: Path, options: TableOptions) -> bool:
    """Whether a table is GeoParquet, or has a column of WKT."""
    data = archives.gunzipped(read_bytes(path))
    contents = archives.members(data).values() if data.startswith(archives.ZIP) else [data]
    if any(is_geoparquet(each) for each in contents if each.startswith(archives.PARQUET)):
        return True
    table = _quietly_read(path, options)
    return table is not None and bool(shape_columns(table))


def lacks_coordinates(path: Path, options: TableOptions) -> bool:
    """Whether nothing in a table looks like columns of coordinates, readable or not."""
    table = _quietly_read(path, options)
    try:
        with warnings.catch_warnings(action="ignore"):
            return table is None or find_points(table, PointOptions()) is None
    except InputError:
        return False


def _quietly_read(path: Path, options: TableOptions) -> Table | None:
    """The reader that ends up with the file gives its warnings and errors."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return read_table(path, replace(options, where=None))
    except InputError:
        return None
