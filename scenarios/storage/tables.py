"""The columns of a run's tables. `docs/results.md` explains them, and a test holds it to this list."""

import json
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa
import shapely

from geography.arrays import Ints

_TYPES = {
    "int": pa.int64(),
    "float": pa.float64(),
    "text": pa.string(),
    "bool": pa.bool_(),
    "shape": pa.binary(),
}
_WKB_POINT = np.dtype(
    [("little_endian", "u1"), ("type", "<u4"), ("xy", "<f8", 2)]
)  # the first two are 1

COLUMNS = {
    "rounds": """round:int time mechanism:text buyers:int sellers:int served:int welfare charges payments revenue
        treasury new_buyers:int channels_wanted:int channels_leased:int channels_sold:int
        refunds value_lost keep bid_error ask_error truthful_welfare
        optimum optimum_bound efficiency r2 notes:text""",
    "orders": """round:int order:text agent:text population:text side:text submitted value price channels:int
        traded:int transfer start end x y strict:bool band:text frequency:text license:text area
        interference_distance""",
    "leases": """round:int buyer:text seller:text frequency:text channel:int start end interference_distance
        geometry:shape buyer_agent:text seller_agent:text value charge granted_end refund value_lost""",
    "licenses": "license:text round:int population:text area radius geometry:shape",
    "switches": "round:int kind:text before:text after:text reason:text evidence:text",
    "priors": "round:int side:text population:text price estimated true estimated_virtual true_virtual",
    "learning": """round:int side:text population:text agent:text part:int strategy:text share band:int orders value
        price price_ratio profit favored favored_wait action_span regret deviation_gain""",
}


@cache
def schema_of(table: str, crs: str | None) -> pa.Schema:
    pairs = (column.partition(":")[::2] for column in COLUMNS[table].split())
    schema = pa.schema([(name, _TYPES[kind or "float"]) for name, kind in pairs])
    if "geometry" not in schema.names:
        return schema
    system = None
    if crs:
        from pyproj import CRS

        system = CRS(crs).to_json_dict()
    column: dict[str, Any] = {"encoding": "WKB", "geometry_types": [], "crs": system}
    geo = {"version": "1.1.0", "primary_column": "geometry", "columns": {"geometry": column}}
    return schema.with_metadata({"geo": json.dumps(geo)})


def row_count(rows: Mapping[str, Any]) -> int:
    for column in rows.values():
        if isinstance(column, np.ndarray):
            return len(column)
    return 1


def to_batch(
    parts: Sequence[Mapping[str, Any]], counts: Sequence[int], schema: pa.Schema
) -> pa.RecordBatch:
    """Parts of `counts` rows each. A scalar stands for a whole column, and a column that is left out is null."""
    rows = np.array(counts, dtype=np.int64)
    part_of_row = pa.array(np.arange(len(parts)).repeat(rows))
    columns = [
        _column([part.get(each.name) for part in parts], rows, part_of_row, each.type)
        for each in schema
    ]
    return pa.record_batch(columns, schema)


def _column(parts: list[Any], counts: Ints, part_of_row: pa.Array, kind: pa.DataType) -> pa.Array:
    arrays = [part for part in parts if isinstance(part, np.ndarray)]
    if not arrays:
        return pa.array(parts, kind, from_pandas=True).take(part_of_row)
    values = np.concatenate(arrays)
    column = (
        _well_known(values) if kind == pa.binary() else pa.array(values, kind, from_pandas=True)
    )
    if len(arrays) == len(parts):
        return column
    given = np.repeat([isinstance(part, np.ndarray) for part in parts], counts)
    return column.take(pa.array(given.cumsum() - 1, mask=~given))


def _well_known(places: Any) -> pa.Array:
    """WKB of shapes, or of rows of coordinates, for which making shapely's points would be most of the work."""
    if places.ndim == 1:
        return pa.array(shapely.to_wkb(places), pa.binary())
    points = np.ones(len(places), _WKB_POINT)
    points["xy"] = places
    return pa.array(points.view(f"V{_WKB_POINT.itemsize}").tolist(), pa.binary())
