"""GeoParquet, with its shapes in WKB or in the native encoding of version 1.1."""

from __future__ import annotations

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import shapely

from geography.errors import InputError
from geography.filters import find_name
from geography.reading.maps import limits
from geography.reading.maps.features import Features, Properties, Written
from geography.reading.table_files import parquet_table


@dataclass(frozen=True)
class _ShapeColumn:
    """What the file says of its column of shapes."""

    name: str
    encoding: str
    crs: str | None
    planar: bool


def is_geoparquet(data: bytes) -> bool:
    """Whether a Parquet file describes a column of shapes."""
    try:
        return b"geo" in (pq.read_metadata(pa.BufferReader(data)).metadata or {})
    except (OSError, ValueError, pa.ArrowException):
        return False


def read_geoparquet(data: bytes, geometry: str | None) -> Features:
    """The shapes are those of the column `geometry`, or else of the file's primary one."""
    about = pq.read_metadata(pa.BufferReader(data))
    limits.check_count(about.num_rows, limits.MOST_FEATURES, "features")
    column = _described(about.metadata[b"geo"], geometry)
    try:
        table = parquet_table(data)
    except UnicodeError as error:
        raise InputError(f"not a readable Parquet file ({error})") from None
    if table.column_names.count(column.name) != 1:
        raise InputError(f"it does not have one column {column.name!r}, as its description says")
    try:
        geometries = _geometries(table[column.name], column.encoding)
    except InputError:
        raise
    except (ValueError, TypeError, LookupError, AttributeError, NotImplementedError) as error:
        raise InputError(f"its shapes are not in the encoding that it names ({error})") from None
    return Features(
        "GeoParquet",
        geometries,
        Properties.from_arrow(table.drop_columns(column.name)),
        crs=column.crs,
        planar=column.planar,
        facts=(f"shapes from the column {column.name!r}",),
    )


def _described(description: bytes, wanted: str | None) -> _ShapeColumn:
    try:
        about = json.loads(description)
        name = about["primary_column"]
        if wanted is not None:
            name = find_name(wanted, about["columns"], "column of shapes")
        column: dict[str, Any] = about["columns"][name]
        crs = column.get("crs")
        return _ShapeColumn(
            name,
            encoding=column.get("encoding", "WKB").upper(),
            crs=crs if crs is None or isinstance(crs, str) else json.dumps(crs),
            planar="crs" in column and crs is None,  # with no `crs` at all, it is in degrees
        )
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise InputError("its GeoParquet description cannot be read") from None


def _geometries(column: pa.ChunkedArray, encoding: str) -> list[Written]:
    if isinstance(column.type, pa.BaseExtensionType):
        chunks = [chunk.storage for chunk in column.chunks]
        column = pa.chunked_array(chunks, column.type.storage_type)
    if encoding == "WKB":
        return column.to_pylist()
    geometries = np.full(len(column), None)
    present = column.is_valid().to_numpy(zero_copy_only=False)
    if present.any():
        shapes = _native(column.drop_null().combine_chunks(), shapely.GeometryType[encoding])
        geometries[present] = shapely.to_wkb(shapes)
    return geometries.tolist()


def _native(level: pa.Array, kind: shapely.GeometryType) -> Any:
    """Shapes from nested lists that end in points."""
    offsets = []
    while not pa.types.is_struct(level.type):
        lengths = pc.list_value_length(level).fill_null(0).to_numpy()
        offsets.append(np.append(0, lengths.cumsum()))
        level = level.flatten()
    limits.check_count(len(level), limits.MOST_POINTS, "points")
    axes = [pc.struct_field(level, axis).to_numpy(zero_copy_only=False) for axis in "xy"]
    with np.errstate(invalid="ignore"):  # an empty point is written as NaN
        return shapely.from_ragged_array(kind, np.column_stack(axes), offsets[::-1] or None)
